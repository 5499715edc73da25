"""A development pattern that can be read at any age."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from reserveflow.triangles.triangle import Floats


def earned_share(ages: ArrayLike, origin_months: int) -> Floats:
    """The part of an origin period's accidents that has happened by each age."""
    return np.minimum(1.0, np.asarray(ages, dtype=float) / origin_months)


def average_age(ages: ArrayLike, origin_months: int) -> Floats:
    """Months since the average accident that has happened by each age."""
    months = np.asarray(ages, dtype=float)
    return np.maximum(months / 2, months - origin_months / 2)


def parts_between(ages: ArrayLike, start: ArrayLike, end: ArrayLike) -> Floats:
    """For each origin (rows), the part of each step between `ages` (columns) that lies from `start` to `end`."""
    edges = np.asarray(ages, dtype=float)
    first, last = np.reshape(start, (-1, 1)), np.reshape(end, (-1, 1))
    return np.clip((np.minimum(edges[1:], last) - np.maximum(edges[:-1], first)) / np.diff(edges), 0, 1)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The share of a whole origin period's ultimate that is `developed` at each of `ages`. The last share is 1."""

    ages: Floats
    developed: Floats
    origin_months: int = 12

    @classmethod
    def from_factors(cls, ages: ArrayLike, factors: ArrayLike, origin_months: int = 12) -> Self:
        """From the factors between successive ages, the last of which is ultimate."""
        to_ultimate = np.append(np.cumprod(np.asarray(factors, dtype=float)[::-1])[::-1], 1.0)
        return cls(np.asarray(ages, dtype=float), 1 / to_ultimate, origin_months)

    def at(self, ages: ArrayLike) -> Floats:
        """The share developed at any ages.

        Between two known ages, and before the first, it follows a Weibull curve in the average age of the accidents
        that have happened. Where no such curve fits (a share that falls, or is not between 0 and 1), a straight line.
        """
        wanted = np.minimum(np.asarray(ages, dtype=float), self.ages[-1])
        after = np.searchsorted(self.ages, wanted)
        known = self.ages[after] == wanted
        if known.all():
            return self.developed[after]

        time, times = average_age(wanted, self.origin_months), average_age(self.ages, self.origin_months)
        shares = self.developed / earned_share(self.ages, self.origin_months)
        low = np.maximum(after - 1, 0)
        high = np.minimum(low + 1, len(times) - 1)
        inside = (shares > 0) & (shares < 1)
        rising = inside[low] & inside[high] & (shares[high] > shares[low])
        with np.errstate(all="ignore"):
            log_hazard = np.log(-np.log1p(-shares))
            shape = np.where(rising, (log_hazard[high] - log_hazard[low]) / np.log(times[high] / times[low]), 1.0)
            weibull = -np.expm1(-np.exp(log_hazard[low] + shape * np.log(time / times[low])))
        curved = rising | (inside[low] & (time < times[0]))
        share = np.where(curved, weibull, np.interp(time, times, shares))
        return np.where(known, self.developed[after], share * earned_share(wanted, self.origin_months))

    def factor(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The development from one age to another."""
        with np.errstate(all="ignore"):
            return self.at(end) / self.at(start)
