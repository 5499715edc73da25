"""Triangles that open onto their claims: those that moved a cell, and one claim's history."""

from datetime import date
from math import isclose

import numpy as np

from reserveflow.engine.runner import Runner
from reserveflow.report.exhibits import Chart, Row, Series
from reserveflow.report.pages.triangles import HEAT_NOTE, heat_marks, measure_name
from reserveflow.report.results import ratio
from reserveflow.review.figures import one, rows
from reserveflow.review.ledger import claims_behind, one_claim
from reserveflow.review.screens.blocks import (
    Headings,
    Json,
    Screen,
    cell,
    form,
    grid,
    group,
    label,
    message,
    note,
    row,
    tabs,
)
from reserveflow.review.screens.events import events, offer_claim, offer_event
from reserveflow.tables.loss import CLAIM_RESERVES, DCC_MEASURES, LARGE_CLAIMS
from reserveflow.triangles.triangle import Triangle
from reserveflow.wording import counted, listed

NO_CLAIMS = "The book has no claims and transactions, so its triangles cannot be opened."
ASK_THE_ADJUSTER = (
    "Expected payments are the average of claims like it, which knows nothing of the file. Ask the adjuster."
)
OPEN_CLAIM_AMOUNTS = {
    "paid": "Paid",
    "paid_in_year": "Paid in the last year",
    "case_year_ago": "Case a year ago",
    "case": "Case",
    "reserve": "Expected to pay",
}


def behind(
    screen: Screen, measure: str, origin: date, start: int, end: int, estimate: str = ""
) -> dict[str, str] | None:
    """The panel of the claims that moved an origin between two ages, in the triangle or as an estimate has it."""
    cells = {"measure": measure, "origin": origin.isoformat(), "start": str(start), "end": str(end)}
    cells |= {"estimate": estimate} if estimate else {}
    return {"panel": "claims", "segment": screen.segment.name, **cells} if screen.figures.by_claim else None


def claims(screen: Screen) -> list[Json]:
    measures = list(screen.segment.triangles)
    if not measures:
        return [message("note", "This segment has no cumulative triangle of losses.")]
    measure = own if (own := screen.place.get("measure", "")) in measures else measures[0]
    bar = [tabs("measures", ((measure_name(each), screen.to(measure=each), each == measure) for each in measures))]
    find = form("find", [{"name": "claim", "label": "Claim number"}], cell("Find", panel={"panel": "claim"}))
    bar.append(find if screen.figures.by_claim else note("none", NO_CLAIMS))
    grids = (triangle_grid(screen, measure, increments=each) for each in (True, False))
    return [group("bar", "bar", *bar), *events(screen), *grids, *furthest_off(screen)]


def furthest_off(screen: Screen) -> list[Json]:
    """The open claims whose case reserves are furthest from what claims like them go on to pay."""
    found = screen.segment.rows(CLAIM_RESERVES, furthest_off=True)
    lines = [
        row(
            [
                label(each["claim_id"], panel={"panel": "claim", "claim": each["claim_id"]}),
                screen.figure(each["age_months"], "count"),
                *(screen.figure(each[column]) for column in OPEN_CLAIM_AMOUNTS),
                screen.change(each["reserve"], each["case"], mark="strong"),
            ]
        )
        for each in sorted(found, key=lambda each: -abs(each["reserve"] - each["case"]))
    ]
    head: Headings = [label("Claim"), "Months since report", *OPEN_CLAIM_AMOUNTS.values(), "Less case"]
    title = "Case reserves that look furthest off"
    return [grid("furthest_off", title, head, lines, screen.style.unit(), ASK_THE_ADJUSTER)] if lines else []


def triangle_grid(screen: Screen, measure: str, *, increments: bool) -> Json:
    triangle, lines = screen.segment.triangles[measure], []
    values = [
        [None, *(None if np.isnan(each) else each for each in line)]
        for line in (triangle.increments if increments else triangle.values).tolist()
    ]
    heat, ages = heat_marks(values) if increments else {}, (0, *triangle.ages)
    for index, origin in enumerate(triangle.origins):
        cells = [
            cell("")
            if value is None
            else screen.figure(
                value, mark=heat.get((index, at)), panel=behind(screen, measure, origin, ages[at - 1], ages[at])
            )
            for at, value in enumerate(values[index][1:], 1)
        ]
        lines.append(row([label(screen.style.origin(origin)), *cells]))
    how = "Click a cell for the claims that moved it. " * screen.figures.by_claim + HEAT_NOTE * increments
    key = "increments" if increments else "triangle"
    title = f"{measure_name(measure)}, {'in each period' if increments else 'cumulative'}"
    return grid(
        key,
        title,
        [label("Origin"), *map(str, triangle.ages)],
        lines,
        screen.unit("dcc" if measure in DCC_MEASURES else "loss"),
        how,
    )


def cell_claims(screen: Screen, run: Runner) -> tuple[str, list[Json]]:
    place, segment = screen.place, screen.segment
    measure, origin = place["measure"], date.fromisoformat(place["origin"])
    start, end, to_date = int(place["start"]), int(place["end"]), place.get("view") == "to_date"
    since, estimate = 0 if to_date else start, place.get("estimate")
    capped = one(segment.rows(LARGE_CLAIMS)) if estimate and measure not in DCC_MEASURES else {}
    folder = run(
        claims_behind,
        screen.figures.developed_extracts,
        screen.figures.book.calendar,
        segment.name,
        measure,
        origin,
        since,
        end,
        capped.get("cap"),
    )
    found = rows(folder, "_claims")
    total = {key: one(found).get(f"all_{key}", 0.0) for key in ("before", "after")}
    moved, found = one(found).get("moved", 0), [each for each in found if abs(each["after"] - each["before"]) > 1e-6]
    change = total["after"] - total["before"]

    def amounts(before: float, after: float, without: float | None = None) -> list[Json]:
        share = screen.figure(ratio(after - before, change), "percent")
        moves = [screen.figure(before), screen.figure(after), screen.change(after, before, mark="strong")]
        return (
            [*moves, share, screen.figure(without, "factor")] if since else [screen.figure(after, mark="strong"), share]
        )

    lines = []
    for each in found:
        claim = label(each["claim_id"], panel={"panel": "claim", "claim": each["claim_id"]})
        without = ratio(total["after"] - each["after"], total["before"] - each["before"])
        lines.append(row([claim, *amounts(each["before"], each["after"], without), offer_claim(screen, each)]))
    rest = [total[key] - sum(each[key] for each in found) for key in ("before", "after")]
    others = f"{moved - len(found):,} more, and the unmoved" if moved > len(found) else "The unmoved"
    lines.append(row([label(others, "faint"), *amounts(*rest), cell("")], "rule"))
    lines.append(
        row(
            [
                label("All claims"),
                *amounts(total["before"], total["after"], ratio(total["after"], total["before"])),
                cell(""),
            ],
            "total pinned",
        )
    )
    head = [f"At {since}", f"At {end}", "Change", "Share", "Ratio without"] if since else [f"At {end}", "Share"]
    views = [("Moved most", screen.to(view=""), not to_date), ("Largest to date", screen.to(view="to_date"), to_date)]
    blocks = [tabs("views", views) | {"inside": True}] * bool(start)
    if capped:
        blocks.append(note("cap", f"Each claim counts up to {screen.figure(capped['cap'])['text']}, as in the ratio."))
    triangle = segment.links(estimate).triangle if estimate else segment.triangles[measure]
    blocks += _untied(screen, triangle, origin, {since: total["before"], end: total["after"]})
    table = grid(
        "claims", f"{counted(moved, 'claim')} moved", [label("Claim"), *head, label("")], lines, screen.style.unit()
    )
    ages = f"{since} to {end} months" if since else f"to {end} months"
    return f"{measure_name(measure)}, {screen.style.origin(origin)}, {ages}", [
        *blocks,
        *offer_event(screen, found),
        table,
    ]


def _untied(screen: Screen, triangle: Triangle, origin: date, totals: dict[int, float]) -> list[Json]:
    """Where the cell that was clicked is not the sum of its claims."""
    own = dict(zip(triangle.ages, triangle.values[triangle.origins.index(origin)].tolist(), strict=True))
    if all(isclose(own[age], total, abs_tol=0.01) for age, total in totals.items() if age):
        return []
    has = listed([f"{screen.figure(own[age])['text']} at {age} months" for age in totals if age])
    body = f"It has {has}. It was supplied, completed to the valuation date, or restated by the estimate."
    return [message("warning", "These claims do not add up to the triangle.", body)]


def claim_history(screen: Screen, run: Runner) -> tuple[str, list[Json]]:
    number = screen.place.get("claim", "").strip()
    folder = run(one_claim, screen.figures.ingested, screen.figures.book.calendar, number)
    claim, days, day = one(rows(folder, "_claim")), rows(folder, "_days"), screen.style.writer("date")
    if not claim:
        return f"Claim {number}", [message("note", "No claim with this number was reported by the valuation date.")]
    number = claim["claim_id"]
    dates = {"Accident": "accident_date", "reported": "report_date", "closed": "close_date"}
    facts = ", ".join(f"{title} {day(claim[key])}" for title, key in dates.items() if claim[key])
    facts += ". " + " · ".join(claim[key] for key in ("segment", "office", "market", "state") if claim.get(key))
    has_case = any(each["case_reserve"] is not None for each in days)
    days = [{**each, "incurred": each["paid"] + (each["case_reserve"] or 0) if has_case else None} for each in days]
    columns = {"payment": "Payment", "dcc_paid": "DCC", "paid": "Paid", "case_reserve": "Case", "incurred": "Incurred"}
    columns |= {"recovery": "Recovery", "recovered": "Recovered"}
    columns = {key: title for key, title in columns.items() if any(each[key] for each in days)}
    lines = [
        row(
            [
                label(day(each["date"])),
                *(screen.figure(each[key] or None) for key in columns),
                label(each["event"] or ""),
            ]
        )
        for each in days
    ]
    table = grid(
        "days", "Entries by day", [label("Date"), *columns.values(), label("Event")], lines, screen.style.unit()
    )
    series = [_steps(days, key, columns[key]) for key in ("incurred", "paid", "recovered") if key in columns]
    chart = screen.chart("history", Chart("To date", series, "", "", "date", "price"))
    return f"Claim {number}", [note("facts", facts), *chart, table]


def _steps(days: list[Row], key: str, title: str) -> Series:
    """An amount stays as it is until the next entry."""
    levels = [0.0, *(each[key] for each in days)]
    dates = [each["date"] for each in days for _ in range(2)]
    return Series(title, dates, [level for at in range(len(days)) for level in levels[at : at + 2]])
