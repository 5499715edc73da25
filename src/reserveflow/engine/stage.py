"""What makes a function a stage of the run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Concatenate, Generic, ParamSpec

P = ParamSpec("P")


@dataclass(frozen=True)
class Stage(Generic[P]):
    """`work` fills the empty folder that it is given first, from its other arguments and nothing else."""

    title: str
    work: Callable[Concatenate[Path, P], None]

    @property
    def name(self) -> str:
        return self.work.__name__

    def __reduce__(self) -> tuple[Callable[[str], object], tuple[str]]:
        return resolve_name, (f"{self.work.__module__}:{self.name}",)  # a worker process imports it by name


def stage(title: str) -> Callable[[Callable[Concatenate[Path, P], None]], Stage[P]]:
    return lambda work: Stage(title, work)
