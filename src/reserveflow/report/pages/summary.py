"""The first screen: the reserves, their range, why they moved and what needs attention."""

from reserveflow.report.exhibits import (
    Beside,
    Chart,
    Exhibit,
    Figure,
    Figures,
    Link,
    Message,
    Page,
    Series,
    Subheading,
    Table,
    Text,
    present,
    section,
    table_of,
)
from reserveflow.report.formats import Style, ordinal, percent, words
from reserveflow.report.net.opening import bases, gross_word, net_by_segment, net_figures, net_in_words
from reserveflow.report.pages import movement
from reserveflow.report.pages.analyses import analyses_index
from reserveflow.report.pages.booking import booked_figures, booked_in_words
from reserveflow.report.pages.early_close import early_close, expected_in_gap
from reserveflow.report.pages.events import events_in_words
from reserveflow.report.pages.findings import finding_message, reported_findings
from reserveflow.report.position import (
    HIGH,
    LOW,
    PARTS,
    SELECTED_DCC,
    Range,
    ReserveParts,
    company_position,
    company_range,
    kind_name,
    limits,
)
from reserveflow.report.results import SELECTED, Results, difference, grouped, ratio, summed
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.ulae import ULAE_RESERVES
from reserveflow.wording import counted, listed

MOST_POINTS = 3
MATERIAL = 0.0025  # of the company's reserve
LARGE_REVISION = 0.05  # of the segment's opening reserve
MOST_BARS = 10


def summary_page(results: Results, segments: list[ReserveParts], style: Style) -> Page:
    if results.blocked or results.about.command == "check" or not segments:
        return _without_reserves(results, segments)
    company = company_position(segments)
    spread = company_range(results, company)
    story = [Text(booked_in_words(results, style))]
    story += [Text(text) for text in (_reserves(results, segments, company, style), range_in_words(spread, style))]
    story += [
        Text(net_in_words(results, style)),
        Text(events_in_words(results, style)),
        Text(movement.in_words(results, style)),
    ]
    chart = movement.bridge(movement.steps_of(results), style) or (
        by_segment_chart(segments) if len(segments) > 1 else by_origin_chart(results, segments[0].segment)
    )
    selected = net_figures(results, style) if bases(results) else headline(company, _range_detail(spread, style), style)
    commentary = results.about.settings.commentary
    return Page(
        "summary",
        "Summary",
        [
            *section(
                "",
                booked_figures(results, style),
                selected,
                early_close(results, style),
                Beside(present(story), present([chart])),
                Subheading("What needs attention"),
                *_attention(results, segments, company, style),
            ),
            *section("The actuary’s commentary", Text(commentary or "")),
            *section("Reserves by segment", net_by_segment(results), _by_segment(results, segments, company)),
            *section("The early close", expected_in_gap(results)),
            *section("Analyses", analyses_index(results)),
        ],
    )


def headline(position: ReserveParts, detail: str, style: Style) -> Figures:
    parts = [
        ("Case reserves", position.case, "set by claim handlers"),
        ("IBNR", position.ibnr, "beyond case reserves"),
        (
            "Loss reserve",
            position.loss if position.case is None else None,
            "IBNR only" if position.ibnr_only else "case and IBNR together",
        ),
        ("DCC", position.dcc, "defense costs"),
        ("ULAE", position.ulae, "claim handling"),
    ]
    tiles = [Figure(label, style.money(amount), small) for label, amount, small in parts if amount is not None]
    if len(tiles) == 1:
        return Figures([Figure(tiles[0].label, tiles[0].value, detail or tiles[0].detail)])
    return Figures([Figure("Total reserve", style.money(position.total or 0.0), detail), *tiles])


def _range_detail(spread: Range | None, style: Style) -> str:
    if spread is None or not spread.whole:
        return ""
    return f"90% range {style.between(spread.levels[LOW], spread.levels[HIGH])}"


def _reserves(results: Results, segments: list[ReserveParts], company: ReserveParts, style: Style) -> str:
    amounts = {name: getattr(company, name) for name in PARTS if getattr(company, name) is not None}
    labels = {"loss": "losses", "dcc": "DCC", "ulae": "ULAE"}
    parts = [f"{style.money(amount)} for {labels[name]}" for name, amount in amounts.items()]
    opening = f"At {style.day(results.about.as_of)} the selected {gross_word(results)}reserve is "
    text = opening + (f"{style.money(company.total or 0.0)}: {listed(parts)}." if len(parts) > 1 else f"{parts[0]}.")
    return " ".join([text, *limits(results, segments, style)])


def range_in_words(spread: Range | None, style: Style) -> str:
    if spread is None:
        return "The selected estimates give no range."
    subject = "the outcome" if spread.whole else f"the outcome for {_covered(spread.total['kind'])} alone"
    low, high = style.money(spread.levels[LOW]), style.money(spread.levels[HIGH])
    text = f"On the model’s assumptions, there is a 90% chance that {subject} lies between {low} and {high}."
    if (margin := spread.total.get("risk_margin")) is not None:
        level = ordinal(spread.total["risk_margin_percentile"])
        text += f" A risk margin to the {level} percentile would add {style.money(margin)}."
    if spread.whole and (discounted := spread.total.get("discounted_reserve")) is not None:
        text += f" Discounted, the reserve would be {style.money(discounted)}."
    return text


def _covered(kind: str) -> str:
    return {"loss": "losses", "loss_and_ulae": "losses and ULAE"}.get(kind, kind_name(kind))


def _attention(results: Results, segments: list[ReserveParts], company: ReserveParts, style: Style) -> list[Exhibit]:
    """The findings, one line for each rule, the most urgent first."""
    findings = reported_findings(results)
    by_rule = grouped([row for row in findings if not row.get("waiver")], "rule")
    points: list[Exhibit] = []
    for rule, rows in list(by_rule.items())[:MOST_POINTS]:
        names = list(dict.fromkeys(row["segment"] for row in rows if row.get("segment")))
        title = words(rule) + (f" in {listed(names, 3)}." if names else ".")
        more = Link(f"{len(rows) - 1} more like it", "findings") if len(rows) > 1 else None
        points.append(Message(rows[0]["severity"], title, _shortened(rows[0]["message"]), link=more))
    points += surprises(results, segments, company, style)
    others = sum(map(len, list(by_rule.values())[MOST_POINTS:]))
    waived = sum(bool(row.get("waiver")) for row in findings)
    counts = ((others, "further warning"), (waived, "waived finding"))
    if rest := [counted(count, noun) for count, noun in counts if count]:
        points.append(Message("note", f"{listed(rest)}.", link=Link("See the findings", "findings")))
    return points or [Message("good", "No check of the data or of the estimates raised a finding.")]


def surprises(results: Results, segments: list[ReserveParts], company: ReserveParts, style: Style) -> list[Message]:
    """What a reviewer would ask about, though no rule was broken. Only what matters to the company's total."""
    material = MATERIAL * abs(company.total or 0.0)
    steps = movement.steps_of(results)
    opening = summed([row for row in steps if row["step"] == "opening"], "segment", "amount")
    revised = [
        f"{'up' if amount > 0 else 'down'} {style.money(abs(amount))} in {segment} "
        f"({percent(abs(amount / opening[segment]), 0)} of its opening reserve)"
        for segment, amount in sorted(movement.revisions(steps).items(), key=lambda item: -abs(item[1]))
        if opening.get(segment) and abs(amount) > max(material, LARGE_REVISION * abs(opening[segment]))
    ]
    negative = [
        f"{each.segment} ({style.money(each.ibnr)})" for each in segments if each.ibnr and each.ibnr < -material
    ]
    points: list[Message] = []
    if revised:
        body = f"The estimated cost of earlier accidents is {listed(revised, 3)}."
        points.append(Message("note", "Large revision.", body, link=Link("See what changed", "movement")))
    if negative:
        points.append(
            Message("note", "Negative IBNR.", f"The loss reserve is below case reserves in {listed(negative)}.")
        )
    return points


def _shortened(message: str, most: int = 300) -> str:
    return message if len(message) <= most else message[:most].rsplit(" ", 1)[0] + " …"


def by_origin_chart(results: Results, segment: str) -> Chart:
    tables = {
        "Loss": (LOSS_RESERVES, SELECTED),
        "DCC": (LOSS_RESERVES, SELECTED_DCC),
        "ULAE": (ULAE_RESERVES, SELECTED),
    }
    parts = {
        name: results.sums(table, "origin", "reserve", segment, estimate=of) for name, (table, of) in tables.items()
    }
    origins = sorted({origin for found in parts.values() for origin in found if origin})
    series = [Series(name, origins, list(map(found.get, origins)), "bars") for name, found in parts.items() if found]
    return Chart("Reserves by origin", series, "Origin", "Reserve", "origin", stacked=True)


def by_segment_chart(segments: list[ReserveParts]) -> Chart:
    largest = sorted(segments, key=lambda each: -abs(each.total or 0.0))[:MOST_BARS]
    names = [each.segment for each in largest]
    parts = {
        "Case": [each.case for each in largest],
        "IBNR": [each.ibnr for each in largest],
        "Loss": [each.loss if each.case is None else None for each in largest],
        "DCC": [each.dcc for each in largest],
        "ULAE": [each.ulae for each in largest],
    }
    series = [Series(name, names, y, "bars") for name, y in parts.items() if any(v is not None for v in y)]
    title = "Selected reserves by segment" if len(largest) == len(segments) else f"The {MOST_BARS} largest segments"
    return Chart(title, series, y_title="Reserve", stacked=True, horizontal=True)


def _by_segment(results: Results, segments: list[ReserveParts], company: ReserveParts | None) -> Table:
    steps = movement.steps_of(results)
    opening = summed([row for row in steps if row["step"] == "opening"], "segment", "amount")
    closing = summed(steps, "segment", "amount")

    def moved(before: float | None, after: float | None) -> dict[str, object]:
        amount = difference(after, before)
        return {"prior": before, "change": amount, "share": ratio(amount, before and abs(before))}

    rows = [
        {**each.row, "segment": Link(each.segment, results.page_keys[each.segment])}
        | moved(opening.get(each.segment, 0.0 if each.segment in closing else None), closing.get(each.segment))
        for each in segments
    ]
    # A segment that has gone still explains part of the change.
    rows += [
        {"segment": name} | moved(opening[name], closing[name]) for name in opening if name not in results.page_keys
    ]
    totals = moved(sum(opening.values()), sum(closing.values())) if steps else {}
    return table_of(
        "Selected reserves, gross and undiscounted",
        rows,
        {
            "segment": "Segment",
            "case": ("Case", "amount"),
            "ibnr": ("IBNR", "amount"),
            "loss": ("Loss reserve", "amount"),
            "dcc": ("DCC", "amount"),
            "ulae": ("ULAE", "amount"),
            "total": ("Total", "amount"),
            "prior": ("Prior run", "amount"),
            "change": ("Change", "amount"),
            "share": ("Change, %", "change"),
        },
        total={**company.row, **totals} if company else (),
        note="IBNR is the loss reserve less case reserves, so it includes development on known claims."
        * any(each.case is not None for each in segments),
    )


def _without_reserves(results: Results, segments: list[ReserveParts]) -> Page:
    findings = reported_findings(results)
    errors = [row for row in findings if row["severity"] == "error"]
    tally = f"{counted(len(errors), 'error')} and {counted(len(findings) - len(errors), 'warning')}"
    if results.blocked and results.about.command == "check":
        verdict = Message("error", "The data would block a run.", f"The check found {tally}.")
    elif results.blocked:
        body = f"It found {tally}. Correct the errors below and run again."
        verdict = Message("error", "This run is blocked and gives no reserve to book.", body)
    elif results.about.command == "check":
        body = f"The check found {tally}. It reads and validates the data, and computes no reserve."
        verdict = Message("good", "The data can be run.", body)
    elif (index := analyses_index(results)).rows:
        verdict = Message("note", "This run holds analyses, and estimates no reserve.")
        return Page("summary", "Summary", section("", verdict, index, *map(finding_message, findings[:20])))
    else:
        body = "The data allows neither a loss nor a ULAE reserve."
        verdict = Message("note", "This run estimates no reserve.", body, link=Link("See what was skipped", "findings"))
    shown = errors[:20] or findings[:20]
    rest = Message("note", "There are more.", link=Link(f"See all {len(findings)} findings", "findings"))
    unfinished = Text("These are for tracing the errors. They are incomplete, so they have no total.")
    return Page(
        "summary",
        "Summary",
        [
            *section("", verdict),
            *section(
                "What needs attention", *map(finding_message, shown), rest if len(shown) < len(findings) else None
            ),
            *section("Figures computed so far", unfinished if segments else None, _by_segment(results, segments, None)),
        ],
    )
