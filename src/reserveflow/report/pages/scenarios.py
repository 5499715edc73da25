"""How far each scenario moves the reserves."""

from reserveflow.report.exhibits import Chart, Column, Heading, Page, Series, Table, Text, section, sum_of, table_of
from reserveflow.report.results import Results, grouped, ratio, summed
from reserveflow.tables.booking import SCENARIOS

USUAL = (
    "The usual scenarios move the selected figures directly, and net by the same share as gross. The tail factor moves "
    "every ultimate. The expected loss ratio moves the losses not yet reported, as it would in Bornhuetter-Ferguson. "
    "Inflation moves every future payment. Closing speed moves the ULAE that is estimated from standard costs."
)


def scenario_pages(results: Results) -> list[Page]:
    if results.blocked or not (rows := results.rows(SCENARIOS)):
        return []
    has_usual = any(row["topic"] != row["scenario"] for row in rows)
    sections = [
        *section("", tornado(results), scenario_totals(results), Text(USUAL * has_usual)),
        *section("By segment", *(_by_segment(results, *each) for each in (("change", "gross"), ("net_change", "net")))),
    ]
    return [Page("scenarios", "Scenarios", sections)]


def tornado(results: Results) -> Chart:
    """The widest swing first."""
    swings = {
        topic: [0.0, *summed(rows, "scenario", "change").values()]
        for topic, rows in grouped(results.rows(SCENARIOS), "topic").items()
    }
    topics = sorted(swings, key=lambda topic: min(swings[topic]) - max(swings[topic]))
    series = [
        Series(name, topics, [end(swings[topic]) for topic in topics], "bars")
        for name, end in (("Lower reserve", min), ("Higher reserve", max))
    ]
    return Chart("Change in the gross reserve", series, y_title="Change", stacked=True, horizontal=True)


def scenario_totals(results: Results) -> Table:
    rows = []
    for name, own in grouped(results.rows(SCENARIOS), "scenario").items():
        sums = {column: sum_of(own, column) for column in ("reserve", "change", "net_reserve", "net_change")}
        before = (sums["reserve"] or 0.0) - (sums["change"] or 0.0)
        rows.append({"scenario": name, **sums, "share": ratio(sums["change"], before)})
    columns: dict[str, Heading] = {
        "scenario": "Scenario",
        "reserve": ("Gross reserve", "amount"),
        "change": ("Gross change", "amount"),
        "share": ("Change, %", "change"),
        "net_reserve": ("Net reserve", "amount"),
        "net_change": ("Net change", "amount"),
    }
    return table_of("Selected reserves, with expenses", rows, columns)


def _by_segment(results: Results, column: str, basis: str) -> Table:
    changes = {
        name: summed(own, "segment", column) for name, own in grouped(results.rows(SCENARIOS), "scenario").items()
    }
    segments = sorted({segment for each in changes.values() for segment in each})
    return Table(
        f"Change in the {basis} reserve",
        [Column("Segment"), *(Column(name, "amount") for name in changes)],
        [[segment, *(each.get(segment) for each in changes.values())] for segment in segments],
        ["Total", *(sum(each.values()) for each in changes.values())] if len(segments) > 1 else None,
    )
