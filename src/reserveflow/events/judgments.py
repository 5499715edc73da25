"""A typed ultimate as a judgment: its age, its effect, and whether it can still be meant."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from reserveflow.events.reserving import Cell, EventClaims, typed_parts
from reserveflow.events.settings import Event
from reserveflow.findings import Finding, misstatement
from reserveflow.options import unknown
from reserveflow.periods import month_of

FAR = 5  # times the projection, or under a fifth of it
FAR_WHEN_YOUNG = 50
ADRIFT = 0.25  # of the projection, past which a carried ultimate deserves another look
KIND = "event"


@dataclass(frozen=True, eq=False)
class Typed:
    """One typed ultimate, and the cells that share it. `a_year` is what their segments' other claims cost in a year."""

    name: str
    given: Event
    amount: float
    cells: Sequence[Cell]
    as_of: date
    reported_then: float
    a_year: float

    @property
    def set_at(self) -> date:
        return self.given.set_at or self.as_of

    @property
    def reported(self) -> float:
        return sum(cell.held.paid + cell.held.case for cell in self.cells)

    @property
    def projected(self) -> float:
        return sum(cell.projected.paid + cell.projected.reserve for cell in self.cells)

    @property
    def is_rough(self) -> bool:
        return any(cell.projected.is_rough for cell in self.cells)

    @cached_property
    def staleness(self) -> str:
        """Why the data has overtaken it, if it has."""
        if self.set_at >= self.as_of:
            return ""
        if self.reported > max(self.amount, self.reported_then) + 0.5:
            return f"Losses to date, at {self.reported:,.0f}, have passed it."
        is_over = not any(cell.projected.open_claims or cell.projected.reports.sum() >= 1 for cell in self.cells)
        if is_over and not self.is_rough and abs(self.amount - self.reported) > 0.5:
            return f"All of its claims have closed, at {self.reported:,.0f}."
        return ""

    def rows(self) -> Iterator[dict[str, Any]]:
        """Of `loss_judgments`, one for each segment."""
        state = "stale" if self.staleness else "carried" if self.set_at < self.as_of else "new"
        for segment in sorted({cell.segment for cell in self.cells}):
            yield {
                "segment": segment,
                "estimate": "selected",
                "kind": KIND,
                "subject": self.name,
                "choice": f"ultimate {self.amount:,.2f}".removesuffix(".00"),
                "reason": self.given.reason,
                "set_at": self.set_at,
                "age_months": month_of(self.as_of) - month_of(self.set_at),
                "state": state,
                "since": self.staleness,
                "effect": sum(c.held.reserve - c.projected.reserve for c in self.cells if c.segment == segment),
                "updated": None if self.is_rough else self.projected,
            }

    def findings(self) -> Iterator[Finding]:
        segment = max(self.cells, key=lambda cell: cell.ultimate).segment
        about, stake = f"The ultimate of {self.amount:,.0f} for event {self.name}", self.amount - self.projected
        paid = sum(cell.held.paid for cell in self.cells)
        least = self.reported if self.is_rough else max(self.projected / FAR, 0.9 * paid)
        most = max(FAR_WHEN_YOUNG * self.projected, FAR * FAR * self.a_year) if self.is_rough else FAR * self.projected
        if self.staleness:
            message = (
                f"{about} is stale. {self.staleness} Update or drop it under [events] or in the review, or confirm it "
                f"with set_at = {self.as_of}."
            )
            yield misstatement("stale_ultimate", message, segment=segment, at_stake=stake)
        elif self.amount < max(least, self.a_year / 1e4 * self.is_rough) - 0.5 or 0 < most < self.amount:
            message = (
                f"{about} is far from its claims, which come to {self.reported:,.0f} so far. Give its whole gross "
                "loss, with what is paid and before reinsurance, in the units of the transactions."
            )
            yield misstatement("choice_out_of_scale", message, segment=segment, at_stake=stake)
        elif self.set_at < self.as_of and not self.is_rough and abs(stake) > ADRIFT * self.projected:
            message = (
                f"{about} was set at {self.set_at}, and its claims now suggest {self.projected:,.0f}. Look at it again."
            )
            yield Finding("warning", "event_reserves", "event_adrift", message, segment=segment, at_stake=abs(stake))


def typed_ultimates(
    claims: EventClaims, name: str, given: Event, cells: Sequence[Cell], a_year: dict[str, float]
) -> Iterator[Typed]:
    as_of, own = claims.calendar.as_of, claims.entries_by_event[name]
    for segments, amount in typed_parts(given, {cell.segment for cell in cells}, a_year).items():
        if sharing := [cell for cell in cells if cell.segment in segments]:
            entries = own[own["segment"].isin(segments)]
            known = entries["age"] - entries["day"] >= (claims.calendar.known_to - (given.set_at or as_of)).days
            then, usual = float(entries.loc[known, "incurred"].sum()), sum(a_year[each] for each in segments)
            yield Typed(name, given, amount, sharing, as_of, then, usual)


def unused(name: str, given: Event, cells: Sequence[Cell], segments: Collection[str]) -> Iterator[Finding]:
    """For an event whose accidents fall within the triangles."""
    for segment in given.ultimate if isinstance(given.ultimate, dict) else ():
        if segment not in segments:
            message = f"The ultimate of event {name} is for an {unknown('segment', segment, segments)}"
            yield misstatement("unmatched_event", message)
    if not cells:
        remedy = "Correct its dates, or remove it."
        if given.ultimate is not None:
            remedy = "Check its dates. If its claims are still to come, give its ultimate by segment."
        yield misstatement("unmatched_event", f"Event {name} has no claim, so nothing is reserved for it. {remedy}")
