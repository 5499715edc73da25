"""Which of the runs in a folder are this book's own."""

from collections.abc import Sequence

import pyarrow.parquet as pq

from reserveflow.runs.folder import Folder
from reserveflow.runs.run import Run

# What two extracts of one book have in common, and those of two books do not.
IDENTITY = {"_claims": ["claim_id", "accident_date"], "_triangles": ["segment", "origin", "age_months", "value"]}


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
