"""Benktander's method: Bornhuetter-Ferguson, repeated on its own result."""

from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.expected import ExpectedOptions, exposure_and_ratio
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pooling import develop_measure
from reserveflow.loss.projection import developed_estimate, showing
from reserveflow.loss.registry import method


class BenktanderOptions(ExpectedOptions, DevelopmentOptions):
    iterations: int = Field(default=2, ge=1, le=1000)


@method("benktander", BenktanderOptions, loss_ratio="chosen")
def benktander(experience: Experience, options: BenktanderOptions) -> Estimate:
    """Ultimate = latest value + the Bornhuetter-Ferguson ultimate × the share that has yet to emerge.

    One iteration is Bornhuetter-Ferguson; many approach the chain ladder.
    """
    exposure, loss_ratio, remarks = exposure_and_ratio(experience, options)
    development = develop_measure(experience, options)
    if options.iterations > 1 and (runaway := development.developed >= 2).any():
        raise CannotFit(
            f"the pattern halves the latest value of {experience.name(runaway)} or worse, so the iterations "
            "diverge; use bornhuetter_ferguson or chain_ladder"
        )
    expected = exposure * loss_ratio
    for _ in range(options.iterations - 1):
        expected = development.triangle.latest + expected * (1 - development.developed)
    estimate = developed_estimate(experience, options.measure, development, expected)
    return showing(estimate, exposure=exposure, loss_ratio=loss_ratio).noting(*remarks)
