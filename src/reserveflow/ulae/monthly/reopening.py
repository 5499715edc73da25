"""The claim-months that closed claims will bring back.

A closed claim reopens at a rate that depends on the months since it closed. It then closes at the rates of reopened
claims, and may reopen again. Arrays have a row for each present age and a column for each future month.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import padded
from reserveflow.ulae.monthly.claim_counts import Ints
from reserveflow.ulae.monthly.rates import ClaimRates

NEGLIGIBLE = 1e-13


def waiting(rates: Floats) -> Floats:
    """The chance of still waiting as each month begins, along the last axis."""
    out = np.ones(rates.shape)
    np.cumprod(1 - rates[..., :-1], axis=-1, out=out[..., 1:])
    return out


def delayed(events: Floats, by: Floats) -> Floats:
    """What follows events in each month, where `by` is what follows one event in its own month and each later one."""
    months = events.shape[-1]
    by = by[: int(np.flatnonzero(by > NEGLIGIBLE).max(initial=0)) + 1]
    rows = [np.convolve(row, by)[:months] if row.any() else row for row in events.reshape(-1, months)]
    return np.array(rows).reshape(events.shape)


@dataclass(frozen=True, eq=False)
class Reopening:
    """`after[kind]` has a row for each number of months already waited, and the rate in each future month."""

    after: dict[str, Floats]
    months: int

    @classmethod
    def of(cls, rates: ClaimRates, longest_wait: int, months: int) -> Self:
        span = longest_wait + months
        monthly = {
            "reopening": padded(rates["reopening"].rates, span),
            "reopening_again": padded(rates["reopening_again"].rates, span),
            "reclosure": rates["reclosure"].continued(span),
        }
        windows = np.lib.stride_tricks.sliding_window_view
        return cls({kind: windows(each, months) for kind, each in monthly.items()}, months)

    def event(self, kind: str, waited: Ints | int) -> Floats:
        """The chance that the wait ends in each future month."""
        rates = self.after[kind][waited]
        return np.asarray(waiting(rates) * rates)

    def from_next_month(self, kind: str) -> Floats:
        """The chance of reopening in the month of closing (none) and in each month after it."""
        return np.r_[0.0, self.event(kind, 0)[:-1]]

    @property
    def stays_open(self) -> Floats:
        """The chance that a reopened claim is open in its month of reopening and in each later one."""
        return waiting(self.after["reclosure"][0])

    def repeats(self) -> Floats:
        """One reopening, and the later reopenings of the same claim that it leads to."""
        cycle = delayed(self.event("reclosure", 0), self.from_next_month("reopening_again"))
        total = np.zeros(self.months)
        total[0] = 1.0
        for month in range(1, self.months if cycle.any() else 0):
            total[month] = cycle[1 : month + 1] @ total[month - 1 :: -1]
        return total

    def spread_of_length(self) -> float:
        """The squared coefficient of variation of the months for which a reopened claim stays open."""
        open_in = self.stays_open
        return max(0.0, float((open_in * (2 * np.arange(self.months) + 1)).sum() / open_in.sum() ** 2 - 1))
