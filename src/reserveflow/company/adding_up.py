"""The company's tables, from the segments' own."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from reserveflow.company.completeness import Lacking
from reserveflow.company.curves import curve_fault
from reserveflow.company.discounting import discounted_reserves
from reserveflow.company.gaps import left_out, no_total, with_ranges
from reserveflow.company.settings import CompanySettings
from reserveflow.company.totals import company_totals, selected_reserves, selections
from reserveflow.findings import RESERVES, Finding, Note, Tables, misstatement, remarks
from reserveflow.options import unknown
from reserveflow.tables.reserves import DISCOUNTED_RESERVES


@dataclass(frozen=True)
class SegmentResults:
    """Tables of all segments. `findings` are by the stage that made them: `loss` or `ulae`."""

    segments: list[str]
    totals: pd.DataFrame
    percentiles: pd.DataFrame | None
    cash_flows: pd.DataFrame | None
    findings: Mapping[str, pd.DataFrame | None]

    def explained(self, kind: str) -> set[str]:
        """The segments whose own stage has already said what is left out."""
        found = self.findings[kind]
        return set() if found is None else set(found.loc[found["table"] == RESERVES, "segment"])


def add_up(results: SegmentResults, lacking: Lacking, settings: CompanySettings, as_of: date) -> Tables:
    reserves = selected_reserves(results.totals, results.percentiles)
    findings: list[Finding | Note] = []
    for name in sorted({name for pair in settings.pairs for name in pair.segments} - set(results.segments)):
        message = f"A correlation in [company] pairs is not used: {unknown('segment', name, results.segments)}"
        findings.append(misstatement("unknown_segment", message))

    for kind, failed in lacking.items():
        if reserves.pop(kind, None):  # otherwise no segment has one, and each has its own error
            findings.append(no_total(kind, failed))
    for kind in ("loss", "ulae"):
        if kind in reserves:
            absent = set(results.segments) - {part.segment for part in reserves[kind]}
            findings += left_out(kind, absent - results.explained(kind), reserves)
    for kind, parts in reserves.items():
        reserves[kind], notes = with_ranges(kind, parts)
        findings += notes

    tables: Tables = {}
    present_values = {}
    if (rates := settings.yield_curve or settings.discount_rate) is not None:
        if fault := curve_fault(settings.yield_curve or {1.0: settings.discount_rate or 0.0}):
            findings.append(misstatement("discount_rates", f"The discounting of [company] {fault}"))
        table, untimed = discounted_reserves(results.totals, results.cash_flows, as_of, rates)
        tables[DISCOUNTED_RESERVES] = table
        findings += untimed
        present_values = selections(table).groupby("kind")["discounted_reserve"].sum(skipna=False).to_dict()
    if reserves:
        tables |= company_totals(reserves, settings, present_values, combine=not lacking)
    return tables | remarks(findings)
