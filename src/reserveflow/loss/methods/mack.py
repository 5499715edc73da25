"""Mack's standard error of the chain ladder, and Merz and Wüthrich's for the next twelve months."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from reserveflow.loss.estimate import Estimate, residuals, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import Development, end_ages
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pooling import develop_measure
from reserveflow.loss.patterns.variability import LastSigma, beyond_measured, tail_variability, variability, weights
from reserveflow.loss.projection import developed_estimate, showing
from reserveflow.loss.ranges.distribution import with_errors
from reserveflow.loss.registry import method
from reserveflow.tables.loss import LOSS_FACTORS
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import counted


class MackOptions(DevelopmentOptions):
    last_sigma: LastSigma = "mack"
    tail_sigma: float | None = Field(default=None, ge=0)
    tail_std_error: float | None = Field(default=None, ge=0)


@dataclass(frozen=True, eq=False)
class Steps:
    """Origins (rows) by development steps, the tail last (columns)."""

    ahead: Floats  # the part of each step that an origin has still to pass
    next_year: Floats  # the part that it passes in the next twelve months
    weight: Floats  # the weight of its link ratio at that step
    effect: Floats  # the change in its ultimate for a unit change in that link ratio


@method("mack", MackOptions)
def mack(experience: Experience, options: MackOptions) -> Estimate:
    """The chain ladder with Mack's (1993, 1999) prediction error and Merz and Wüthrich's (2008) one-year error.

    Assumes independent origins, uncorrelated link ratios, and a variance in proportion to the amount developed
    (to its square for the simple and geometric averages; constant for the regression). Percentiles are those of a
    lognormal with that mean and error.
    """
    development = develop_measure(experience, options)
    estimate = developed_estimate(experience, options.measure, development)
    measured = variability(development, options.last_sigma)
    tail_sigma, tail_error = tail_variability(development, measured)
    sigma = np.append(measured.sigma, tail_sigma if options.tail_sigma is None else options.tail_sigma)
    error = np.append(measured.std_error, tail_error if options.tail_std_error is None else options.tail_std_error)
    steps = _steps(development, experience.to_age_months)

    ratio_variance = np.divide(sigma**2, steps.weight, out=np.zeros_like(steps.weight), where=steps.weight > 0)
    process = (steps.ahead * steps.effect**2 * ratio_variance).sum(axis=1)
    exposed = steps.ahead * steps.effect
    estimation = ((exposed * error) ** 2).sum(axis=1)
    shared = ((exposed.sum(axis=0) * error) ** 2).sum()  # origins share their factors' errors
    total = process.sum() + shared

    # Next year's link ratios move their own origins, and through the new averages those that come after.
    volume = np.append(measured.volume, (sigma[-1] / error[-1]) ** 2 if error[-1] else np.inf)
    new_volume = volume + (steps.next_year * steps.weight).sum(axis=0)
    pull = np.divide(steps.weight, new_volume, out=np.zeros_like(steps.weight), where=new_volume > 0)
    reach = steps.effect + pull * ((steps.ahead - steps.next_year) * steps.effect).sum(axis=0)
    one_year = (steps.next_year * reach**2 * ratio_variance).sum()
    one_year += (((steps.next_year * reach).sum(axis=0) * error) ** 2).sum()

    links = development.links
    estimate = showing(estimate, process_error=np.sqrt(process), parameter_error=np.sqrt(estimation)).noting(
        loss_uncertainty={"source": ["process", "parameter"], "std_error": np.sqrt([process.sum(), shared])},
        loss_factors={**estimate.workings[LOSS_FACTORS], "sigma": sigma, "std_error": error},
        loss_residuals=residuals(
            links.triangle,
            measured.measured,
            links.ages[1:],
            actual=links.end,
            fitted=links.start * development.factors,
            residual=measured.residuals,
        ),
    )
    if from_zero := int((links.used & (links.start == 0) & (links.end != 0)).sum()):
        message = (
            f"Mack's model cannot allow for {counted(from_zero, 'link ratio')} from a zero to an amount, so the "
            "standard error is understated. Compare it with the bootstrap's."
        )
        estimate = estimate.noting(warning("zero_link_ratio", message))
    doubts = beyond_measured("sigma", tail_sigma, measured.sigma, measured) * (options.tail_sigma is None)
    if not doubts and options.tail_std_error is None:
        doubts = beyond_measured("standard error", tail_error, measured.std_error, measured)
    estimate = with_errors(estimate.noting(*doubts), np.sqrt(process + estimation), float(np.sqrt(total)))
    return replace(estimate, one_year_std_error=float(np.sqrt(min(one_year, total))))


def _steps(development: Development, to_age: int | None) -> Steps:
    triangle, pattern, ages = development.triangle, development.pattern, development.links.ages
    end = end_ages(triangle, to_age)
    ahead = development.ahead(end)
    whole_ultimate = triangle.latest * development.to_ultimate
    amounts = whole_ultimate[:, None] * pattern.at(ages)
    at_end = whole_ultimate * pattern.at(end) * triangle.exposure_share
    effect = np.where(ahead > 0, at_end[:, None] / np.append(development.factors, development.tail), 0.0)
    next_year = development.ahead(np.minimum(triangle.current_ages + 12, end))
    return Steps(ahead, next_year, weights(amounts, development.links.average), effect)
