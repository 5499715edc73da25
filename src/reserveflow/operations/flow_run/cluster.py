"""Fans segments out to a Dask cluster. Only settings and paths travel: the workers share the `--out` folder."""

import importlib.util
import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from reserveflow.engine.cache import Cache, files_among
from reserveflow.engine.step import Done, Step, perform
from reserveflow.errors import BookError, ReserveflowError
from reserveflow.runs.folder import Folder
from reserveflow.runs.hashing import code_version

# How long a run waits while the cluster has no worker at all.
NO_WORKER_SECONDS = 120


@dataclass(frozen=True)
class Cluster:
    address: str
    task_runner: Any

    def remote(self, cache: Cache, step: Step) -> Callable[[], Done]:
        return partial(_perform_on_worker, code_version(), cache, step)

    def run_all(self, calls: Sequence[dict[str, Any]]) -> list[tuple[Done, str]]:
        """Each step's outcome, with its task's id. Dask gives a lost worker's segments to the others."""
        from distributed import KilledWorker

        futures = [self.task_runner.submit(**call) for call in calls]
        try:
            done = [self._result(future) for future in futures]
        except KilledWorker:
            raise ReserveflowError(
                f"'{calls[0]['task'].name}' ended several workers at {self.address} in turn. Give each more memory."
            ) from None
        except RuntimeError as error:
            if "Failed to reach API" not in str(error):
                raise
            raise ReserveflowError(
                f"The workers at {self.address} cannot reach the Prefect server. "
                "Name one that they can in PREFECT_API_URL."
            ) from None
        if not all(each.folder.path.is_dir() for each, _ in done):
            raise _not_shared(f"What the workers at {self.address} wrote is not visible here")
        return done

    def _result(self, future: Any) -> tuple[Done, str]:
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                if future.wrapped_future.done():  # just now, or else the stage itself timed out
                    return future.result()
            try:
                self.task_runner.client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
            except TimeoutError:
                raise ReserveflowError(
                    f"The Dask cluster at {self.address} has had no worker for {NO_WORKER_SECONDS} seconds. "
                    "Start one, or remove [cluster] from book.toml."
                ) from None


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    if importlib.util.find_spec("prefect_dask") is None:
        raise BookError(
            "[cluster] needs the dask extra. Install reserveflow[dask], or remove [cluster] from book.toml."
        )
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=address) as task_runner:
        try:
            task_runner.client  # noqa: B018 (connects, so that a wrong address fails before any work)
        except (OSError, ValueError):
            raise ReserveflowError(
                f"No Dask scheduler answers at {address}. Start it, or correct [cluster] address in book.toml."
            ) from None
        yield Cluster(address, task_runner)


def _perform_on_worker(version: str, cache: Cache, step: Step) -> Done:
    worker = f"The Dask worker on {socket.gethostname()}"
    if code_version() != version:
        raise ReserveflowError(
            f"{worker} has another version of reserveflow, Python or a library, so its results could differ. "
            "Install the same versions there and restart it."
        )
    if not cache.root.is_dir():
        raise _not_shared(f"{worker} cannot see {cache.root}")
    folders = [file.path for file in files_among([step.args, step.kwargs]) if isinstance(file, Folder)]
    if not all(os.access(folder, os.R_OK) for folder in folders):
        raise ReserveflowError(
            f"{worker} may not read the run's tables in {cache.root}, which are as private as the extracts. "
            'Run the workers as this user, or set readable_by = "group" in book.toml.'
        )
    threadpool_limits(1)  # as in the command's own process: threads could change a result's last digits
    return perform(cache, step)


def _not_shared(symptom: str) -> ReserveflowError:
    return ReserveflowError(f"{symptom}. Mount the --out folder at the same path on every machine, writable.")
