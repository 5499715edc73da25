"""The Bornhuetter-Ferguson method."""

from reserveflow.loss.estimate import Estimate
from reserveflow.loss.expected import ExpectedOptions, exposure_and_ratio
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pooling import develop_measure
from reserveflow.loss.projection import developed_estimate, showing
from reserveflow.loss.registry import method


class BornhuetterFergusonOptions(ExpectedOptions, DevelopmentOptions):
    pass


@method("bornhuetter_ferguson", BornhuetterFergusonOptions, loss_ratio="chosen")
def bornhuetter_ferguson(experience: Experience, options: BornhuetterFergusonOptions) -> Estimate:
    """Ultimate = latest value + earned premium × expected loss ratio × the share that has yet to emerge.

    Assumes that what has emerged says nothing about what is still to come.
    """
    exposure, loss_ratio, remarks = exposure_and_ratio(experience, options)
    development = develop_measure(experience, options)
    estimate = developed_estimate(experience, options.measure, development, expected=exposure * loss_ratio)
    return showing(estimate, exposure=exposure, loss_ratio=loss_ratio).noting(*remarks)
