"""The default without its allowances for changes in the book."""

from typing import Literal

from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.adaptive import AdaptiveOptions, adaptive
from reserveflow.loss.registry import method


class BlendOptions(AdaptiveOptions):
    allowances: Literal[False] = False


@method("blend", BlendOptions)
def blend(experience: Experience, options: BlendOptions) -> Estimate:
    """Paid and incurred as they stand, weighted by steadiness, with a range."""
    return adaptive.fit(experience, options)
