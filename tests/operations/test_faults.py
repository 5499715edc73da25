"""A kill and a full disk at every stage of a claim-level close that has a prior quarter."""

import multiprocessing
import shutil
import signal
from datetime import date

import pytest

from reserveflow.runs.store import Store
from reserveflow.simulate import Simulation
from support.books import run_book
from support.faults import run_with_fault
from support.operations import PATIENCE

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


@pytest.mark.parametrize(("fault", "exit_status"), [("kill", -signal.SIGKILL), ("full", 1)])
def test_no_half_written_run_and_the_next_one_resumes(closed, tmp_path, fault, exit_status):
    book, prior, clean = closed
    store, marks = Store(shutil.copytree(prior, tmp_path / "out")), tmp_path / "marks"
    marks.mkdir()
    before = store.survey()
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["reserveflow.flows.close", "reserveflow.flows.launch", "great_expectations"])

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
