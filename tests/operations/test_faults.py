"""A kill and a full disk at every stage of a claim-level close that has a prior quarter."""

import json
import multiprocessing
import shutil
import signal
import subprocess
from datetime import date

import pytest

from reserveflow.runs.store import Store
from reserveflow.simulate import Simulation
from support.books import run_book
from support.faults import run_with_fault
from support.operations import COMMAND, LOSS_RESERVE, PATIENCE, triangle_book
from support.receivers import webhook

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """The book, an `--out` folder with only its prior quarter, and the run that no fault disturbed."""
    folder = tmp_path_factory.mktemp("faults")
    book = Simulation(claims=3_000, segments=1, as_of=date(2025, 9, 30)).write_book(folder / "book")
    run_book(book, folder / "clean", date(2025, 6, 30))
    shutil.copytree(folder / "clean", folder / "prior", ignore=shutil.ignore_patterns("cache"))
    clean = run_book(book, folder / "clean")
    assert clean.status == "ok"
    return book, folder / "prior", clean


@pytest.mark.parametrize(
    ("fault", "exit_status"), [("kill", -signal.SIGKILL), pytest.param("full", 1, marks=pytest.mark.long)]
)
def test_no_half_written_run_and_the_next_one_resumes(closed, tmp_path, fault, exit_status):
    book, prior, clean = closed
    store, marks = Store(shutil.copytree(prior, tmp_path / "out")), tmp_path / "marks"
    marks.mkdir()
    before = store.survey()
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["reserveflow.flows.close", "reserveflow.operations.launch", "great_expectations"])

    # Each attempt gets one stage further than the last before the fault strikes.
    while True:
        struck = {mark.name for mark in marks.iterdir()}
        attempt = processes.Process(target=run_with_fault, args=(fault, marks, book, store.out))
        attempt.start()
        attempt.join(PATIENCE)
        attempt.kill()
        if attempt.exitcode == 0:
            break
        stages = {mark.name for mark in marks.iterdir()} - struck
        assert stages, "it failed with no fault"
        assert attempt.exitcode == exit_status, stages
        assert store.survey() == before, stages
        assert {path.name for path in store.out.iterdir()} == {"cache", before[0][0].path.name}, stages

    assert struck >= {timing.stage for timing in clean.manifest.timings} | {"run folder"}
    run = store.runs()[-1]
    assert run.damage() == []
    assert run.tables.digest == clean.tables.digest
    assert run.manifest.timings[0].cached


def test_a_disk_that_is_really_full_alerts_and_the_run_finishes_once_there_is_room(tmp_path):
    def on_small_disk(script, *args):
        mount = f'mount -t tmpfs -o size=65536k tmpfs "$0" || exit; {script}'
        line = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, disk, *args]
        return subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE)

    (disk := tmp_path / "disk").mkdir()
    if not shutil.which("unshare") or on_small_disk("true").returncode:
        pytest.skip("this system allows no private mount")
    with webhook() as hook:
        book = triangle_book(tmp_path / "book", "Acme", f'[alerts]\nurls = ["{hook.url}"]')
        script = 'head -c 65504k /dev/zero > "$0/ballast"; "$@"; rm "$0/ballast"; "$@"; ls "$0" | grep -c 2024'
        done = on_small_disk(script, *COMMAND, "run", book, "--out", disk, "--direct", "--json")

    full, with_room, run_folders = map(json.loads, done.stdout.splitlines())
    assert (full["status"], with_room["status"], run_folders) == ("failed", "ok", 1)
    assert with_room["totals"]["loss"] == pytest.approx(LOSS_RESERVE)
    assert "No space left on device" in full["error"]
    assert "unforeseen" not in hook.alerts[0]["message"]
    assert hook.titles() == ["Acme at 2024-12-31: run failed"]
