import logging

import pytest

from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.engine.stage import stage
from reserveflow.engine.workers import cores
from reserveflow.errors import BookError
from reserveflow.ingest.duckdb_session import database
from reserveflow.progress import LOGGER


@stage("Note")
def note(out, text="", segment=None):
    (out / "note").write_text(text)


def notes(folders):
    return [(folder.path / "note").read_text() for folder in folders]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "2")
    return Runner(Cache(tmp_path))


def test_a_fan_out_says_how_far_it_is(run, caplog):
    with caplog.at_level(logging.DEBUG, LOGGER):
        logging.getLogger(LOGGER).addHandler(caplog.handler)
        run.by_segment(note, {"auto": {}, "home": {}})
        logging.getLogger(LOGGER).removeHandler(caplog.handler)
    assert list(dict.fromkeys(caplog.messages)) == ["1 of 2 segments", "2 of 2 segments"]


def test_a_runner_can_be_held_to_some_segments(tmp_path):
    folders = Runner(Cache(tmp_path), segments={"home"}).by_segment(note, {"auto": {}, "home": {"text": "own"}})
    assert (list(folders), notes(folders.values())) == (["home"], ["own"])


def test_a_what_if_is_no_part_of_the_results(run):
    with run.what_if("Suppose"):
        run(note, "supposed")
    run(note, "real")
    assert notes(run.results) == ["real"]


def test_a_wrong_number_of_cores_is_named(monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "all")
    with pytest.raises(BookError, match="RESERVEFLOW_CORES=all"):
        cores()


def test_the_number_of_cores_holds_for_queries_too(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "1")
    with database(tmp_path) as (connection, _):
        assert connection.execute("select current_setting('threads')").fetchall() == [(1,)]
