"""What every filing prints under its figures: its blank cells and its cross-checks."""

from reserveflow.filings.us.cross_checks import EXPECTED_BLANKS
from reserveflow.report.exhibits import Exhibit, Message, Row, Section, Text, section, table_of
from reserveflow.report.formats import Style, words
from reserveflow.report.results import Results
from reserveflow.tables.filings import CARRIED_RESERVES, FILING_CHECKS, FILING_CURVES, FILING_GAPS
from reserveflow.wording import counted, listed

GROUP = "Filings"
FORMS = {
    "schedule_p": "Schedule P",
    "iris": "the IRIS ratios",
    "opinion": "the opinion summary",
    "ifrs17": "IFRS 17",
    "solvency2": "Solvency II",
}


def remarks(results: Results, *exhibits: str, scope: str | None = None) -> list[Section]:
    """`scope` keeps the cross-checks of one line of Schedule P, and its blank cells; the summary has every line's."""
    gaps = [row for name in exhibits for row in results.rows(FILING_GAPS, exhibit=name)]
    checks = [row for name in exhibits for row in results.rows(FILING_CHECKS, exhibit=name)]
    lines: dict[tuple[str, str], list[str]] = {}
    for row in gaps:
        if scope in (None, "summary", row["scope"]):
            lines.setdefault((row["cells"], row["remedy"]), []).append(row["scope"])
    blank = [
        {"cells": cells, "remedy": remedy, "lines": ", ".join(where) if scope == "summary" else ""}
        for (cells, remedy), where in lines.items()
    ]
    columns = {"cells": "Blank", "lines": "Lines", "remedy": "What would fill it"}
    shown = [{**row, "scope": ""} if scope else row for row in checks if scope in (None, row["scope"])]
    return [*section("Blank cells", table_of("", blank, columns)), *section("Cross-checks", cross_checks(shown))]


def booked_difference(results: Results, style: Style, caution: str = "") -> Text | None:
    rows = results.rows(CARRIED_RESERVES)
    gross, net = (sum((r[basis] or 0.0) - (r[f"selected_{basis}"] or 0.0) for r in rows) for basis in ("gross", "net"))
    if max(abs(gross), abs(net)) < 0.005:
        return None
    differences = f"{style.money(gross)} before reinsurance and {style.money(net)} net"
    return Text(f"These figures use the booked reserves. Booked less selected is {differences}.{caution}")


def cross_checks(rows: list[Row]) -> Exhibit:
    return table_of(
        "",
        [{**row, "outcome": words(row["outcome"])} for row in rows],
        {
            "check": "Check",
            "scope": "Of",
            "cells": ("Figures compared", "count"),
            "left": ("One side", "count"),
            "right": ("The other", "count"),
            "outcome": "Outcome",
        },
        note="A check that passes shows its sums, and one that does not shows the pair that differs most. One is not "
        "checked when a side of it is blank. Schedule P is in thousands, and the rest in the units of the inputs.",
    )


def verdict(rows: list[Row], gaps: list[Row]) -> Message:
    """A cross-check passes over a blank cell, so forms that want more data have not passed."""
    outcomes = [row["outcome"] for row in rows]
    others = [
        f"{outcomes.count(each)} {words(each).lower()}" for each in ("restated", "not_checked") if each in outcomes
    ]
    if failed := outcomes.count("failed"):
        return Message("error", f"{counted(failed, 'cross-check')} failed", "The findings give the cause of each.")
    body = f"({' and '.join(others)})" if others else ""
    passed = f"{counted(outcomes.count('passed'), 'cross-check')} passed, and none failed"
    if wanting := [row for row in gaps if row["remedy"] not in EXPECTED_BLANKS]:
        forms = listed(dict.fromkeys(FORMS.get(row["exhibit"], words(row["exhibit"])) for row in wanting))
        body = f"{' '.join(filter(None, [passed, body]))}. Each form lists its blank cells, and what would fill them."
        return Message("warning", f"Cells are blank in {forms}.", body)
    return Message("good", passed, body)


def curve(results: Results, exhibit: str) -> Exhibit:
    rows = [{**row, "rate": 100 * row["rate"]} for row in results.rows(FILING_CURVES, exhibit=exhibit)]
    note = "Spot rates, interpolated between these terms and level outside them. Payments fall in mid-period."
    return table_of(
        "The yield curve",
        rows,
        {"term": ("Years", "number"), "rate": ("Rate, %", "factor")},
        note=note,
        folded=len(rows) > 6,
    )
