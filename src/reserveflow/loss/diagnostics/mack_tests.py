"""Mack's (1994) tests of the chain ladder's assumptions: no calendar-year effect, no correlation between factors."""

from math import comb, erfc, sqrt

import numpy as np
import pandas as pd

from reserveflow.loss.diagnostics.verdict import SIGNIFICANCE, Diagnostic
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.link_ratios import LinkRatios, link_ratios
from reserveflow.triangles.triangle import Triangle

FEWEST = 4  # diagonals or pairs of factors below which a normal approximation says nothing
TRIFLE = 0.001  # of a cell
_SMOOTH = "The link ratios of each age differ only by rounding, or by a trifle."


def calendar_year_test(triangle: Triangle, measure: str = "paid") -> Diagnostic:
    """Whether whole diagonals are high or low.

    A link ratio is large or small against the median of its column. Z sums, over diagonals, the size of the
    smaller of the two groups. Without a calendar effect each group is a fair coin's count.
    """
    links = _links(triangle)
    if _is_smooth(links):
        return Diagnostic("calendar_year", measure, "skipped", _SMOOTH)
    side = np.zeros(links.ratios.shape)
    for step, column in enumerate(links.ratios.T):
        if (known := ~np.isnan(column)).any():
            side[known, step] = np.sign(np.round(column[known] - np.median(column[known]), 12))
    diagonal = links.ages[1:] - triangle.current_ages[:, None]
    z = mean = variance = 0.0
    diagonals = 0
    for each in np.unique(diagonal[side != 0]):
        large, small = (int((side[diagonal == each] == sign).sum()) for sign in (1, -1))
        if (n := large + small) > 1:
            central = comb(n - 1, (n - 1) // 2) / 2**n
            expected = n / 2 - central * n
            z, mean, diagonals = z + min(large, small), mean + expected, diagonals + 1
            variance += n * (n - 1) / 4 - central * n * (n - 1) + expected - expected**2
    if diagonals < FEWEST:
        return Diagnostic("calendar_year", measure, "skipped", "Too few diagonals have link ratios that differ.")
    figures = f"Z is {z:.0f} against {mean:.2f} expected, with a standard deviation of {sqrt(variance):.2f}"
    p_value = _two_sided((z - mean) / sqrt(variance))
    if p_value >= SIGNIFICANCE:
        return Diagnostic("calendar_year", measure, "passed", f"No calendar-year effect shows: {figures}.", z, p_value)
    message = (
        f"The {measure} link ratios show a calendar-year effect ({figures}), as a change in inflation or in claim "
        "handling leaves. Exclude the diagonals concerned, or average only the latest."
    )
    return Diagnostic("calendar_year", measure, "failed", message, z, p_value)


def correlation_test(triangle: Triangle, measure: str = "paid") -> Diagnostic:
    """Whether an origin's link ratio foretells its next: T is the mean rank correlation of neighbouring columns.

    Mack rejects outside a 50% interval, which half of all sound triangles would fail. This uses 95%.
    """
    links = _links(triangle)
    if _is_smooth(links):
        return Diagnostic("factor_correlation", measure, "skipped", _SMOOTH)
    ratios, total, weight = links.ratios, 0.0, 0.0
    for before, after in zip(ratios.T[:-1], ratios.T[1:], strict=True):
        both = ~np.isnan(before + after)
        ranks = [pd.Series(each[both].round(12)).rank() for each in (before, after)]
        if both.sum() > 1 and ranks[0].std() and ranks[1].std():
            total += (both.sum() - 1) * np.corrcoef(*ranks)[0, 1]
            weight += both.sum() - 1
    if weight < FEWEST:
        return Diagnostic("factor_correlation", measure, "skipped", "Too few origins have two link ratios that differ.")
    t = float(total / weight)
    figures, p_value = f"T is {t:.3f}, with a standard deviation of {weight**-0.5:.3f}", _two_sided(t * sqrt(weight))
    if p_value >= SIGNIFICANCE:
        return Diagnostic("factor_correlation", measure, "passed", f"No correlation shows: {figures}.", t, p_value)
    message = (
        f"Successive {measure} link ratios are {'positively' if t > 0 else 'negatively'} correlated ({figures}), "
        "so multiplying their averages is biased and the standard errors are unreliable."
    )
    return Diagnostic("factor_correlation", measure, "failed", message, t, p_value)


def _links(triangle: Triangle) -> LinkRatios:
    return link_ratios(triangle, DevelopmentOptions(method="chain_ladder"))


def _is_smooth(links: LinkRatios) -> bool:
    """Both tests go by rank, so they would find a pattern in differences that are too small to matter."""
    known = ~np.isnan(links.ratios)
    start, end = (np.where(known, each, 0.0) for each in (links.start, links.end))
    factors = end.sum(axis=0) / np.where(start.sum(axis=0) == 0, 1, start.sum(axis=0))
    unit = next((each for each in (1000, 100, 10, 1, 0.1) if np.allclose(end / each, np.round(end / each), 0)), 0.01)
    rounding = np.minimum(unit * (1 + np.abs(factors)), 0.02 * np.abs(end))
    return bool(known.any() and (np.abs(end - factors * start) <= np.maximum(rounding, TRIFLE * np.abs(end))).all())


def _two_sided(score: float) -> float:
    return erfc(abs(score) / sqrt(2))
