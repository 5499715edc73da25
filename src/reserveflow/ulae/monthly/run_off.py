"""What a claim in any state goes on to cost.

    cost of a claim = sum over future months of chance_open * monthly_standard(age) * trend

A claim is charged for every month in which it is open at any time, as the study counts it. Arrays have a column for
each future month, and rows by the claim's age at the valuation. Age 0 is a claim reported in the first future month.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from reserveflow.standards.bands import Standards
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import sums
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.monthly.claim_counts import Ints
from reserveflow.ulae.monthly.closing import Closing
from reserveflow.ulae.monthly.reopening import Reopening, delayed, waiting
from reserveflow.ulae.workload import Flow


@dataclass(frozen=True, eq=False)
class Future:
    """For each present age and future month: the claim's age, band and trended standard then."""

    age: Ints
    band: Ints
    handled: Floats
    cost: Floats
    bands: int

    @classmethod
    def of(cls, data: UlaeData, standards: Standards, oldest: int, months: int, last_age: int) -> Self:
        age = np.arange(oldest + 1)[:, None] + np.arange(1, months + 1)
        band = standards.bands.index(np.arange(1, age.max() + 1))[age - 1]
        handled = (age <= last_age).astype(float)
        trend = data.trend(standards.cost_date, np.arange(months) + 0.5)
        return cls(age, band, handled, np.array(standards.costs)[band] * trend * handled, len(standards.costs))

    def by_band(self, open_claims: Floats) -> Floats:
        """Claim-months by band and month, from those of the first rows."""
        rows, months = open_claims.shape
        cell = self.band[:rows] * months + np.arange(months)
        counted = (open_claims * self.handled[:rows]).ravel()
        return sums(cell.ravel(), counted, self.bands * months).reshape(self.bands, months)


class Paths(NamedTuple):
    """Expected counts by present age and future month."""

    open_claims: Floats
    reopenings: Floats
    closures: Floats

    def flow(self, future: Future) -> Flow:
        handled = future.handled[: len(self.open_claims)]
        open_in, reopenings, closures = ((each * handled).sum(axis=0) for each in self)
        return Flow(np.zeros(len(open_in)), reopenings, closures, np.maximum(open_in - closures, 0))


@dataclass(frozen=True, eq=False)
class NeverClosed:
    """A row for each kind of claim in its first spell: one of every age, then those whose claimant's age is known.

    `row` finds each group of claims that was asked about. `is_open` and `closes` are chances in each future month.
    """

    row: Ints
    age: Ints
    count: Floats
    is_open: Floats
    closes: Floats
    cost_to_go: Floats


@dataclass(frozen=True, eq=False)
class RunOff:
    """The rates and prices that take a claim from its state today to its end."""

    future: Future
    closing: Closing
    reopening: Reopening

    def never_closed(self, age: Ints, claimant_age: Ints, claims: Ints) -> NeverClosed:
        future, ages = self.future, len(self.future.age)
        kinds, row = np.unique(
            np.r_[np.arange(ages), self.closing.group_of(claimant_age) * ages + age], return_inverse=True
        )
        group, age = np.divmod(kinds, ages)
        rates = self.closing.rates[group[:, None], np.minimum(future.age[age], self.closing.rates.shape[1]) - 1]
        is_open = waiting(rates)
        closes = is_open * rates
        after_closing = _foreseen(self._after_reopening, self.reopening.from_next_month("reopening")) * self._may_return
        cost_to_go = (is_open * future.cost[age] + closes * after_closing[age]).sum(axis=1)
        return NeverClosed(row[ages:], age, sums(row[ages:], claims, len(kinds)), is_open, closes, cost_to_go)

    def first_spells(self, claims: NeverClosed, count: Floats) -> Paths:
        """The paths of so many claims of each row, to their first closure and the reopening that may follow it."""
        counted = np.flatnonzero(count)
        open_claims, closures = np.zeros((2, int(claims.age[counted].max(initial=0)) + 1, claims.is_open.shape[1]))
        np.add.at(open_claims, claims.age[counted], count[counted, None] * claims.is_open[counted])
        np.add.at(closures, claims.age[counted], count[counted, None] * claims.closes[counted])
        may_return = closures * self._may_return[: len(closures)]
        return Paths(open_claims, delayed(may_return, self.reopening.from_next_month("reopening")), closures)

    def closed_before(self, kind: str, age: Ints, waited: Ints, claims: Ints) -> tuple[Paths, Floats]:
        """The paths, to their next reopening, of claims that wait for a later `kind` of event; and what each costs."""
        waits, column = np.unique(waited, return_inverse=True)
        counts = np.zeros((len(self.future.age), len(waits)))
        np.add.at(counts, (age, column), claims)
        ends = self.reopening.event(kind, waits)
        if kind != "reclosure":
            none = np.zeros((len(counts), self.reopening.months))
            return Paths(none, counts @ ends, none), (self._after_reopening @ ends.T)[age, column]
        stays = waiting(self.reopening.after[kind][waits])
        one = Paths(stays, delayed(ends, self.reopening.from_next_month("reopening_again")), ends)
        cost = self.future.cost @ one.open_claims.T + self._after_reopening @ one.reopenings.T
        return Paths(*(counts @ each for each in one)), cost[age, column]

    def to_the_end(self, *starts: Paths) -> Paths:
        """These paths together, with every spell that their next reopenings lead to."""
        open_claims, next_reopenings, closures = total = np.zeros(
            (3, max(len(each.open_claims) for each in starts), self.reopening.months)
        )
        for each in starts:
            total[:, : len(each.open_claims)] += each
        reopenings = delayed(next_reopenings, self._repeats)
        return Paths(
            open_claims + delayed(reopenings, self.reopening.stays_open),
            reopenings,
            closures + delayed(reopenings, self.reopening.event("reclosure", 0)),
        )

    @cached_property
    def _repeats(self) -> Floats:
        return self.reopening.repeats()

    @cached_property
    def _may_return(self) -> Floats:
        return (self.future.age <= self.closing.reopens_to_age).astype(float)

    @cached_property
    def _after_reopening(self) -> Floats:
        """The cost that follows from a reopening in each future month."""
        return _foreseen(self.future.cost, delayed(self._repeats, self.reopening.stays_open))


def _foreseen(cost: Floats, follows: Floats) -> Floats:
    """The cost of an event in each month, which brings `follows` of the cost of that month and each later one."""
    return delayed(cost[:, ::-1], follows)[:, ::-1]
