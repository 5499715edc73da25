"""Findings in the terminal: one entry for a rule, however many segments it is about, and the weightiest first."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from reserveflow.cli.console import say

if TYPE_CHECKING:
    from reserveflow.findings import Finding

MOST_WARNINGS = 8
MOST_SEGMENTS = 6
# These say how a file was read, and leave the numbers right.
_OF_FORM = ("total_row", "footnote", "repeated_header", "padded_segment", "placeholder")


def show_findings(findings: Sequence[Finding], reserves: Mapping[str, float]) -> None:
    """`reserves` are by segment, and empty if none was set."""
    from reserveflow.ingest.tables import TABLES
    from reserveflow.wording import listed

    def size(finding: Finding) -> float:
        return abs(reserves.get(finding.segment, 0.0) if finding.segment else sum(reserves.values()))

    def weight(group: list[Finding]) -> tuple[bool, bool, float, bool, float]:
        """Findings on the data come before those on a method; then the more reserve, the sooner."""
        first, by_segment = group[0], {finding.segment: size(finding) for finding in group}
        stake = sum(finding.at_stake for finding in group)
        return not first.waiver, first.rule not in _OF_FORM, stake, first.table in TABLES, sum(by_segment.values())

    groups: dict[tuple[str, ...], list[Finding]] = {}
    for finding in sorted(findings, key=size, reverse=True):
        # Errors that differ must each be mended, so only those that differ in their segment alone are joined.
        wording = finding.message.replace(finding.segment, "") + finding.file if finding.severity == "error" else ""
        groups.setdefault((finding.severity, finding.table, finding.rule, wording), []).append(finding)
    errors = [group for key, group in groups.items() if key[0] == "error"]
    warnings = sorted((group for key, group in groups.items() if key[0] == "warning"), key=weight, reverse=True)

    for group in (*errors, *warnings[:MOST_WARNINGS]):
        first = group[0]
        segments = list(dict.fromkeys(finding.segment for finding in group if finding.segment))
        places = ", ".join(filter(None, [first.file, listed(segments, MOST_SEGMENTS)]))
        differs = len(segments) > 1 and len({finding.message for finding in group}) > 1
        more = len(group) - max(len(segments), 1)
        message = f"For {first.segment}: " * differs + first.message + f" ({more} more like it.)" * (more > 0)
        say(f"{first.severity.capitalize()} [{first.rule}]{f' in {places}' if places else ''}: {message}")
        examples = first.example_rows.split("\n")[: None if first.severity == "error" else 1]
        if any(example not in message for example in examples):
            say(textwrap.indent("\n".join(examples), "    "))
    if hidden := sum(map(len, warnings[MOST_WARNINGS:])):
        say(f"The report has {hidden} more warning{'s' * (hidden != 1)}.")
