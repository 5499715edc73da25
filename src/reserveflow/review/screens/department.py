"""The claim department: a segment's cost standards, inflation, and the weights of its ULAE estimates."""

from reserveflow.report.exhibits import Chart, Row, Series
from reserveflow.report.formats import percent
from reserveflow.review.actions.department import ulae_weights
from reserveflow.review.figures import one, rows
from reserveflow.review.screens.blocks import Headings, Json, Screen, cell, findings, grid, group, label, message, row
from reserveflow.review.screens.judgments import about
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import COST_TREND, STANDARDS
from reserveflow.tables.ulae import ULAE_ESTIMATES

HOW = "Type over a standard to select another. Delete brings the indicated one back."
RECALIBRATED = " The book recalibrates: each selected standard is then trended, and scaled to what was really spent."


def department(screen: Screen) -> list[Json]:
    figures, name = screen.figures, screen.segment.name
    study = figures.valuation.study if figures.valuation else None
    standards, estimates = rows(study, STANDARDS, name), rows(figures.ulae.get(name), ULAE_ESTIMATES)
    messages = findings(screen, figures.findings_in(figures.ulae.get(name), name))
    measured = [_standards(screen, standards)] if standards else []
    weights = [_estimates(screen, estimates)] if estimates else []
    if not (weights or measured):
        messages.insert(
            0, message("note", "This segment has no ULAE reserve.", "That needs expenses, or a work study.")
        )
    inflation = _inflation(screen, one(rows(study, COST_TREND, name)))
    below = group("below", "beside", *weights, *screen.chart("errors", _chart(standards)))
    return [group("top", "beside", *measured, inflation), below, *messages]


def _standards(screen: Screen, standards: list[Row]) -> Json:
    name, lines = screen.segment.name, []
    prior = {each["age_band"]: each["selected"] for each in screen.figures.prior_rows(STANDARDS, name)}
    own = screen.figures.book.study[name]
    is_moved = any(each["selected"] != each["indicated"] for each in standards)
    for each in standards:
        band, entry = each["age_band"], {"do": "select_standard", "band": each["age_band"]}
        first, last = each["from_month"], each["to_month"]
        months = f"{first:.0f}" + ("" if last == first else f"–{last:.0f}" if last else " on")
        cells = [label(band), cell(months), screen.figure(each["claim_months"], "count")]
        cells += [screen.figure(each["fully_loaded"], "price"), screen.figure(each["credibility"], "percent")]
        cells += [screen.figure(value, "price") for value in (_indicated(each), each["std_error"], prior.get(band))]
        mark = "edge strong" + " picked" * (band in own.selected)
        tip = about(screen, own.dated_for(f"selected {band}") if band in own.selected else None)
        cells.append(screen.figure(each["indicated"], "price", mark=mark, edit=entry, tip=tip))
        moved = [screen.figure(each[key], "factor") for key in ("trend_factor", "recalibration")]
        lines.append(row([*cells, *[*moved, screen.figure(each["selected"], "price", mark="strong")] * is_moved]))
    head: Headings = [label("Band"), "Months", "Claim-months", "Measured", "Credibility", "Indicated", "Standard error"]
    head = [*head, "Prior run", cell("Selected", "edge"), *["× Trend", "× Recalibration", "Used"] * is_moved]
    unit = f"fully loaded, {'used ' * is_moved}at the costs of {screen.style.day(standards[0]['cost_date'])}"
    return grid("standards", "Cost per claim-month", head, lines, unit, HOW + RECALIBRATED * is_moved)


def _indicated(standard: Row) -> float | None:
    """What the study gives, whatever was typed over it."""
    return standard["before_pick" if standard["source"] == "selected" else "indicated"]


def _inflation(screen: Screen, trend: Row) -> Json:
    book, name = screen.figures.book, screen.segment.name
    general, own = book.ulae.book.inflation, book.ulae[name].inflation

    def rate(title: str, value: float | None, mark: str, whole_book: bool) -> Json:
        entry = {"do": "set_inflation", "whole_book": whole_book}
        return row([label(title), screen.figure(value, "percent", mark=mark, edit=entry) | _in_full(value)])

    lines = [
        rate("All segments", general, "", True),
        rate("This segment", own, "faint" if own == general else "picked", False),
    ]
    if trend.get("source") not in (None, "inflation"):
        lines.append(row([label("Trend of the standards"), screen.figure(trend["rate"], "percent")]))
    return grid("inflation", "Inflation", [label("For"), "A year"], lines)


def _in_full(rate: float | None) -> Json:
    return {} if rate is None else {"text": percent(rate, 2), "value": f"{100 * rate:.10g}%"}


def _estimates(screen: Screen, estimates: list[Row]) -> Json:
    figures, name = screen.figures, screen.segment.name
    totals = {each["estimate"]: each for each in rows(figures.ulae[name], TOTALS)}
    prior = {each["estimate"]: each["reserve"] for each in figures.prior_rows(TOTALS, name, kind="ulae")}
    weights, mark = ulae_weights(screen.segment), "edge picked" if figures.book.ulae[name].selected else "edge faint"

    def amounts(estimate: str, **traits: object) -> list[Json]:
        total = totals.get(estimate, {})
        reserve = screen.figure(total.get("reserve"), "amount", **traits)
        return [reserve, screen.figure(total.get("std_error")), screen.figure(prior.get(estimate))]

    lines = []
    for each in estimates:
        own = {"estimate": each["estimate"]}
        select = each["fitted"] and {"do": "select_ulae", **own}
        weight = screen.figure(
            weights.get(own["estimate"]) or None, "number", mark=mark, edit={"do": "set_ulae_weight", **own}
        )
        cells = amounts(own["estimate"], click=select, mark="share3" if each["weight"] else "")
        lines.append(row([label(own["estimate"], "faint" * (not select), tip=each["description"]), *cells, weight]))
    lines.append(row([label("Selected"), *amounts("selected"), cell("", "edge")], "total"))
    head: Headings = [label("Estimate"), "Reserve", "Standard error", "Prior run", cell("Weight", "edge")]
    how = "Click a reserve to select it alone, or type weights: they are divided by their sum."
    return grid("ulae", "ULAE estimates", head, lines, screen.unit("ulae"), how)


def _chart(standards: list[Row]) -> Chart:
    bands, indicated = [each["age_band"] for each in standards], list(map(_indicated, standards))
    errors = [(_indicated(each), each["source"] != "selected" and each["std_error"]) for each in standards]
    high, low = ([value + sign * error if value and error else None for value, error in errors] for sign in (1, -1))
    series = [
        Series("Indicated, ± one standard error", bands, indicated, "points", high, low),
        Series("Selected", bands, [each["indicated"] for each in standards], "points"),
    ]
    return Chart("Standards by age band", series, y_kind="price")
