"""Development factors that follow recent diagonals and borrow strength across ages, with Mack's errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Remark, assumed, warning
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.loss.patterns.link_ratios import Ints, steady_columns
from reserveflow.loss.patterns.pattern import Pattern, parts_between
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.wording import in_months

POOLED_RATIOS = 3  # the variance at each age leans on the other ages as if they were this many link ratios
LATE_REPORTS_UNTIL = 24  # months; before this age incurred grows by new claims, and its factors stand as they are
AGE_CORRELATION = 0.5  # of the movement of incurred at two ages a year apart
_LEAST_UNPAID = 0.005


@dataclass(frozen=True, eq=False)
class Factors:
    """A row for each origin and a column for each step between `ages`. Unknown link ratios are zeros of no weight.

    `unpaid` is what is still to pay at the start of each step, as a share of the amount then.
    """

    triangle: Triangle
    ages: Ints
    start: Floats
    end: Floats
    weights: Floats
    averages: Floats
    selected: Floats
    unpaid: Floats
    remarks: tuple[Remark, ...] = ()

    @cached_property
    def pattern(self) -> Pattern:
        """To the triangle's last age."""
        return Pattern.from_factors(self.ages, self.selected, self.triangle.origin_months)

    @cached_property
    def volumes(self) -> Floats:
        """What a link's variance is in proportion to. The floor lets a link from nothing to something count."""
        known = self.weights > 0
        typical = np.maximum(np.abs(self.start), np.abs(self.end) / 4).sum(axis=0) / known.sum(axis=0)
        return np.where(known, np.maximum(np.abs(self.start), typical / 10), 0.0)

    @cached_property
    def freedom(self) -> Floats:
        return np.maximum((self.volumes > 0).sum(axis=0) - 1, 0)

    def squares(self, expected: Floats) -> Floats:
        """Mack's weighted sum of squares at each age, about link ratios `expected` (any leading axes are kept)."""
        return ratio((self.end - self.start * expected) ** 2, self.volumes, 0.0).sum(axis=-2)

    @cached_property
    def pooled_variances(self) -> Floats:
        """Each age's variance as all ages together suggest it: it grows with what is unpaid."""
        size = (self.unpaid + np.abs(finite(self.averages) - 1)) ** 1.5
        return (self.squares(finite(self.averages)) / size).sum() / max(self.freedom.sum(), 1) * size

    @cached_property
    def variances(self) -> Floats:
        """Mack's sigma squared."""
        own = self.squares(finite(self.averages))
        return (own + POOLED_RATIOS * self.pooled_variances) / (self.freedom + POOLED_RATIOS)

    @cached_property
    def factor_variances(self) -> Floats:
        weighted = self.weights * self.volumes
        return self.variances * ratio((self.weights * weighted).sum(axis=0), weighted.sum(axis=0) ** 2, 0.0)

    def with_credibility(self, drift: float) -> Self:
        """Incurred factors drawn towards 1, as far as they are noise.

        Before the data is seen, incurred moves in a year by about `drift` times what is unpaid, up or down, and
        neighbouring ages move alike. The factors are the mean of that normal prior given the averages.
        """
        free = (self.ages[:-1] >= LATE_REPORTS_UNTIL) & np.isfinite(self.averages)
        years = self.ages[:-1][free] / 12
        spread = drift * (self.unpaid * np.diff(self.ages) / 12)[free]
        prior = np.outer(spread, spread) * AGE_CORRELATION ** np.abs(years[:, None] - years)
        selected = self.selected.copy()
        credible = 1 + prior @ np.linalg.solve(prior + np.diag(self.factor_variances[free]), self.averages[free] - 1)
        selected[free] = np.where(credible > 0, credible, self.averages[free])
        return replace(self, selected=selected)

    def errors(self, ultimate: Floats, to_age: int | None) -> tuple[Floats, float]:
        """Mack's standard errors of these ultimates, by origin and in total, up to the last age or `to_age`."""
        ahead = parts_between(self.ages, latest_ages(self.triangle), to_age or np.inf)
        factors, size = finite(self.selected), np.abs(ultimate)
        to_ultimate = np.cumprod(factors[::-1])[::-1]
        process = size * (ahead @ (self.variances * to_ultimate / factors**2))
        exposed, estimation = size[:, None] * ahead, self.factor_variances / factors**2
        by_origin = np.sqrt(process + exposed**2 @ estimation)
        return by_origin, float(np.sqrt(process.sum() + exposed.sum(axis=0) ** 2 @ estimation))

    def one_year_share(self, ultimate: Floats, to_age: int | None) -> float:
        """Merz and Wüthrich's error of the next twelve months' result, over Mack's of the whole run-off."""
        size, end, now = np.abs(ultimate), to_age or np.inf, latest_ages(self.triangle)
        soon = np.minimum(self.triangle.current_ages + 12, end)
        first, later = (size @ parts_between(self.ages, *span) for span in ((now, soon), (soon, end)))
        factors = finite(self.selected)
        process = first @ (self.variances * np.cumprod(factors[::-1])[::-1] / factors**2)
        # Next year's link ratios also move the factors of the origins that come after.
        pull = ratio(first, first + size @ self.weights, 0.0)
        estimation = (first**2 + 2 * first * later + pull * later**2) @ (self.factor_variances / factors**2)
        return float(np.minimum(ratio(np.sqrt(process + estimation), self.errors(ultimate, to_age)[1], 1.0), 1))


def ratio(above: Floats | float, below: Floats | float, otherwise: float) -> Floats:
    """`otherwise` where the denominator is not positive."""
    positive = np.greater(below, 0)
    return np.where(positive, above / np.where(positive, below, 1), otherwise)


def finite(factors: Floats) -> Floats:
    return np.where(np.isfinite(factors), factors, 1.0)


def recent_factors(triangle: Triangle, recency: float, case: Triangle | None = None) -> Factors:
    """Volume-weighted averages in which a diagonal counts `recency` times as much as the one a year later.

    `case` holds the case reserves inside an incurred triangle.
    """
    ages = _ages_a_period_apart(triangle)
    values, remarks = _bridged(triangle, ages)
    known = ~np.isnan(values[:, :-1] + values[:, 1:])
    first = int(np.flatnonzero(~known.any(axis=0)).max(initial=-1)) + 1
    youngest = latest_ages(triangle).min()
    if first == known.shape[1] or youngest < ages[first] > triangle.origin_months:
        raise CannotFit(
            f"no origin shows how an amount develops from age {youngest}; give a named estimate picked factors or a "
            "benchmark pattern, or give expected_loss_ratio in the exposure table"
        )
    ages, values, known = ages[first:], values[:, first:], known[:, first:]
    if youngest < ages[0]:
        message = f"The pattern starts at age {ages[0]} and is extrapolated back to age {youngest}."
        remarks.append(warning("pattern_extrapolated", f"{message} Check the latest origin."))

    start, end = np.where(known, values[:, :-1], 0.0), np.where(known, values[:, 1:], 0.0)
    weights = np.where(known, recency ** ((triangle.current_ages[:, None] - ages[1:]).clip(0) / 12), 0.0)
    before, after = (weights * start).sum(axis=0), (weights * end).sum(axis=0)
    earned = earned_share(ages, triangle.origin_months)
    averages = np.where(after > 0, ratio(after, before, np.inf), earned[1:] / earned[:-1])
    if (unusable := (after <= 0) & (ages[1:] > youngest)).any():
        message = (
            f"The amounts add up to nothing or less at {in_months(ages[1:][unusable])}, so no development is assumed "
            "up to there. If you expect some, add an estimate with a `benchmark` pattern."
        )
        remarks.append(warning("no_development_seen", message))

    unpaid = np.maximum(np.cumprod(finite(averages)[::-1])[::-1] - 1, 0) + _LEAST_UNPAID
    if case is not None:
        held = np.abs(np.nan_to_num(at_ages(case, ages[:-1]))) * known
        unpaid += np.minimum(ratio(held.sum(axis=0), start.sum(axis=0), 1.0), 1.0)
    return Factors(triangle, ages, start, end, weights, averages, averages, unpaid, tuple(remarks))


def at_ages(triangle: Triangle, ages: Ints) -> Floats:
    """A triangle's columns at these ages; NaN where it has none."""
    columns = np.searchsorted(triangle.ages, ages).clip(max=len(triangle.ages) - 1)
    return np.where(np.array(triangle.ages)[columns] == ages, triangle.values[:, columns], np.nan)


def _ages_a_period_apart(triangle: Triangle) -> Ints:
    """Of finer ages, those of the latest diagonal: then a book gets the same answer however often it is valued."""
    ages = np.array(triangle.ages)[steady_columns(triangle)]
    spaced = ages[(ages - latest_ages(triangle)[-1]) % triangle.origin_months == 0]
    linked = np.isfinite(np.diff(at_ages(triangle, spaced))).any(axis=0).all()
    return spaced if len(spaced) > 2 and linked and ages[-1] - spaced[-1] < triangle.origin_months else ages


def _bridged(triangle: Triangle, ages: Ints) -> tuple[Floats, list[Remark]]:
    """The values at `ages`. Where holes leave a step with no link ratio, they are filled from their own origin."""
    values = at_ages(triangle, ages)
    bare = np.isnan(values[:, :-1] + values[:, 1:]).all(axis=0)
    holes = np.isnan(values) & (np.append(bare, False) | np.append(False, bare))
    filled = 0
    for row in np.flatnonzero(holes.any(axis=1)):
        known = triangle.known[row]
        line = np.interp(ages, np.array(triangle.ages)[known], triangle.values[row, known], np.nan, np.nan)
        values[row, holes[row]] = line[holes[row]]
        filled += int(np.isfinite(line[holes[row]]).sum())
    message = f"{filled} unknown cell(s) are interpolated within their origin, to give every age a link ratio."
    return values, [assumed(message)] if filled else []
