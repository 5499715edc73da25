"""Claim rows in a run and in the cache are no more readable than the extracts."""

import os
import stat
import sys
import tempfile
from pathlib import Path

import pytest

from reserveflow.runs.access import Access
from reserveflow.runs.store import Store
from support.books import run_book
from support.command import call

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")


@pytest.fixture
def open_folder():
    """pytest's own folders are closed to others, which would close all that is in them."""
    umask = os.umask(0o022)
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        Path(name).chmod(0o755)
        yield Path(name)
    os.umask(umask)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode) & 0o777


@pytest.mark.parametrize(
    ("folder", "files", "readable_by"),
    [
        (0o755, [0o644, 0o644], "everyone"),
        (0o755, [0o644, 0o640], "group"),
        (0o750, [0o644, 0o644], "group"),
        (0o755, [0o644, 0o600], "owner"),
        (0o700, [0o644, 0o644], "owner"),
        (0o750, [0o640, 0o600], "owner"),
    ],
)
def test_the_least_readable_extract_or_folder_decides(open_folder, folder, files, readable_by):
    paths = [open_folder / str(number) for number in range(len(files))]
    for path, own in zip(paths, files, strict=True):
        path.touch(own)
    open_folder.chmod(folder)
    assert Access.of(paths).readable_by == readable_by


def test_a_link_is_as_readable_as_what_it_points_to(open_folder):
    (open_folder / "closed").mkdir(0o700)
    (open_folder / "closed/claims.csv").touch(0o644)
    (open_folder / "claims.csv").symlink_to("closed/claims.csv")
    assert Access.of([open_folder / "claims.csv"]).readable_by == "owner"


@pytest.mark.parametrize(
    ("extract", "key", "folders"),
    [(0o600, "", 0o700), (0o640, "", 0o750), (0o644, "", 0o755), (0o600, 'readable_by = "group"\n', 0o750)],
)
def test_a_run_and_its_cache_are_as_readable_as_the_extracts(open_folder, extract, key, folders):
    call("init", open_folder, "--example", "taylor-ashe")
    (open_folder / "paid.csv").chmod(extract)
    (open_folder / "book.toml").write_text(key + (open_folder / "book.toml").read_text())
    out = open_folder / "runs"
    run, check = run_book(open_folder, out), run_book(open_folder, out, check_only=True)

    entries = [path for path in Store(out).cache.root.iterdir() if path.is_dir()]
    assert {mode(path) for path in (*entries, run.path / "inputs", run.path / "tables")} == {folders}
    assert {mode(path) for path in (*run.path.glob("*/*"), check.path / "report.html")} == {folders & 0o666}
    # A colleague can still list the runs, and read a finished report, which names no claim.
    assert {mode(run.path / name) for name in ("manifest.json", "report.html")} == {0o644}


@pytest.mark.skipif(sys.platform != "win32" and os.geteuid() == 0, reason="root reads everything")
def test_a_prior_run_that_is_closed_to_this_user_is_named_as_such(open_folder):
    call("init", open_folder, "--example", "taylor-ashe")
    call("run", open_folder, "--direct", "--as-of", "2009-12-31")
    (prior,) = Store(open_folder / "runs").runs()
    (prior.path / "tables").chmod(0)
    run = run_book(open_folder, open_folder / "runs")
    assert run.manifest.prior is None
    assert "is closed to you" in run.tables.one("findings", rule="damaged_prior_run")["message"]
    assert "is closed to you" in call("verify", prior.path).stderr
