"""Expected ultimates from premium or exposures and a loss ratio."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Remark, assumed, warning
from reserveflow.loss.experience import Experience, ExposureBase
from reserveflow.loss.origins import OriginLabel, matching, widest_first
from reserveflow.loss.registry import EstimateOptions
from reserveflow.tables.loss import DCC_MEASURES
from reserveflow.triangles.triangle import Floats

LossRatio = Annotated[float, Field(ge=0)]
IMPLAUSIBLE_LOSS_RATIO = 10


class ExpectedOptions(EstimateOptions):
    """`loss_ratio` is one figure or a table by origin; on `exposures` it is the loss per unit.

    `current_loss_ratio` is at today's rates and costs, and is taken back to each origin's.
    """

    exposure: ExposureBase = "earned_premium"
    loss_ratio: LossRatio | dict[OriginLabel, LossRatio] | None = None
    current_loss_ratio: LossRatio | None = None

    @model_validator(mode="after")
    def _one_general_ratio(self) -> Self:
        if self.current_loss_ratio is not None and isinstance(self.loss_ratio, float):
            raise ValueError("give current_loss_ratio or one loss_ratio, not both; a loss_ratio by origin may join it")
        return self


def exposure_and_ratio(experience: Experience, options: ExpectedOptions) -> tuple[Floats, Floats, list[Remark]]:
    """By origin. The book's loss ratios come before the exposure table's, and a narrower label before a wider one."""
    exposure, remarks = experience.exposure(options.exposure), zero_exposure(experience, options.exposure)
    on_premium = options.exposure == "earned_premium"
    table_applies = on_premium and options.measure not in DCC_MEASURES
    ratio = experience.by_origin("expected_loss_ratio") if table_applies else np.full(len(exposure), np.nan)
    index = experience.loss_ratio_index(options.exposure)
    if options.current_loss_ratio is not None:
        ratio = options.current_loss_ratio * index
    elif (index != 1).any():
        message = "The loss ratios are used as given. To apply the rate changes and trend, give current_loss_ratio."
        remarks.append(assumed(message))
    if isinstance(options.loss_ratio, dict):
        named = {label: matching(label, experience.shape) for label in options.loss_ratio}
        for label in widest_first(named, experience.shape):
            ratio[named[label]] = options.loss_ratio[label]
            if not named[label].any():
                message = f"The loss ratio for origin {label} matches no origin. Correct it or remove it."
                remarks.append(warning("unmatched_selection", message))
    elif options.loss_ratio is not None:
        ratio[:] = options.loss_ratio
    if (missing := ~(ratio >= 0)).any():
        table = ", or expected_loss_ratio in the exposure table" if table_applies else ""
        raise CannotFit(f"there is no loss ratio for {experience.name(missing)}; give the estimate a loss_ratio{table}")
    if on_premium and ratio.max() > IMPLAUSIBLE_LOSS_RATIO:
        raise CannotFit(f"a loss ratio of {ratio.max():g} is {ratio.max():.0%} of premium; write 65% as 0.65")
    return exposure, ratio, remarks


def shown_levels(on_level: Floats, trend: Floats) -> dict[str, Floats]:
    """The columns of a projection that say how it was brought to one level; none if it was not."""
    return {"premium_level": on_level, "loss_level": trend} if (on_level != 1).any() or (trend != 1).any() else {}


def zero_exposure(experience: Experience, base: ExposureBase) -> list[Remark]:
    losses = np.fmax(experience.latest("paid"), experience.latest("incurred"))
    if not (odd := (experience.by_origin(base) == 0) & (losses > 0)).any():
        return []
    message = f"{base} is zero for {experience.name(odd)} despite losses, so nothing more is expected there. Check it."
    return [warning("zero_exposure", message)]
