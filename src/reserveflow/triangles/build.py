"""Triangles from each month's movements."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.findings import Note
from reserveflow.periods import Calendar, month_end, month_of, month_start
from reserveflow.triangles.triangle import Triangle

_AMOUNTS = ("paid", "incurred", "dcc_paid", "dcc_incurred", "recovery_received")
MEASURES = (*_AMOUNTS, "reported_count", "closed_count", "open_count")
COLUMNS = ["segment", "basis", "measure", "origin", "age_months", "value"]


def build_triangles(movements: pd.DataFrame, calendar: Calendar, exposed_from: Mapping[str, int]) -> pd.DataFrame:
    """Triangles by origin and by report period, whose diagonals lie whole periods before `as_of`.

    `movements` has segment, accident and report (each period's first month), month, and a column for each measure.
    A period with no claim is a row of zeros, from a segment's first claim or from `exposed_from` if that is earlier.
    """
    movements = movements[movements["accident"] >= _first_month(calendar)]
    if "closed_count" in movements:
        movements = movements.assign(open_count=movements["reported_count"] - movements["closed_count"])
    covered_from = movements["accident"].min()  # before the extract's first claim, no claims means no data
    parts = {}
    for segment, rows in movements.groupby("segment"):
        first = min(rows["accident"].min(), max(exposed_from.get(segment, calendar.month), covered_from))
        for basis, period in {calendar.of(segment).origin_basis: "accident", "report": "report"}.items():
            for measure, triangle in _triangles(rows, period, int(first), calendar):
                parts[segment, basis, measure] = triangle.to_frame()
    return pd.concat(parts, names=COLUMNS[:3]).reset_index()[COLUMNS] if parts else pd.DataFrame(columns=COLUMNS)


def _triangles(rows: pd.DataFrame, basis: str, first: int, calendar: Calendar) -> Iterator[tuple[str, Triangle]]:
    step = calendar.origin_months
    starts = np.arange(first, calendar.month + 1, step)
    ages = calendar.month + 1 - starts[::-1]
    origin = rows[basis].to_numpy()
    # A movement first shows at the earliest age that includes its month.
    cell = (origin - first) // step * len(ages) + np.searchsorted(ages, rows["month"].to_numpy() - origin + 1)
    future = starts[:, None] + ages - 1 > calendar.month
    for measure in MEASURES:
        if measure in rows:
            increments = np.bincount(cell, rows[measure].to_numpy(), future.size).reshape(future.shape)
            # The ledger is summed in millionths; rounding to them leaves a true zero at zero.
            values = np.where(future, np.nan, increments.cumsum(axis=1).round(6) + 0.0)
            origins = tuple(map(month_start, starts.tolist()))
            yield measure, Triangle(origins, tuple(ages.tolist()), values, calendar.as_of, step)


def monthly_movements(movements: pd.DataFrame) -> pd.DataFrame:
    measures = [measure for measure in MEASURES if measure in movements]
    months = movements.groupby(["segment", "accident", "month"], as_index=False)[measures].sum().round(6)
    months.insert(1, "origin", _dates(months.pop("accident"), month_start))
    months.insert(2, "month_end", _dates(months.pop("month"), month_end))
    return months


def _dates(months: pd.Series, convert: Callable[[int], date]) -> pd.Series:
    return months.map({month: convert(month) for month in months.unique()})


def with_supplied(built: pd.DataFrame, supplied: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Both kinds of triangle in one table. One that the book supplies replaces the one built from claims."""
    keys = ["segment", "basis", "measure"]
    replaced = pd.MultiIndex.from_frame(built[keys]).isin(pd.MultiIndex.from_frame(supplied[keys]))
    notes = [
        Note(
            "assumed", "triangles", f"The supplied {basis}-period {measure} triangle replaces the claims' own.", segment
        )
        for segment, basis, measure in built.loc[replaced, keys].drop_duplicates().itertuples(index=False)
    ]
    parts = [part for part in (built[~replaced], supplied) if len(part)]
    return (pd.concat(parts, ignore_index=True) if parts else built), notes


def on_origin_basis(cells: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The rows of `triangles` on which their segments are reserved."""
    bases = {segment: calendar.of(segment).origin_basis for segment in cells["segment"].unique()}
    return cells[cells["basis"].to_numpy() == cells["segment"].map(bases).to_numpy()]


def ledger_totals(triangles: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The latest value of every origin period, summed."""
    cells = on_origin_basis(triangles, calendar).sort_values("age_months", kind="stable")
    latest = cells.drop_duplicates(["segment", "measure", "origin"], keep="last")
    return latest.groupby(["segment", "measure"], as_index=False)["value"].sum()


def _first_month(calendar: Calendar) -> int:
    return month_of(calendar.first_origin) if calendar.first_origin else 0
