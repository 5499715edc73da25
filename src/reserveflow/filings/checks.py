"""What the exhibits say beside their figures: cross-checks, blank cells and findings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note, Tables, misstatement, remarks
from reserveflow.options import unknown
from reserveflow.tables.filings import FILING_CHECKS, FILING_GAPS
from reserveflow.wording import listed

CENT = 0.01


@dataclass
class Record:
    exhibit: str
    findings: list[Finding | Note] = field(default_factory=list)
    _checks: list[tuple[Any, ...]] = field(default_factory=list)
    _gaps: list[tuple[str, ...]] = field(default_factory=list)

    def check(
        self,
        name: str,
        pairs: Mapping[str, tuple[float, float]],
        scope: str = "",
        within: float = 0.0,
        remedy: str = "Check the inputs of those figures.",
        excuse: str = "",
    ) -> None:
        """Each named pair must agree. One with a blank is passed by. An `excuse` makes a failure a warning."""
        known = {where: pair for where, pair in pairs.items() if not np.isnan(pair).any()}
        gaps = {where: abs(left - right) - 1e-9 * abs(right) for where, (left, right) in known.items()}
        if not known:
            outcome, left, right = "not_checked", np.nan, np.nan
        elif gaps[worst := max(gaps, key=gaps.__getitem__)] <= within:
            outcome, (left, right) = "passed", np.sum(list(known.values()), axis=0)
        else:
            outcome, (left, right) = "restated" if excuse else "failed", known[worst]
            count = sum(gap > within for gap in gaps.values())
            place = ", ".join(filter(None, [scope, worst]))
            message = f"A cross-check fails. {name}: {left:,.2f} against {right:,.2f}" + f" ({place})" * bool(place)
            severity: Literal["warning", "error"] = "warning" if excuse else "error"
            finding = Finding(severity, self.exhibit, "cross_check", f"{message}. {remedy}", count=count, waiver=excuse)
            self.findings.append(finding)
        self._checks.append((self.exhibit, name, scope, len(known), left, right, outcome))

    def gap(self, cells: str, remedy: str, scope: str = "") -> None:
        self._gaps.append((self.exhibit, scope, cells, remedy))

    def error(self, rule: str, message: str) -> None:
        self.findings.append(Finding("error", self.exhibit, rule, message))

    def misstate(self, rule: str, message: str, segment: str = "", at_stake: float = 0.0, count: int = 1) -> None:
        self.findings.append(misstatement(rule, message, segment=segment, at_stake=at_stake, count=count))

    def warn(self, rule: str, message: str) -> None:
        self.findings.append(Finding("warning", self.exhibit, rule, message))

    def assume(self, message: str) -> None:
        self.findings.append(Note("assumed", "filings", message))

    def skip(self, message: str) -> None:
        self.findings.append(Note("skipped", "filings", message))

    def lines(
        self, given: Mapping[str, Sequence[str]], order: Iterable[str], segments: Sequence[str]
    ) -> dict[str, list[str]]:
        """The lines that have a reserve, in the form's order. They must hold every segment, or no total would tie."""
        in_lines = {segment for each in given.values() for segment in each}
        where = f"[filings.{self.exhibit}] lines"
        for name in sorted(in_lines - set(segments)):
            self.warn(
                "unknown_segment", f"{where} lists a segment with no reserve: {unknown('segment', name, segments)}"
            )
        if left := [segment for segment in segments if segment not in in_lines]:
            self.error("segment_in_no_line", f"{where} leaves out {listed(left)}. Put every segment in a line.")
        kept = {line: sorted(set(given.get(line, ())) & set(segments)) for line in order}
        return {line: each for line, each in kept.items() if each}

    def about(self, exhibit: str) -> "Record":
        """The same record, for another exhibit."""
        return Record(exhibit, self.findings, self._checks, self._gaps)

    @property
    def failed(self) -> bool:
        return any(isinstance(each, Finding) and each.severity == "error" for each in self.findings)

    def tables(self) -> Tables:
        return remarks(dict.fromkeys(self.findings)) | {
            FILING_CHECKS: pd.DataFrame(self._checks, columns=list(FILING_CHECKS.columns)),
            FILING_GAPS: pd.DataFrame(self._gaps, columns=list(FILING_GAPS.columns)),
        }
