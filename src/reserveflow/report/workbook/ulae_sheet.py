"""A segment's ULAE sheet: hours to standards, standards to the reserve, the other methods, and the selection."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

from reserveflow.periods import month_end, month_of
from reserveflow.report import basis
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import method_name
from reserveflow.report.pages.ulae import component_name
from reserveflow.report.results import SELECTED, Results, grouped, summed, values
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.formulas import Cell, Formula, agrees, sumproduct, total
from reserveflow.report.workbook.loss_sheet import LossTotals
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.report.workbook.study_sheet import WIDTH, Study, write_standards
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.ulae import (
    ULAE_BASES,
    ULAE_ESTIMATES,
    ULAE_FIGURES,
    ULAE_RESERVES,
    ULAE_WORKLOAD,
)

YEARS_APART = 15  # later years share one row
NEGLIGIBLE = 1e-4  # of a reserve: what its table of periods may leave out


def write_ulae_sheet(
    sheet: Sheet, results: Results, segment: str, subtitle: str, study: Study, loss: LossTotals
) -> Cell | None:
    """Gives the selected reserve."""
    sheet.start(f"{segment}: standards and ULAE", subtitle, basis.ULAE)
    totals = {row["estimate"]: row["reserve"] for row in results.rows(TOTALS, segment, kind="ulae")}
    names = [name for name in totals if name != SELECTED]
    top = sheet.row  # the selection comes first on the sheet, and is written last
    sheet.row += len(names) + 6 if names else 0

    standards = write_standards(sheet, results, segment, study)
    other = summed(results.rows(ULAE_RESERVES, segment, component="other_ao"), "estimate", "reserve")
    handling: dict[str, Formula] = {}
    for name, workload in grouped(results.rows(ULAE_WORKLOAD, segment), "estimate").items():
        sheet.section(f"Estimate {name}: future claim-months × standard × trend", WIDTH)
        if any(row.get("given_months") for row in workload):
            sheet.line("Rows marked “given” carry a picked cost per claim, which the standards do not move.", "note")
        inflation = results.one(ULAE_FIGURES, segment, estimate=name, figure="inflation").get("value")
        handling[name] = cost = _write_workload(sheet, workload, standards, inflation, results.about.as_of)
        rest = totals[name] - other.get(name, 0.0) - cost.value
        if not agrees(rest, 0, cost.value) and abs(rest) < NEGLIGIBLE * abs(cost.value):
            sheet.text(sheet.row - 1, 0, "After the last period projected")
            handling[name] = cost + sheet.put(sheet.row - 1, cost.column, rest, "price", "carried")
            sheet.row += 1
    handling |= _write_ratio_methods(sheet, results.rows(ULAE_BASES, segment), loss)
    if not names:
        return None

    end, sheet.row = sheet.row, top
    selected = _write_selection(sheet, results, segment, totals, handling, other)
    sheet.row = end
    return selected


def _write_workload(
    sheet: Sheet, workload: Sequence[Row], standards: Mapping[str, Cell], inflation: float | None, as_of: date
) -> Cell:
    lines: dict[tuple[str, str, int, bool], list[Row]] = {}
    for row in workload:
        year = min(YEARS_APART + 1, (month_of(row["period_end"]) - month_of(as_of) + 11) // 12)
        picked = (row.get("given_months") or 0.0) / row["claim_months"] if row["claim_months"] else 0.0
        for given, share in ((False, 1 - picked), (True, picked)):
            if row["claim_months"] and share > 1e-9:
                part = {**row, "claim_months": share * row["claim_months"], "payment": share * row["payment"]}
                lines.setdefault((row["component"], row["age_band"], year, given), []).append(part)
    if not lines:
        return sheet.labelled("No claim is open or still to be reported", 0.0, "amount", "carried")
    rate = sheet.labelled("Yearly inflation", inflation, "percent", "choice") if inflation else None
    components, bands = list(grouped(workload, "component")), list(standards or grouped(workload, "age_band"))
    keys = sorted(lines, key=lambda key: (components.index(key[0]), key[2], bands.index(key[1])))
    months = [sum(values(lines[key], "claim_months")) for key in keys]
    trends = [sum(r["claim_months"] * r["trend"] for r in lines[key]) / n for key, n in zip(keys, months, strict=True)]

    columns = Columns(sheet, "For", [component_name(component) + ", given" * given for component, _, _, given in keys])
    ends = [month_end(month_of(as_of) + 12 * year) if year <= YEARS_APART else "Later" for _, _, year, _ in keys]
    columns.label("Year to", ends, "date")
    columns.label("Age band", [band for _, band, _, _ in keys])
    claim_months = columns.add("Claim-months", months, "number", "carried")
    cells = [None if given else standards.get(band) for _, band, _, given in keys]
    standard = columns.checked("Standard", cells, [lines[key][0]["standard"] for key in keys], "price")
    if rate:
        spans = [math.log(trend) / math.log1p(rate.value) for trend in trends]
        years = columns.add("Years from the cost date", spans, "number", "carried")
        trend = columns.checked("Trend", [(1 + rate) ** each for each in years], trends, "factor")
    else:
        trend = columns.add("Trend", trends, "factor", "carried")
    formulas = [n * each * factor for n, each, factor in zip(claim_months, standard, trend, strict=True)]
    cost = columns.checked("Cost", formulas, [sum(values(lines[key], "payment")) for key in keys])
    return columns.finish(claim_months, cost)[1]


def _write_ratio_methods(sheet: Sheet, bases: Sequence[Row], loss: LossTotals) -> dict[str, Formula]:
    if not bases:
        return {}
    sheet.section("The methods that apply a ratio", WIDTH)
    columns = Columns(sheet, "Estimate", values(bases, "estimate"))
    columns.label("For", [component_name(row["component"]) for row in bases])
    base = columns.checked("Base", [_from_losses(row["base"], loss) for row in bases], values(bases, "base"))
    ratio = columns.add("Ratio", values(bases, "ratio"), "factor", "carried")
    formulas = [each * share for each, share in zip(base, ratio, strict=True)]
    reserve = columns.checked("Reserve", formulas, values(bases, "reserve"))
    columns.finish()
    cells = [{"estimate": row["estimate"], "cell": cell} for row, cell in zip(bases, reserve, strict=True)]
    return {name: total(values(found, "cell")) for name, found in grouped(cells, "estimate").items()}


def _from_losses(base: float, loss: LossTotals) -> Formula | None:
    """The classical bases, IBNR and half the case reserves, follow the loss sheet."""
    if loss.reserve is None or loss.case is None or not base:
        return None
    known = (loss.reserve - loss.case, loss.case / 2, loss.reserve - loss.case / 2)
    return next((formula for formula in known if agrees(formula.value, base)), None)


def _write_selection(
    sheet: Sheet,
    results: Results,
    segment: str,
    totals: Mapping[str, float],
    handling: Mapping[str, Formula],
    other: Mapping[str, float],
) -> Cell | None:
    names = [name for name in totals if name != SELECTED]
    described = [results.one(ULAE_ESTIMATES, segment, estimate=name) for name in names]
    sheet.section("Selected ULAE reserve. The weights are divided by their sum.", WIDTH)
    columns = Columns(sheet, "Estimate", names)
    formulas: Sequence[Formula | None] = [handling.get(name) for name in names]
    if other:
        costs = columns.checked("Handling", formulas, [totals[name] - other.get(name, 0.0) for name in names])
        extra = columns.add("Other A&O", [other.get(name, 0.0) for name in names], role="carried")
        formulas = [cost + more for cost, more in zip(costs, extra, strict=True)]
    reserve = columns.checked("Reserve", formulas, [totals[name] for name in names])
    weight = columns.add("Weight", [row.get("weight") or 0.0 for row in described], "percent", "choice")
    columns.label("Method", [method_name(row.get("method", "")) for row in described])
    columns.finish()
    if SELECTED not in totals:
        return None
    row = sheet.row - 1
    sheet.text(row, 0, "Selected ULAE reserve", "total")
    weighted = sumproduct(reserve, weight) / total(weight)
    return sheet.checked(row, reserve[0].column, weighted, totals[SELECTED], "amount", "total")
