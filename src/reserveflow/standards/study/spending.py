"""Everything that ties the standards to paid expenses: trend, validation, recalibration and the split to segments."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, misstatement
from reserveflow.options import BySegment
from reserveflow.periods import Calendar, month_of
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.standards.settings import StudySettings
from reserveflow.standards.study import validation
from reserveflow.standards.study.department import Department
from reserveflow.standards.study.expenses import PERIOD, note_basis, split_to_segments
from reserveflow.standards.study.trend import CostTrend, fit_cost_trend
from reserveflow.standards.workload import monthly_levels, priced
from reserveflow.tables.standards import (
    COST_INDEX,
    COST_TREND,
    EXPENSE_VALIDATION,
    OFFICE_RECALIBRATION,
    OFFICE_STANDARDS,
    STANDARDS,
)

FALLBACK_BASES = ("standards", "paid", "reported_count", "earned_premium")
OFFICE_MONTHS = 12  # over which offices are compared


def _costs(
    department: Department, standards: pd.DataFrame, rates: Mapping[str, float], cover: str
) -> pd.DataFrame | None:
    """The priced workload, with the overhead that the expenses have."""
    if department.work is None or standards.empty:
        return None
    if cover == "field" and department.overhead_factor is None and not _all_estimated(standards):
        return None
    costs = priced(department.work, standards, rates)
    return costs.assign(cost=costs["cost"] / (department.overhead_factor or 1.0)) if cover == "field" else costs


def _all_estimated(standards: pd.DataFrame) -> bool:
    return bool((standards["source"] == "estimated").all())


def cost_trend(
    department: Department,
    standards: pd.DataFrame,
    settings: BySegment[StudySettings],
    inflation: BySegment[float | None],
    findings: Findings,
) -> Tables:
    """The yearly rate in force for each segment, which is the one that the reserve uses."""
    asked = any(settings[segment].trend == "fitted" for segment in department.segments)
    unrated = [name for name in department.segments if settings[name].trend is None and inflation[name] is None]
    fitted, tables = (
        _fitted_trend(department, standards, settings.book, asked, findings) if asked or unrated else (None, {})
    )
    rows, overruled = [], False
    for segment in department.segments:
        trend, given = settings[segment].trend, inflation[segment]
        row: dict[str, object] = {"segment": segment}
        if fitted and trend == "fitted":
            row |= asdict(fitted) | {"source": "fitted"}
        elif fitted and fitted.clear and segment in unrated:
            row |= asdict(fitted) | {"rate": fitted.fitted_rate, "credibility": 1.0, "source": "measured"}
        elif isinstance(trend, int | float):
            row |= {"rate": trend, "source": "given"}
        if given is not None:
            overruled |= "rate" in row
            row |= {"rate": given, "source": "inflation"}
        if "rate" in row:
            rows.append(row)
    if fitted and fitted.clear and unrated:
        message = (
            f"No inflation rate is given, so handling costs are taken to go on rising by {fitted.fitted_rate:.1%} "
            f"a year, as the latest {fitted.points} periods of expenses did for the same work. "
            "Set [ulae] inflation to choose another rate."
        )
        findings.append(Note("assumed", "standards", message))
    if overruled:
        findings.append(
            Note("assumed", "standards", "[ulae] inflation is given, so it is used in place of [study] trend.")
        )
    table = pd.DataFrame(rows, columns=["segment", "rate", "source", "fitted_rate", "credibility", "points"])
    types = {"rate": float, "fitted_rate": float, "credibility": float, "points": "Int64"}
    return tables | {COST_TREND: table.astype(types)}


def rates_of(trend: pd.DataFrame | None) -> dict[str, float]:
    """Each segment's rate, from the table `cost_trend`."""
    return {} if trend is None else dict(zip(trend["segment"], trend["rate"], strict=True))


def _fitted_trend(
    department: Department, standards: pd.DataFrame, settings: StudySettings, asked: bool, findings: Findings
) -> tuple[CostTrend | None, Tables]:
    try:
        costs = _costs(department, standards, {}, settings.expenses_cover)
        if costs is None or department.ledger is None:
            raise CannotFit("it needs standards, expenses, and claims or count triangles")
        cells = validation.comparable(costs, department.ledger, department.segments, department.calendar.month)
        fitted, index = fit_cost_trend(
            validation.company_periods(cells), department.calendar.month, settings.trend_years
        )
    except CannotFit as reason:
        if asked:
            message = f"No cost trend can be fitted: {reason}. Give [study] trend as a rate."
            findings.append(Finding("warning", "expenses", "trend_not_fitted", message))
        return None, {}
    # Triangles lack the older origins' work in earlier years, which would pass for a fall in cost.
    return replace(fitted, clear=fitted.clear and bool(costs["counted"].all())), {COST_INDEX: index}


def validate(
    department: Department,
    standards: pd.DataFrame,
    rates: Mapping[str, float],
    settings: BySegment[StudySettings],
    findings: Findings,
) -> Tables:
    """Test the standards on the latest expenses. Gives `standards` back, recalibrated where the book asks for it."""
    book = settings.book
    wanted = {segment for segment in set(standards["segment"]) if settings[segment].recalibrate}
    costs = _costs(department, standards, rates, book.expenses_cover)
    periods = pd.DataFrame()
    if costs is not None and department.ledger is not None:
        costs = costs[costs["counted"]]
        cells = validation.comparable(costs, department.ledger, department.segments, department.calendar.month)
        periods = validation.company_periods(cells)
    if costs is None or periods.empty:
        _note_untested(department, book, bool(wanted), len(standards) > 0, findings)
        return {STANDARDS: standards}

    periods["tested"] = validation.latest(periods, 3 * book.recalibration_quarters)
    tested = periods[periods["tested"]]
    if wanted and tested["actual"].sum() <= 0:
        message = (
            "The latest period's paid ULAE is not positive, so the standards are not recalibrated. Check expenses."
        )
        findings.append(Flaw("warning", "expenses", "not_recalibrated", message, affects="standards"))
        wanted = set()
    hint = department.overhead_factor if book.expenses_cover != "field" else None
    last_year = periods[validation.latest(periods, OFFICE_MONTHS)]
    if wanted or not _all_estimated(standards):  # or else they are the last year's expenses, and test nothing
        all_wanted = wanted == set(standards["segment"])
        validation.check_gap(tested, last_year, book.validation_tolerance, all_wanted, hint, findings)
    latest = cells.merge(tested[PERIOD])
    validation.check_offices_have_expenses(costs, latest, findings)
    offices = validation.office_ratios(latest)
    year = cells.merge(last_year[PERIOD])
    return {
        STANDARDS: validation.recalibrated(standards, tested, rates, wanted),
        EXPENSE_VALIDATION: periods[
            ["period", "period_months", "claim_months", "indicated", "actual", "ratio", "tested"]
        ],
        OFFICE_RECALIBRATION: offices,
        OFFICE_STANDARDS: validation.office_standards(standards, tested, offices, rates),
        "_office_expenses": validation.office_ratios(year),
    }


def _note_untested(
    department: Department, book: StudySettings, recalibrate: bool, has_standards: bool, findings: Findings
) -> None:
    if department.ledger is None:
        reason = "there are no expenses"
    elif book.expenses_cover == "field" and department.overhead_factor is None:
        reason = "expenses cover field costs only, and without a study the standards' overhead is not known"
    else:
        reason = "that needs a whole period of expenses, and claim-level data with closings for all that they cover"
    if recalibrate:
        message = f"The standards are not recalibrated: {reason}. Supply the data, or drop [study] recalibrate."
        findings.append(Flaw("warning", "expenses", "not_recalibrated", message, affects="standards"))
    elif has_standards:
        findings.append(Note("skipped", "standards", f"The standards are not tested against paid expenses: {reason}."))


@dataclass(frozen=True)
class Volumes:
    """The history's tables, from which a stated basis is taken."""

    triangles: pd.DataFrame | None
    movements: pd.DataFrame | None
    exposure: pd.DataFrame | None

    def monthly(self, measure: str, calendar: Calendar) -> pd.DataFrame:
        """segment, origin (a month), month, change and basis. Claims' own movements go before a triangle's."""
        parts = [pd.DataFrame({"segment": "", "origin": 0, "month": 0, "change": 0.0, "basis": ""}, index=[])]
        if measure == "earned_premium" and self.exposure is not None:
            rows = self.exposure.assign(origin=self.exposure["origin"].map(month_of))
            months = np.clip(calendar.month - rows["origin"] + 1, 1, calendar.origin_months)
            rows = rows.assign(change=rows[measure] / months, basis="accident").loc[rows.index.repeat(months)]
            parts.append(rows.assign(month=rows["origin"] + rows.groupby(level=0).cumcount()))
        if self.movements is not None and measure in self.movements:
            rows = self.movements.assign(change=self.movements[measure], basis="accident")
            months = {day: month_of(day) for day in {*rows["origin"].unique(), *rows["month_end"].unique()}}
            parts.append(rows.assign(origin=rows["origin"].map(months), month=rows["month_end"].map(months)))
        if self.triangles is not None:
            others = self.triangles[~self.triangles["segment"].isin(parts[-1]["segment"].unique())]
            if len(others):
                parts.append(monthly_levels(others, measure, calendar))
        return pd.concat([part[parts[0].columns] for part in parts], ignore_index=True)


def split_expenses(
    department: Department,
    standards: pd.DataFrame,
    rates: Mapping[str, float],
    volumes: Volumes,
    settings: StudySettings,
    findings: Findings,
) -> pd.DataFrame | None:
    """The ledger with a segment and a `basis` on every row."""
    if department.ledger is None:
        return None
    unsplit = department.ledger[department.ledger["segment"] == ""]
    supplied = department.ledger.drop(index=unsplit.index).assign(basis="supplied")
    if unsplit.empty:
        return supplied
    if len(department.segments) == 1:
        return pd.concat([supplied, unsplit.assign(segment=department.segments[0], basis="only_segment")])

    best = None
    for basis, weights in _bases(department, standards, rates, volumes, settings.expense_basis):
        missing = set(department.segments) - set(weights.loc[weights["weight"] > 0, "segment"].unique())
        if len(missing) < len(best[2] if best else department.segments):
            best = basis, weights, missing
        if not missing:
            break
    if best is None:
        message = (
            f"Expenses with no segment are left out: the book has no {settings.expense_basis or 'claims or losses'} "
            "to split them by. Set another [study] expense_basis, or give expenses a segment column."
        )
        # A book that only measures standards has no reserve for these expenses to be missing from.
        reserves = volumes.triangles is not None
        findings.append(
            misstatement("expenses_not_split", message)
            if reserves
            else Finding("warning", "expenses", "expenses_not_split", message)
        )
        return supplied if len(supplied) else None
    basis, weights, missing = best
    note_basis(basis, settings.expense_basis is not None, missing, findings)
    return pd.concat([supplied, split_to_segments(unsplit, weights, basis, findings)])


def with_overhead(
    expenses: pd.DataFrame, department: Department, settings: StudySettings, findings: Findings
) -> pd.DataFrame:
    """`segment_expenses` as the ULAE estimates take them: the whole cost of handling, home office included."""
    if settings.expenses_cover != "field":
        return expenses
    factor = department.overhead_factor or 1.0
    if factor > 1:
        message = (
            f"Expenses cover field costs only, so estimates made from them add "
            f"{factor - 1:.1%} for the home office, as the study does."
        )
        findings.append(Note("assumed", "expenses", message))
    else:
        message = (
            "Expenses cover field costs only, so estimates made from them leave out the home office. Give its cost, "
            "like [ulae] other_ao = { share_of_reserve = 0.3 }."
        )
        findings.append(Flaw("warning", "expenses", "overhead_left_out", message, affects="overhead"))
    return expenses.assign(paid_ulae=expenses["paid_ulae"] * factor)


def _bases(
    department: Department, standards: pd.DataFrame, rates: Mapping[str, float], volumes: Volumes, stated: str | None
) -> Iterator[tuple[str, pd.DataFrame]]:
    keys = ["segment", "office", "month"]
    for basis in [stated] if stated else FALLBACK_BASES:
        if basis not in ("standards", "claim_months"):
            rows = volumes.monthly(basis, department.calendar).assign(office="")
            yield basis, rows.groupby(keys, as_index=False).agg(weight=("change", "sum"))
        elif department.work is not None and basis == "claim_months":
            yield basis, department.work[keys].assign(weight=department.work["claim_months"])
        elif department.work is not None and len(standards):
            costs = priced(department.work, standards, rates)
            yield basis, costs[keys].assign(weight=costs["cost"])
