"""All of the general checks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, misstatement
from reserveflow.judge.amounts import unreserved_amounts
from reserveflow.judge.diagonal import odd_diagonal
from reserveflow.judge.events import study_in_storm, without_events
from reserveflow.judge.segment import SELECTIONS, segment_results
from reserveflow.judge.ultimates import below_what_is_known, out_of_line, ulae_out_of_line
from reserveflow.options import unknown
from reserveflow.periods import Calendar


@dataclass(frozen=True)
class ResultTables:
    """A valuation's tables of these names. Each is None if no stage wrote it."""

    triangles: pd.DataFrame | None
    monthly_movements: pd.DataFrame | None
    exposure: pd.DataFrame | None
    standards: pd.DataFrame | None
    loss_reserves: pd.DataFrame | None
    loss_prior_years: pd.DataFrame | None
    totals: pd.DataFrame | None
    findings: pd.DataFrame | None
    events: pd.DataFrame | None = None
    event_reserves: pd.DataFrame | None = None
    triangles_without_events: pd.DataFrame | None = None
    study_factors: pd.DataFrame | None = None

    @property
    def segments(self) -> set[str]:
        tables = self.triangles, self.exposure, self.standards, self.totals
        return {segment for table in tables if table is not None for segment in table["segment"].unique()}


def check_results(valued: ResultTables, calendar: Calendar, named_segments: Sequence[str]) -> Iterator[Finding]:
    """`named_segments` are those that have settings of their own."""
    known = valued.segments
    for name in sorted(set(named_segments) - known):
        message = f"The settings under [segments] are not used for an {unknown('segment', name, known)}"
        yield misstatement("unknown_segment", message)
    if valued.totals is None:
        if valued.standards is None and (valued.findings is None or not valued.findings["severity"].eq("error").any()):
            message = "The data allows no reserve and no standard. The notes of the run say what each needs."
            yield Finding("error", "book", "nothing_to_compute", message, file="book.toml")
        return
    selected = valued.totals[valued.totals["estimate"].isin(SELECTIONS.values())]
    for row in selected[~np.isfinite(selected["reserve"].to_numpy(float))].itertuples():
        kind = "ULAE" if row.kind == "ulae" else "loss" if row.estimate == "selected" else "DCC"
        message = f"The selected {kind} reserve is not a number. Select other estimates."
        yield Finding("error", "totals", "reserve_not_a_number", message, segment=row.segment)
    yield from ulae_out_of_line(selected)
    if valued.events is not None and valued.study_factors is not None:
        yield from study_in_storm(valued.events, valued.study_factors)
    if valued.triangles is None or valued.loss_reserves is None:
        return
    ledgers = {}
    if (movements := valued.monthly_movements) is not None:
        to_date = movements.groupby(["segment", "origin"]).sum(numeric_only=True)
        ledgers = {name: rows.droplevel("segment") for name, rows in to_date.groupby("segment")}
    reserves = valued.loss_reserves
    if (prior_years := valued.loss_prior_years) is not None:  # many years in one, so like no other origin
        keys = ["segment", "estimate", "origin"]
        reserves = reserves[~reserves.set_index(keys).index.isin(prior_years.set_index(keys).index)]
    apart = {}
    if valued.event_reserves is not None and (cells := valued.triangles_without_events) is not None:
        rest = without_events(reserves[reserves["segment"].isin(cells["segment"])], valued.event_reserves)
        apart = {each.name: each for each in segment_results(cells, rest, valued.exposure, calendar)}
    for segment in segment_results(valued.triangles, reserves, valued.exposure, calendar):
        yield from unreserved_amounts(segment, ledgers.get(segment.name))
        usual = apart.get(segment.name, segment)
        yield from below_what_is_known(usual)
        yield from out_of_line(usual)
        yield from odd_diagonal(usual)
