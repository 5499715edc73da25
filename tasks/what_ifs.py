"""Folders that mix the prior run's tables with today's, so that a re-run changes one thing only."""

import shutil
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.engine.stage import stage
from reserveflow.periods import Calendar, month_of
from reserveflow.runs.folder import Folder
from reserveflow.tasks.movement import TITLE

# A new study is a change of assumption, not of the claims' history.
STUDY_INPUTS = ("_activity", "_study_hours", "_study_claims", "_availability", "_positions", "_overhead", "_mortality")
# These hold for one valuation date.
DATED_INPUTS = ("_ibnr_counts", "_control_totals")


def _mix(out: Path, current: Folder, prior: Folder, from_prior: Collection[str]) -> None:
    for folder, wanted in ((current, False), (prior, True)):
        for name in folder.names():
            if (name in from_prior) == wanted:
                shutil.copyfile(folder.file(name), out / f"{name}.parquet")


@stage(TITLE)
def with_prior_tables(out: Path, current: Folder, prior: Folder, names: Collection[str]) -> None:
    _mix(out, current, prior, names)


@stage(TITLE)
def restated_extracts(out: Path, current: Folder, prior: Folder, then: Calendar) -> None:
    """Today's account of the history up to the prior date, where today's extracts can give one."""
    from_prior = [*STUDY_INPUTS, *DATED_INPUTS]
    if current.has("_triangles"):
        cells = current.table("_triangles")
        if not (cells["age_months"] == cells["origin"].map(then.age)).any():
            from_prior.append("_triangles")  # ages 12, 24... cannot be cut back to 9, 21...
    _mix(out, current, prior, from_prior)

    if current.has("_exposure") and prior.has("_exposure"):
        # Premium that was still being earned then has grown since, which is no restatement.
        now, was = (folder.stored("_exposure").arrow for folder in (current, prior))
        under_way = [_under_way(table, then) for table in (now, was)]
        if any(under_way[0]):
            same_grain = set(now["origin_months"].to_pylist()) == set(was["origin_months"].to_pylist())
            ended = [month_of(origin) <= then.month for origin in now["origin"].to_pylist()]
            ended = [started and not going for started, going in zip(ended, under_way[0], strict=True)]
            parts = [now.filter(ended), was.filter(under_way[1])] if same_grain else [was]
            pq.write_table(pa.concat_tables(parts, promote_options="permissive"), out / "_exposure.parquet")


def _under_way(exposure: pa.Table, calendar: Calendar) -> list[bool]:
    rows = zip(*(exposure[name].to_pylist() for name in ("segment", "origin", "origin_months")), strict=True)
    return [
        calendar.age(origin) > 0 and calendar.of(segment).basis.earned(calendar.age(origin) - months + 1) < 1
        for segment, origin, months in rows
    ]
