"""Runs stages through the cache and times them. `--direct` uses it as it is; Prefect's runner extends it."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ParamSpec

from reserveflow.engine.cache import Cache
from reserveflow.engine.stage import Stage
from reserveflow.engine.step import Done, Step
from reserveflow.engine.workers import Workers
from reserveflow.progress import advance
from reserveflow.runs.folder import Folder

P = ParamSpec("P")


@dataclass
class Runner:
    """One stage runs at a time, so the queries of two never compete for memory. Only segments run in parallel."""

    cache: Cache
    announce: Callable[[str], None] = lambda title: None
    segments: Collection[str] | None = None  # fan out over these alone
    before_step: Callable[[], None] = lambda: None  # may wait, or raise to give the work up
    done: list[Done] = field(default_factory=list, init=False)
    results: list[Folder] = field(default_factory=list, init=False)  # what the run will publish
    in_what_if: bool = field(default=False, init=False)
    workers: Workers = field(default_factory=Workers, init=False)

    def __call__(self, stage: Stage[P], /, *args: P.args, **kwargs: P.kwargs) -> Folder:
        return self._run([Step(stage, args, kwargs)])[0]

    def by_segment(self, stage: Stage[...], calls: Mapping[str, Mapping[str, Any]]) -> dict[str, Folder]:
        """Fan out: one task for each segment, given `segment=` and that segment's other arguments."""
        segments = [segment for segment in calls if self.segments is None or segment in self.segments]
        steps = [Step(stage, (), {"segment": segment, **calls[segment]}) for segment in segments]
        return dict(zip(segments, self._run(steps), strict=True)) if steps else {}

    @contextmanager
    def what_if(self, title: str) -> Iterator[None]:
        """Stages run as ever, but under one title, and their tables are not the run's."""
        if not self.in_what_if:
            self.announce(title)
        before, self.in_what_if = self.in_what_if, True
        try:
            yield
        finally:
            self.in_what_if = before

    def cleared(self, folder: Folder, by: Folder) -> None:
        """For Prefect's graph: whatever reads `folder` from here on has waited for the stage that wrote `by`."""

    def perform_all(self, steps: Sequence[Step]) -> list[Done]:
        done = []
        try:
            for step, call in zip(steps, self.workers.spread(self.cache, steps), strict=True):
                self.before_step()
                done.append(self.perform(step, call))
                if step.segment is not None:
                    advance(f"{len(done):,} of {len(steps):,} segments")
        except BaseException:
            self.workers.stop()  # or they would go on with segments that nobody waits for
            raise
        return done

    def perform(self, step: Step, call: Callable[[], Done]) -> Done:
        return call()

    def _run(self, steps: Sequence[Step]) -> list[Folder]:
        if not self.in_what_if:
            self.announce(steps[0].stage.title)
        done = self.perform_all(steps)
        self.done += done
        folders = [each.folder for each in done]
        if not self.in_what_if:
            self.results += folders
        return folders
