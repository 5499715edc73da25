"""Runs each stage as a named Prefect task, here or on a Dask cluster, tied to the tasks whose folders it reads."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from prefect.client.schemas.objects import TaskRunResult
from prefect.task_engine import run_task_sync

from reserveflow.engine.cache import files_among
from reserveflow.engine.runner import Runner
from reserveflow.engine.step import Done, Step
from reserveflow.operations.flow_run.stage_task import SealedCall, stage_task
from reserveflow.runs.folder import Folder
from reserveflow.runs.hashing import Source

if TYPE_CHECKING:
    from reserveflow.operations.flow_run.cluster import Cluster

MOST_NAMED = 12


@dataclass
class PrefectRunner(Runner):
    cluster: "Cluster | None" = None
    _writers: dict[Folder, dict[str, str]] = field(default_factory=dict)  # the tasks' ids, and their titles
    _titles: dict[str, str] = field(default_factory=dict)  # the stage that has each title to itself
    _labels: Counter[str] = field(default_factory=Counter)

    def cleared(self, folder: Folder, by: Folder) -> None:
        self._writers[folder] = self._writers[folder] | self._writers[by]

    def perform_all(self, steps: Sequence[Step]) -> list[Done]:
        if not self.cluster or steps[0].segment is None:
            return super().perform_all(steps)
        calls = [self._call(step, self.cluster.remote(self.cache, step)) for step in steps]
        return [self._note(step, *ended) for step, ended in zip(steps, self.cluster.run_all(calls), strict=True)]

    def perform(self, step: Step, call: Callable[[], Done]) -> Done:
        ended: Any = run_task_sync(**self._call(step, call), return_type="state")
        return self._note(step, *ended.result())

    def _note(self, step: Step, done: Done, task_run_id: str) -> Done:
        self._writers[done.folder] = {task_run_id: self._title(step)}
        return done

    def _title(self, step: Step) -> str:
        """Stages share a title to share a line in the terminal. In the graph each needs its own."""
        stage = step.stage
        first = self._titles.setdefault(stage.title, stage.name)
        return stage.title if first == stage.name else f"{stage.title} ({stage.name.replace('_', ' ')})"

    def _call(self, step: Step, call: Callable[[], Done]) -> dict[str, Any]:
        title = self._title(step)
        label = f"What-if {title}" if self.in_what_if else title
        label += "" if step.segment is None else f": {step.segment}"
        self._labels[label] += 1
        label += f" #{self._labels[label]}" if self._labels[label] > 1 else ""

        writers: dict[str, str] = {}
        reads: list[str] = []
        for file in files_among([step.args, step.kwargs]):
            own = {} if isinstance(file, Source) else self._writers.get(file, {})
            writers |= own
            reads += [file.name] if isinstance(file, Source) else [next(iter(own.values()), "the prior run")]
        reads = list(dict.fromkeys(reads)) or ["book.toml"]
        more = f" and {len(reads) - MOST_NAMED} more" if len(reads) > MOST_NAMED else ""
        return {
            "task": stage_task(title),
            "parameters": {"work": SealedCall(label, ", ".join(reads[:MOST_NAMED]) + more, call)},
            "dependencies": {"work": {TaskRunResult(id=each) for each in writers}},
        }
