"""Which of the runs in a folder are this book's own, and which of them is the prior run."""

from collections.abc import Sequence

import pyarrow.parquet as pq

from reserveflow.periods import Calendar, month_of
from reserveflow.runs.folder import Folder
from reserveflow.runs.run import Run

# What two extracts of one book have in common, and those of two books do not.
IDENTITY = {"_claims": ["claim_id", "accident_date"], "_triangles": ["segment", "origin", "age_months", "value"]}


def prior_run(runs: Sequence[Run], calendar: Calendar) -> Run | None:
    """The last quarter's signed run, or one signed in part, or else its newest.

    `runs` are in order of valuation, and then of making.
    A book that closes in other months has its quarters counted back from the valuation date.
    """
    earlier = [run for run in runs if run.status == "ok" and run.as_of < calendar.as_of]
    quarter_ends = {calendar.year_end_month - 1, calendar.month}
    quarterly = [run for run in earlier if any((month_of(run.as_of) - end) % 3 == 0 for end in quarter_ends)]
    is_quarter_end = calendar.as_of.month % 3 == calendar.year_end_month % 3
    candidates = quarterly or [run for run in earlier if not is_quarter_end or calendar.age(run.as_of) > 3]
    recent = [run for run in candidates if month_of(candidates[-1].as_of) - month_of(run.as_of) < 3]
    if signed := [run for run in recent if run.signoffs()]:
        return max(signed, key=lambda run: (run.is_signed, run.as_of, run.signoffs()[-1].at))
    return recent[-1] if recent else None


def earlier_names(runs: Sequence[Run], name: str, ingested: Folder) -> set[str]:
    """Names that the book had before this one: their runs ended before its own began, and hold the same history."""
    began = min((run.manifest.created_at for run in runs if run.manifest.name == name), default=None)
    finished = sorted((run for run in runs if run.has_reserves), key=lambda run: run.manifest.created_at)
    latest = {run.manifest.name: run for run in finished if run.manifest.name != name}
    return {
        other
        for other, run in latest.items()
        if (began is None or run.manifest.created_at < began)
        and not run.unusable(("inputs",))
        and _same_history(run.inputs, ingested)
    }


def _same_history(then: Folder, now: Folder) -> bool:
    for name, columns in IDENTITY.items():
        if then.has(name) and now.has(name):
            old, new = (pq.read_table(folder.file(name), columns=columns) for folder in (then, now))
            return bool(len(old.cast(new.schema).join(new, columns, join_type="left semi")) > len(old) / 2)
    return then.digest == now.digest
