"""The Cape Cod method, with Gluck's trend and decay."""

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.expected import shown_levels, zero_exposure
from reserveflow.loss.experience import Experience, ExposureBase
from reserveflow.loss.origins import years_apart
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pooling import develop_measure
from reserveflow.loss.projection import developed_estimate, showing
from reserveflow.loss.registry import method


class CapeCodOptions(DevelopmentOptions):
    """`trend` is the yearly change in the loss ratio. An origin's weight falls by `decay` for each year away."""

    exposure: ExposureBase = "earned_premium"
    trend: float = Field(default=0.0, gt=-1, lt=1)
    decay: float = Field(default=1.0, ge=0, le=1)


@method("cape_cod", CapeCodOptions, loss_ratio="cape_cod")
def cape_cod(experience: Experience, options: CapeCodOptions) -> Estimate:
    """Bornhuetter-Ferguson with loss ratio = trended losses to date / used-up premium.

    Assumes that loss ratios at today's rates and costs differ only by the trend and by chance.
    """
    exposure = experience.exposure(options.exposure)
    triangle = experience.triangle(options.measure)
    development = develop_measure(experience, options)

    on_level, loss_level = experience.levels(options.exposure)
    years = years_apart(triangle)
    weight = options.decay ** np.abs(years) * (exposure > 0)
    trended_losses = (weight * (1 + options.trend) ** years) @ (triangle.latest * loss_level)
    used_up = weight @ (exposure * on_level * development.developed)
    if (unknown := (used_up <= 0) & (exposure > 0)).any() or not exposure.any():
        which = experience.name(unknown) if unknown.any() else "any origin"
        raise CannotFit(f"no {options.exposure} is used up to give a loss ratio for {which}; use bornhuetter_ferguson")
    loss_ratio = np.divide(trended_losses, used_up, out=np.zeros(len(exposure)), where=used_up > 0)
    loss_ratio *= on_level / loss_level  # back at each origin's own level

    estimate = developed_estimate(experience, options.measure, development, expected=exposure * loss_ratio)
    estimate = showing(estimate, exposure=exposure, loss_ratio=loss_ratio, **shown_levels(on_level, loss_level))
    return estimate.noting(*zero_exposure(experience, options.exposure))
