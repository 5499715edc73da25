import threading

import pytest

from reserveflow.engine import cores
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.engine.stage import stage
from reserveflow.errors import BookError
from reserveflow.ingest.duckdb_session import database
from reserveflow.progress import watchers
from reserveflow.simulate import Simulation
from support.books import run_book


@stage("Note")
def note(out, text="", segment=None):
    (out / "note").write_text(text)


def notes(folders):
    return [(folder.path / "note").read_text() for folder in folders]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "2")
    return Runner(Cache(tmp_path))


def test_branches_overlap_and_their_results_keep_the_order_of_the_flow(run):
    second_is_done = threading.Event()

    def first(run):
        assert second_is_done.wait(60)
        return run(note, "first")

    both = run.beside(first, lambda run: (run(note, "second"), second_is_done.set())[0])
    assert notes(both) == notes(run.results) == notes(done.folder for done in run.done) == ["first", "second"]


def test_a_large_book_takes_its_branches_in_turn(run):
    run.in_turn = True
    assert set(run.beside(*[lambda run: threading.current_thread()] * 2)) == {threading.current_thread()}


@pytest.mark.parametrize("order", [1, -1])
def test_a_failure_in_either_branch_is_raised(run, order):
    with pytest.raises(ZeroDivisionError):
        run.beside(*[lambda run: 1 / 0, lambda run: run(note)][::order])


def test_a_fan_out_says_how_far_it_is(run):
    said = []
    watchers.append(said.append)
    try:
        run.by_segment(note, {"auto": {}, "home": {}})
    finally:
        watchers.pop()
    assert said == ["1 of 2 segments", "2 of 2 segments"]


def test_a_wrong_number_of_cores_is_named(monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "all")
    with pytest.raises(BookError, match="RESERVEFLOW_CORES=all"):
        cores.cores()


def test_the_number_of_cores_holds_for_queries_too(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "1")
    with database(tmp_path) as (connection, _):
        assert connection.execute("select current_setting('threads')").fetchall() == [(1,)]


@pytest.mark.slow
def test_one_core_and_two_give_the_same_run_also_when_the_worker_is_killed(tmp_path, monkeypatch):
    book = Simulation(claims=6_000, segments=6).write_book(tmp_path / "book")
    monkeypatch.setenv("RESERVEFLOW_CORES", "1")
    alone = run_book(book, tmp_path / "one")

    monkeypatch.setenv("RESERVEFLOW_CORES", "2")
    cores.hire()
    cores._idle.put(worker := cores._idle.get(timeout=120))
    answers, answer = [], worker._answer
    monkeypatch.setattr(worker, "_answer", lambda: answers.append(answer()) or answers[-1])
    assert run_book(book, tmp_path / "two").manifest.outputs == alone.manifest.outputs
    assert answers and None not in answers
    assert answers[-1][0].title == "Summary"  # the workbook's pages came from where the report was built

    worker.process.kill()
    assert run_book(book, tmp_path / "killed").manifest.outputs == alone.manifest.outputs
    assert answers[-1] is None
