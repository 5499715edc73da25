"""Development past the last age: given, fitted (exponential decay, Sherman's inverse power, Weibull) or Bondy's."""

from dataclasses import dataclass, field

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Remark, warning
from reserveflow.loss.origins import Mask
from reserveflow.loss.patterns.judgment import Tail
from reserveflow.loss.patterns.link_ratios import within
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.periods import exposed_months
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import in_months

LONGEST_RUN_OFF = 40  # years
STRAY = 20  # times: a factor whose excess over 1 is this far below the others' curve is left out of the fit


@dataclass(frozen=True, eq=False)
class Extension:
    """Further ages, and the factor that leads up to each."""

    ages: Floats = field(default_factory=lambda: np.empty(0))
    factors: Floats = field(default_factory=lambda: np.empty(0))
    parameters: dict[str, float] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()


def extended(ages: Floats, factors: Floats, extension: Extension, origin_months: int) -> Pattern:
    return Pattern.from_factors(np.append(ages, extension.ages), np.append(factors, extension.factors), origin_months)


def last_year_factor(pattern: Pattern) -> float:
    """The development over the last twelve months of a pattern, or over all of it if it is shorter."""
    return float(pattern.factor(max(pattern.ages[0], pattern.ages[-1] - 12), pattern.ages[-1]))


def run_off(pattern: Pattern, factor: float, decay: float | None = None, to_age: float = np.inf) -> Extension:
    """A tail factor spread over the years after `pattern` ends, each a fixed share of the one before.

    Unless it is given, that share is the one that carries on from the pattern's last year.
    """
    if factor == 1:
        return Extension()
    if decay is None:
        last_year = last_year_factor(pattern)
        same_way = np.isfinite(last_year) and (last_year - 1) * (factor - 1) > 0
        decay = float(np.clip(np.log(factor) / np.log(factor * last_year), 0.3, 0.85)) if same_way else 0.5
    most = min(LONGEST_RUN_OFF, np.floor((to_age - pattern.ages[-1]) / 12))
    years = np.arange(max(1, min(most, np.ceil(np.log(0.01) / np.log(decay)))))
    shares = decay**years
    return Extension(pattern.ages[-1] + 12 * (years + 1), factor ** (shares / shares.sum()))


def tail_after(pattern: Pattern, tail: Tail, evidence: Pattern) -> Extension:
    """The tail that follows `pattern`. A curve is fitted to the factors of `evidence`, which may reach further."""
    if tail.factor is not None:
        return run_off(pattern, tail.factor, tail.decay, tail.to_age_months)
    if tail.curve != "bondy":
        return fitted_curve(evidence.ages, evidence.developed, tail, pattern)
    last_year = last_year_factor(pattern)
    if len(pattern.ages) < 2 or not np.isfinite(last_year):
        raise CannotFit("Bondy's tail needs a last development factor and there is none; give a tail factor")
    decay = tail.decay or 0.5  # at one half, the tail is the last factor once more
    return run_off(pattern, last_year ** (decay / (1 - decay)), decay, tail.to_age_months)


def _time(curve: str | None, steps: Floats) -> Floats:
    return steps if curve == "exponential" else np.log(steps)


def _straightened(curve: str | None, growth: Floats) -> Floats:
    """What falls in a straight line along `_time`, from a factor less 1."""
    return -np.log(np.log1p(1 / growth)) if curve == "weibull" else np.log(growth)


def curve_growth(curve: str | None, intercept: float, slope: float, steps: Floats) -> Floats:
    """A fitted curve's factor less 1, from ages that are counted in the triangle's steps."""
    line = intercept + slope * _time(curve, steps)
    return 1 / np.expm1(np.exp(-line).clip(max=700)) if curve == "weibull" else np.exp(line)


@dataclass(frozen=True, eq=False)
class Points:
    """The steps between some ages, for a curve. Each that is `wanted` is either `fitted`, `flat` or `stray`."""

    steps: Floats
    growth: Floats
    wanted: Mask
    flat: Mask
    stray: Mask

    @property
    def fitted(self) -> Mask:
        return self.wanted & ~self.flat & ~self.stray


def curve_points(ages: Floats, developed: Floats, tail: Tail, origin_months: int) -> Points:
    step = float(np.median(np.diff(ages)))
    with np.errstate(all="ignore"):
        growth = (developed[1:] / developed[:-1]) ** (step / np.diff(ages)) - 1
    # Before a period is complete, a factor also holds new accidents.
    wanted = (ages[:-1] >= (tail.fit_from_age_months or exposed_months(origin_months))) & np.isfinite(growth)
    wanted &= ages[1:] <= (tail.fit_to_age_months or np.inf)
    for span in tail.fit_exclude:
        wanted &= ~within(span, ages)
    points = Points(ages[:-1] / step, growth, wanted, wanted & ~(growth > 1e-9), np.zeros(len(growth), dtype=bool))
    # The logarithm makes a factor that is all but 1 outweigh the others, so the lowest is tested on their curve.
    # That is the exponential, which falls fastest: a slower curve would take a real ending for a stray.
    while points.fitted.sum() > 3:
        lowest = np.where(points.fitted, growth, np.inf).argmin()
        line = _line("exponential", points, points.fitted & (np.arange(len(growth)) != lowest))
        if growth[lowest] * STRAY >= curve_growth("exponential", *line, points.steps[lowest]):
            break
        points.stray[lowest] = True
    return points


def _line(curve: str | None, points: Points, used: Mask) -> tuple[float, float]:
    slope, intercept = np.polyfit(_time(curve, points.steps[used]), _straightened(curve, points.growth[used]), 1)
    return float(intercept), float(slope)


def fitted_curve(ages: Floats, developed: Floats, tail: Tail, pattern: Pattern) -> Extension:
    """A straight line through log(factor - 1) in age (exponential) or in log age (inverse power), or through
    log(log(factor / (factor - 1))) in log age (Weibull)."""
    if len(ages) < 3:
        raise CannotFit(f"the {tail.curve} tail needs two development factors to fit; give a tail factor")
    step, points = float(np.median(np.diff(ages))), curve_points(ages, developed, tail, pattern.origin_months)
    if (count := points.fitted.sum()) < 2:
        raise CannotFit(f"the {tail.curve} tail needs two factors above 1 and has {count}; give a tail factor instead")

    intercept, slope = _line(tail.curve, points, points.fitted)
    if slope > -1e-9:
        raise CannotFit(f"the factors do not fall with age, so the {tail.curve} tail never ends; give a tail factor")
    starts = np.arange(pattern.ages[-1], tail.to_age_months, step)
    if not len(starts):
        raise CannotFit(f"the tail ends at age {tail.to_age_months}, before it starts; raise its to_age_months")
    growth = curve_growth(tail.curve, intercept, slope, starts / step)
    kept = max(1, int((growth > 1e-8).sum()))

    remarks = []
    for left_out, which in (points.flat, "at or below 1"), (points.stray, "far nearer to 1 than the others"):
        if left_out.any():
            message = (
                f"The fitted tail is likely too high, as it leaves out the factors from "
                f"{in_months(ages[:-1][left_out])}, which are {which}. Pick a tail factor, or list those ages in "
                "fit_exclude."
            )
            remarks.append(warning("tail_fit", message))
    for span in tail.fit_exclude:
        if not within(span, ages).any():
            message = f"The span {span} of `fit_exclude` matches no ages of the triangle. Correct it or remove it."
            remarks.append(warning("unmatched_selection", message))
    if tail.curve == "inverse_power" and slope >= -1:
        message = (
            f"The inverse power tail (power {-slope:.2f}) has no limit, so the age at which it stops sets its size. "
            "Check its to_age_months, or choose another curve."
        )
        remarks.append(warning("tail_fit", message))
    parameters = {"tail_intercept": intercept, "tail_slope": slope}
    return Extension(starts[:kept] + step, 1 + growth[:kept], parameters, tuple(remarks))
