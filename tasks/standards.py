"""From the measured study to the selected standards, and from the ledger to each segment's expenses."""

import shutil
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.standards.settings import StudySettings
from reserveflow.standards.study.expenses import segment_expenses
from reserveflow.standards.study.scope import midpoint
from reserveflow.standards.study.selection import COLUMNS, select_standards, split_standards
from reserveflow.standards.study.spending import Books, Volumes, cost_trend, split_expenses, validate
from reserveflow.standards.wording import Said
from reserveflow.tables.data import EXPOSURE, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.standards import COST_TREND, SEGMENT_EXPENSES, SPLIT_STANDARDS, STANDARDS


@stage("Standards")
def cost_standards(
    out: Path,
    work: Folder,
    history: Folder,
    calendar: Calendar,
    settings: BySegment[StudySettings],
    inflation: BySegment[float | None],
) -> None:
    said: Said = []
    factors = work.get("_study_factors")
    books = Books(
        calendar,
        segments=tuple(work.table("_segments")["segment"]) if work.has("_segments") else (),
        ledger=work.get("_ledger"),
        work=work.get("_work"),
        overhead_factor=None if factors is None else float(factors["overhead_factor"].iloc[0]),
    )
    standards = _selected(work, books, settings, said)
    tables: Tables = cost_trend(books, standards, settings, inflation, said)
    rates = dict(zip(tables[COST_TREND]["segment"], tables[COST_TREND]["rate"], strict=True))
    tables |= validate(books, standards, rates, settings, said)
    standards = tables[STANDARDS]
    if (splits := work.get("_splits")) is not None:
        tables[SPLIT_STANDARDS] = split_standards(splits, standards, settings)
    if (cells := split_expenses(books, standards, rates, volumes_of(history), settings.book, said)) is not None:
        tables |= {"_expense_cells": cells, SEGMENT_EXPENSES: segment_expenses(cells)}

    for name in work.names():
        if name.startswith("_study_"):
            shutil.copyfile(work.file(name), out / f"{name[1:]}.parquet")
        elif name.endswith("_workload") or name == "_bands":
            shutil.copyfile(work.file(name), out / f"{name}.parquet")
    write_tables(out, tables | remarks(said))


def volumes_of(history: Folder) -> Volumes:
    return Volumes(history.get(TRIANGLES), history.get(MONTHLY_MOVEMENTS), history.get(EXPOSURE))


def _selected(work: Folder, books: Books, settings: BySegment[StudySettings], said: Said) -> pd.DataFrame:
    bands, measured = work.get("_bands"), work.get("_measured")
    segments = [] if bands is None else list(bands["segment"].unique())
    if measured is None and not any(settings[segment].selected for segment in segments):
        if segments:
            reason = "no study could be used, and there is no [study] selected"
        else:
            reason = "the book has no claims or claim counts"
        said.append(Note("skipped", "standards", f"There are no cost standards: {reason}."))
        return pd.DataFrame(columns=COLUMNS)
    assert bands is not None
    dates = _cost_dates(work, segments, settings, books.calendar, said)
    return select_standards(measured, bands, settings, dates, _unused_bands(bands, books), said)


def _cost_dates(
    work: Folder, segments: list[str], settings: BySegment[StudySettings], calendar: Calendar, said: Said
) -> dict[str, date]:
    start, end = settings.book.start, settings.book.end
    if (factors := work.get("_study_factors")) is not None:
        start, end = factors["start"].iloc[0], factors["end"].iloc[0]
    middle = midpoint(start, end) if start and end else None
    dates = {segment: settings[segment].cost_date or middle for segment in segments}
    if None in dates.values():
        message = (
            "Nothing says at what date's costs the standards stand, so the valuation date is taken, and they miss "
            "any inflation since they were set. Give [study] cost_date, or start and end."
        )
        said.append(Finding("warning", "standards", "cost_date_missing", message))
    return {segment: day or calendar.as_of for segment, day in dates.items()}


def _unused_bands(bands: pd.DataFrame, books: Books) -> set[tuple[str, str]]:
    """Where claims show that none was open in the last year."""
    if books.work is None:
        return set()
    counted = books.work[books.work["counted"]]
    lately = counted.loc[counted["month"] > books.calendar.month - 12, ["segment", "age_band"]].drop_duplicates()
    known = bands.loc[bands["segment"].isin(counted["segment"].unique()), ["segment", "age_band"]]
    return set(known.itertuples(index=False, name=None)) - set(lately.itertuples(index=False, name=None))
