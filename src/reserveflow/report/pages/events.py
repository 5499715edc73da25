"""Catastrophes and large losses: each one's reserve, and its development beside the others'."""

from collections.abc import Sequence
from typing import Any

from reserveflow.loss.estimate import LEVELS
from reserveflow.loss.ranges.distribution import lognormal_percentiles
from reserveflow.report.exhibits import (
    Beside,
    Chart,
    Column,
    Heading,
    Page,
    Row,
    Series,
    Table,
    Text,
    present,
    section,
    sum_of,
    table_of,
)
from reserveflow.report.formats import Kind, Style
from reserveflow.report.position import HIGH, LOW
from reserveflow.report.results import Results, grouped, ratio, summed, values
from reserveflow.tables.events import (
    EVENT_DEVELOPMENT,
    EVENT_EFFECTS,
    EVENT_NET_DEVELOPMENT,
    EVENT_NET_RESERVES,
    EVENT_RESERVES,
    EVENTS,
)
from reserveflow.wording import counted, listed

MOST_DRAWN = 6
WEEKS = (2, 6, 13)
BASES = {
    "typed": "Typed",
    "origin": "Typed for its origin",
    "earlier_events": "Earlier events",
    "like_claims": "Like claims",
    "too_young": "Too young to project",
    "no_history": "No history",
}
AMOUNTS: dict[str, Heading] = {
    "paid": ("Paid", "amount"),
    "case": ("Case", "amount"),
    "ibnr": ("IBNR", "amount"),
    "reserve": ("Reserve", "amount"),
    "ultimate": ("Ultimate", "amount"),
}
NET = ("gross_ultimate", "recoveries_received", "ceded_ultimate", "net_ultimate", "ceded_reserve", "net_reserve")


def basis_of(cell: Row) -> str:
    return BASES[cell["basis"] if cell["source"] == "projected" else cell["source"]]


def event_pages(results: Results, style: Style) -> list[Page]:
    if not (events := event_rows(results)):
        return []
    style = results.style(max(abs(each["ultimate"]) for each in events), like=style)
    sections = [
        *section("", Text(events_in_words(results, style)), _reserves(events), _outlook(events), _net(results, events)),
        *section("Development", *_development(results, events)),
        *section("By segment", None if results.blocked else _effects(results), _cells(results.rows(EVENT_RESERVES))),
    ]
    return [Page("events", "Events", sections, style=style)]


def events_in_words(results: Results, style: Style) -> str:
    if not (events := event_rows(results)):
        return ""
    names = listed(values(sorted(events, key=lambda each: -each["reserve"]), "event"), 3)
    held = style.money(sum(values(events, "reserve")))
    text = f"The loss reserve holds {held} for {counted(len(events), 'event')}, kept out of the triangles: {names}."
    if not results.blocked and (change := sum_of(results.rows(EVENT_EFFECTS), "change")) and abs(change) >= 0.5:
        side = "lower" if change > 0 else "higher"
        text += f" Left in the triangles, they would make it {style.money(abs(change))} {side}."
    return text


def event_rows(results: Results) -> list[Row]:
    """Each event over all its segments, oldest first."""
    cells, names = grouped(results.rows(EVENT_RESERVES), "event"), (*AMOUNTS, "std_error", "projected", "dcc_reserve")
    return [
        {**each, "basis": listed(dict.fromkeys(map(basis_of, own))), "segments": listed(grouped(own, "segment"), 3)}
        | {name: sum_of(own, name) for name in (*names, "open_claims", "late_claims")}
        for each in results.rows(EVENTS)
        if (own := cells.get(each["event"]))
    ]


def _reserves(events: Sequence[Row]) -> Table:
    columns: dict[str, Heading] = {"event": "Event", "first_accident": ("From", "date"), "segments": "Segments"}
    columns |= AMOUNTS | ({"dcc_reserve": ("DCC reserve", "amount")} if any(values(events, "dcc_reserve")) else {})
    return table_of("Gross losses", events, columns, total=[*AMOUNTS, "dcc_reserve"])


def _outlook(events: Sequence[Row]) -> Table:
    rows = []
    for each in events:
        outcomes = dict(
            zip(LEVELS, each["paid"] + lognormal_percentiles(each["reserve"], each["std_error"]), strict=True)
        )
        rows.append(
            {**each, "low": outcomes[LOW], "high": outcomes[HIGH], "how": "Named" if each["named"] else "Found"}
        )
    columns: dict[str, Heading] = {
        "event": "Event",
        "how": "Named or found",
        "claims": ("Claims", "count"),
        "open_claims": ("Open", "count"),
        "late_claims": ("To be reported", "count"),
        "basis": "Ultimate rests on",
        "projected": ("Its claims suggest", "amount"),
        "low": (f"{LOW}th percentile", "amount"),
        "high": (f"{HIGH}th percentile", "amount"),
        "reason": "Reason",
    }
    return table_of("What each ultimate rests on, and its range", rows, columns)


def _net(results: Results, events: Sequence[Row]) -> Table:
    """The table's own `gross_ultimate` is what the treaties see, which is after the recoveries received."""
    cells, whole = grouped(results.rows(EVENT_NET_RESERVES), "event"), grouped(results.rows(EVENT_RESERVES), "event")
    rows: list[dict[str, Any]] = []
    for name in filter(cells.__contains__, values(events, "event")):
        covered = {(cell["segment"], cell["origin"]) for cell in cells[name]}
        gross = sum(cell["ultimate"] for cell in whole[name] if (cell["segment"], cell["origin"]) in covered)
        sums = {key: sum(values(cells[name], key)) for key in NET if key != "recoveries_received"}
        rows.append({"event": name, **sums, "gross_ultimate": gross})
        rows[-1]["recoveries_received"] = gross - sums["gross_ultimate"]
    columns: dict[str, Heading] = {key: (key.replace("_", " ").capitalize(), "amount") for key in NET}
    note = "Without DCC. No further salvage or subrogation is expected on an event."
    return table_of("Through the treaties", rows, {"event": "Event", **columns}, total=NET, note=note)


def _development(results: Results, events: Sequence[Row]) -> list[Beside | Table]:
    """The latest events and the largest, over a year or until the latest has had time to be compared."""
    largest = sorted(events, key=lambda each: -each["ultimate"])
    names = list(dict.fromkeys(values([*events[: -MOST_DRAWN // 2 - 1 : -1], *largest], "event")))[:MOST_DRAWN]
    drawn = [each for each in events if each["event"] in names]
    gross, net = (grouped(results.rows(table), "event") for table in (EVENT_DEVELOPMENT, EVENT_NET_DEVELOPMENT))
    last_day = max(365, 2 * gross[events[-1]["event"]][-1]["days"])

    def chart(title: str, by_event: dict[str, list[Row]], column: str, whole: Sequence[str] = ()) -> Chart:
        series = []
        for each in drawn:
            rows = [row for row in by_event.get(each["event"], []) if row["days"] <= last_day]
            levels = [ratio(row[column], sum(each[name] for name in whole)) if whole else row[column] for row in rows]
            series.append(Series(each["event"], [row["days"] / 7 for row in rows], levels))
        return Chart(title, series, "Weeks since the event", "", "count", "percent" if whole else "amount")

    charts = present(
        [
            chart("Gross incurred", gross, "incurred"),
            chart("Net incurred, at month ends", net, "incurred"),
            chart("Gross incurred, as a share of the ultimate", gross, "incurred", ["ultimate"]),
            chart("Claims reported, as a share of all", gross, "claims", ["claims", "late_claims"]),
        ]
    )
    return [Beside(charts[::2], charts[1::2]), _by_week(events, gross)]


def _by_week(events: Sequence[Row], gross: dict[str, list[Row]]) -> Table:
    measures: dict[str, Kind] = {"claims": "count", "incurred": "amount"}
    columns = [Column(f"{name.capitalize()}, week {week}", kind) for name, kind in measures.items() for week in WEEKS]
    rows = []
    for name in values(events, "event"):
        by_day = {measure: summed(gross[name], "days", measure) for measure in measures}
        rows.append([name, *(by_day[measure].get(7 * week) for measure in measures for week in WEEKS)])
    return Table("The first weeks, gross", [Column("Event"), *columns], rows)


def _effects(results: Results) -> Table:
    columns: dict[str, Heading] = {
        "events": ("Events", "amount"),
        "rest": ("Other claims", "amount"),
        "reserve": ("Loss reserve", "amount"),
        "left_in": ("With the events left in", "amount"),
        "change": ("Difference", "amount"),
    }
    rows = results.rows(EVENT_EFFECTS)
    return table_of("What reserving them apart changes", rows, {"segment": "Segment", **columns}, total=list(columns))


def _cells(cells: Sequence[Row]) -> Table:
    columns: dict[str, Heading] = {"event": "Event", "segment": "Segment", "origin": ("Origin", "origin"), **AMOUNTS}
    return table_of("By segment and origin", cells, columns, total=list(AMOUNTS), folded=True)
