"""The estimates that a segment gets when the book names none, and their weights in `selected`."""

from collections.abc import Mapping

import numpy as np

from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.registry import EstimateOptions, estimate_options
from reserveflow.triangles.triangle import Floats


def default_estimates(experience: Experience) -> dict[str, EstimateOptions]:
    chosen = {}
    for measure in ("paid", "incurred"):
        if measure in experience.triangles:
            chosen[f"{measure}_chain_ladder"] = {"method": "chain_ladder", "measure": measure}
            if (experience.by_origin("earned_premium") >= 0).all():
                chosen[f"{measure}_cape_cod"] = {"method": "cape_cod", "measure": measure}
    return {name: estimate_options(options) for name, options in chosen.items()}


def default_weights(experience: Experience, fitted: Mapping[str, Estimate]) -> dict[str, Floats]:
    """Weights by origin for those of the default estimates that could be fitted."""
    return {name: np.full(len(experience.origins), 1 / len(fitted)) for name in fitted}
