"""A segment's ULAE: the methods side by side, and the run-off of its claims."""

from collections.abc import Sequence

from reserveflow.report.exhibits import (
    Chart,
    Column,
    Exhibit,
    Facts,
    Heading,
    Message,
    Row,
    Section,
    Series,
    Table,
    section,
    table_of,
)
from reserveflow.report.formats import Kind, method_name, words
from reserveflow.report.pages.loss import estimates_chart, selected_last, with_selected_in_bold
from reserveflow.report.pages.outcomes import by_year, year_axis, year_label
from reserveflow.report.pages.triangles import ages_of, grid_of, triangle_table
from reserveflow.report.results import SELECTED, Results, difference, grouped, ratio, summed, values
from reserveflow.tables.declaration import Table as ResultTable
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import STANDARDS
from reserveflow.tables.ulae import (
    ULAE_BASES,
    ULAE_CLAIM_FLOW,
    ULAE_CLOSURE_RATES,
    ULAE_COST_PER_CLAIM,
    ULAE_ESTIMATES,
    ULAE_FIGURES,
    ULAE_LATE_REPORTS,
    ULAE_OPEN_COUNTS,
    ULAE_OPEN_RATIOS,
    ULAE_RATIOS,
    ULAE_RESERVES,
    ULAE_WORKLOAD,
)

COMPONENTS = {"reported": "Reported claims", "ibnr": "IBNR claims", "other_ao": "Other A&O"}
FIGURES: dict[str, Kind] = {"inflation": "percent", "tail_closure_rate": "percent"}
FIGURES |= {"open_claims": "count", "last_observed_age": "count"}


def component_name(component: str) -> str:
    return COMPONENTS.get(component) or words(component)


def main_estimate(results: Results, segment: str) -> str:
    """The estimate that is the whole selection, if one is."""
    return results.one(ULAE_ESTIMATES, segment, weight=1.0).get("estimate", "")


def ulae_sections(results: Results, segment: str) -> list[Section]:
    totals = selected_last(results.rows(TOTALS, segment, kind="ulae"))
    described = results.rows(ULAE_ESTIMATES, segment)
    reasons = [
        ("Reason for the selection", row["selection_reason"]) for row in described[:1] if row.get("selection_reason")
    ]
    reasons += [(row["estimate"], row["reason"]) for row in described if row.get("reason")]
    failures = [
        Message("warning", f"{row['estimate']} could not be fitted.", "The findings give the cause.")
        for row in described
        if not row.get("fitted", True) and row.get("named")
    ]
    methods = table_of(
        "What each method does",
        [row for row in described if row.get("fitted", True)],
        {"estimate": "Estimate", "description": "Description"},
        folded=True,
    )
    return [
        *section(
            "ULAE estimates",
            _estimates(results, segment, totals),
            Facts("", reasons),
            *failures,
            estimates_chart(results, segment, "ulae", totals),
            *_by_origin(results.rows(ULAE_RESERVES, segment, estimate=SELECTED), results.about.origin_basis(segment)),
            methods,
            *_ratios(results, segment),
        ),
        *section("ULAE run-off", *_run_off(results, segment)),
    ]


def _estimates(results: Results, segment: str, totals: Sequence[Row]) -> Table:
    reserves = results.rows(ULAE_RESERVES, segment)
    by_estimate = grouped(reserves, "estimate")
    chosen = next((row["reserve"] for row in totals if row["estimate"] == SELECTED), None)
    rows = []
    for total in totals:
        name = total["estimate"]
        row = {**total, **summed(by_estimate.get(name, []), "component", "reserve")}
        if name != SELECTED:
            described = results.one(ULAE_ESTIMATES, segment, estimate=name)
            row["method"] = method_name(described.get("method", ""))
            row["weight"] = described.get("weight") or None
            row["gap"] = ratio(difference(total["reserve"], chosen), chosen and abs(chosen))
        rows.append(row)
    columns: dict[str, Heading] = {
        "estimate": "Estimate",
        "method": "Method",
        "weight": ("Weight", "percent"),
        **{component: (component_name(component), "amount") for component in grouped(reserves, "component")},
        "reserve": ("Reserve", "amount"),
        "gap": ("Against selected", "change"),
        "std_error": ("Standard error", "amount"),
    }
    return with_selected_in_bold(table_of("Estimates side by side", rows, columns), totals)


def _by_origin(reserves: Sequence[Row], basis: str) -> list[Exhibit]:
    parts = {name: summed(rows, "origin", "reserve") for name, rows in grouped(reserves, "component").items()}
    origins = sorted({row["origin"] for row in reserves if row["origin"]})
    origins += [None] * any(row["origin"] is None for row in reserves)
    labels = [origin or "No origin" for origin in origins]
    columns = {component_name(name): [found.get(origin) for origin in origins] for name, found in parts.items()}
    by_report = any(row.get("origin_basis") == "report" != basis for row in reserves)
    note = f"Reported claims are by report period, and the rest by {basis} period." * by_report
    series = [Series(name, labels, amounts, "bars") for name, amounts in columns.items()]
    columns["Total"] = list(map(summed(reserves, "origin", "reserve").get, origins))
    return [
        Chart("Selected ULAE by origin", series, "Origin", "Reserve", "origin", note=note, stacked=True),
        Table(
            "Selected ULAE reserve by origin",
            [Column("Origin", "origin"), *(Column(name, "amount") for name in columns)],
            list(zip(labels, *columns.values(), strict=True)),
            ["Total", *(sum(filter(None, amounts)) for amounts in columns.values())],
            note,
            folded=True,
        ),
    ]


def _ratios(results: Results, segment: str) -> list[Exhibit]:
    history = grouped(results.rows(ULAE_RATIOS, segment), "estimate")
    periods = sorted({row["period_end"] for rows in history.values() for row in rows})
    found = [{row["period_end"]: row for row in rows} for rows in history.values()]
    marks = {
        (index, at): "excluded"
        for index, period in enumerate(periods)
        for at, rows in enumerate(found, 1)
        if not rows.get(period, {}).get("included", True)
    }
    return [
        table_of(
            "Ratio methods: base × ratio",
            [{**row, "component": component_name(row["component"])} for row in results.rows(ULAE_BASES, segment)],
            {
                "estimate": "Estimate",
                "component": "For",
                "base": ("Base", "amount"),
                "ratio": ("Ratio", "figure"),
                "reserve": ("Reserve", "amount"),
            },
            folded=True,
        ),
        Table(
            "Paid ULAE to each method’s base, by calendar period",
            [Column("Period to", "date"), *(Column(name, "figure") for name in history)],
            [[period, *(rows.get(period, {}).get("ratio") for rows in found)] for period in periods],
            note="Struck-through periods are not in the selected ratio." * bool(marks),
            marks=marks,
            folded=True,
        ),
    ]


def _run_off(results: Results, segment: str) -> list[Exhibit | None]:
    """The workings of the standard cost estimate that has most weight."""
    names = grouped(results.rows(ULAE_WORKLOAD, segment), "estimate")
    if not names:
        return []
    name = max(names, key=lambda each: results.one(ULAE_ESTIMATES, segment, estimate=each).get("weight") or 0)
    as_of = results.about.as_of

    def rows(table: ResultTable) -> list[Row]:
        return results.rows(table, segment, estimate=name)

    by_band = grouped(names[name], "age_band")
    bands = dict.fromkeys([*values(results.rows(STANDARDS, segment), "age_band"), *by_band])
    costs = {band: by_year(by_band[band], as_of) for band in bands if band in by_band}
    years = sorted({year for found in costs.values() for year in found})
    labels = [year_label(year, as_of) for year in years]
    bars = [Series(band, labels, [found.get(year) for year in years], "bars") for band, found in costs.items()]
    closure = [row for row in rows(ULAE_CLOSURE_RATES) if row["kind"] == "closure" and row["month"] <= 120]
    rates = [
        Series("Observed", values(closure, "month"), [ratio(r["events"], r["exposure"]) for r in closure], "points"),
        Series("Selected", values(closure, "month"), values(closure, "rate")),
    ]
    return [
        _workload(name, names[name]),
        _open_claims(rows(ULAE_CLAIM_FLOW)),
        Chart("Future cost by the claims’ age band", bars, year_axis(as_of), "Cost", stacked=True),
        Chart("Share of open claims that close in a month", rates, "Age in months", "Closure rate", "count", "percent"),
        _open_counts(rows(ULAE_OPEN_COUNTS)),
        *_details(results, segment, name),
    ]


def _workload(name: str, workload: Sequence[Row]) -> Table:
    lines = []
    for component, of_component in grouped(workload, "component").items():
        for band, rows in grouped(of_component, "age_band").items():
            months, cost = sum(values(rows, "claim_months")), sum(values(rows, "payment"))
            untrended = sum(row["claim_months"] * row["standard"] for row in rows)
            lines.append(
                {"component": component_name(component), "age_band": band, "claim_months": months, "cost": cost}
                | {"standard": ratio(untrended, months), "trend": ratio(cost, untrended)}
            )
    return table_of(
        f"Future claim-months × standard × trend: {name}",
        [line for line in lines if line["claim_months"]],
        {
            "component": "For",
            "age_band": "Age band",
            "claim_months": ("Claim-months", "count"),
            "standard": ("Standard", "price"),
            "trend": ("Average trend", "factor"),
            "cost": ("Cost", "amount"),
        },
        total=["claim_months", "cost"],
    )


def _open_claims(flow: Sequence[Row]) -> Chart:
    open_claims = summed(flow, "period_end", "open_claims")
    # The last fraction of a claim can take decades, and would squeeze the rest of the chart.
    least = max(open_claims.values(), default=0) / 200
    last = max((period for period, claims in open_claims.items() if claims >= least), default=None)
    series = []
    for component, rows in grouped(flow, "component").items():
        shown = [row for row in rows if last and row["period_end"] <= last]
        series.append(Series(component_name(component), values(shown, "period_end"), values(shown, "open_claims")))
    return Chart("Claims projected to be open", series, "", "Open claims", "date", "count")


def _open_counts(rows: Sequence[Row]) -> Table:
    grid = grid_of(rows, "open_claims")
    table = triangle_table("Open claims by age in months", grid, "count")
    origins, ages = list(grid), ages_of(grid)
    marks = {(origins.index(r["origin"]), ages.index(r["age_months"]) + 1): "low1" for r in rows if r["projected"]}
    return Table(table.title, table.columns, table.rows, note="Shaded counts are projected.", marks=marks)


def _details(results: Results, segment: str, name: str) -> list[Table]:
    tables: dict[ResultTable, tuple[str, dict[str, Heading]]] = {
        ULAE_OPEN_RATIOS: (
            "Open ratios and the cost of a year",
            {
                "age_months": ("Age in months", "count"),
                "open_share": ("Open, of ultimate claims", "percent"),
                "annual_cost": ("Cost of the year to this age", "price"),
            },
        ),
        ULAE_COST_PER_CLAIM: (
            "Ultimate cost of a claim",
            {
                "origin": ("Origin", "origin"),
                "ultimate_claims": ("Claims", "count"),
                "total_cost": ("Cost", "amount"),
                "cost_per_claim": ("Per claim", "price"),
                "trended_cost_per_claim": ("Trended", "price"),
            },
        ),
        ULAE_LATE_REPORTS: (
            "Claims still to be reported",
            {
                "origin": ("Origin", "origin"),
                "reported_claims": ("Reported", "count"),
                "late_reports": ("To be reported", "number"),
                "source": "Source",
            },
        ),
    }
    found = results.rows(ULAE_FIGURES, segment, estimate=name)
    figures = Table(
        "Other figures",
        [Column("Figure"), Column("Value", "figure")],
        [[words(row["figure"]), row["value"]] for row in found],
        note="Costs are in full, and ages in months.",
        row_kinds={at: FIGURES[row["figure"]] for at, row in enumerate(found) if row["figure"] in FIGURES},
        folded=True,
    )
    return [
        *(
            table_of(title, results.rows(table, segment, estimate=name), columns, folded=True)
            for table, (title, columns) in tables.items()
        ),
        figures,
    ]
