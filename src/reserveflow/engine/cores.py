"""Spreads independent steps over this machine's cores, once there is work enough to pay for another process.

A worker is a plain child on a pipe. Unlike `multiprocessing`'s, it does not import the caller's script again, and it
ends with a parent that is killed.
"""

import contextvars
import gc
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar, cast

from reserveflow.engine.cache import Cache
from reserveflow.engine.stage import Stage
from reserveflow.engine.step import Done, Step, perform
from reserveflow.progress import advance
from reserveflow.runs.hashing import code_version
from reserveflow.system import APART, LEAN, given_cores, usable_cores, with_deep_stack

MOST_CORES = 8  # by default: each worker holds its own pandas and its own copy of the shared tables
WORTH_SECONDS = 4.0  # of work left; a worker takes two to start

T = TypeVar("T")
Perform = Callable[[Cache, Step], Done]


def cores() -> int:
    return given_cores() or min(usable_cores(), MOST_CORES)


class Worker:
    def __init__(self) -> None:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        environment = LEAN | dict(os.environ)
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, **APART)
        self.latest: Stage[...] | None = None
        self._busy = threading.Lock()
        threading.Thread(target=self._report_for_work, daemon=True).start()

    def _report_for_work(self) -> None:
        if self._answer() == code_version():  # or the package was upgraded meanwhile
            _idle.put(self)

    def _answer(self) -> object:
        assert self.process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            return pickle.load(self.process.stdout)
        return None

    def perform(self, cache: Cache, step: Step) -> Done:
        self.latest = step.stage
        return self.call(perform, cache, step)

    def call(self, work: Callable[..., T], *args: object) -> T:
        """What fails there is done here, so that a failure is raised as on one core."""
        assert self.process.stdin
        with self._busy:
            with suppress(OSError):
                self.process.stdin.write(pickle.dumps((work, args)))
                self.process.stdin.flush()
            answer = self._answer()
        return work(*args) if answer is None else cast(T, answer)


_workers: list[Worker] = []
_idle: SimpleQueue[Worker] = SimpleQueue()
_hiring = threading.Lock()


def hire() -> None:
    """The workers stay for later stages, until this process ends."""
    with _hiring:
        _workers.extend(Worker() for _ in range(cores() - 1 - len(_workers)))


def beside_stage(stage: Stage[...], work: Callable[..., T], *args: object) -> T:
    """Does the work in the process that took this stage, after it, where what the stage built is still at hand."""
    worker = next((worker for worker in _workers if worker.latest is stage), None)
    return worker.call(work, *args) if worker else work(*args)


def spread(steps: Sequence[Step], carry_out: Callable[[Step, Perform], Done]) -> list[Done]:
    """This process takes steps from the front and any workers from the back, so nobody waits for one to start."""
    futures: list[Future[Done]] = [Future() for _ in steps]
    waiting, helping, start = deque(zip(steps, futures, strict=True)), 0, time.perf_counter()

    def help_out() -> None:
        while waiting:
            with suppress(Empty):
                worker = _idle.get(timeout=0.05)
                while taken := _take(waiting.pop):
                    settle(taken[1], lambda: carry_out(taken[0], worker.perform))  # noqa: B023
                if worker.process.poll() is None:
                    _idle.put(worker)

    try:
        while taken := _take(waiting.popleft):
            for _ in range(helping, helping := min(len(_workers), cores() - 1) if waiting else helping):
                in_thread(help_out)
            taken[1].set_result(carry_out(taken[0], perform))
            finished = len(steps) - len(waiting)
            if taken[0].segment is not None:
                advance(f"{finished:,} of {len(steps):,} segments")
            # The first step also pays for imports, so it says little about the others.
            if finished > 2 and (time.perf_counter() - start) / finished * len(waiting) > WORTH_SECONDS:
                hire()
    finally:
        waiting.clear()
    return [future.result() for future in futures]


def _take(pop: Callable[[], tuple[Step, Future[Done]]]) -> tuple[Step, Future[Done]] | None:
    with suppress(IndexError):
        return pop()
    return None


def settle(future: Future, work: Callable[[], object]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)


def in_thread(work: Callable[[], None]) -> None:
    """With the caller's context, in which Prefect finds its flow run."""
    threading.Thread(target=contextvars.copy_context().run, args=[with_deep_stack, work]).start()


def _work() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.set_threshold(1_000_000)
    import reserveflow.tasks.loss
    import reserveflow.tasks.ulae  # noqa: F401 (ready before any step waits for it)

    answer = pickle.dumps(code_version())
    with suppress(EOFError, OSError):
        while True:
            answers.write(answer)
            answers.flush()
            work, args = pickle.load(sys.stdin.buffer)
            answer = pickle.dumps(None)
            with suppress(Exception):  # the parent meets the same failure, and reports it
                answer = pickle.dumps(work(*args))
    os._exit(0)


if __name__ == "__main__":
    with_deep_stack(_work)
