"""A stage as a Prefect task."""

from collections.abc import Callable
from typing import Any

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run
from prefect.states import Completed, Failed

from reserveflow.alerts.messages import cause_of
from reserveflow.engine.step import Done


class SealedCall:
    """A stage's call, sealed: Prefect walks and copies any collection or model that a task is given."""

    def __init__(self, label: str, reads: str, call: Callable[[], Done]) -> None:
        self.label, self.reads, self.call = label, reads, call


class _WithoutData(State):
    """Prefect logs the `repr` of a failed state, which would include the error."""

    def __repr__(self) -> str:
        return str(self)


def _do(work: SealedCall) -> State:
    try:
        done = work.call()
    except Exception as error:  # not raised: Prefect would store a library's message, which can quote a claim's row
        return Failed(_WithoutData, message=cause_of(error), data=error)
    wrote = ", ".join(sorted(path.stem.lstrip("_") for path in done.folder.path.iterdir())) or "nothing"
    message = f"Read {work.reads}. {'Took from the cache' if done.cached else 'Wrote'}: {wrote}."
    get_run_logger().info("%s Folder: %s", message, done.folder.path)
    return Completed(name="Cached" if done.cached else "Completed", message=message, data=(done, task_run.id))


def stage_task(title: str) -> Task[..., Any]:
    # Prefect's cache would notice neither a changed extract nor a deleted output, so the stage cache is used instead.
    return Task(_do, name=title, task_run_name="{work.label}", cache_policy=NO_CACHE, persist_result=False)
