"""Spalla's seven steps from recorded hours to a segment's cost standards, and what the standards price."""

from collections.abc import Sequence

from reserveflow.report.exhibits import Chart, Column, Heading, Row, Section, Series, Table, Text, section, table_of
from reserveflow.report.formats import Kind, Style, percent, words
from reserveflow.report.pages.work_log import by_quarter, length_needed
from reserveflow.report.results import Results, ratio, summed, values
from reserveflow.tables.standards import (
    CLAIM_PRICES,
    COST_INDEX,
    COST_TREND,
    SPLIT_STANDARDS,
    STANDARDS,
    STUDY_COSTS,
    STUDY_FACTORS,
    STUDY_UNITS,
)

SOURCES = {"measured": "Measured", "pooled": "Pooled", "borrowed": "Borrowed", "selected": "Set in the book"}
SOURCES |= {"staff": "From its staff", "estimated": "Estimated from expenses"}


def band_label(band: Row) -> str:
    first, last = band.get("from_month"), band.get("to_month")
    if first is None:
        return str(band["age_band"])
    months = (
        f"months {first:.0f} on"
        if last is None
        else f"month {first:.0f}"
        if first == last
        else f"months {first:.0f}–{last:.0f}"
    )
    return f"{band['age_band']} ({months})"


def standards_section(results: Results, segment: str, style: Style) -> list[Section]:
    bands = results.rows(STANDARDS, segment)
    if not bands:
        return []
    labels = values(bands, "age_band")
    series = [
        Series(name, labels, values(bands, column), "bars")
        for column, name in (("fully_loaded", "Measured, fully loaded"), ("selected", "Selected"))
        if any(band[column] is not None for band in bands)
    ]
    return section(
        "Cost standards",
        Text(_introduction(results, segment, bands, style)),
        _seven_steps(results, segment, bands, style),
        _selection(bands),
        Chart("Cost of a claim for a month, by its age", series, "Age band", "Per claim-month", y_kind="price"),
        *by_quarter(results, segment),
        length_needed(results, segment),
        _cost_index(results.rows(COST_INDEX, segment)),
        _splits(results.rows(SPLIT_STANDARDS, segment)),
        _prices(results.rows(CLAIM_PRICES, segment), "estimated" in values(bands, "source")),
    )


def _introduction(results: Results, segment: str, bands: Sequence[Row], style: Style) -> str:
    text = "A standard is the cost of handling one claim for one month, by the claim’s age from its month of report."
    if cost_date := bands[0].get("cost_date"):
        text += f" The selected standards are at the cost level of {style.day(cost_date)}."
    if "estimated" in values(bands, "source"):
        text += (
            " No study measured this segment. Its standards are estimated: they start from a known shape by age, move "
            "as far as the paid expenses show, and add up to the latest year’s expenses."
        )
    if "staff" in values(bands, "source"):
        text += " No study measured this segment. Its staff give the level, and the studied lines the shape by age."
    if trend := results.one(COST_TREND, segment):
        text += f" Costs trend at {percent(trend['rate'], 2)} a year"
        fitted = trend.get("fitted_rate") is not None and trend.get("credibility") is not None
        text += (
            f": the fitted {percent(trend['fitted_rate'], 2)}, given {percent(trend['credibility'], 0)} credibility."
            if fitted
            else ", as the book gives."
        )
    return text


def _seven_steps(results: Results, segment: str, bands: Sequence[Row], style: Style) -> Table | None:
    if all(band["study_cost"] is None for band in bands):
        return None
    costs = results.rows(STUDY_COSTS, segment)
    factors = dict(results.one(STUDY_FACTORS))
    if units := results.sums(STUDY_UNITS, "in_study", "annual_cost", segment):
        factors["field_factor"] = ratio(sum(units.values()), units.get(True))
    hours, recorded, loaded = (
        list(map(summed(costs, "age_band", column).get, values(bands, "age_band")))
        for column in ("hours", "recorded_cost", "cost")
    )

    def times(name: str) -> str:
        return f" (×{factors[name]:.3f})" if factors.get(name) else ""

    steps: list[tuple[str, Kind, Sequence[float | None]]] = [
        ("1. Hourly cost, averaged over the positions", "price", list(map(ratio, recorded, hours))),
        ("2. Hours recorded on claims", "count", hours),
        ("3. Recorded cost: hours × hourly cost", "amount", recorded),
        ("4. Loaded for unrecorded time", "amount", loaded),
        ("Claim-months in the study", "count", values(bands, "claim_months")),
        ("5. Cost per claim-month", "price", values(bands, "study_cost")),
        (f"6. With field overhead{times('field_factor')}", "price", values(bands, "with_field_overhead")),
        (f"7. With home office overhead{times('overhead_factor')}", "price", values(bands, "fully_loaded")),
    ]
    return Table(
        "The seven steps from hours to standards",
        [Column("Step"), *(Column(band_label(band), "price") for band in bands)],
        [[label, *cells] for label, _, cells in steps],
        marks={(len(steps) - 1, at): "strong" for at in range(len(bands) + 1)},
        row_kinds={index: "whole" if kind == "amount" else kind for index, (_, kind, _) in enumerate(steps)},
        note="After Spalla (2001). The claim department’s page has the hourly costs, recorded shares and overhead.",
    )


def _selection(bands: Sequence[Row]) -> Table:
    rows = [
        {**band, "age_band": band_label(band), "source": SOURCES.get(band.get("source") or "", band.get("source"))}
        | ({"source": f"Borrowed from {band['borrowed_from']}"} if band.get("borrowed_from") else {})
        | ({"typed": band["indicated"]} if band.get("source") == "selected" else {})
        for band in bands
    ]
    columns: dict[str, Heading] = {
        "age_band": "Age band",
        "source": "Source",
        "fully_loaded": ("Measured", "price"),
        "full_credibility": ("Claim-months for full credibility", "count"),
        "credibility": ("Credibility", "percent"),
        "complement": ("Complement", "price"),
        "before_pick": ("Indicated", "price"),
        "typed": ("Set in the book", "price"),
        "trend_factor": ("Trend", "factor"),
        "recalibration": ("Recalibration", "factor"),
        "selected": ("Selected", "price"),
        "std_error": ("Standard error", "price"),
        "reason": "Reason",
    }
    if is_estimated := "estimated" in values(bands, "source"):
        columns["complement"] = ("Starting shape", "price")
    for name in ("trend_factor", "recalibration"):
        if all(band.get(name) == 1 for band in bands):
            del columns[name]
    return table_of("Estimated standards" if is_estimated else "From measured to selected standards", rows, columns)


def _cost_index(rows: Sequence[Row]) -> Chart:
    periods = values(rows, "period")
    series = [
        Series("Actual", periods, values(rows, "cost_index"), "points"),
        Series("Fitted", periods, values(rows, "fitted")),
    ]
    return Chart("Cost trend: expenses against untrended standards", series, "Period", "Index", "date", "factor")


def _splits(rows: Sequence[Row]) -> Table:
    return table_of(
        "Standards by market or state",
        [{**row, "dimension": words(row["dimension"])} for row in rows],
        {
            "dimension": "By",
            "value": "Value",
            "age_band": "Age band",
            "claim_months": ("Claim-months", "count"),
            "fully_loaded": ("Measured", "price"),
            "credibility": ("Credibility", "percent"),
            "relativity": ("Relativity", "factor"),
            "selected": ("Selected", "price"),
            "std_error": ("Standard error", "price"),
        },
        folded=len(rows) > 16,
    )


def _prices(rows: Sequence[Row], is_estimated: bool) -> Table:
    return table_of(
        "Handle-to-conclusion price of one claim" + ", on estimated standards" * is_estimated,
        [
            {**row, "term": f"{row['term_months']:.0f} months" if row["term_months"] else "Life of the claim"}
            for row in rows
        ],
        {
            "term": "Term",
            "claim_months": ("Months handled", "number"),
            "cost": ("Cost", "price"),
            "price": ("Price", "price"),
            "open_after": ("Still open after", "percent"),
        },
        note="The price is the cost with any discount and margin that the book sets.",
    )
