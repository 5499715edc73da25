"""The range of the `selected` estimate."""

from collections.abc import Mapping

from reserveflow.errors import CannotFit
from reserveflow.loss.distribution import with_errors
from reserveflow.loss.estimate import Estimate, assumed
from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.mack import mack
from reserveflow.triangles.triangle import Floats


def with_range(
    selected: Estimate, experience: Experience, fitted: Mapping[str, Estimate], weights: Mapping[str, Floats]
) -> Estimate:
    """Mack's errors, centred on the selection."""
    try:
        errors = mack(experience, measure=selected.measure)
    except CannotFit as cause:
        return selected.noting(assumed(f"The selected reserve has no range: {cause}."))
    assert errors.std_error is not None and errors.total_std_error is not None
    return with_errors(selected, errors.std_error, errors.total_std_error)
