"""Everything that a ULAE method may draw on, for one segment."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Tables
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.standards.bands import Standards, months_at
from reserveflow.standards.findings import Flaw
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.ulae.estimate import Remark, warning
from reserveflow.ulae.monthly.claim_counts import ClaimCounts
from reserveflow.ulae.monthly.event_reports import EventReports
from reserveflow.ulae.monthly.rates import truncated_before
from reserveflow.ulae.ratios.movements import Movements
from reserveflow.ulae.tail import Mortality

T = TypeVar("T")


class MissingData(CannotFit):
    """A method needs an input that the segment does not have."""


@dataclass(frozen=True, eq=False)
class Losses:
    """The selected loss reserve, by origin.

    `payments` are those of each future month. `expected` is premium times the expected loss ratio, NaN where unknown.
    """

    origins: tuple[date, ...]
    paid: Floats
    ultimate: Floats
    case: Floats | None = None
    expected: Floats | None = None
    payments: Floats | None = None
    std_error: float | None = None

    def __post_init__(self) -> None:
        for name in ("paid", "ultimate", "case", "expected"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.asarray(given, dtype=float))
                if len(given) != len(self.origins):
                    raise ValueError(f"`{name}` needs one amount for each origin")

    @property
    def unpaid(self) -> Floats:
        return self.ultimate - self.paid


@dataclass(frozen=True, eq=False)
class UlaeData:
    """Each method takes what it needs, and raises `MissingData` if that is not here.

    - `triangles`: by (basis, measure), such as ("report", "open_count").
    - `monthly`: exact movements by measure, which take the place of the loss reserve's triangles in calendar totals.
    - `expenses`: rows of period (a first day), period_months and paid_ulae.
    - `ibnr_counts`: rows of origin, age_months and claims, which replace the projected late reports.
    - `closing`: the tables of an earlier estimate, whose closure rates replace today's.
    - `losses_stop_at`: the age in months at which the loss reserve ends, if the book sets one.
    - `flaws`: what the study found wrong with the standards or the expenses.
    - `prior_open`: the open claims in the triangles' Prior row, or in their rows before `first_origin`.
    """

    calendar: Calendar
    standards: Standards | None = None
    inflation: float | None = None
    basis: Literal["all", "reported"] = "all"
    claims: ClaimCounts | None = None
    triangles: Mapping[tuple[str, str], Triangle] = field(default_factory=dict)
    monthly: Mapping[str, Movements] = field(default_factory=dict)
    losses: Losses | None = None
    expenses: pd.DataFrame | None = None
    ibnr_counts: pd.DataFrame | None = None
    mortality: Mortality | None = None
    closing: Tables | None = None
    losses_stop_at: int | None = None
    flaws: tuple[Flaw, ...] = ()
    prior_open: int = 0
    events: EventReports | None = None
    _worked_out: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def once(self, work: Callable[..., T], *args: Hashable) -> T:
        """`work(self, *args)`, kept for the next method that asks."""
        if (work, args) not in self._worked_out:
            self._worked_out[work, args] = work(self, *args)
        return self._worked_out[work, args]

    @cached_property
    def first_month(self) -> int:
        """The first month of accidents that the reserve covers."""
        return month_of(self.calendar.first_origin) if self.calendar.first_origin else 0

    @cached_property
    def without_events(self) -> "UlaeData":
        """The claims on which rates of closing and of reporting are measured: all, if the events are all there is."""
        return replace(self, claims=self.events.rest, events=None) if self.events and self.events.rest else self

    @property
    def cost_growth(self) -> float:
        """A year's factor. With no rate it is 1, and the methods that use it say so."""
        return 1 + (self.inflation or 0.0)

    def trend(self, since: date, months_ahead: np.ndarray) -> Floats:
        """Inflation from a date to the points so many months after the valuation."""
        return self.cost_growth ** ((self.calendar.month + 1 + months_ahead - months_at(since)) / 12)

    def movements(self, measure: str, basis: str | None = None) -> Movements | None:
        """By default on the origin basis of the loss reserve."""
        basis = basis or self.calendar.origin_basis
        if basis == self.calendar.origin_basis and measure in self.monthly:
            return self.monthly[measure]
        return self.once(_interpolated, basis, measure) if (basis, measure) in self.triangles else None

    def claims_in_scope(self, earlier_origins: bool | None) -> tuple[ClaimCounts, int, list[Remark]]:
        """The claims to reserve for, and the first month from which the extract holds every claim that closed."""
        if self.claims is None:
            raise MissingData("it needs the `claims` table, with `close_date` or with close events in `transactions`")
        claims = self.claims if earlier_origins else self.claims.since(self.first_month)
        if not len(claims.reports.claims):
            raise MissingData("the segment has no claims from first_origin on")
        cut = truncated_before(claims, self.calendar.month)
        if cut is None or cut <= self.first_month:
            return claims, self.first_month, []
        message = (
            f"The extract seems to lack the claims that closed before {month_start(cut):%B %Y}, so rates of closing "
            "and of late reporting are measured from then on."
        )
        return claims, cut, [warning("ulae_truncated_claims", message)]

    def earlier_open_ages(self) -> tuple[np.ndarray, np.ndarray]:
        """The ages and counts of the open claims from accidents before `first_origin`."""
        waits = (
            [each.where(each.origin_month < self.first_month) for each in self.claims.open_now()] if self.claims else []
        )
        ages = [self.calendar.month - each.report_month + 1 for each in waits]
        none = np.zeros(0, dtype=int)
        return np.concatenate([none, *ages]), np.concatenate([none, *(each.claims for each in waits)])


def _interpolated(data: UlaeData, basis: str, measure: str) -> Movements:
    return Movements.from_triangle(data.triangles[basis, measure])
