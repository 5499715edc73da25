"""Runs stages through the cache and times them. `--direct` uses it as it is; Prefect's runner extends it."""

import copy
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

from reserveflow.engine.cache import Cache
from reserveflow.engine.cores import Perform, cores, hire, in_thread, settle, spread
from reserveflow.engine.stage import Stage
from reserveflow.engine.step import Done, Step
from reserveflow.runs.folder import Folder

P = ParamSpec("P")
A = TypeVar("A")
B = TypeVar("B")

MANY_SEGMENTS = 20


@dataclass
class Runner:
    cache: Cache
    announce: Callable[[str], None] = lambda title: None
    done: list[Done] = field(default_factory=list)
    results: list[Folder] = field(default_factory=list, init=False)  # what the run will publish
    in_turn: bool = field(default=False, init=False)  # no branch runs beside another
    _aside: bool = field(default=False, init=False)
    _given_up: tuple[threading.Event, ...] = field(default=(), init=False)

    def __call__(self, stage: Stage[P], /, *args: P.args, **kwargs: P.kwargs) -> Folder:
        return self._run([Step(stage, args, kwargs)])[0]

    def by_segment(self, stage: Stage[...], calls: Mapping[str, Mapping[str, Any]]) -> dict[str, Folder]:
        """Fan out: one task for each segment, given `segment=` and that segment's other arguments."""
        steps = [Step(stage, (), {"segment": segment, **kwargs}) for segment, kwargs in calls.items()]
        return dict(zip(calls, self._run(steps), strict=True))

    def each(self, stages: Sequence[Stage[P]], /, *args: P.args, **kwargs: P.kwargs) -> list[Folder]:
        """Several stages on the same arguments; in a large book, each on a core of its own."""
        if len(stages) > 1 and len({done.segment for done in self.done}) > MANY_SEGMENTS:
            hire()
        return self._run([Step(stage, args, kwargs) for stage in stages])

    def beside(self, first: Callable[["Runner"], A], second: Callable[["Runner"], B]) -> tuple[A, B]:
        """Two independent branches at once. The outcome is that of the first and then the second."""
        if self.in_turn or cores() == 1:
            return first(self), second(self)
        side, titles, given_up = copy.copy(self), list[str](), threading.Event()
        side.done, side.results, side.announce = [], [], titles.append
        side._given_up += (given_up,)
        later: Future[B] = Future()
        in_thread(lambda: settle(later, lambda: second(side)))
        try:
            earlier = first(self)
            for title in titles:  # one branch speaks at a time
                self.announce(title)
            side.announce = self.announce
            return earlier, later.result()
        finally:
            given_up.set()
            wait([later])
            self.done += side.done
            self.results += side.results

    def cleared(self, folder: Folder, by: Folder) -> None:
        """Whatever reads `folder` from here on has waited for the stage that wrote `by`."""

    @contextmanager
    def aside(self, title: str) -> Iterator[None]:
        """For what-ifs: stages run as ever, but under one title, and their tables are not the run's."""
        if not self._aside:
            self.announce(title)
        before, self._aside = self._aside, True
        try:
            yield
        finally:
            self._aside = before

    def _run(self, steps: Sequence[Step]) -> list[Folder]:
        if not steps:
            return []
        if not self._aside:
            self.announce(", ".join(dict.fromkeys(step.stage.title for step in steps)))
        done = self._perform(steps)
        self.done += done
        folders = [each.folder for each in done]
        if not self._aside:
            self.results += folders
        return folders

    def _perform(self, steps: Sequence[Step]) -> list[Done]:
        def unless_given_up(step: Step, perform: Perform) -> Done:
            if any(event.is_set() for event in self._given_up):
                raise CancelledError
            return self._carry_out(step, perform)

        return spread(steps, unless_given_up)

    def _carry_out(self, step: Step, perform: Perform) -> Done:
        return perform(self.cache, step)
