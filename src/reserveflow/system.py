"""Where Windows and the other systems differ, and what Python itself needs to run quickly."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from reserveflow.errors import BookError

T = TypeVar("T")

CORES_VARIABLE = "RESERVEFLOW_CORES"
RENAME_SECONDS = 30.0
CONTAINER_CAP = Path("/sys/fs/cgroup/memory.max")
# Triangles are small: threads in the linear algebra only cost time, and could change a result's last digits.
LEAN = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Arrow's allocator would claim a gigabyte at once, which counts against a limit on memory even if never used.
LEAN["MIMALLOC_ARENA_RESERVE"] = "128MiB"
# DuckDB's would give back, between two queries, pages that the second needs. It still does so when a stage ends.
LEAN["DUCKDB_JE_MALLOC_CONF"] = "dirty_decay_ms:-1"

# For a child process that Ctrl-C must not reach, and one that must outlive its terminal too.
APART: dict[str, Any] = {"start_new_session": True}
DETACHED = APART
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


def rename(source: Path, target: Path) -> Path:
    """Replaces a file that is there. Windows refuses while a virus scanner or an indexer has either open."""
    deadline, pause = time.monotonic() + RENAME_SECONDS, 0.01
    while True:
        try:
            return source.replace(target)
        except PermissionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(pause := min(2 * pause, 1.0))


def with_deep_stack(work: Callable[[], T]) -> T:
    """CPython maps 16 KB more of stack whenever a call crosses the end, and unmaps it on return.

    Deep recursion does so tens of thousands of times, and each interrupts the other cores. This function claims a
    very large frame, for which CPython maps twice the room, once.
    """
    return work()


with_deep_stack.__code__ = with_deep_stack.__code__.replace(co_stacksize=1 << 16)


@contextmanager
def importing_meanwhile(load: Callable[[], object]) -> Iterator[Executor]:
    """An import is all Python's work, so it fits beside a block that waits for DuckDB or Arrow.

    Gives the thread, which can go on to work with what it has imported.
    """
    with ThreadPoolExecutor(1) as pool:
        imported = pool.submit(with_deep_stack, load)
        yield pool
        imported.result()


def given_cores() -> int | None:
    given = os.environ.get(CORES_VARIABLE, "")
    if given and not (given.isdecimal() and int(given)):
        raise BookError(f"{CORES_VARIABLE}={given} is not a number of cores; write one like 4.")
    return int(given) if given else None


def usable_cores() -> int:
    return given_cores() or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def memory_cap() -> float:
    """The bytes to which `ulimit` or a container holds this process."""
    caps = [math.inf]
    if sys.platform == "linux":
        import resource

        caps += [cap for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS) if (cap := resource.getrlimit(kind)[0]) > 0]
        if CONTAINER_CAP.is_file() and (given := CONTAINER_CAP.read_text().strip()).isdecimal():
            caps.append(int(given))
    return min(caps)
