"""Shares segments among this machine's cores, once there is work enough to pay for starting other processes."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from loky import BrokenProcessPool, Future, ProcessPoolExecutor

from reserveflow.engine.cache import Cache
from reserveflow.engine.step import Done, Step, perform
from reserveflow.errors import ReserveflowError
from reserveflow.runs.hashing import code_version
from reserveflow.system import CORES_VARIABLE, PROCESS_SETTINGS, given_cores, usable_cores

MOST_CORES = 8  # by default: each worker holds its own pandas
WORTH_SECONDS = 4.0  # of work left; a worker takes two to start
BATCHES_EACH = 4  # a batch reads the shared tables once, and several to a worker keep all busy to the end

Calls = Generator[Callable[[], Done], None, None]


def cores() -> int:
    return given_cores() or min(usable_cores(), MOST_CORES)


class Workers:
    """Processes that start when they are first needed. Unlike `multiprocessing`'s, loky's import no user's script."""

    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None

    def spread(self, cache: Cache, steps: Sequence[Step]) -> Calls:
        """For each step in order, a call that gives its outcome. The pace of the first decides where the rest run."""
        start = time.perf_counter()
        for number, step in enumerate(steps):
            if number > 1 and cores() > 1:
                pace = (time.perf_counter() - start) / (number - 1)
                if pace * (len(steps) - number - 1) > WORTH_SECONDS:
                    yield from self._in_parallel(cache, steps[number:])
                    return
            yield partial(perform, cache, step)
            if number == 0:  # it also paid for imports, so it says little about the others
                start = time.perf_counter()

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
        self._executor = None

    def _in_parallel(self, cache: Cache, steps: Sequence[Step]) -> Calls:
        if self._executor is None:
            workers_end, self._our_end = Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(
                cores(), initializer=_follow_parent, initargs=(workers_end,), env=PROCESS_SETTINGS | dict(os.environ)
            )
        size = max(len(steps) // (cores() * BATCHES_EACH), 1)
        batches = [steps[first : first + size] for first in range(0, len(steps), size)]
        futures = [self._executor.submit(_perform_batch, code_version(), cache, batch) for batch in batches]
        for future, batch in zip(futures, batches, strict=True):
            yield from (partial(_outcome, future, place) for place in range(len(batch)))


def _outcome(batch: Future, place: int) -> Done:
    try:
        return batch.result()[place]
    except BrokenProcessPool:
        raise ReserveflowError(
            f"A worker process was stopped, perhaps for want of memory. Set {CORES_VARIABLE}=1 and run again. "
            "The stages that finished are kept."
        ) from None


def _perform_batch(version: str, cache: Cache, steps: Sequence[Step]) -> list[Done]:
    if code_version() != version:
        raise ReserveflowError("reserveflow or one of its libraries was upgraded during the run. Run again.")
    return [perform(cache, step) for step in steps]


def _follow_parent(pipe: Connection) -> None:
    """Leaves Ctrl-C to the parent, and ends this worker when the pipe closes, as it does if the parent is killed."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
