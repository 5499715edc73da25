"""Every event's reserve by segment and origin: projected from its claims, or typed in the book."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from reserveflow.events.cohorts import Cohort
from reserveflow.events.projection import Projection, project
from reserveflow.events.settings import Event, Membership
from reserveflow.periods import Calendar


@dataclass(frozen=True, eq=False)
class Cell:
    """One event in one segment and origin. `held` is the reserve that counts, and `source` says whose figure it is."""

    event: str
    segment: str
    origin: date
    first_accident: date
    projected: Projection
    held: Projection
    source: str = "projected"

    @property
    def ultimate(self) -> float:
        return self.held.paid + self.held.reserve


@dataclass(frozen=True, eq=False)
class EventClaims:
    """The frames of `event_and_like_claims`. `rules` has every event that is reserved apart."""

    claims: pd.DataFrame
    entries: pd.DataFrame
    rules: Mapping[str, Membership]
    calendar: Calendar
    has_case: bool

    @cached_property
    def by_event(self) -> dict[str, pd.DataFrame]:
        return dict.fromkeys(self.rules, self.claims[:0]) | dict(iter(self.claims.groupby("event")))

    @cached_property
    def entries_by_event(self) -> dict[str, pd.DataFrame]:
        return dict.fromkeys(self.rules, self.entries[:0]) | dict(iter(self.entries.groupby("event")))

    @cached_property
    def _by_segment(self) -> list[dict[str, pd.DataFrame]]:
        return [dict(iter(rows.groupby("segment"))) for rows in (self.claims, self.entries)]

    def accidents(self, event: str) -> tuple[date, date] | None:
        days = self.by_event[event]["accident_date"]
        return (days.min(), days.max()) if len(days) else self.rules[event].accidents

    def cell(self, event: str, segment: str, origin: date, claims: pd.DataFrame) -> Cell:
        accidents, (every_claim, every_entry) = self.accidents(event), self._by_segment
        assert accidents
        own, entries = every_claim.get(segment, self.claims[:0]), every_entry.get(segment, self.entries[:0])
        # A list of large claims shows nothing of how a catastrophe is reported.
        others = [name for name, rule in self.rules.items() if name != event and rule.defined_by != "claims"]
        projection = project(
            Cohort.of(claims, entries),
            float(claims["age"].mean()) if len(claims) else 0.0,
            Cohort.of(own[own["event"].isin(others)], entries),
            Cohort.of(own[own["event"].isna()], entries),
            has_case=self.has_case,
            is_complete=self.rules[event].defined_by == "claims",
        )
        return Cell(event, segment, origin, accidents[0], projection, projection)


def event_cells(claims: EventClaims, name: str, given: Event | None, segments: Collection[str]) -> list[Cell]:
    """`segments` are those that an event can be in. With a typed ultimate, it need not have a claim there yet."""
    own, accidents = claims.by_event[name], claims.accidents(name)
    cells = [claims.cell(name, segment, origin, rows) for (segment, origin), rows in own.groupby(["segment", "origin"])]
    typed = typed_parts(given, {cell.segment for cell in cells}, segments)
    calendar = claims.calendar
    if accidents and calendar.holds(accidents[0]):
        waiting = {part[0] for part in typed if len(part) == 1} - {cell.segment for cell in cells}
        cells += [claims.cell(name, each, calendar.origin_of(accidents[0]), own[:0]) for each in sorted(waiting)]
    for part, ultimate in typed.items():
        shared = sharing([cell for cell in cells if cell.segment in part], ultimate, "typed")
        cells = [*(cell for cell in cells if cell.segment not in part), *shared]
    return sorted(cells, key=lambda cell: (cell.segment, cell.origin))


def typed_parts(
    given: Event | None, with_claims: Collection[str], segments: Collection[str]
) -> dict[tuple[str, ...], float]:
    """Each typed ultimate, by the segments that it is for. One for an unknown segment is left out."""
    if not given or given.ultimate is None:
        return {}
    if isinstance(given.ultimate, dict):
        return {(segment,): given.ultimate[segment] for segment in given.typed_for(segments)}
    return {tuple(sorted(with_claims or given.typed_for(segments))): given.ultimate}


def sharing(cells: list[Cell], ultimate: float, source: str) -> Iterator[Cell]:
    """The cells with one ultimate between them. What it adds to their reported losses goes by their reserves."""
    bases = [[cell.projected.reserve for cell in cells], [cell.projected.paid for cell in cells], [1.0] * len(cells)]
    weights = next((each for each in np.array(bases).clip(0) if each.any()), np.zeros(0))
    ibnr = ultimate - sum(cell.held.paid + cell.held.case for cell in cells)
    for cell, weight in zip(cells, weights, strict=True):
        yield replace(cell, held=cell.projected.at(cell.held.case + ibnr * weight / weights.sum()), source=source)
