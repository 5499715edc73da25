"""What each slide says, in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from reserveflow.report import basis
from reserveflow.report.document import cover
from reserveflow.report.exhibits import (
    Chart,
    Column,
    Exhibit,
    Figure,
    Figures,
    Heading,
    Row,
    Series,
    Table,
    Text,
    present,
    sum_of,
    table_of,
)
from reserveflow.report.formats import Style, ordinal, percent, words
from reserveflow.report.net.opening import bases, gross_word, net_figures
from reserveflow.report.pages import booking, events, movement, scenarios, summary
from reserveflow.report.pages.findings import reported_findings
from reserveflow.report.pages.ultimates import ultimates_by_origin
from reserveflow.report.position import HIGH, LOW, company_position, company_range, limits, positions
from reserveflow.report.results import Results, grouped, summed
from reserveflow.runs.signoffs import Signoff
from reserveflow.tables.booking import ALLOCATED_RESERVES, JOURNAL, MARGINS, SCENARIOS
from reserveflow.tables.data import RECONCILIATION, RULES_CHECKED
from reserveflow.tables.filings import CARRIED_RESERVES
from reserveflow.tables.loss import LOSS_JUDGMENTS
from reserveflow.tables.movement import ULTIMATE_CHANGES
from reserveflow.wording import counted, listed

SHOWN_LEVELS = (LOW, 25, 50, 75, 90, HIGH, 99)
MOST_BARS = 10


@dataclass(frozen=True)
class Slide:
    """`top` runs across, and `beside` shares the rest. The title is the slide's message."""

    topic: str
    title: str
    beside: Sequence[Exhibit | None]
    top: Sequence[Exhibit | None] = ()


@dataclass(frozen=True)
class Signing:
    state: str
    is_signed: bool
    signoffs: Sequence[Signoff]
    waiting: Sequence[str]


@dataclass(frozen=True)
class Pack:
    title: str
    subtitle: str
    state: str
    style: Style
    slides: Sequence[Slide]
    basis: str


def committee_pack(results: Results, signing: Signing) -> Pack:
    segments = positions(results)
    document = cover(results, segments)
    style = document.style
    slides = [
        _to_book(results, style),
        _why_it_moved(results, style),
        _by_origin(results, style),
        _events(results, style),
        _judgments(results, style),
        _range(results, style),
        _scenarios(results, style),
        _units(results),
        _journal(results, style),
        _open_points(results, signing, style),
    ]
    state = (
        f"Signed by {signing.state}" if signing.signoffs else "Not signed" + f": {signing.state}" * bool(signing.state)
    )
    state = state if signing.is_signed else f"Draft. {state}"
    shown = [slide for slide in slides if slide and present(slide.beside)]
    return Pack(document.title, document.subtitle, state, style, shown, basis.gross_and_net(results, segments))


def _to_book(results: Results, style: Style) -> Slide:
    segments = positions(results)
    company, left_out = company_position(segments), " ".join(limits(results, segments, style))
    chart = summary.by_segment_chart(segments)
    if len(segments) == 1:
        chart = summary.by_origin_chart(results, segments[0].segment)
    if booked := sum_of(results.rows(MARGINS), "booked"):
        top = [booking.booked_figures(results, style), Text(f"{booking.booked_in_words(results, style)} {left_out}")]
        title = f"Book {style.money(booked)} {gross_word(results)}".strip()
        return Slide("What to book", title, [booking.booked_by_segment(results), chart], top)
    tiles = net_figures(results, style) if bases(results) else summary.headline(company, "", style)
    columns: dict[str, Heading] = {name: (words(name), "amount") for name in ("loss", "dcc", "ulae", "total")}
    rows = [each.row for each in segments]
    table = table_of("Selected reserves, gross", rows, {"segment": "Segment", **columns}, total=company.row)
    title = f"The selected {gross_word(results)}reserve is {style.money(company.total or 0.0)}"
    if filed := sum(row["gross"] - (row["selected_gross"] or 0.0) for row in results.rows(CARRIED_RESERVES)):
        title += f", and the filings add {style.money(filed)}"
    return Slide("What to book", title, [table, chart], [tiles, Text(left_out)])


def _why_it_moved(results: Results, style: Style) -> Slide | None:
    if not (steps := movement.steps_of(results)):
        return None
    moved = sum(row["amount"] for row in steps if row["step"] != "opening")
    title = f"The selected {gross_word(results)}reserve is {'up' if moved >= 0 else 'down'} {style.money(abs(moved))}"
    table = _without_nil_steps(movement.roll_forward(steps))
    return Slide(
        "Why it moved", title, [table, movement.bridge(steps, style)], [Text(movement.in_words(results, style))]
    )


def _by_origin(results: Results, style: Style) -> Slide | None:
    if not (changes := summed(results.rows(ULTIMATE_CHANGES, kind="loss"), "origin", "change")):
        return None
    total, origins = sum(changes.values()), sorted(changes)
    title = f"Earlier accidents now cost {style.money(abs(total))} {'more' if total >= 0 else 'less'} in gross losses"
    older, latest = origins[: -MOST_BARS + 1] * (len(origins) > MOST_BARS), origins[-MOST_BARS:]
    amounts = {"Earlier": sum(changes[origin] for origin in older)} if older else {}
    amounts |= {style.origin(origin): changes[origin] for origin in latest if origin not in older}
    chart = Chart(
        "Change on earlier accidents",
        [Series("", [*amounts], [*amounts.values()], "bars")],
        y_title="Change",
    )
    table = next(each for each in ultimates_by_origin(results, style) if isinstance(each, Table) and not each.folded)
    years = [row for at, row in enumerate(table.rows) if (at, 0) in table.marks]
    if len(table.rows) > 13:
        table = replace(table, rows=years, marks={})
    return Slide("By origin", title, [_only(table, range(5)), chart])


def _only(table: Table, kept: Sequence[int]) -> Table:
    """The table with some of its columns."""
    columns, *rows = ([row[at] for at in kept] for row in (table.columns, *table.rows))
    return replace(table, columns=columns, rows=rows, total=table.total and [table.total[at] for at in kept])


def _without_nil_steps(table: Table) -> Table:
    return replace(table, rows=[row for row in table.rows if any(abs(each or 0) >= 0.005 for each in row[1:])])


def _events(results: Results, style: Style) -> Slide | None:
    if not (found := sorted(events.event_rows(results), key=lambda each: -each["reserve"])):
        return None
    title = f"Events hold {style.money(sum(each['reserve'] for each in found))} of the loss reserve"
    columns: dict[str, Heading] = {
        "event": "Event",
        **{name: events.AMOUNTS[name] for name in ("paid", "reserve", "ultimate")},
    }
    table = table_of("Gross losses", found, columns | {"basis": "Rests on"}, total=["paid", "reserve", "ultimate"])
    moves = movement.events_apart(results, movement.steps_of(results))
    moves = moves and _without_nil_steps(moves)
    return Slide("By event", title, [table, moves], [Text(events.events_in_words(results, style))])


def _judgments(results: Results, style: Style) -> Slide:
    margins = grouped([row for row in results.rows(MARGINS) if row["margin"]], "reason")
    rows = [
        {
            "segment": listed(grouped(own, "segment"), 2) if own[0]["scope"] == "segment" else "Company",
            "what": f"Margin: {listed(dict.fromkeys(booking.basis_of(row, style) for row in own), 2)}",
            "effect": sum_of(own, "margin"),
            "set_at": own[0]["set_at"],
            "reason": reason,
        }
        for reason, own in margins.items()
    ]
    rows += [
        {**row, "what": f"{words(row['kind'])}: {row['subject']}" + " (stale)" * (row.get("state") == "stale")}
        for row in results.rows(LOSS_JUDGMENTS)
        if row.get("effect") is None or abs(row["effect"]) >= 0.005 or row.get("state") == "stale"
    ]
    rows.sort(key=lambda row: -abs(row.get("effect") or 0.0))
    columns: dict[str, Heading] = {"segment": "Segment", "what": "Judgment", "effect": ("Effect", "amount")}
    columns |= {"set_at": ("Set at", "date"), "reason": "Reason"}
    note = "Each effect is the reserve less what it would be without that one judgment."
    table = table_of("The largest effect first", rows, columns, note=note)
    none = Text("" if rows else "No judgment of the book moves the reserve, and it sets no margin.")
    return Slide("Judgments", f"The reserve rests on {counted(len(rows), 'judgment')}", [table, none])


def _range(results: Results, style: Style) -> Slide | None:
    if not (spread := company_range(results, company_position(positions(results)))):
        return None
    levels, mean = spread.levels, spread.total["reserve"]
    title = f"The 90% range is {style.between(levels[LOW], levels[HIGH])}"
    ends = [levels[1], levels[99]]
    series = [Series("Outcome", [levels[each] for each in range(1, 100)], [each / 100 for each in range(1, 100)])]
    series.append(Series("Selected", [mean, mean], [0, 1], "dashed"))
    text = summary.range_in_words(spread, style)
    if (level := booking.booked_percentile(results)) is not None:
        booked = sum(row["booked"] for row in results.rows(MARGINS))
        text = text.partition(" A risk margin")[0]
        series.append(Series("Booked", [booked, booked], [0, 1], "dashed"))
        title += f"; we book at the {ordinal(round(level))} percentile" * (ends[0] <= booked <= ends[1])
    chart = Chart("Chance of no more than this", series, "Gross reserve", "", "amount", "percent")
    rows = [[ordinal(each), levels[each], levels[each] - mean] for each in SHOWN_LEVELS]
    columns = [Column("Percentile"), Column("Outcome", "amount"), Column("Less selected", "amount")]
    return Slide("The range", title, [Table("Percentiles, gross", columns, rows), chart], [Text(text)])


def _scenarios(results: Results, style: Style) -> Slide | None:
    if not (changes := summed(results.rows(SCENARIOS), "scenario", "change")):
        return None
    name = max(changes, key=lambda each: changes[each])
    title = (
        f"The most adverse scenario {'adds' if changes[name] >= 0 else 'takes off'} {style.money(abs(changes[name]))}"
    )
    table = scenarios.scenario_totals(results)
    table = _only(table, [at for at, column in enumerate(table.columns) if not column.title.endswith("reserve")])
    table = replace(table, rows=sorted(table.rows, key=lambda row: -row[1]))
    return Slide("Scenarios", title, [table, scenarios.tornado(results)])


def _units(results: Results) -> Slide:
    table, shown = booking.by_unit(results), ("Unit", "Margin", "Booked, gross", "Ceded")
    table = _only(table, [at for at, column in enumerate(table.columns) if column.title in shown])
    table = replace(table, rows=sorted(table.rows, key=lambda row: -max(row[1:])), note="")
    return Slide("Allocation", _largest_unit(results), [table, booking.units_chart(results)])


def _largest_unit(results: Results) -> str:
    held = results.sums(ALLOCATED_RESERVES, "unit", "reserve")
    if not (whole := sum(held.values())):
        return "The reserve by unit"
    unit = max(held, key=lambda each: held[each])
    return f"Of {counted(len(held), 'unit')}, {unit[:30]} holds the most: {percent(held[unit] / whole, 0)}"


def _journal(results: Results, style: Style) -> Slide:
    lines = results.rows(JOURNAL)
    balances, income = list[Row](), list[Row]()
    for line in lines:
        is_income = line["description"].rpartition(",")[0].endswith(("incurred", "earned", "gain"))
        (income if is_income else balances).append(line)
    charge = sum(line["debit"] - line["credit"] for line in income)
    title = f"The entry {'charges' if charge >= 0 else 'credits'} {style.money(abs(charge))} to income, net"
    sides = {"Balance sheet": balances, "Income statement": income}
    tables = [replace(booking.journal_by_account(own, "amount"), title=name) for name, own in sides.items()]
    return Slide("Journal entry", title, tables)


def _open_points(results: Results, signing: Signing, style: Style) -> Slide:
    """A finding's own words could name a claim, so only its rule and its segments are shown."""
    answers = {rule: text for each in signing.signoffs for rule, text in each.answers.items()}
    points = [
        {
            "point": words(rule),
            "where": listed([name for name in grouped(own, "segment") if name], 3) or "The whole book",
            "answer": answers.get(rule) or (f"Waived: {own[0]['waiver']}" if all(r["waiver"] for r in own) else "Open"),
        }
        for rule, own in grouped(reported_findings(results), "rule").items()
    ]
    points.sort(key=lambda point: point["answer"] != "Open")
    left = sum(point["answer"] == "Open" for point in points)
    roles = [{"role": words(each.role), "by": each.by, "on": each.at[:10]} for each in signing.signoffs]
    roles += [{"role": words(role), "by": "Not yet"} for role in signing.waiting]
    title = f"{counted(left, 'warning')} to answer" if left else "No warning is open"
    title += ", and the run is signed" if signing.is_signed else ", and the run is still to be signed"
    checked, tied = grouped(results.rows(RULES_CHECKED), "outcome"), results.rows(RECONCILIATION)
    tiles = [
        Figure("Open warnings", str(left), f"{len(points) - left} answered or waived"),
        Figure(
            "Rules on the data", f"{len(checked.get('passed', []))} passed", f"{len(checked.get('failed', []))} failed"
        ),
        Figure(
            "Tie to the ledger",
            counted(len(tied), "total") if tied else "Not made",
            "compared" if tied else "no control totals",
        ),
        Figure("Sign-off", "Signed" if signing.is_signed else "Draft", counted(len(signing.signoffs), "signature")),
    ]
    segments = positions(results)
    asked = summary.surprises(results, segments, company_position(segments), style)
    points += [{"point": each.title.rstrip("."), "where": each.body, "answer": "To discuss"} for each in asked]
    findings = table_of("Points for the committee", points, {"point": "Point", "where": "Where", "answer": "Answer"})
    none = Text("" if points else "No check of the data or of the estimates raised a point.")
    signed = table_of("Sign-off", roles, {"role": "Role", "by": "Signed by", "on": "On"})
    return Slide("Open points", title, [findings, none, signed], [Figures(tiles)])
