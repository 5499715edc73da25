"""A segment's triangles, its link ratios as heat maps, and its development curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from reserveflow.loss.default.by_claim import CLAIMS
from reserveflow.report.exhibits import Chart, Column, Exhibit, Row, Section, Series, Table, section
from reserveflow.report.formats import Kind, Style, words
from reserveflow.report.results import SELECTED, Results, grouped, summed, values
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.events import TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.loss import (
    LOSS_BLEND_COMPONENTS,
    LOSS_ESTIMATES,
    LOSS_FACTORS,
    LOSS_LINK_RATIOS,
    LOSS_PATTERNS,
    LOSS_RESERVES,
    LOSS_WEIGHTS,
    part_name,
)
from reserveflow.tables.loss_ratios import LOSS_OTHER_FACTORS, LOSS_OTHER_RATIOS
from reserveflow.wording import listed

Grid = Mapping[date, Mapping[Any, float | None]]
MEASURES = {
    "paid": "Paid losses",
    "incurred": "Incurred losses",
    "dcc_paid": "DCC paid",
    "dcc_incurred": "DCC incurred",
    "recovery_received": "Salvage and subrogation received",
    "recovery_reported": "Salvage and subrogation reported",
    "net_paid": "Net paid losses",
    "net_incurred": "Net incurred losses",
    "reported_count": "Claims reported",
    "closed_count": "Claims closed",
    "open_count": "Claims open",
    "closed_paid_count": "Claims closed with payment",
    "ulae_paid": "ULAE paid",
}
HEAT_NOTE = "Orange is above and blue below the rest of its column; the deeper, the further."
AVERAGES = {
    "volume": "Volume-weighted",
    "simple": "Simple average",
    "median": "Median",
    "geometric": "Geometric mean",
    "regression": "Least squares",
    "recent": "Recency-weighted",
}
AVERAGED = ("computed", "recent")  # the sources of a factor that is the average itself
SOURCES = {
    "picked": "Picked by hand",
    "interpolated": "Interpolated from picks at other ages",
    "benchmark": "From a benchmark pattern",
    "pooled": "From the pattern of the pooled segments",
    "assumed": "Assumed, since nothing had emerged",
    "additive": "From the incremental loss ratios, and not from these link ratios",
    "credibility": "Drawn towards 1 as far as they are noise",
}
SERIES = {
    "pooled": "Link ratios and factors of the pooled segments",
    "case_left": "Case reserves left, over those at the step’s start",
    "paid_on_case": "Payments, over the case reserves at the step’s start",
}
CURVES = 12


def measure_name(measure: str | None) -> str:
    return MEASURES.get(measure or "") or words(measure or "")


def grid_of(rows: Sequence[Row], value: str = "value") -> Grid:
    grid: dict[date, dict[int, float | None]] = {}
    for row in rows:
        grid.setdefault(row["origin"], {})[row["age_months"]] = row[value]
    return dict(sorted(grid.items()))


def developed_grid(ratios: Sequence[Row], projections: Sequence[Row]) -> Grid:
    """The triangle that the link ratios were taken from, where it is not the plain one."""
    grid: dict[date, dict[int, float]] = {
        row["origin"]: {row["age_months"]: row.get("restated") or row["latest"]} for row in projections
    }
    for row in ratios:
        ends = {row["age_months"]: row["from_value"], row["to_age_months"]: row["to_value"]}
        grid.setdefault(row["origin"], {}).update(ends)
    return dict(sorted(grid.items()))


def described(results: Results, segment: str) -> dict[str, Row]:
    """The rows of `loss_estimates` by name, and a row like them for each part of a blend."""
    rows = {row["estimate"]: row for row in results.rows(LOSS_ESTIMATES, segment)}
    for row in results.rows(LOSS_BLEND_COMPONENTS, segment):
        method = "claim_model" if row["component"] == CLAIMS else "adaptive_projection"
        rows[part_name(row["estimate"], row["component"])] = {"method": method, "measure": row.get("measure")}
    return rows


def ages_of(grid: Mapping[date, Mapping[int, object]]) -> list[int]:
    return sorted({age for cells in grid.values() for age in cells})


def triangle_table(title: str, grid: Grid, kind: Kind, *, heat: bool = False, folded: bool = False) -> Table:
    ages = ages_of(grid)
    rows = [[origin, *map(cells.get, ages)] for origin, cells in grid.items()]
    columns = [Column("Origin", "origin"), *(Column(str(age), kind) for age in ages)]
    return Table(title, columns, rows, note=HEAT_NOTE * heat, marks=heat_marks(rows) if heat else {}, folded=folded)


def heat_marks(rows: Sequence[Sequence[Any]]) -> dict[tuple[int, int], str]:
    """Each cell's distance from its column's mean, in three steps of the column's standard deviation."""
    marks = {}
    for column in range(1, len(rows[0]) if rows else 0):
        cells = {index: row[column] for index, row in enumerate(rows) if row[column] is not None}
        if len(cells) < 3:
            continue
        mean = sum(cells.values()) / len(cells)
        spread = math.sqrt(sum((value - mean) ** 2 for value in cells.values()) / (len(cells) - 1))
        # A difference too small to print gets no colour.
        spread = max(spread, 1e-3 * abs(mean), 1e-12)
        for index, value in cells.items():
            if step := sum(abs(value - mean) / spread >= limit for limit in (0.5, 1.0, 1.75)):
                marks[index, column] = f"{'high' if value > mean else 'low'}{step}"
    return marks


def triangles_section(results: Results, segment: str) -> list[Section]:
    order = list(MEASURES)
    tables: list[Table] = []
    own, by_basis = results.about.origin_basis(segment), grouped(results.rows(TRIANGLES, segment), "basis")
    rest = grouped(results.rows(TRIANGLES_WITHOUT_EVENTS, segment, basis=own), "measure")
    for measure in (name for name in order if name in rest and not name.endswith("count")):
        title = f"{measure_name(measure)} without events, as the methods use it"
        tables.append(
            triangle_table(title, grid_of(rest[measure]), "amount", folded=measure not in ("paid", "incurred"))
        )
    for basis in sorted(by_basis, key=lambda basis: (basis != own, basis)):
        by_measure = grouped(by_basis[basis], "measure")
        if basis == "report" and tables:  # only its counts are used, by ULAE
            by_measure = {name: rows for name, rows in by_measure.items() if name.endswith("count")}
        for measure in sorted(by_measure, key=lambda name: order.index(name) if name in order else len(order)):
            title = f"{measure_name(measure)} by {basis} period and age in months"
            kind: Kind = "count" if measure.endswith("count") else "amount"
            folded = bool(rest) or (bool(tables) and (basis, measure) != (own, "incurred"))
            tables.append(triangle_table(title, grid_of(by_measure[measure]), kind, folded=folded))
    return section("Triangles", *sorted(tables, key=lambda table: table.folded))


def development_section(results: Results, segment: str, style: Style) -> list[Section]:
    charts = [_patterns(results, segment)]
    for measure in ("paid", "incurred"):
        grid = grid_of(results.developed_cells(segment, measure=measure))
        latest = list(grid.items())[-CURVES:]
        series = [Series(style.origin(o), sorted(cells), [cells[age] for age in sorted(cells)]) for o, cells in latest]
        title = f"{measure_name(measure)} by origin" + (f", latest {CURVES}" if len(grid) > CURVES else "")
        title += ", without events" * bool(results.rows(TRIANGLES_WITHOUT_EVENTS, segment))
        charts.append(Chart(title, series, "Age in months", "Cumulative", "count", ordered=True))
    has_estimates = bool(results.rows(LOSS_RESERVES, segment))
    return section("Development", *_link_ratios(results, segment), *(charts if has_estimates else []))


def _patterns(results: Results, segment: str) -> Chart:
    """One curve for each distinct pattern, as far as any of them is still moving."""
    rows = results.rows(LOSS_PATTERNS, segment)
    last = max((row["age_months"] for row in rows if abs((row["developed"] or 0) - 1) > 0.002), default=0)
    curves: dict[tuple[Any, ...], list[str]] = {}
    for estimate, found in grouped(rows, "estimate").items():
        shown = found[: 2 + sum(row["age_months"] <= last for row in found)]
        curves.setdefault((tuple(values(shown, "age_months")), tuple(values(shown, "developed"))), []).append(estimate)
    series = [
        Series(names[0] + (f" (+{len(names) - 1})" if len(names) > 1 else ""), ages, developed)
        for (ages, developed), names in curves.items()
    ]
    note = "(+n) counts the other estimates with the same curve." * any(len(names) > 1 for names in curves.values())
    return Chart("Development curves", series, "Age in months", "Share of ultimate", "count", "percent", note)


def _link_ratios(results: Results, segment: str) -> list[Exhibit]:
    """One heat map for each distinct set of link ratios and factors, those with most weight first."""
    factors = grouped(results.rows(LOSS_FACTORS, segment), "estimate")
    ratios = grouped(results.rows(LOSS_LINK_RATIOS, segment), "estimate")
    alike: dict[tuple[Any, ...], list[str]] = {}
    for estimate in factors:
        key = (
            tuple((row["link_ratio"], row["used"]) for row in ratios.get(estimate, [])),
            tuple((row["selected"], row["source"]) for row in factors[estimate]),
        )
        alike.setdefault(key, []).append(estimate)
    tables: list[Exhibit] = []
    weights = summed(results.rows(LOSS_WEIGHTS, segment, selection=SELECTED), "estimate", "weight")
    for row in results.rows(LOSS_BLEND_COMPONENTS, segment):
        weights[part_name(row["estimate"], row["component"])] = weights.get(row["estimate"], 0.0)
    about = described(results, segment)
    for names in sorted(alike.values(), key=lambda names: -sum(weights.get(name, 0.0) for name in names)):
        measure = about.get(names[0], {}).get("measure")
        title = f"{measure_name(measure)}, link ratios and factors: {listed(names)}"
        table = _heat_map(title, ratios.get(names[0], []), factors[names[0]])
        tables.append(replace(table, folded=len(tables) >= 2))
    for estimate, rows in grouped(results.rows(LOSS_OTHER_FACTORS, segment), "estimate").items():
        for series, own in grouped(rows, "series").items():
            others = results.rows(LOSS_OTHER_RATIOS, segment, estimate=estimate, series=series)
            tables.append(replace(_heat_map(f"{SERIES[series]}: {estimate}", others, own), folded=len(tables) >= 2))
    return tables


def _heat_map(title: str, ratios: Sequence[Row], factors: Sequence[Row]) -> Table:
    ages = values(factors, "age_months")
    grid = grid_of(ratios, "link_ratio")
    left_out = {(row["origin"], row["age_months"]) for row in ratios if not row["used"]}
    rows: list[Sequence[Any]] = [[origin, *map(cells.get, ages)] for origin, cells in grid.items()]
    marks = heat_marks(rows)
    for index, origin in enumerate(grid):
        marks |= {(index, at): "excluded" for at, age in enumerate(ages, 1) if (origin, age) in left_out}

    footer = [
        [AVERAGES.get(factors[0]["average"], "Average"), *values(factors, "computed")],
        ["Selected", *values(factors, "selected")],
        ["To ultimate", *values(factors, "to_ultimate")],
    ][: 3 if any(values(factors, "to_ultimate")) else 2]
    chosen = [row["source"] in ("picked", "interpolated", "benchmark", "pooled") for row in factors]
    marks |= {(len(rows) + 1, at): "picked" if by_hand else "strong" for at, by_hand in enumerate(chosen, 1)}
    spans = [f"{row['age_months']}–{row['to_age_months']}" if row["to_age_months"] else "Tail" for row in factors]
    sources = grouped([{**row, "span": span} for row, span in zip(factors, spans, strict=True)], "source")
    notes = [
        HEAT_NOTE * bool(rows),
        "Struck-through ratios are left out of the average." * bool(left_out),
        *(
            f"{SOURCES.get(source) or words(source)}: {listed(values(found, 'span'), 12)}."
            for source, found in sources.items()
            if source not in (*AVERAGED, "none", "tail")
        ),
    ]
    columns = [Column("Origin", "origin"), *(Column(span, "factor") for span in spans)]
    note = " ".join(filter(None, notes))
    return Table(title, columns, rows or footer, note=note, footer=footer if rows else (), marks=marks)
