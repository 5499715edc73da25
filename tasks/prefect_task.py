"""A stage as a Prefect task."""

from collections.abc import Callable
from functools import cache
from typing import Any, Generic, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE

T = TypeVar("T")


class Work(Generic[T]):
    """A stage's call, sealed: Prefect walks and copies any collection or model that a task is given."""

    def __init__(self, label: str, call: Callable[[], T]) -> None:
        self.label = label
        self.call = call


def _do(work: Work[T]) -> T:
    return work.call()


@cache
def stage_task(title: str) -> Task[..., Any]:
    # Prefect's cache would notice neither a changed extract nor a deleted output, so the stage cache is used instead.
    return Task(_do, name=title, task_run_name="{work.label}", cache_policy=NO_CACHE, persist_result=False)
