"""A segment's loss sheet: triangles, factors, each estimate, and the selection, all as live formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from reserveflow.report import basis
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import method_name
from reserveflow.report.pages.triangles import described as described_estimates
from reserveflow.report.pages.triangles import developed_grid, grid_of, measure_name
from reserveflow.report.position import SELECTED_DCC, position
from reserveflow.report.results import SELECTED, Results, grouped, values
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.development import Cells, Factors, write_factors, write_triangle
from reserveflow.report.workbook.event_block import write_events
from reserveflow.report.workbook.formulas import Cell, Formula, agrees, sumproduct, total
from reserveflow.report.workbook.other_ratios import write_case_runoff, write_pool
from reserveflow.report.workbook.projection import Part, Projected, Sources, write_part, write_projection
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.declaration import Table
from reserveflow.tables.events import TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.loss import (
    DCC_MEASURES,
    LOSS_BLEND_COMPONENTS,
    LOSS_FACTORS,
    LOSS_LINK_RATIOS,
    LOSS_PRIOR_YEARS,
    LOSS_PROJECTIONS,
    LOSS_RESERVES,
    LOSS_WEIGHTS,
    part_name,
)
from reserveflow.wording import listed

SELECTIONS = {SELECTED: "Selected loss reserve", SELECTED_DCC: "Selected DCC reserve"}
WIDTH = 14


@dataclass(frozen=True)
class Selected:
    ultimate: Cell
    reserve: Cell


@dataclass(frozen=True)
class LossTotals:
    """`by_origin` is by the selection's name."""

    reserve: Cell | None = None
    case: Cell | None = None
    dcc: Cell | None = None
    by_origin: Mapping[str, Mapping[date, Selected]] = field(default_factory=dict)


def write_loss_sheet(sheet: Sheet, results: Results, segment: str, subtitle: str) -> LossTotals:
    sheet.start(f"{segment}: losses", subtitle, f"{basis.GROSS} {basis.dcc([position(results, segment)])}")
    reserves = grouped(results.rows(LOSS_RESERVES, segment), "estimate")
    described = described_estimates(results, segment)
    estimates = [name for name in reserves if name not in SELECTIONS]
    selections = [name for name in SELECTIONS if name in reserves]
    sheet.heads(["Estimate", "Reserve", "Method"], left=(0, 2))
    contents = sheet.row  # filled in last, when its cells exist
    sheet.row += len(estimates) + len(selections) + 1

    whole, triangles, premium = _write_data(sheet, results, segment, {row.get("measure") for row in described.values()})
    events = write_events(sheet, results, segment, WIDTH)
    factors = _write_developments(sheet, results, segment, described, triangles)
    projections = grouped(results.rows(LOSS_PROJECTIONS, segment), "estimate")
    planned = {row["origin"]: row.get("expected_loss_ratio") for row in results.rows(EXPOSURE, segment)}
    calendar = results.about.calendar.of(segment)
    projected, starts = {}, {}

    def sources_of(name: str, measure: str, what: str = "Estimate") -> Sources:
        sheet.section(f"{what} {name}: {_method(described.get(name, {}))}", WIDTH)
        own = factors.get(name) or write_case_runoff(sheet, results, segment, name, triangles)
        is_dcc = measure in DCC_MEASURES
        paid, all_paid = (_latest(each.get("dcc_" * is_dcc + "paid")) for each in (triangles, whole))
        return Sources(triangles.get(measure), own, paid, premium, planned, calendar, events[is_dcc], all_paid)

    for name in estimates:
        starts[name], parts = sheet.row, []
        components = results.rows(LOSS_BLEND_COMPONENTS, segment, estimate=name) if name in projections else []
        for part, rows in grouped(components, "component").items():
            sources = sources_of(own := part_name(name, part), rows[0]["measure"], "Part")
            parts.append(
                Part(part, write_part(sheet, described[own], projections[own], sources), values(rows, "weight"))
            )
        sources = replace(sources_of(name, reserves[name][0].get("measure") or "paid"), parts=parts)
        projected[name] = write_projection(
            sheet, described.get(name, {}), projections.get(name, []), reserves[name], sources
        )

    totals = {name: each.reserve for name, each in projected.items()}
    case, by_origin = None, {}
    for name in selections:
        starts[name] = sheet.row
        sheet.section(SELECTIONS[name], WIDTH)
        is_dcc = name == SELECTED_DCC
        candidates = {n: projected[n] for n in estimates if (reserves[n][0].get("measure") in DCC_MEASURES) == is_dcc}
        ultimates = _write_weights(sheet, results.rows(LOSS_WEIGHTS, segment, selection=name), candidates)
        paid, incurred = (_latest(whole.get("dcc_" * is_dcc + name)) for name in ("paid", "incurred"))
        if prior := results.one(LOSS_PRIOR_YEARS, segment, estimate=name):
            sheet.line(f"The first row holds all the prior years, as the run reserved them. {prior['basis']}", "note")
        totals[name], own_case, by_origin[name] = _write_selected(sheet, reserves[name], ultimates, paid, incurred)
        case = case if is_dcc else own_case

    for row, name in enumerate([*selections, *estimates], contents):
        sheet.link(row, 0, SELECTIONS.get(name, name), sheet.name, starts[name])
        sheet.put(row, 1, totals[name], "amount", "strong" * (name in SELECTIONS))
        sheet.text(row, 2, _method(described.get(name, {})), "indent")
    return LossTotals(totals.get(SELECTED), case, totals.get(SELECTED_DCC), by_origin)


def _method(described: Row) -> str:
    return f"{method_name(described['method'])} ({measure_name(described.get('measure'))})" if described else ""


def _latest(triangle: Cells | None) -> dict[date, Cell]:
    return {origin: cell for origin in triangle.origins if (cell := triangle.latest(origin))} if triangle else {}


def _write_data(
    sheet: Sheet, results: Results, segment: str, measures: set[str | None]
) -> tuple[dict[str, Cells], dict[str, Cells], dict[date, Cell]]:
    """Gives the triangles of all claims, those that the methods use, and the premium."""
    sheet.section("Data", WIDTH)
    if measures & set(DCC_MEASURES):
        measures = {*measures, *DCC_MEASURES}

    def written(table: Table, title: str) -> dict[str, Cells]:
        cells = grouped(results.rows(table, segment, basis=results.about.origin_basis(segment)), "measure")
        return {
            measure: write_triangle(sheet, f"{measure_name(measure)}, {title}", grid_of(cells[measure]))
            for measure in dict.fromkeys(["paid", "incurred", *sorted(filter(None, measures))])
            if measure in cells
        }

    whole = written(TRIANGLES, "cumulative")
    triangles = written(TRIANGLES_WITHOUT_EVENTS, "cumulative, without events") or whole
    earned = [row for row in results.rows(EXPOSURE, segment) if row["earned_premium"] is not None]
    if not earned:
        return whole, triangles, {}
    columns = Columns(sheet, "Origin", values(earned, "origin"), "origin")
    premium = columns.add("Earned premium", values(earned, "earned_premium"))
    columns.finish()
    return whole, triangles, dict(zip(values(earned, "origin"), premium, strict=True))


def _write_developments(
    sheet: Sheet, results: Results, segment: str, described: Mapping[str, Row], triangles: Mapping[str, Cells]
) -> dict[str, Factors]:
    """Estimates with the same factors on the same triangle share one block, so that a change reaches them all."""
    factors = grouped(results.rows(LOSS_FACTORS, segment), "estimate")
    ratios = grouped(results.rows(LOSS_LINK_RATIOS, segment), "estimate")
    alike: dict[Any, list[str]] = {}
    for name, rows in factors.items():
        key = (
            described.get(name, {}).get("measure"),
            tuple((row["from_value"], row["to_value"], row["used"], row.get("weight")) for row in ratios.get(name, [])),
            tuple((row["average"], row["selected"], row["source"]) for row in rows),
        )
        alike.setdefault(key, []).append(name)
    written: dict[str, Factors] = {}
    for (measure, _, _), names in alike.items():
        sheet.section(f"{measure_name(measure)}: development for {listed(names, 6)}", WIDTH)
        pool = write_pool(sheet, results, segment, described.get(names[0], {}))
        links, triangle = ratios.get(names[0], []), triangles.get(measure)
        projections = results.rows(LOSS_PROJECTIONS, segment, estimate=names[0])
        if not (triangle and triangle.holds(links) and _ends_on(triangle, projections)):
            title = "The triangle as the run capped or adjusted it"
            triangle = write_triangle(sheet, title, developed_grid(links, projections), "carried")
        written |= dict.fromkeys(names, write_factors(sheet, triangle, links, factors[names[0]], pool))
    return written


def _ends_on(triangle: Cells, projections: Sequence[Row]) -> bool:
    cells = ((triangle.known.get((row["origin"], row["age_months"])), row["latest"]) for row in projections)
    return all(cell is not None and agrees(cell.value, latest) for cell, latest in cells)


def _write_weights(sheet: Sheet, weights: Sequence[Row], estimates: Mapping[str, Projected]) -> dict[date, Formula]:
    """The estimates' ultimates side by side and their weights. Gives the weighted ultimates."""
    origins = sorted(grouped(weights, "origin"))
    if not origins:
        return {}
    given = {(row["estimate"], row["origin"]): row for row in weights}
    names = [name for name, each in estimates.items() if all(origin in each.ultimates for origin in origins)]
    picked = next((row["estimate"] for row in weights if row.get("picked_ultimate") is not None), None)

    sheet.line("Ultimates", "strong")
    columns = Columns(sheet, "Origin", origins, "origin")
    ultimates = [columns.add(name, [estimates[name].ultimates[origin] for origin in origins]) for name in names]
    if picked:
        amounts = [given.get((picked, origin), {}).get("picked_ultimate") or 0.0 for origin in origins]
        ultimates.append(columns.add("Picked by hand", amounts, role="choice"))
    columns.finish()

    sheet.line("Weights. Each origin’s are divided by their sum.", "strong")
    columns = Columns(sheet, "Origin", origins, "origin")
    shares = [
        columns.add(title, [given.get((name, o), {}).get("weight", 0.0) for o in origins], "percent", "choice")
        for name, title in [*zip(names, names, strict=True), *([(picked, "Picked by hand")] if picked else [])]
    ]
    rows = [([column[at] for column in shares], [column[at] for column in ultimates]) for at in range(len(origins))]
    sums = columns.add("Sum", [total(row) for row, _ in rows], "percent")
    columns.finish()
    return {origin: sumproduct(*row) / whole for origin, row, whole in zip(origins, rows, sums, strict=True)}


def _write_selected(
    sheet: Sheet,
    reserves: Sequence[Row],
    ultimates: Mapping[date, Formula],
    paid: Mapping[date, Cell],
    incurred: Mapping[date, Cell],
) -> tuple[Cell, Cell | None, dict[date, Selected]]:
    """Gives the total reserve, the total of case reserves if they are known, and each origin's cells."""
    origins = values(reserves, "origin")
    columns = Columns(sheet, "Origin", origins, "origin")
    ultimate = columns.checked("Selected ultimate", list(map(ultimates.get, origins)), values(reserves, "ultimate"))
    to_date = columns.checked(
        "Paid" if paid else "To date",
        list(map((paid or incurred).get, origins)),
        [row["ultimate"] - row["reserve"] for row in reserves],
        like=ultimate,
    )
    reserve = columns.add("Selected reserve", [each - less for each, less in zip(ultimate, to_date, strict=True)])
    by_origin = dict(zip(origins, map(Selected, ultimate, reserve), strict=True))
    if any(row.get("case_reserve") is None for row in reserves):
        return columns.finish(ultimate, to_date, reserve)[2], None, by_origin
    formulas = [incurred[o] - less if o in incurred else None for o, less in zip(origins, to_date, strict=True)]
    case = columns.checked("Case", formulas, values(reserves, "case_reserve"), like=ultimate)
    ibnr = columns.add("IBNR", [each - less for each, less in zip(reserve, case, strict=True)])
    totals = columns.finish(ultimate, to_date, reserve, case, ibnr)
    return totals[2], totals[3], by_origin
