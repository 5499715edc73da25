"""Where each segment's standards come from.

One that no study measured borrows only the shape by age. Its level comes from staff who serve it alone; or else from
expenses, its own or those that the other segments leave; or else from its share of the staff.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note
from reserveflow.options import BySegment
from reserveflow.standards.bands import CELL
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.standards.settings import StudySettings
from reserveflow.standards.study.department import Department
from reserveflow.standards.study.estimated import estimated_standards
from reserveflow.standards.study.from_expenses import published_shape
from reserveflow.standards.study.scope import midpoint
from reserveflow.standards.study.selection import COLUMNS, select_standards
from reserveflow.standards.study.spending import Volumes, split_expenses
from reserveflow.standards.study.units import GENERAL_STAFF, NO_STAFF, OWN_STAFF, SAME_STAFF, UNIT_STAFF
from reserveflow.wording import listed

STAFFED = OWN_STAFF, UNIT_STAFF, GENERAL_STAFF


@dataclass(frozen=True)
class Measured:
    """What the study's stage gives: the `bands` of the segments that have claim counts, and `Units.unstudied`."""

    bands: pd.DataFrame | None
    standards: pd.DataFrame | None
    unstudied: pd.DataFrame | None


def standards_of(
    department: Department,
    measured: Measured,
    volumes: Volumes,
    settings: BySegment[StudySettings],
    inflation: BySegment[float | None],
    findings: Findings,
) -> pd.DataFrame:
    """The `standards` table, which is empty if nothing is measured, selected or estimated."""
    if (bands := measured.bands) is None:
        return _none("the book has no claims or claim counts", settings, findings)
    given = _cost_dates(department, list(bands["segment"].unique()), settings)
    dates = {name: day or department.calendar.as_of for name, day in given.items()}

    def select(others: list[pd.DataFrame], said: Findings) -> pd.DataFrame:
        return select_standards(
            measured.standards, others, bands, settings, dates, department.unused_bands(bands), said
        )

    cells = _unmeasured(department, bands if measured.standards is None else measured.unstudied, settings)
    named = set() if department.ledger is None else set(department.ledger["segment"])
    by_staff = (cells["staff"] == OWN_STAFF) | (cells["staff"] == SAME_STAFF) & ~cells["segment"].isin(named)
    wanted = cells[~by_staff & cells["segment"].isin(department.counted)]
    estimates = []
    if len(wanted) and department.ledger is not None:
        known = select([_from_staff(cells)], [])
        known = known[~known["segment"].isin(wanted["segment"])]
        if (expenses := _expenses(department, known, volumes, settings.book)) is not None:
            rates = _given_rates(list(dates), settings, inflation)
            own_dates = {name: day if settings[name].selected else None for name, day in given.items()}
            estimates = list(estimated_standards(department, wanted, expenses, known, rates, own_dates, findings))
    _warn_of_general_staff(measured.unstudied, findings)
    estimated = {name for table in estimates for name in table["segment"]}
    cells = cells[~cells["segment"].isin(estimated)].dropna(subset="loaded")
    # A band that is left beside the book's own selections borrows from them, sooner than from other lines.
    with_picks = [name for name in given if settings[name].selected]
    cells = cells[cells["staff"].isin(STAFFED) | ~cells["segment"].isin(with_picks)]
    table = select([_from_staff(cells), *estimates], findings)
    if table.empty:
        return _none("there is no usable study, no [study] selected, and no claims with expenses", settings, findings)
    _explain(cells, sorted(estimated), measured.standards is not None, findings)
    if any(given[name] is None for name in table.loc[table["source"] != "estimated", "segment"]):
        message = (
            "The standards have no date, so they miss any inflation since they were set. Give [study] cost_date, or "
            "start and end."
        )
        findings.append(Finding("warning", "standards", "cost_date_missing", message))
    return table


def _none(reason: str, settings: BySegment[StudySettings], findings: Findings) -> pd.DataFrame:
    if any(each.selected for each in (settings.book, *settings.segments.values())):
        message = "[study] selected is not used, since no segment that it applies to has claims or claim counts."
        findings.append(Flaw("warning", "standards", "standards_without_counts", message, affects="absence"))
    else:
        findings.append(Note("skipped", "standards", f"There are no cost standards: {reason}."))
    return pd.DataFrame(columns=COLUMNS)


def _cost_dates(
    department: Department, segments: list[str], settings: BySegment[StudySettings]
) -> dict[str, date | None]:
    start, end = settings.book.start, settings.book.end
    if (factors := department.factors) is not None:
        start, end = factors["start"].iloc[0], factors["end"].iloc[0]
    middle = midpoint(start, end) if start and end else None
    return {segment: settings[segment].cost_date or middle for segment in segments}


def _given_rates(
    segments: list[str], settings: BySegment[StudySettings], inflation: BySegment[float | None]
) -> Mapping[str, float]:
    rates = {name: settings[name].trend if inflation[name] is None else inflation[name] for name in segments}
    return {name: rate for name, rate in rates.items() if isinstance(rate, int | float)}


def _unmeasured(department: Department, cells: pd.DataFrame | None, settings: BySegment[StudySettings]) -> pd.DataFrame:
    """The bands of the segments that are neither measured nor wholly selected, with what the staff cost if known."""
    if cells is None:
        return pd.DataFrame(columns=[*CELL, "shape", "staff", "loaded"])
    cells = cells.loc[[len(settings[name].selected) < len(settings[name].age_bands) for name in cells["segment"]]]
    if department.factors is None:
        return cells.assign(shape=published_shape(cells), staff=NO_STAFF, loaded=np.nan)
    factors = department.factors.iloc[0]
    field_cost = cells["field_cost"].fillna(cells["shape"] * factors["field_factor"])
    return cells.assign(loaded=field_cost * factors["overhead_factor"])


def _from_staff(cells: pd.DataFrame) -> pd.DataFrame:
    source = np.where(cells["staff"].isin(STAFFED), "staff", "pooled")
    return cells[CELL].assign(indicated=cells["loaded"], complement=cells["loaded"], source=source)


def _expenses(
    department: Department, known: pd.DataFrame, volumes: Volumes, settings: StudySettings
) -> pd.DataFrame | None:
    """The ledger with all overhead. It is split first if the book says how, or if some claim-months cannot be had."""
    ledger = department.ledger
    priceable = set(department.segments) <= department.counted | set(known["segment"])
    if settings.expense_basis not in (None, "standards") or not priceable:
        basis = None if settings.expense_basis == "standards" else settings.expense_basis
        ledger = split_expenses(
            department, known.iloc[:0], {}, volumes, settings.model_copy(update={"expense_basis": basis}), []
        )
    if ledger is None or settings.expenses_cover != "field":
        return ledger
    return ledger.assign(cents=ledger["cents"] * (department.overhead_factor or 1.0))


def _warn_of_general_staff(unstudied: pd.DataFrame | None, findings: Findings) -> None:
    if unstudied is not None and len(names := unstudied.loc[unstudied["staff"] == GENERAL_STAFF, "segment"].unique()):
        message = (
            f"The study saw no work on {listed(names)}, so those claims are taken to be handled by the staff outside "
            "the study whose pay is most like that of the staff in it. Add a segments column to positions, with the "
            "lines that each serves."
        )
        findings.append(Finding("warning", "standards", "segment_not_studied", message, count=len(names)))


def _explain(cells: pd.DataFrame, estimated: list[str], with_study: bool, findings: Findings) -> None:
    if estimated:
        shape = "the study's" if with_study else "Spalla's"
        message = (
            f"No study measured {listed(estimated)}, so the standards are estimated. They start from {shape} costs by "
            "age, move as far as the expenses show, and add up to the latest year's expenses. If old claims take "
            "more work than that, as lawsuits do, the ULAE reserve is too low, so compare it with the other estimates."
        )
        findings.append(Note("assumed", "standards", message))
    by_staff = {staff: list(rows["segment"].unique()) for staff, rows in cells.groupby("staff")}
    if names := [name for staff in STAFFED for name in by_staff.get(staff, ())]:
        message = f"The study did not see {listed(names)}, so it gives only the shape by age, and the staff the level."
        findings.append(Note("assumed", "standards", message))
    if names := by_staff.get(SAME_STAFF, []):
        message = (
            f"The study saw no work on {listed(names)}, so the standards of all other segments together are used. "
            "If its claims differ from theirs, give it its own in [segments.NAME.study] selected."
        )
        findings.append(Finding("warning", "standards", "segment_not_studied", message, count=len(names)))
    for name in by_staff.get(NO_STAFF, ()):
        message = (
            f"Nothing shows what the claims of {name} cost to handle, so it has the other lines' standards. Add its "
            f"staff to positions, or give [segments.{name}.study] selected."
        )
        findings.append(
            Flaw("warning", "standards", "segment_not_costed", message, segment=name, affects="standards", share=1)
        )
