"""The link ratios that an exclusion takes, at the ages that it was made for and at any others."""

import numpy as np
from numpy.typing import NDArray

from reserveflow.loss.estimate import Remark, assumed, warning
from reserveflow.loss.origins import Mask, matching
from reserveflow.loss.patterns.judgment import Exclusion, age_span
from reserveflow.periods import month_of
from reserveflow.triangles.triangle import Floats, Triangle

Ints = NDArray[np.int64]


def excluded_steps(triangle: Triangle, ages: Ints, known: Mask, exclusion: Exclusion) -> tuple[Mask, list[Remark]]:
    """The known steps between `ages` that an exclusion takes. A note says when they are not the ones that it names.

    At other ages its movement straddles two ratios. It takes the one that holds more of what is unusual in it.
    """
    rows = known & matching(exclusion.origin, triangle)[:, None] if exclusion.origin else known
    start, end = _movement(triangle, ages, exclusion)
    earlier = rows & (ages[1:] > start) & (ages[1:] <= end)
    later = rows & (ages[:-1] >= start) & (ages[:-1] < end)
    overlap = np.clip(np.minimum(ages[1:], end) - np.maximum(ages[:-1], start), 0, None)
    if (earlier == later).all() and (named := earlier).any():
        return named, []
    sides = sorted((side for side in (later, earlier) if side.any()), key=lambda side: -overlap[side].sum())
    named = max(sides, key=lambda side: _unusual(triangle, ages, side, start, end), default=rows & (overlap > 0))
    if not named.any():
        message = f"The exclusion of {exclusion} matches nothing in the triangle. Correct it or remove it."
        return named, [] if exclusion.is_carried(triangle.as_of) else [warning("unmatched_selection", message)]
    message = (
        f"The exclusion of {exclusion} falls between this valuation's ages. It takes the "
        f"{'later' if named is later else 'earlier'} of the link ratios that overlap it, which hold most of it."
    )
    return named, [assumed(message)]


def _movement(triangle: Triangle, ages: Ints, exclusion: Exclusion) -> tuple[Floats, Floats]:
    """The ages between which it leaves out each origin's development, as two columns."""
    start, end = (np.full((len(triangle.origins), 1), float(age)) for age in (0, np.inf))
    if exclusion.diagonal:
        end = month_of(exclusion.diagonal) + 1.0 - np.array([[month_of(origin)] for origin in triangle.origins])
        step = np.clip(np.searchsorted(ages, end), 1, len(ages) - 1)
        start = end - (ages[step] - ages[step - 1])
        # An origin that began within that period had no link ratio in it.
        end = np.where((start > 0) | (ages[0] == 0), end, start)
    if exclusion.ages:
        first, last = age_span(exclusion.ages)
        start, end = np.maximum(start, first), np.minimum(end, last)
    return start, end


def _unusual(triangle: Triangle, ages: Ints, side: Mask, start: Floats, end: Floats) -> float:
    """How far the excluded movement within these steps is from the other origins' over the same ages."""
    amount, size = 0.0, np.abs(np.nan_to_num(triangle.latest)).sum() or 1.0
    for row, step in np.argwhere(side):
        whole = ages[step : step + 2]
        part = np.clip(whole, start[row, 0], end[row, 0]).astype(int)
        seen = part if triangle.by_month else whole
        first, last = (triangle.at_age(age) for age in seen)
        others = (first != 0) & np.isfinite(first + last) & ~side[:, step]
        usual = np.median(last[others] / first[others]) if others.any() else 1.0
        amount += np.nan_to_num(last[row] - usual * first[row]) * np.ptp(part) / np.ptp(seen)
    return round(abs(amount) / size, 5)  # rounding leaves a tie to the longer overlap
