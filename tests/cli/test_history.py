import json
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from reserveflow.periods import Calendar
from reserveflow.runs.hashing import hash_file, hash_files
from reserveflow.runs.lineage import prior_run
from reserveflow.runs.manifest import seal_of
from reserveflow.runs.store import Store
from support.books import run_book
from support.command import call, call_json


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """Taylor-Ashe at the end of 2009, twice, and of 2010. The extract is then overwritten and the cache lost."""
    book = tmp_path_factory.mktemp("book")
    call("init", book, "--example", "taylor-ashe")
    for year in (2009, 2009, 2010):
        run_book(book, book / "runs", date(year, 12, 31))
    (book / "paid.csv").write_text("gone")
    shutil.rmtree(book / "runs/cache")
    return book


@pytest.fixture
def book(closed, tmp_path):
    return shutil.copytree(closed, tmp_path / "book")


def folders(book):
    return [Path(run["run_dir"]) for run in call_json("runs", book)]


def test_runs_are_listed_oldest_first(closed):
    assert [run["as_of"] for run in call_json("runs", closed)] == ["2009-12-31", "2009-12-31", "2010-12-31"]
    assert "18,680,856" in call("runs", closed).stdout


def test_a_run_verifies_without_its_extracts_and_is_left_as_it_was(book):
    before = hash_files(book)
    verdict = call_json("verify", folders(book)[2])
    assert verdict["status"] == "ok" and verdict["tables"] > 9 and not verdict["caveats"]
    assert hash_files(book) == before


def test_without_its_prior_run_the_rest_still_verifies(book):
    _, prior, run = folders(book)
    shutil.rmtree(prior)
    assert "movement was not recomputed" in call_json("verify", run)["caveats"][0]


@pytest.mark.parametrize("file", ["report.html", "tables/totals.parquet", "inputs/_triangles.parquet", "tables/new"])
def test_a_changed_file_does_not_verify_and_cannot_be_signed(book, file):
    run = folders(book)[2]
    (run / file).write_text("x")
    assert file in call_json("verify", run, status=1)["differences"][0]
    assert call("finalize", run).exit_code == 1


def test_a_changed_number_with_matching_hashes_does_not_recompute(book):
    run = folders(book)[2]
    file = run / "tables/totals.parquet"
    totals = pd.read_parquet(file)
    totals.assign(reserve=totals["reserve"] + 0.05).to_parquet(file)
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["outputs"]["tables/totals.parquet"] = hash_file(file)
    (run / "manifest.json").write_text(json.dumps(manifest))
    assert "was changed after the run" in call("verify", run).stderr
    (run / "manifest.json").write_text(json.dumps(manifest | {"seal": seal_of(manifest)}))
    assert "totals.reserve" in call_json("verify", run, status=1)["differences"][0]


def test_a_signed_run_is_unchanged_and_becomes_the_base(book):
    first, second, _ = folders(book)
    runs, before = Store(book / "runs").runs(), hash_files(first)
    assert prior_run(runs, Calendar(date(2010, 12, 31))).path == second
    assert call_json("finalize", first, "--by", "The appointed actuary")["signoffs"][0]["by"] == "The appointed actuary"
    assert hash_files(first) == before
    assert prior_run(runs, Calendar(date(2010, 12, 31))).path == first
    assert prior_run(runs, Calendar(date(2011, 3, 31))).as_of == date(2010, 12, 31)
    assert prior_run(runs, Calendar(date(2009, 12, 31))) is None


def test_a_damaged_prior_run_is_reported_and_not_used(book):
    call("init", book / "again", "--example", "taylor-ashe")
    (folders(book)[1] / "tables/totals.parquet").write_text("x")
    run = run_book(book / "again", book / "runs")
    assert "damaged_prior_run" in set(run.tables.table("findings")["rule"])
    assert run.manifest.prior is None and run.tables.table("roll_forward").empty


def test_diff_is_the_same_whether_stored_or_computed(closed):
    other, prior, run = folders(closed)
    stored, computed = call_json("diff", prior, run), call_json("diff", run, other)
    assert stored["roll_forward"] == computed["roll_forward"]
    assert sum(step["amount"] for step in stored["roll_forward"]) == pytest.approx(18_680_856, abs=1)
    assert "New exposure" in call("diff", prior, run).stdout
