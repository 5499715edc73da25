"""What is booked: the margin and its movement, the units, and the journal entry."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reserveflow.report.exhibits import (
    Chart,
    Column,
    Figure,
    Figures,
    Heading,
    Page,
    Row,
    Series,
    Table,
    Text,
    section,
    sum_of,
    table_of,
)
from reserveflow.report.formats import Kind, Style, ordinal, percent
from reserveflow.report.net.opening import across, basis_columns, gross_word
from reserveflow.report.pages.movement import steps_of
from reserveflow.report.position import company_position, company_range, kind_name, positions
from reserveflow.report.results import Results, grouped, ratio
from reserveflow.tables.booking import ALLOCATED_RESERVES, JOURNAL, MARGINS
from reserveflow.tables.movement import ROLL_FORWARD
from reserveflow.tables.net import COMPANY_NET_TOTALS
from reserveflow.wording import listed

MOST_DRAWN, MOST_LINES = 12, 300
STEPS = {"opening": "Opening margin", "with_reserves": "With the reserves", "by_decision": "By decision"}
BY_UNIT = {
    "case": "Case",
    "ibnr": "IBNR and ULAE",
    "margin": "Margin",
    "reserve": "Booked, gross",
    "recoveries": "Recoveries",
    "ceded": "Ceded",
}
SIDES: dict[str, Heading] = {"debit": ("Debit", "number"), "credit": ("Credit", "number")}
NETTED = "Each account is netted over segments and units, so this total can be less than that of every line."


def booking_pages(results: Results, style: Style) -> list[Page]:
    if results.blocked or not results.rows(MARGINS):
        return []
    lines = results.rows(JOURNAL)
    sections = [
        *section("", Text(booked_in_words(results, style)), booked_by_segment(results), _bases(results, style)),
        *section("From gross to net", _to_net(results)),
        *section("The margin’s movement", margin_roll_forward(results)),
        *section("Allocation", by_unit(results), units_chart(results)),
        *section(
            "Journal entry",
            Text(journal_in_words(results, style)),
            replace(journal_by_account(lines), note=NETTED),
            _journal(lines, folded=True) if len(lines) <= MOST_LINES else None,
        ),
    ]
    return [Page("booking", "Booking", sections)]


def ledger_pages(results: Results) -> list[Page]:
    """In full and to the cent, for the workbook."""
    if not (rows := results.rows(ALLOCATED_RESERVES)):
        return []
    amounts: dict[str, Heading] = {name: (title, "number") for name, title in BY_UNIT.items()}
    columns: dict[str, Heading] = {"segment": "Segment", "kind": "Kind", "origin": ("Origin", "origin"), "unit": "Unit"}
    tables = {
        "Journal": _journal(results.rows(JOURNAL)),
        "Allocation": table_of("Booked reserves", _with_kinds(rows), columns | amounts, total=list(amounts)),
    }
    return [Page(title.lower(), title, section("", table)) for title, table in tables.items() if table.rows]


def booked_figures(results: Results, style: Style) -> Figures | None:
    if not (rows := results.rows(MARGINS)):
        return None
    booked, selected, margin = (sum_of(rows, name) or 0.0 for name in ("booked", "selected", "margin"))
    moved = _change(results)
    since = "gross" if moved is None else f"gross, {'up' if moved >= 0 else 'down'} {style.money(abs(moved))}"
    share = ratio(margin, selected)
    tiles = [
        Figure("Booked reserve", style.money(booked), since),
        Figure("Selected", style.money(selected), "the actuary’s gross estimate"),
        Figure("Margin", style.money(margin), "" if share is None else f"{percent(share)} of the selected"),
    ]
    if taken := sum(sum(results.sums(ALLOCATED_RESERVES, "kind", name).values()) for name in ("recoveries", "ceded")):
        tiles.append(Figure("Booked, net", style.money(booked - taken), "after reinsurance and recoveries"))
    return Figures(tiles)


def _change(results: Results) -> float | None:
    """In the booked reserve. The roll-forward's steps add up to the change in the selected one."""
    rows = results.rows(MARGINS)
    if (opening := sum_of(rows, "opening")) is None or not results.rows(ROLL_FORWARD):
        return None
    before = sum(row["amount"] for row in steps_of(results) if row["step"] == "opening") + opening
    return sum(row["booked"] for row in rows) - before


def booked_in_words(results: Results, style: Style) -> str:
    if not (rows := results.rows(MARGINS)):
        return ""
    booked, margin = (sum_of(rows, name) or 0.0 for name in ("booked", "margin"))
    text = f"The {gross_word(results)}reserve to book at {style.day(results.about.as_of)} is {style.money(booked)}, "
    text += f"with a margin of {style.money(margin)}." if abs(margin) >= 0.005 else "with no margin."
    if (level := booked_percentile(results)) is not None:
        where = "below the 1st" if level < 1 else "above the 99th" if level > 99 else f"at the {ordinal(round(level))}"
        text += f" That is {where} percentile of the outcome."
    if (moved := _change(results)) is not None and (prior := results.about.prior_as_of):
        text += f" Since {style.day(prior)} the booked reserve has {_verb(moved, style)}"
        text += f", and the margin has {_verb(margin - (sum_of(rows, 'opening') or 0.0), style)}."
    if carried := [row for row in rows if row["source"] == "carried" and row["margin"]]:
        text += f" The margin of {listed(grouped(carried, 'segment'), 3)} is carried from an earlier booking."
    return text


def _verb(moved: float, style: Style) -> str:
    return f"{'risen' if moved > 0 else 'fallen'} by {style.money(abs(moved))}" if abs(moved) >= 0.02 else "not moved"


def booked_percentile(results: Results) -> float | None:
    """None unless the range is of the whole booked reserve. It is 0 or 100 outside the range."""
    rows, spread = results.rows(MARGINS), company_range(results, company_position(positions(results)))
    if not (rows and spread and spread.whole) or any(row["booked"] and not row["selected"] for row in rows):
        return None
    booked = sum(row["booked"] for row in rows)
    return float(np.interp(booked, list(spread.levels.values()), list(spread.levels), left=0, right=100))


def booked_by_segment(results: Results) -> Table:
    rows = results.rows(MARGINS)

    def line(own: Sequence[Row]) -> Row:
        sums = {name: sum_of(own, name) for name in ("selected", "margin", "booked")}
        return sums | {"share": ratio(sums["margin"], sums["selected"])}

    columns: dict[str, Heading] = {
        "segment": "Segment",
        "selected": ("Selected", "amount"),
        "margin": ("Margin", "amount"),
        "share": ("Margin, %", "percent"),
        "booked": ("Booked", "amount"),
    }
    lines = [{"segment": name, **line(own)} for name, own in grouped(rows, "segment").items()]
    return table_of("Booked and selected, gross", lines, columns, total=line(rows))


def _to_net(results: Results) -> Table | None:
    """From the selected reserves of the page on net reserves to those that are booked."""
    if not (columns := basis_columns(results)):
        return None
    selected, rows = across(results.rows(COMPANY_NET_TOTALS, kind="all")), results.rows(MARGINS)
    margin, ceded = (sum(row[name] for row in rows) for name in ("margin", "ceded_margin"))
    lines: list[Row] = [
        {"part": "Selected", **selected},
        {"part": "Margin", "gross": margin, "recoveries": 0.0, "ceded": ceded, "net": margin - ceded},
    ]
    booked = {"part": "Booked"} | {name: sum_of(lines, name) for name in columns}
    return table_of("Selected and booked", lines, {"part": "Reserve", **columns}, total=booked)


def basis_of(row: Row, style: Style) -> str:
    """How a margin is set, in a few words."""
    whose = "the company" if row["scope"] == "company" else "the segment"
    match row["source"]:
        case "margin":
            return f"{100 * row['basis']:.6g}% of the selected"
        case "margin_amount":
            return f"{style.money(row['basis'])} for {whose}"
        case "percentile":
            return f"{ordinal(row['basis'])} percentile of {whose}"
    return {"typed": "Typed for this date", "carried": "Carried from an earlier amount"}.get(row["source"], "None")


def _with_kinds(rows: Sequence[Row]) -> list[Row]:
    return [{**row, "kind": kind_name(row["kind"])} for row in rows]


def _bases(results: Results, style: Style) -> Table:
    rows = [{**row, "how": basis_of(row, style)} for row in _with_kinds(results.rows(MARGINS))]
    columns: dict[str, Heading] = {"segment": "Segment", "kind": "Kind"}
    columns |= {name: (name.capitalize(), "amount") for name in ("selected", "margin", "booked")}
    columns |= {"how": "Set as", "set_at": ("Set at", "date"), "reason": "Reason"}
    return table_of("Each margin and its reason", rows, columns, folded=len(rows) > 24)


def margin_roll_forward(results: Results) -> Table:
    names = {**STEPS, "margin": "Closing margin"}
    rows = [
        {"segment": segment} | {name: sum_of(own, name) for name in names}
        for segment, own in grouped(results.rows(MARGINS), "segment").items()
        if own[0]["opening"] is not None
    ]
    note = "With the reserves is what the prior run’s rule would give today. By decision is the rest."
    columns: dict[str, Heading] = {name: (title, "amount") for name, title in names.items()}
    return table_of("Roll-forward of the margin", rows, {"segment": "Segment", **columns}, total=list(names), note=note)


def _units(results: Results) -> list[Row]:
    sums = {name: results.sums(ALLOCATED_RESERVES, "unit", name) for name in BY_UNIT}
    shown = [name for name in sums if any(sums[name].values())]
    rows: list[Row] = [{"unit": unit} | {name: sums[name][unit] for name in shown} for unit in sorted(sums["reserve"])]
    return rows if any(row["unit"] for row in rows) else []


def by_unit(results: Results) -> Table:
    rows = [{**row, "unit": row["unit"] or "(no unit)"} for row in _units(results)]
    columns: dict[str, Heading] = {name: (title, "amount") for name, title in BY_UNIT.items()}
    note = "The workbook and the table allocated_reserves have it by segment, kind and origin."
    if "dcc" in results.sums(ALLOCATED_RESERVES, "kind", "case"):
        note = f"Here case and IBNR hold DCC too, which the summary shows apart. {note}"
    return table_of("Booked reserves by unit", rows, {"unit": "Unit", **columns}, total=list(BY_UNIT), note=note)


def units_chart(results: Results) -> Chart:
    rows = _units(results)
    largest = sorted(rows, key=lambda row: -row.get("reserve", 0.0))[:MOST_DRAWN]
    series = [
        Series(BY_UNIT[name], [row["unit"] for row in largest], [row[name] for row in largest], "bars")
        for name in ("case", "ibnr", "margin")
        if largest and name in largest[0]
    ]
    title = "By unit, gross" if len(largest) == len(rows) else f"The {MOST_DRAWN} largest units, gross"
    return Chart(title, series, y_title="Reserve", stacked=True, horizontal=True)


def journal_in_words(results: Results, style: Style) -> str:
    if not (prior := results.about.prior_as_of):
        return "There is no journal entry, since there is no prior run to start from."
    if not results.rows(JOURNAL):
        return f"No balance has changed since {style.day(prior)}."
    return f"It takes the ledger from the balances at {style.day(prior)} to these. journal.csv has every line."


def net_by_account(lines: Sequence[Row]) -> dict[tuple[str, str], float]:
    """Debit less credit, by account and what it holds."""
    nets: dict[tuple[str, str], float] = {}
    for line in lines:
        key = line["account"], line["description"].rpartition(", ")[0]
        nets[key] = round(nets.get(key, 0.0) + line["debit"] - line["credit"], 2)
    return nets


def journal_by_account(lines: Sequence[Row], kind: Kind = "number") -> Table:
    rows = [
        [*key, net if net > 0 else None, -net if net < 0 else None] for key, net in net_by_account(lines).items() if net
    ]
    sides = [Column(side, kind) for side in ("Debit", "Credit")]
    total = ["Total", None, *(sum(row[at] or 0.0 for row in rows) for at in (2, 3))]  # type: ignore[misc]
    return Table("By account", [Column("Account", "code"), Column("Holds"), *sides], rows, total)


def _journal(lines: Sequence[Row], *, folded: bool = False) -> Table:
    columns: dict[str, Heading] = {"account": ("Account", "code"), "segment": "Segment", "unit": "Unit"}
    columns |= {"description": "Description", **SIDES}
    return table_of("Every line, in the units of the inputs", lines, columns, total=list(SIDES), folded=folded)
