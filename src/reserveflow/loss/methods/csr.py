"""Meyers' changing settlement rate (CSR) model."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.default.patterns import evidence
from reserveflow.loss.default.recent_factors import POOLED_RATIOS, Factors, ratio, recent_factors
from reserveflow.loss.estimate import Estimate, parameters
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.loss.patterns.pattern import parts_between
from reserveflow.loss.projection import estimate_of, showing
from reserveflow.loss.ranges.distribution import with_errors
from reserveflow.loss.registry import EstimateOptions, method
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats

LEAST_YEARS = 4
_GRID = np.linspace(-4, 4, 41)


class CsrOptions(EstimateOptions):
    """`speed_change` is the standard deviation of gamma before the data is seen. At 0 this is the chain ladder."""

    speed_change: float = Field(default=0.05, ge=0, le=0.1)


@method("csr", CsrOptions)
def csr(experience: Experience, options: CsrOptions) -> Estimate:
    """log(cumulative paid) = alpha[w] + beta[d] × (1 − gamma) ** w, with w the origin in years and d the age.

    From Meyers, Stochastic Loss Reserving Using Bayesian MCMC Models. Gamma is the yearly speeding up of
    settlement, with a normal prior about zero. Unlike his, the errors accumulate with age as Mack's do. So alpha and
    premium drop out of each link ratio, zeros can stay in, and gamma is integrated on a grid with no sampling.
    """
    triangle = experience.triangle(options.measure)
    links = recent_factors(triangle, recency=1.0)
    years = -triangle.current_ages / 12
    if obstacle := why_no_speed(links):
        raise CannotFit(f"{obstacle}; use another method")

    gamma, chance, factors = _posterior(links, years - years.mean(), options.speed_change)
    found = evidence(experience, options.measure)
    patterns = [found.pattern_of(row) for row in _mean(chance, factors)]
    ages, last, to_age = latest_ages(triangle), links.ages[-1], experience.to_age_months or np.inf
    marks = np.column_stack([ages, np.maximum(ages, last), np.maximum(np.maximum(ages, last), to_age)])
    now, at_last, at_end = np.array([pattern.at(row) for pattern, row in zip(patterns, marks, strict=True)]).T
    ultimate = triangle.latest / now * triangle.exposure_share
    own = None if options.measure == "incurred" else patterns
    estimate = replace(estimate_of(experience, options.measure, ultimate, own), tail=ultimate * (at_end - at_last))

    by_origin, total = links.errors(ultimate * at_last, experience.to_age_months)
    log_growth = (np.log(factors) * parts_between(links.ages, ages, to_age)).sum(axis=2)
    swings = ultimate * at_last * (log_growth - chance @ log_growth)
    by_origin, total = np.sqrt(by_origin**2 + chance @ swings**2), np.sqrt(total**2 + chance @ swings.sum(axis=1) ** 2)
    mean = float(chance @ gamma)
    fitted = parameters({"gamma": mean}, {"gamma": float(chance @ (gamma - mean) ** 2) ** 0.5})
    estimate = showing(with_errors(estimate, by_origin, float(total)), to_ultimate=1 / now)
    return estimate.noting(*links.remarks, loss_parameters=fitted)


def why_no_speed(links: Factors) -> str:
    """Why a change in settlement speed cannot be fitted to these factors; empty if it can."""
    triangle = links.triangle
    if np.ptp(triangle.current_ages) + triangle.origin_months < 12 * LEAST_YEARS or not links.freedom.sum():
        return f"a change in settlement speed needs {LEAST_YEARS} years of origins"
    if np.isinf(links.averages[links.ages[1:] > latest_ages(triangle).min()]).any():
        return "earlier origins had nothing at an age that is still to come"
    return ""


def _mean(chance: Floats, values: Floats) -> Floats:
    return np.exp((chance[:, None, None] * np.log(values)).sum(axis=0))


def _posterior(links: Factors, years: Floats, prior: float) -> tuple[Floats, Floats, Floats]:
    """Values of gamma, their probabilities, and for each the factors by origin and step.

    Beta is fitted at each gamma, not integrated out: a flat prior on it would favour settlement slowing down.
    """
    gamma = prior * _GRID
    for _ in range(2):  # the second grid lies where the first found the weight
        factors = _factors(links, (1 - gamma[:, None, None]) ** years[:, None])
        squares = links.squares(factors) + POOLED_RATIOS * links.pooled_variances
        noise = 1e-20 * links.volumes.sum() + 1e-300  # so that an exact fit has a likelihood too
        log_chance = -((links.freedom + POOLED_RATIOS) * np.log(squares + noise)).sum(axis=1) / 2
        log_chance -= (gamma / (prior or 1)) ** 2 / 2
        possible = np.isfinite(log_chance) & (factors > 0).all(axis=(1, 2)) & np.isfinite(factors).all(axis=(1, 2))
        if not possible.any():
            raise CannotFit("no change in settlement speed fits these link ratios; use another method")
        chance = np.where(possible, np.exp(log_chance - log_chance[possible].max()), 0.0)
        found = gamma, chance / chance.sum(), np.where(possible[:, None, None], factors, 1.0)
        likely, step = gamma[chance > 1e-4], gamma[1] - gamma[0]
        gamma = np.linspace(likely[0] - step, likely[-1] + step, len(_GRID))
    return found


def _factors(links: Factors, speed: Floats) -> Floats:
    """The link ratios exp(step in beta × speed) that reproduce each column's total."""
    earned = earned_share(links.ages, links.triangle.origin_months)
    new_accidents = earned[1:] / earned[:-1]
    target = np.where(np.isfinite(links.averages), links.averages, new_accidents)
    share = ratio(links.start.clip(0), links.start.clip(0).sum(axis=0), 1 / len(links.start))
    step = np.log(target / new_accidents) / (share * speed).sum(axis=1, keepdims=True)
    for _ in range(4):  # Newton's method, from a start that is nearly right
        parts = share * new_accidents * np.exp(step * speed)
        total = parts.sum(axis=1, keepdims=True)
        step = step - np.log(total / target) * total / (parts * speed).sum(axis=1, keepdims=True)
    return np.asarray(new_accidents * np.exp(step * speed))
