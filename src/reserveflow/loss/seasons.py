"""The part of the latest origin period's losses that has happened, where accidents do not fall evenly.

On a short-tailed line the reserve at 30 September is the small difference between that part of the year's ultimate
and what has been paid, so a busy fourth quarter that is taken for an average one can add half to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from reserveflow.loss.experience import Experience
from reserveflow.periods import PolicyPeriod
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats, Triangle

SIGNIFICANCE = 0.01
SMALLEST_EFFECT = 0.01
MOST_ORIGINS = 10


@dataclass(frozen=True, eq=False)
class SeasonalTriangle(Triangle):
    """A triangle whose unfinished origin has had `latest_share` of its losses."""

    latest_share: float = 1.0

    @cached_property
    def exposure_share(self) -> Floats:
        return np.where(self.current_ages < self.origin_months, self.latest_share, 1.0)


def with_share(experience: Experience, share: float) -> Experience:
    """A policy period is left as it is: its accidents span the seasons, and `policy_starts` says when they fall."""
    if isinstance(experience.shape.origin_months, PolicyPeriod):
        return experience

    def seasonal(triangle: Triangle) -> Triangle:
        return SeasonalTriangle(
            **{each.name: getattr(triangle, each.name) for each in fields(Triangle)}, latest_share=share
        )

    return replace(
        experience,
        triangles={measure: seasonal(each) for measure, each in experience.triangles.items()},
        increments={measure: seasonal(each) for measure, each in experience.increments.items()},
    )


def given_share(shape: Triangle, seasonality: Sequence[float]) -> float:
    """From the weights of the calendar quarters or months, January's first."""
    by_month = np.repeat(seasonality, 12 // len(seasonality))
    period = np.roll(by_month, 1 - shape.origins[-1].month)[: shape.origin_months]
    return float(period[: shape.current_ages[-1]].sum() / period.sum())


def measured_share(shape: Triangle, early: Floats, claims: Floats) -> float | None:
    """The share of earlier periods' `claims` that came `early`, by this point of the period.

    None unless it is clearly not the even share, judged by how much it varies from one period to the next.
    """
    early, claims = early[claims > 0][-MOST_ORIGINS:], claims[claims > 0][-MOST_ORIGINS:]
    if len(claims) < 3:
        return None
    share, even = early.sum() / claims.sum(), earned_share(shape.current_ages[-1], shape.origin_months)
    between_periods = ((early - share * claims) ** 2).sum() * len(claims) / (len(claims) - 1)
    error = np.sqrt(max(between_periods, claims.sum() * even * (1 - even))) / claims.sum()
    clear = 2 * stdtr(len(claims) - 1, -abs(share - even) / error) < SIGNIFICANCE
    return float(share) if clear and share > 0 and abs(share / even - 1) > SMALLEST_EFFECT else None
