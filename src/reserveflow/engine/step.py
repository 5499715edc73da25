"""One call of a stage, and what came of it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from reserveflow.engine.cache import Cache
from reserveflow.engine.stage import Stage
from reserveflow.runs.folder import Folder


@dataclass(frozen=True)
class Step:
    """One stage's work, on the book or on one segment."""

    stage: Stage[...]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]

    @property
    def segment(self) -> str | None:
        return self.kwargs.get("segment")


@dataclass(frozen=True)
class Done:
    folder: Folder
    stage: str
    segment: str | None
    seconds: float
    cached: bool


def perform(cache: Cache, step: Step) -> Done:
    start = time.perf_counter()
    folder, cached = cache.fetch(step.stage.name, step.stage.work, *step.args, **step.kwargs)
    return Done(folder, step.stage.name, step.segment, round(time.perf_counter() - start, 3), cached)
