"""Real worker processes, started by a script with no `if __name__` guard, as a user's often has none."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from reserveflow.engine import workers
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError, ReserveflowError
from reserveflow.simulate import Simulation
from support.books import run_book
from support.stages import process_id

pytestmark = pytest.mark.slow

SCRIPT = """
import pathlib, sys
from reserveflow.engine import workers
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from support.stages import process_id

print("script", flush=True)
workers.WORTH_SECONDS = -1
run = Runner(Cache(pathlib.Path(sys.argv[1])))
folders = run.by_segment(process_id, {name: {} for name in "abcdef"})
print(*[(folder.path / "pid").read_text() for folder in folders.values()], flush=True)
input()
"""


@pytest.fixture(autouse=True)
def eager_workers(monkeypatch):
    monkeypatch.setenv("RESERVEFLOW_CORES", "2")
    monkeypatch.setattr(workers, "WORTH_SECONDS", -1)


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(") ")[2][0] != "Z"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_do_not_run_the_script_again_and_end_with_a_killed_parent(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command, pipe = [sys.executable, tmp_path / "script.py", tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as parent:
        assert parent.stdout.readline() == "script\n"
        others = {int(pid) for pid in parent.stdout.readline().split()} - {parent.pid}
        assert others and all(map(is_running, others))
        parent.kill()
    deadline = time.monotonic() + 60
    while any(map(is_running, others)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(is_running, others))


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [("raise", BookError, "a slip"), ("die", ReserveflowError, "worker process was stop")],
)
def test_a_failure_on_a_worker_is_raised_here(tmp_path, fault, error, message):
    with pytest.raises(error, match=message):
        Runner(Cache(tmp_path)).by_segment(process_id, {"a": {}, "b": {}, "c": {"fault": fault}})


def test_one_core_and_two_give_the_same_run(tmp_path, monkeypatch):
    book = Simulation(claims=6_000, segments=6).write_book(tmp_path / "book")
    shared = run_book(book, tmp_path / "two")
    monkeypatch.setenv("RESERVEFLOW_CORES", "1")
    assert run_book(book, tmp_path / "one").manifest.outputs == shared.manifest.outputs
