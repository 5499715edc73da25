"""A segment's amounts and counts on one set of cells, as arrays that can be restated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from reserveflow.loss.default.patterns import Evidence
from reserveflow.loss.default.recent_factors import at_ages, ratio
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.triangles.triangle import Floats, Triangle

LONGEST_TAIL = 3.0  # a rough tail places a cell on its curve; no reserve rests on it


@dataclass(frozen=True, eq=False)
class History:
    """`values` has `paid` or `incurred` or both, and `reported` and `closed` claims, or else `open` ones, if known."""

    shape: Triangle
    values: Mapping[str, Floats]
    tails: Mapping[str, float]

    def restated(self, **values: Floats) -> Self:
        return replace(self, values={**self.values, **values})

    def latest(self, values: Floats) -> Floats:
        return values[np.arange(len(values)), self.shape.latest_index]

    @property
    def ages(self) -> Floats:
        return np.array(self.shape.ages, dtype=float)

    @property
    def ends(self) -> Floats:
        """When each cell was valued, in years from the valuation date. The past is negative."""
        return (self.ages - self.shape.current_ages[:, None]) / 12

    @property
    def starts(self) -> Floats:
        return self.ends - np.diff(self.ages, prepend=0) / 12

    @property
    def middles(self) -> Floats:
        return (self.starts + self.ends) / 2

    @cached_property
    def ultimate_claims(self) -> Floats:
        """For each whole origin period, by the chain ladder."""
        reported = self.values["reported"]
        return self.latest(reported) / developed(reported)[self.shape.latest_index]


def history_of(experience: Experience, patterns: Mapping[str, Evidence]) -> History | None:
    """On the ages of the patterns. None if some origin's latest amount lies between those ages."""
    first = next(iter(patterns.values())).factors
    ages, now = first.ages, latest_ages(first.triangle)
    same_diagonal = all((latest_ages(each.factors.triangle) == now).all() for each in patterns.values())
    if not (same_diagonal and np.isin(now, ages).all()):
        return None
    values = {measure: at_ages(each.factors.triangle, ages) for measure, each in patterns.items()}
    shape = replace(first.triangle, ages=tuple(ages.tolist()), values=next(iter(values.values())))
    tails = {measure: float(np.clip(each.tail, 1, LONGEST_TAIL)) for measure, each in patterns.items()}
    history = History(shape, values, tails)

    counts = {
        name: at_ages(experience.triangle(f"{name}_count"), ages)
        for name in ("reported", "closed", "open")
        if experience.has(f"{name}_count")
    }
    counts = {name: each for name, each in counts.items() if (history.latest(each) >= 0).all()}
    if "reported" not in counts or not history.latest(counts["reported"]).any():
        return history.restated(open=counts["open"]) if "open" in counts else history
    if (still_open := counts.pop("open", None)) is not None:
        counts.setdefault("closed", counts["reported"] - still_open)
    return history.restated(**counts)


def developed(values: Floats, tail: float = 1.0) -> Floats:
    """The share of the ultimate at each age, by the plain chain ladder."""
    known = ~np.isnan(values[:, :-1] + values[:, 1:])
    factors = ratio(values[:, 1:].sum(axis=0, where=known), values[:, :-1].sum(axis=0, where=known), 1.0)
    return 1 / np.cumprod(np.append(np.where(factors > 0, factors, 1.0), tail)[::-1])[::-1]


def slopes(above: Floats, along: Floats, low: float, high: float) -> Floats:
    """How one curve rises against another at each age, between the ages on either side. Zero where that is unknown."""
    at = np.arange(len(above))
    before, after = np.maximum(at - 1, 0), np.minimum(at + 1, at[-1])
    slope = ratio(above[after] - above[before], along[after] - along[before], 0.0)
    return np.where(np.isfinite(slope), slope, 0.0).clip(low, high)


def column_means(values: Floats, weights: Floats) -> Floats:
    """At each age, over the origins with weight. NaN where there is none."""
    return ratio(np.where(weights > 0, values * weights, 0.0).sum(axis=0), np.nansum(weights, axis=0), np.nan)
