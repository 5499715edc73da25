"""Expected ultimates from premium or exposures and a loss ratio."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Remark, assumed, warning
from reserveflow.loss.experience import Experience, ExposureBase
from reserveflow.loss.origins import Mask, OriginLabel, matching, origin_name, widest_first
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

    @property
    def reads_the_table(self) -> bool:
        """Whether `expected_loss_ratio` in the exposure table is a ratio of the same kind."""
        return self.exposure == "earned_premium" and self.measure not in DCC_MEASURES

    @model_validator(mode="after")
    def _one_general_ratio(self) -> Self:
        if self.current_loss_ratio is not None and isinstance(self.loss_ratio, float):
            raise ValueError("give current_loss_ratio or one loss_ratio, not both; a loss_ratio by origin may join it")
        return self


def exposure_and_ratio(experience: Experience, options: ExpectedOptions) -> tuple[Floats, Floats, list[Remark]]:
    exposure, remarks = experience.exposure(options.exposure), zero_exposure(experience, options.exposure)
    ratio = _given_ratios(experience, options)
    if options.current_loss_ratio is None and (experience.loss_ratio_index(options.exposure) != 1).any():
        message = "The loss ratios are used as given. To apply the rate changes and trend, give current_loss_ratio."
        remarks.append(assumed(message))
    for label in options.loss_ratio if isinstance(options.loss_ratio, dict) else ():
        if not matching(label, experience.shape).any():
            message = f"The loss ratio for origin {label} matches no origin. Correct it or remove it."
            remarks.append(warning("unmatched_selection", message))
    if (missing := ~(ratio >= 0)).any():
        table = ", or expected_loss_ratio in the exposure table" if options.reads_the_table else ""
        raise CannotFit(f"there is no loss ratio for {experience.name(missing)}; give the estimate a loss_ratio{table}")
    if options.exposure == "earned_premium" and ratio.max() > IMPLAUSIBLE_LOSS_RATIO:
        raise CannotFit(f"a loss ratio of {ratio.max():g} is {ratio.max():.0%} of premium; write 65% as 0.65")
    return exposure, ratio, remarks


def _given_ratios(experience: Experience, options: ExpectedOptions) -> Floats:
    """The book's loss ratios come before the exposure table's, and a narrower label before a wider one."""
    ratio = np.full(len(experience.origins), np.nan)
    if options.current_loss_ratio is not None:
        ratio[:] = options.current_loss_ratio * experience.loss_ratio_index(options.exposure)
    elif options.reads_the_table:
        ratio[:] = experience.by_origin("expected_loss_ratio")
    if isinstance(options.loss_ratio, dict):
        for label in widest_first(options.loss_ratio, experience.shape):
            ratio[matching(label, experience.shape)] = options.loss_ratio[label]
    elif options.loss_ratio is not None:
        ratio[:] = options.loss_ratio
    return ratio


def with_nearest_ratios(
    experience: Experience, name: str, options: ExpectedOptions, weighted: Mask
) -> tuple[ExpectedOptions, list[Remark]]:
    """An estimate needs a loss ratio only where it is `weighted`. Elsewhere it is shown at the nearest origin's."""
    ratio = _given_ratios(experience, options)
    missing = ~(ratio >= 0)
    if missing.all() or not missing.any() or (missing & weighted).any():
        return options, []
    given, shape = np.flatnonzero(~missing), experience.shape
    nearest = {
        origin_name(shape.origins[row], shape.origin_months): float(ratio[given[np.abs(given - row).argmin()]])
        for row in np.flatnonzero(missing)
    }
    message = (
        f"Estimate {name!r} has no loss ratio and no weight for {experience.name(missing)}. "
        "It is shown there at the nearest origin's ratio, on which no reserve rests."
    )
    typed = options.loss_ratio if isinstance(options.loss_ratio, dict) else {}
    return options.model_copy(update={"loss_ratio": typed | nearest}), [assumed(message)]


def shown_levels(on_level: Floats, trend: Floats) -> dict[str, Floats]:
    """The columns of a projection that say how it was brought to one level; none if it was not."""
    return {"premium_level": on_level, "loss_level": trend} if (on_level != 1).any() or (trend != 1).any() else {}


def zero_exposure(experience: Experience, base: ExposureBase) -> list[Remark]:
    losses = np.fmax(experience.latest("paid"), experience.latest("incurred"))
    if not (odd := (experience.by_origin(base) == 0) & (losses > 0)).any():
        return []
    message = (
        f"There are losses but no {base.replace('_', ' ')} for {experience.name(odd)}, so nothing more is expected "
        "there. Check the exposure table."
    )
    return [warning("zero_exposure", message)]
