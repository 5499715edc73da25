"""A development pattern that can be read at any age."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reserveflow.triangles.earning import accident_times, average_age, earned_share
from reserveflow.triangles.triangle import Floats

# Gauss-Legendre points and weights for an average over the accident dates of a period.
_NODES = np.polynomial.legendre.leggauss(12)
POINTS, WEIGHTS = (_NODES[0] + 1) / 2, _NODES[1] / 2
NEWTON_STEPS = 6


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

        Between two known ages, and before the first, it is that of accidents spread over the period, each
        developing along the Weibull curve that meets both shares. Where no such curve exists (a share that falls,
        or is not between 0 and 1), it is a straight line.
        """
        wanted = np.minimum(np.asarray(ages, dtype=float), self.ages[-1])
        after = np.searchsorted(self.ages, wanted)
        known = self.ages[after] == wanted
        if known.all():
            return self.developed[after]
        return np.where(known, self.developed[after], self._between(wanted, after))

    def _between(self, wanted: Floats, after: NDArray[np.intp]) -> Floats:
        months, step = self.origin_months, np.maximum(after - 1, 0)
        shares = self.developed / earned_share(self.ages, months)
        level, shape, fitted = (each[..., step] for each in self._curves)
        with np.errstate(all="ignore"):
            curve = 1 - np.exp(-_hazards(_log_delays(wanted, months), level, shape)) @ WEIGHTS
            # Placed between the known shares, so that the pattern passes through them however well the curve does.
            along = (curve - fitted[0]) / (fitted[1] - fitted[0])
            between = shares[step] + along * (shares[after] - shares[step])
            share = np.where(after == 0, shares[0] * curve / fitted[0], between)
        line = np.interp(average_age(wanted, months), average_age(self.ages, months), shares)
        return np.where(np.isfinite(share), share, line) * earned_share(wanted, months)

    @cached_property
    def _curves(self) -> tuple[Floats, Floats, Floats]:
        """For the step from each age: the Weibull's level and shape, and its shares at both ends. NaN if none."""
        ends = np.minimum(np.arange(len(self.ages)) + np.array([[0], [1]]), len(self.ages) - 1)
        shares = (self.developed / earned_share(self.ages, self.origin_months))[ends]
        delays = _log_delays(self.ages, self.origin_months)[ends]
        inside = (shares > 0) & (shares < 1)
        rising = inside.all(axis=0) & (shares[1] > shares[0])
        with np.errstate(all="ignore"):
            target, time = np.log(-np.log1p(-shares)), np.log(average_age(self.ages, self.origin_months))[ends]
            shape = np.where(rising, (target[1] - target[0]) / (time[1] - time[0]), 1.0)
            level = target[0] - shape * time[0]
            for _ in range(NEWTON_STEPS):
                hazards = _hazards(delays, level, shape)
                waiting, slope = np.exp(-hazards) @ WEIGHTS, np.exp(-hazards) * hazards
                miss = (target - np.log(-np.log(waiting))) * waiting * -np.log(waiting) / (slope @ WEIGHTS)
                time = (slope * delays) @ WEIGHTS / (slope @ WEIGHTS)
                turn = np.where(rising, (miss[1] - miss[0]) / (time[1] - time[0]), 0.0).clip(-shape / 2, shape)
                level, shape = level + np.clip(miss[0], -1, 1) - turn * time[0], shape + turn
            fitted = 1 - np.exp(-_hazards(delays, level, shape)) @ WEIGHTS
        return level, shape, np.where([inside[0], rising], fitted, np.nan)

    def factor(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The development from one age to another."""
        with np.errstate(all="ignore"):
            return self.at(end) / self.at(start)


def _log_delays(ages: Floats, origin_months: int) -> Floats:
    """The log of the time since each of a spread of the accidents that have happened, along a new last axis."""
    months = np.asarray(ages)[..., None]
    return np.log(months - accident_times(months, POINTS, origin_months))


def _hazards(log_delays: Floats, level: Floats, shape: Floats) -> Floats:
    return np.exp(np.asarray(level)[..., None] + np.asarray(shape)[..., None] * log_delays)
