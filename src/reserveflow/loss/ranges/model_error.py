"""The distribution of a reserve, with the error of the models themselves."""

import numpy as np

from reserveflow.loss.default.recent_factors import ratio
from reserveflow.loss.ranges.distribution import NORMAL_SCORES
from reserveflow.triangles.triangle import Floats

SKEW = 0.5  # times the coefficient of variation
TAIL_WEIGHT = 0.5  # how much heavier than a normal's both ends of the distribution are


def development_error(size: Floats, noise: Floats, model_error: float) -> Floats:
    """Coefficient of variation = `model_error` × √(Mack's coefficient of variation).

    On real books errors fall more slowly with size and stability than Mack's do, because patterns shift in ways
    that no triangle shows. They do still fall, so this is no fixed percentage.
    """
    return np.asarray(model_error * np.sqrt(noise * np.hypot(size, noise)))


def disagreement(reserves: Floats, weights: Floats) -> Floats:
    """For each origin (columns), the weighted spread of the components (rows) about their mean."""
    mean = (weights * reserves).sum(axis=0)
    return np.asarray(np.sqrt((weights * (reserves - mean) ** 2).sum(axis=0)))


def outcomes_at(mean: Floats, std_error: Floats, size: Floats, scores: Floats = NORMAL_SCORES) -> Floats:
    """The outcomes at these normal scores of Johnson's distribution sinh(shift + stretch × Z).

    It has exactly this mean and standard error, both ends heavier than a normal's, and the more skew the larger the
    error is against `size`, the sum of the origins' reserves without their signs. It can go below zero.
    """
    spread = ratio(std_error, np.hypot(size, std_error), 0.0)
    shift, stretch = SKEW * spread, np.hypot(TAIL_WEIGHT, spread)
    centre = np.exp(stretch**2 / 2) * np.sinh(shift)
    deviation = np.sqrt((np.exp(2 * stretch**2) * np.cosh(2 * shift) - 1) / 2 - centre**2)
    return np.asarray(mean + std_error * (np.sinh(shift + stretch * scores) - centre) / deviation)
