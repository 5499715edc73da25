"""Development and Cape Cod on recent factors, with a tail of their own. They stand beside the default."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.default.calibration import PLAIN, Calibration
from reserveflow.loss.default.patterns import evidence
from reserveflow.loss.default.projection import developed_ultimate, projected, unseen_origins
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.expected import shown_levels, zero_exposure
from reserveflow.loss.experience import Experience, ExposureBase
from reserveflow.loss.origins import years_apart
from reserveflow.loss.projection import showing
from reserveflow.loss.registry import EstimateOptions, method


class RecentOptions(EstimateOptions):
    recency: float = Field(default=PLAIN.recency, ge=0.1, le=1)
    case_drift: float = Field(default=PLAIN.case_drift, gt=0)

    @property
    def calibration(self) -> Calibration:
        return replace(PLAIN, recency=self.recency, case_drift=self.case_drift)


class RecentCapeCodOptions(RecentOptions):
    exposure: ExposureBase = "earned_premium"
    decay: float = Field(default=0.75, gt=0, le=1)


@method("recent_development", RecentOptions)
def recent_development(experience: Experience, options: RecentOptions) -> Estimate:
    """Ultimate = latest value / share developed.

    The chain ladder, on the assumption that the pattern drifts, so that recent diagonals say most about the next.
    """
    found = evidence(experience, options.measure, options.calibration)
    formula = np.where(found.developed <= 0, "value", "development")
    estimate = projected(experience, options.measure, found, developed_ultimate(found), formula)
    return estimate.noting(*unseen_origins(experience, options.measure, found))


@method("recent_cape_cod", RecentCapeCodOptions, loss_ratio="cape_cod_on_plan")
def recent_cape_cod(experience: Experience, options: RecentCapeCodOptions) -> Estimate:
    """Ultimate = latest value + premium × loss ratio × share to come, with Gluck's loss ratio from nearby origins.

    Expected loss ratios in the exposure table, if every origin has one, say how origins differ, but not the level.
    Otherwise rate changes and trend do.
    """
    found = evidence(experience, options.measure, options.calibration)
    exposure, latest = experience.exposure(options.exposure), found.factors.triangle.latest
    planned = experience.by_origin("expected_loss_ratio")
    by_plan = options.exposure == "earned_premium" and (planned > 0).all()
    relativity, loss_level = (planned, np.ones(len(planned))) if by_plan else experience.levels(options.exposure)
    nearby = options.decay ** np.abs(years_apart(experience.shape)) * (exposure > 0)
    used_up = nearby @ (exposure * relativity * found.developed)
    if (used_up <= 0).any():
        raise CannotFit(f"no {options.exposure} is used up, so there is no loss ratio")
    loss_ratio = relativity / loss_level * np.maximum(nearby @ (latest * loss_level), 0) / used_up
    expected = exposure * loss_ratio

    ultimate = latest + expected * (1 - found.developed)
    estimate = projected(experience, options.measure, found, ultimate, "expected", expected)
    levels = {} if by_plan else shown_levels(relativity, loss_level)
    estimate = showing(estimate, exposure=exposure, loss_ratio=loss_ratio, expected=expected, **levels)
    return estimate.noting(*zero_exposure(experience, options.exposure))
