"""Stergiou's tests of what lies behind a triangle: case adequacy, disposal rate, trend by maturity, business mix.

He reads these tables by eye. Here a change fails a test only if it is both significant and large enough to matter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.special import chdtrc, stdtr

from reserveflow.errors import CannotFit
from reserveflow.loss.diagnostics.verdict import SIGNIFICANCE, Diagnostic
from reserveflow.loss.estimate import Columns
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.link_ratios import steady_columns
from reserveflow.tables.loss import LOSS_DIAGNOSTIC_TRENDS, LOSS_DIAGNOSTIC_VALUES
from reserveflow.triangles.triangle import Floats, Triangle

# The smallest changes that matter: a year's drift, and a jump on the latest diagonal.
CASE_DRIFT, CASE_JUMP = 0.05, 0.15
DISPOSAL_DRIFT, DISPOSAL_JUMP = 0.02, 0.10
TREND_GAP = 0.02  # between the yearly trends at maturities a year apart
MIX_SHIFT = 0.10  # the share of claims that would have to move to restore the earlier mix

_over_no_claims = np.errstate(all="ignore")  # such an average is not finite, and is left out of its test


@dataclass(frozen=True)
class Effect:
    """A proportional change, and the chance of one as large if there were none."""

    change: float
    p_value: float

    def exceeds(self, size: float) -> bool:
        return abs(np.log1p(self.change)) > np.log1p(size) and self.p_value < SIGNIFICANCE


@_over_no_claims
def case_adequacy_test(experience: Experience, severity_trend: float | None = None) -> Diagnostic:
    """Test 1: whether the average case reserve at each age rises faster than claim costs.

    Costs are the given trend, or else the amounts paid: per closed claim where claims are counted.
    """
    has_closed = experience.has("closed_count")
    counted = experience.has("open_count") or (has_closed and experience.has("reported_count"))
    names = ["paid", "incurred", *["open_count"] * counted, *["closed_count"] * (counted and has_closed)]
    paid, incurred, *counts = _aligned(experience, *names)
    case = incurred.values - paid.values
    shown = case / (counts[0].values if counted else paid.values)
    if counted and severity_trend is not None:
        strength, basis = shown / (1 + severity_trend) ** _years(paid), f"a cost trend of {severity_trend:.1%}"
    elif counted and has_closed:
        strength, basis = shown / (paid.values / counts[1].values), "paid per closed claim"
    else:
        strength, basis = case / paid.values, "paid losses"
    size = np.nansum(np.abs(case), axis=0) / np.maximum((~np.isnan(case)).sum(axis=0), 1)
    drift, jump = _drift_and_jump(paid, strength, np.broadcast_to(size, case.shape))
    subject = f"Against {basis}, case reserves"
    verdict = _changed("case_adequacy", "incurred", subject, drift, jump, CASE_DRIFT, CASE_JUMP)
    return replace(verdict, workings=_workings("case_adequacy", paid, shown))


@_over_no_claims
def disposal_rate_test(experience: Experience) -> Diagnostic:
    """Test 2: whether claims settled / (open at the start + reported in the period) has changed at each age."""
    reported, closed = _aligned(experience, "reported_count", "closed_count")
    available = reported.values - (closed.values - closed.increments)
    rate = np.where(available > 0, closed.increments / available, np.nan)
    drift, jump = _drift_and_jump(closed, rate, closed.increments)
    verdict = _changed("disposal_rate", "closed_count", "Disposal rates", drift, jump, DISPOSAL_DRIFT, DISPOSAL_JUMP)
    return replace(verdict, workings=_workings("disposal_rate", closed, rate))


@_over_no_claims
def severity_trend_test(experience: Experience) -> Diagnostic:
    """Test 3A: whether the amount paid per claim closed has the same trend at every maturity."""
    paid, closed = _aligned(experience, "paid", "closed_count")
    average = np.where(closed.increments > 0, paid.increments / closed.increments, np.nan)
    return _by_maturity("severity_trend", "paid", "paid per closed claim", paid, average, closed.increments)


@_over_no_claims
def frequency_trend_test(experience: Experience) -> Diagnostic:
    """Test 3B: whether claims reported per unit of exposure have the same trend at every maturity."""
    (reported,) = _aligned(experience, "reported_count")
    on_units = (experience.by_origin("exposures") > 0).all()
    exposure = experience.exposure("exposures" if on_units else "earned_premium") / reported.exposure_share
    subject = f"claims reported per unit of {'exposure' if on_units else 'premium'}"
    frequency = reported.increments / exposure[:, None]
    return _by_maturity("frequency_trend", "reported_count", subject, reported, frequency, reported.increments)


@_over_no_claims
def business_mix_test(experience: Experience, dimension: str, claims: Mapping[tuple[date, str], float]) -> Diagnostic:
    """Test 4: whether the claims of the last two years are spread over a dimension as those of the five before were."""
    ages = dict(zip(experience.origins, experience.shape.current_ages, strict=True))
    values = {value: place for place, value in enumerate(sorted({value for _, value in claims}))}
    counts = np.zeros((2, len(values)))
    for (origin, value), number in claims.items():
        if ages.get(origin, np.inf) <= 84:
            counts[int(ages[origin] <= 24), values[value]] += number
    if not counts.sum(axis=1).all() or (counts.sum(axis=0) > 0).sum() < 2:
        raise CannotFit(f"it needs claims before and during the last two years, and more than one {dimension}")
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    chi_square = np.nansum((counts - expected) ** 2 / expected)
    p_value = float(chdtrc((counts.sum(axis=0) > 0).sum() - 1, chi_square))
    before, since = counts / counts.sum(axis=1, keepdims=True)
    moved, most = float(np.abs(since - before).sum() / 2), int(np.abs(since - before).argmax())
    message = (
        f"{moved:.0%} of claims have shifted by {dimension} in the last two years; the largest change is in "
        f"{list(values)[most]}, from {before[most]:.0%} to {since[most]:.0%}."
    )
    if moved > MIX_SHIFT and p_value < SIGNIFICANCE:
        message += " Older origins may not show how the newer will develop; consider splitting the segment."
        return Diagnostic("business_mix", dimension, "failed", message, moved, p_value)
    return Diagnostic("business_mix", dimension, "passed", message, moved, p_value)


def _aligned(experience: Experience, *measures: str) -> list[Triangle]:
    triangles = experience.together(*measures)
    columns = steady_columns(triangles[0])
    ages = tuple(np.array(triangles[0].ages)[columns].tolist())
    return [replace(each, ages=ages, values=each.values[:, columns]) for each in triangles]


def _years(triangle: Triangle) -> Floats:
    """Years from the latest origin to each cell's."""
    return np.outer((triangle.current_ages[-1] - triangle.current_ages) / 12, np.ones(len(triangle.ages)))


def _effects(values: Floats, weight: Floats, *terms: Floats) -> list[Effect]:
    """Regress log values on the terms, with a level for each age.

    An origin's cells share their luck, so errors come from leaving out one origin at a time (a jackknife).
    """
    usable = np.isfinite(values) & (values > 0) & (weight > 0)
    weight = np.where(usable & (usable.sum(axis=0) > 1), weight, 0.0)
    data = np.array([*terms, np.log(np.where(usable, values, 1.0))])
    origins = np.flatnonzero(weight.any(axis=1))
    if len(origins) < 4:
        raise CannotFit("it needs four origins with positive values at the same ages")

    # Sums of squares and products about each age's mean: of all origins first, then without each in turn.
    kept = np.vstack([np.ones(len(weight)), 1 - np.eye(len(weight))[origins]])
    totals, sums = kept @ weight, np.einsum("si,aik->sak", kept, data * weight)
    raw = np.einsum("si,abi->sab", kept, np.einsum("aik,bik->abi", data * weight, data))
    products = raw - np.einsum("sak,sbk->sab", sums / np.where(totals > 0, totals, 1)[:, None], sums)
    slopes = (np.linalg.pinv(products[:, :-1, :-1], rtol=1e-10) @ products[:, :-1, -1:])[:, :, 0]
    errors = np.maximum(slopes[1:].std(axis=0) * np.sqrt(len(origins) - 1), 1e-9)
    p_values = 2 * stdtr(len(origins) - 1, -np.abs(slopes[0] / errors))
    return [Effect(float(np.expm1(slope)), float(p)) for slope, p in zip(slopes[0], p_values, strict=True)]


def _drift_and_jump(triangle: Triangle, values: Floats, weight: Floats) -> tuple[Effect, Effect]:
    last_year = (triangle.current_ages[:, None] - np.array(triangle.ages) < 12) * 1.0
    return _effects(values, weight, _years(triangle))[0], _effects(values, weight, _years(triangle), last_year)[1]


def _changed(
    test: str, measure: str, subject: str, drift: Effect, jump: Effect, most_drift: float, most_jump: float
) -> Diagnostic:
    message = (
        f"{subject} have changed by {drift.change:+z.1%} a year, and by {jump.change:+z.1%} against that trend in the "
        "last year."
    )
    failed = [effect for effect, most in ((drift, most_drift), (jump, most_jump)) if effect.exceeds(most)]
    shown = failed[0] if failed else drift
    return Diagnostic(test, measure, "failed" if failed else "passed", message, shown.change, shown.p_value)


def _by_maturity(
    test: str, measure: str, subject: str, triangle: Triangle, values: Floats, weight: Floats
) -> Diagnostic:
    years = _years(triangle)
    (overall,), (_, gap) = _effects(values, weight, years), _effects(values, weight, years, years * triangle.ages / 12)
    message = (
        f"The trend in {subject} is {overall.change:+.1%} a year overall, and "
        f"{abs(100 * gap.change):.1f} points {'lower' if gap.change < 0 else 'higher'} with each year of maturity."
    )
    verdict = Diagnostic(test, measure, "passed", message, gap.change, gap.p_value, _workings(test, triangle, values))
    return replace(verdict, result="failed") if gap.exceeds(TREND_GAP) else verdict


def _workings(test: str, triangle: Triangle, values: Floats) -> dict[str, Columns]:
    """The triangle that was tested, and the exponential trend down each of its columns."""
    row, column = np.nonzero(np.isfinite(values))
    ages, positive = np.array(triangle.ages), np.isfinite(values) & (values > 0)
    years = np.where(positive, _years(triangle), 0.0)
    years = np.where(positive, years - years.sum(axis=0) / positive.sum(axis=0), 0.0)
    trend = np.expm1((years * np.log(np.where(positive, values, 1))).sum(axis=0) / (years**2).sum(axis=0))
    cells = {"origin": np.array(triangle.origins)[row], "age_months": ages[column], "value": values[row, column]}
    fitted = positive.sum(axis=0) > 1
    return {
        LOSS_DIAGNOSTIC_VALUES: {"test": test, **cells},
        LOSS_DIAGNOSTIC_TRENDS: {"test": test, "age_months": ages[fitted], "trend": trend[fitted]},
    }
