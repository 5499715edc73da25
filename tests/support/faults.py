"""Real faults at chosen moments: a kill, or writes that the operating system refuses."""

import os
import signal
import sys
from pathlib import Path

from reserveflow.engine.cache import Cache
from reserveflow.runs.store import UnfinishedRun


def _first_time(marks, name):
    try:
        (Path(marks) / name).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _die(folder):
    """Leaves a file half written."""
    for file in [path for path in folder.rglob("*") if path.is_file()][:1]:
        os.truncate(file, file.stat().st_size // 2)
    os.kill(os.getpid(), signal.SIGKILL)


def _refuse_writes():
    import resource  # Windows has none, and must still collect the tests

    resource.setrlimit(resource.RLIMIT_FSIZE, (16, resource.RLIM_INFINITY))


def strike_each_stage_once(fault, marks, mark=None):
    """The first stage that has no mark in `marks` gets one, and the fault. With `mark`, all stages share that one."""
    fetch = Cache.fetch

    def faulty_fetch(cache, name, work, *args, **kwargs):
        def faulty_work(out, *args, **kwargs):
            struck = _first_time(marks, mark or name)
            if struck and fault == "full":
                _refuse_writes()
            work(out, *args, **kwargs)
            if struck and fault == "kill":
                _die(out)

        return fetch(cache, name, faulty_work, *args, **kwargs)

    Cache.fetch = faulty_fetch


def run_with_fault(fault, marks, book, out):
    """For a process of its own. The last stage is the writing of the run folder."""
    from reserveflow.cli import main

    strike_each_stage_once(fault, marks)
    publish, fsync = UnfinishedRun.publish, os.fsync

    def faulty_publish(draft, *args):
        if _first_time(marks, "run folder"):
            if fault == "full":
                _refuse_writes()
            else:
                os.fsync = lambda file: (fsync(file), os.kill(os.getpid(), signal.SIGKILL))
        return publish(draft, *args)

    UnfinishedRun.publish = faulty_publish
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the limit would also apply to a file that captures it
    sys.argv = ["reserveflow", "run", str(book), "--out", str(out), "--direct"]
    main()
