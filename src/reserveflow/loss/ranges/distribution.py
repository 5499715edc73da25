"""Percentiles for a method that gives only a mean and a standard error."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from reserveflow.loss.estimate import LEVELS, Estimate, warning
from reserveflow.triangles.triangle import Floats

NORMAL_SCORES = np.array([NormalDist().inv_cdf(level / 100) for level in LEVELS])


def lognormal_percentiles(mean: float, std_error: float) -> Floats:
    """Those of a lognormal with this mean and deviation, or of a normal where the mean is not positive."""
    if mean <= 0:
        return mean + std_error * NORMAL_SCORES
    variance = np.log1p((std_error / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * NORMAL_SCORES - variance / 2)


def with_errors(estimate: Estimate, by_origin: Floats, total: float, percentiles: Floats | None = None) -> Estimate:
    if percentiles is None:
        percentiles = lognormal_percentiles(estimate.total, total)
    if estimate.total and total <= 1e-7 * abs(estimate.total):
        message = (
            "The standard error is zero, though no reserve is certain. Check that the triangle is not itself a "
            "projection, since it is fitted exactly or has no development to come."
        )
        estimate = estimate.noting(warning("zero_std_error", message))
    return replace(estimate, std_error=by_origin, total_std_error=total, percentiles=percentiles)
