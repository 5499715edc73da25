"""What changed since the prior run: the roll-forward, ULAE's drivers, and actual against expected."""

from collections.abc import Mapping, Sequence

from reserveflow.report.exhibits import (
    Chart,
    Column,
    Facts,
    Link,
    Page,
    Row,
    Section,
    Series,
    Table,
    Text,
    section,
    sum_of,
    table_of,
)
from reserveflow.report.formats import Kind, Style, percent, setting, words
from reserveflow.report.net.opening import gross_word, net_change_in_words
from reserveflow.report.pages.ultimates import emergence_by_origin, ultimates_by_origin
from reserveflow.report.position import PARTS, kind_name
from reserveflow.report.results import Results, difference, grouped, ratio, summed
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.events import EVENT_ROLL_FORWARD
from reserveflow.tables.movement import (
    ACTUAL_VS_EXPECTED,
    DCC_ROLL_FORWARD,
    INPUT_CHANGES,
    ROLL_FORWARD,
    SETTING_CHANGES,
    ULAE_DRIVERS,
)
from reserveflow.wording import listed

STEPS = {
    "opening": ("Opening reserve", "The selected reserve of the prior run."),
    "changed_software": ("Changed software", "The prior data and settings, run again with this version."),
    "restated_data": ("Restated data", "The prior date and settings, with history as the extracts now give it."),
    "payments": ("Payments", "Paid since the prior date."),
    "new_exposure": ("New exposure", "The estimated cost of accidents since the prior date."),
    ACTUAL_VS_EXPECTED: (
        "Actual against expected",
        "The change in the estimated cost of earlier accidents that new experience causes, with settings unchanged.",
    ),
    "not_separated": (
        "Experience and changes together",
        "The prior settings cannot be valued today, so the effect of changing them cannot be parted from experience.",
    ),
    "changed_assumptions": ("Changed assumptions", "The effect of changed methods, factors, standards and rates."),
    "changed_selections": ("Changed selections", "The effect of changed weights and selected amounts."),
}
CAUSES = {
    "changed_software": "the change of software",
    "restated_data": "restated data",
    ACTUAL_VS_EXPECTED: "experience on earlier accidents",
    "not_separated": "experience and changed settings together",
    "changed_assumptions": "changed assumptions",
    "changed_selections": "changed selections",
}
MOST_EVENTS = 4
MEASURES: dict[str, tuple[str, Kind]] = {
    "loss_paid": ("Losses paid", "amount"),
    "dcc_paid": ("DCC paid", "amount"),
    "ulae_paid": ("ULAE paid", "amount"),
    "claims_reported": ("Claims reported", "count"),
    "claims_closed": ("Claims closed", "count"),
}


def steps_of(results: Results, segment: str | None = None) -> list[Row]:
    """The roll-forward, with DCC as a kind of its own."""
    steps = results.rows(ROLL_FORWARD, segment)
    steps += [{**row, "kind": "dcc"} for row in results.rows(DCC_ROLL_FORWARD, segment)]
    return sorted(steps, key=lambda row: list(PARTS).index(row["kind"]))


def revisions(steps: Sequence[Row]) -> dict[str, float]:
    """Each segment's change in what earlier accidents are expected to cost."""
    return summed([row for row in steps if row["step"] in CAUSES], "segment", "amount")


def movement_pages(results: Results, style: Style) -> list[Page]:
    steps = steps_of(results)
    if not steps and results.about.prior_as_of is None:
        return []
    by_kind = grouped(steps, "kind")
    meanings = [STEPS[step] for step in _ordered(steps) if step in STEPS]
    sections = [
        *section("Ultimates by origin", *ultimates_by_origin(results, style)),
        *section(
            "Why the reserve moved",
            Text(in_words(results, style) if steps else ""),
            roll_forward(steps),
            events_apart(results, steps),
            *(bridge(rows, style, f"{kind_name(kind)} reserve, gross") for kind, rows in by_kind.items()),
            Facts("Each step is a run with one thing changed, so the steps add up with no remainder", meanings),
        ),
        *section("By segment", *(_by_segment(results, kind, rows) for kind, rows in by_kind.items())),
        *section("What drove ULAE", _drivers(results)),
        *section("Actual against expected", *_actual_against_expected(results), emergence_by_origin(results)),
        *section("Settings and inputs", *_changed(results)),
    ]
    return [Page("movement", "What changed", sections)]


def segment_movement(results: Results, segment: str, style: Style) -> list[Section]:
    steps = steps_of(results, segment)
    drivers = [{**row, "driver": words(row["driver"])} for row in results.rows(ULAE_DRIVERS, segment)]
    return section(
        "What changed",
        Text(
            f"{_story(steps, results, style)} {net_change_in_words(results, style, segment)}".strip() if steps else ""
        ),
        *ultimates_by_origin(results, style, segment),
        roll_forward(steps),
        events_apart(results, steps, segment),
        emergence_by_origin(results, segment),
        table_of("What drove ULAE", drivers, {"driver": "Driver", "amount": ("Change", "amount")}, total=["amount"]),
    )


def change_in_brief(results: Results, segment: str, style: Style) -> str:
    steps = steps_of(results, segment)
    moved = sum(row["amount"] for row in steps if row["step"] != "opening")
    return f"{'up' if moved > 0 else 'down'} {style.money(abs(moved))} on the prior run" if abs(moved) >= 0.005 else ""


def in_words(results: Results, style: Style) -> str:
    steps = steps_of(results)
    if not steps:
        prior = results.about.prior_as_of
        if prior is None:
            return "There is no earlier run to compare this one with."
        return f"The reserve was not rolled forward from {style.day(prior)}; the findings say why."
    text = _story(steps, results, style)
    revised = revisions(steps)
    if len(revised) > 1:
        segment, amount = max(revised.items(), key=lambda item: abs(item[1]))
        if abs(amount) >= 0.005:
            direction = "up" if amount > 0 else "down"
            text += f" The largest revision is in {segment}, {direction} {style.money(abs(amount))}."
    return f"{text} {net_change_in_words(results, style)}".strip()


def _story(steps: Sequence[Row], results: Results, style: Style) -> str:
    amounts = summed(steps, "step", "amount")
    opening = amounts.get("opening", 0.0)
    moved = sum(amounts.values()) - opening
    prior = results.about.prior_as_of
    since = f"Since {style.day(prior)}" if prior else "Since the prior run"
    share = f" ({percent(abs(moved / opening))})" if opening else ""
    verb = f"{'risen' if moved > 0 else 'fallen'} by {style.money(abs(moved))}{share}"
    subject = f"the {'selected ' * bool(results.rows(MARGINS))}{gross_word(results)}reserve"
    text = f"{since} {subject} has {verb if abs(moved) >= 0.005 else 'not moved'}."
    names = {"new_exposure": "new accidents", "payments": "payments"} | CAUSES
    for group in (["new_exposure", "payments"], sorted(CAUSES, key=lambda step: -abs(amounts.get(step, 0.0)))):
        clauses = [
            f"{names[step]} {'added' if amounts[step] > 0 else 'took off'} {style.money(abs(amounts[step]))}"
            for step in group
            if abs(amounts.get(step, 0.0)) >= 0.005
        ]
        if sentence := listed(clauses, len(names)):
            text += f" {sentence[0].upper()}{sentence[1:]}."
    return text


def _ordered(steps: Sequence[Row]) -> list[str]:
    found = dict.fromkeys(row["step"] for row in steps)
    return [step for step in {**STEPS, **found} if step in found]


def _label(step: str) -> str:
    return STEPS[step][0] if step in STEPS else words(step)


def bridge(steps: Sequence[Row], style: Style, title: str = "Why the gross reserve moved") -> Chart | None:
    """The steps alone, because beside the whole reserve a quarter's changes would be too small to see."""
    amounts = summed(steps, "step", "amount")
    changes = [step for step in _ordered(steps) if step != "opening" and abs(amounts.get(step, 0.0)) >= 0.005]
    if not changes:
        return None
    moves = [amounts[step] for step in changes]
    series = Series("", [*map(_label, changes), "Total change"], [*moves, sum(moves)], "waterfall")
    note = f"From {style.money(amounts.get('opening', 0.0))} to {style.money(sum(amounts.values()))}."
    return Chart(title, [series], y_title="Change", horizontal=True, note=note)


def roll_forward(steps: Sequence[Row]) -> Table:
    columns = {kind_name(kind): summed(rows, "step", "amount") for kind, rows in grouped(steps, "kind").items()}
    if len(columns) > 1:
        columns["Total"] = summed(steps, "step", "amount")
    return Table(
        "Roll-forward of the selected reserve, gross",
        [Column("Step"), *(Column(name, "amount") for name in columns)],
        [[_label(step), *(amounts.get(step) for amounts in columns.values())] for step in _ordered(steps)],
        ["Closing reserve", *(sum(amounts.values()) for amounts in columns.values())],
    )


def events_apart(results: Results, steps: Sequence[Row], segment: str | None = None) -> Table | None:
    """The largest movers have a column each."""
    if not (moves := results.rows(EVENT_ROLL_FORWARD, segment, kind="loss")):
        return None
    sizes = summed([{**row, "amount": abs(row["amount"])} for row in moves], "event", "amount")
    shown = sorted(sizes, key=lambda event: -sizes[event])[:MOST_EVENTS]
    parts = grouped([{**row, "part": row["event"] if row["event"] in shown else None} for row in moves], "part")
    columns = [(event, summed(parts[event], "step", "amount")) for event in shown]
    columns += [("Other events", summed(parts[None], "step", "amount"))] if None in parts else []
    losses = [row for row in steps if row["kind"] == "loss"]
    total, events = summed(losses, "step", "amount"), summed(moves, "step", "amount")
    ordered = _ordered([*losses, *moves])
    columns += [
        ("Other claims", {step: total.get(step, 0.0) - events.get(step, 0.0) for step in ordered}),
        ("Total", total),
    ]
    return Table(
        "The loss reserve, with events apart",
        [Column("Step"), *(Column(name, "amount") for name, _ in columns)],
        [[_label(step), *(amounts.get(step) for _, amounts in columns)] for step in ordered],
        ["Closing reserve", *(sum(amounts.values()) for _, amounts in columns)],
        note="Reclassified is a reserve that has moved between an event and the other claims."
        * ("reclassified" in events),
    )


def _across(results: Results, title: str, rows: Sequence[Row], by: str, labels: Mapping[str, str], last: str) -> Table:
    """Segments down the side, and the amounts of each value of `by` across."""
    lines = []
    for segment, found in grouped(rows, "segment").items():
        amounts = summed(found, by, "amount")
        lines.append({"segment": linked(results, segment), **dict.fromkeys(labels, 0.0), **amounts})
        lines[-1]["sum"] = sum(amounts.values())
    columns: dict[str, str | tuple[str, Kind]] = {name: (label, "amount") for name, label in labels.items()}
    return table_of(title, lines, {"segment": "Segment", **columns, "sum": (last, "amount")}, total=[*labels, "sum"])


def linked(results: Results, segment: str) -> Link | str:
    return Link(segment, results.page_keys[segment]) if segment in results.page_keys else segment


def _by_segment(results: Results, kind: str, rows: Sequence[Row]) -> Table:
    labels = {step: _label(step) for step in _ordered(rows)}
    return _across(results, f"{kind_name(kind)} reserve", rows, "step", labels, "Closing reserve")


def _drivers(results: Results) -> Table:
    rows = results.rows(ULAE_DRIVERS)
    labels = {row["driver"]: words(row["driver"]) for row in rows}
    return _across(results, "Change in the ULAE reserve by cause", rows, "driver", labels, "Change")


def _actual_against_expected(results: Results) -> list[Table | Text]:
    def compared(actual: float | None, expected: float | None) -> Row:
        gap = difference(actual, expected)
        return {"expected": expected, "actual": actual, "gap": gap, "share": ratio(gap, expected and abs(expected))}

    tables: list[Table | Text] = []
    for measure, rows in grouped(results.rows(ACTUAL_VS_EXPECTED), "measure").items():
        title, kind = MEASURES.get(measure, (words(measure), "amount"))
        tables.append(
            table_of(
                title,
                [{"segment": linked(results, r["segment"]), **compared(r["actual"], r["expected"])} for r in rows],
                {
                    "segment": "Segment",
                    "expected": ("Expected", kind),
                    "actual": ("Actual", kind),
                    "gap": ("Difference", kind),
                    "share": ("Difference, %", "change"),
                },
                total=compared(sum_of(rows, "actual"), sum_of(rows, "expected")),
            )
        )
    text = "Since the prior date, on accidents up to that date, against what the prior run projected."
    text += " The roll-forward’s payments also hold those on later accidents."
    if results.rows(ACTUAL_VS_EXPECTED, measure="ulae_paid"):
        text += " ULAE paid is the share of the ledger’s that the standards put on those accidents."
    return [Text(text), *tables] if tables else []


def _changed(results: Results) -> list[Table | Text]:
    settings = [
        {**row, **{when: setting(row["key"], row[when]) or "not set" for when in ("prior", "current")}}
        for row in results.rows(SETTING_CHANGES)
    ]
    inputs = results.rows(INPUT_CHANGES)
    return [
        table_of("Settings that differ", settings, {"key": ("Key", "code"), "prior": "Prior run", "current": "Now"}),
        Text("" if settings else "No setting differs from the prior run’s."),
        table_of("Inputs that differ", inputs, {"table": "Table", "file": "File", "change": "Change"}),
        Text("" if inputs else "The input files are those of the prior run."),
    ]
