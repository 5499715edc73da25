"""The expected loss ratio method."""

from reserveflow.loss.estimate import Estimate
from reserveflow.loss.expected import ExpectedOptions, exposure_and_ratio
from reserveflow.loss.experience import Experience
from reserveflow.loss.projection import estimate_of, showing
from reserveflow.loss.registry import method


@method("expected_loss_ratio", ExpectedOptions, loss_ratio="chosen")
def expected_loss_ratio(experience: Experience, options: ExpectedOptions) -> Estimate:
    """Ultimate = earned premium × expected loss ratio, whatever has emerged so far."""
    exposure, loss_ratio, remarks = exposure_and_ratio(experience, options)
    expected = exposure * loss_ratio
    estimate = estimate_of(experience, options.measure, expected).noting(*remarks)
    return showing(estimate, exposure=exposure, loss_ratio=loss_ratio, expected=expected, formula="loss_ratio")
