"""What the methods that apply a ratio to the loss reserve have in common."""

from collections.abc import Callable, Mapping
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from reserveflow.errors import CannotFit
from reserveflow.findings import Tables, misstatement
from reserveflow.tables.ulae import ULAE_BASES, ULAE_RATIOS
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Part, Remark, UlaeEstimate, assumed, in_periods, parts_of, warning
from reserveflow.ulae.experience import Losses, MissingData, UlaeData
from reserveflow.ulae.monthly.late_reports import late_reports
from reserveflow.ulae.ratios.expenses import Average, Ratio
from reserveflow.ulae.ratios.movements import Movements
from reserveflow.ulae.ratios.older_origins import ratio_to_losses
from reserveflow.ulae.registry import METHOD_ERROR, MethodError, MethodOptions
from reserveflow.ulae.slips import far_from, outside


class RatioOptions(MethodOptions):
    ratio: float | None = Field(default=None, gt=0, le=5)
    latest: int | None = Field(default=None, ge=1)
    average: Average | None = None
    pure_ibnr: Annotated[float, Field(ge=0)] | Literal["counts"] | None = None
    pure_ibnr_share: float | None = Field(default=None, ge=0, le=5)
    method_error: MethodError = METHOD_ERROR

    @model_validator(mode="after")
    def _one_pure_ibnr(self) -> Self:
        if self.pure_ibnr is not None and self.pure_ibnr_share is not None:
            raise ValueError("give pure_ibnr or pure_ibnr_share, not both")
        return self


class FiftyFiftyOptions(RatioOptions):
    opening_share: float = Field(default=0.5, ge=0, le=1)


def losses_of(data: UlaeData) -> Losses:
    if data.losses is None:
        raise MissingData("it needs a selected loss reserve, and paid losses")
    return data.losses


def movements_of(data: UlaeData, measure: str) -> Movements:
    if (movements := data.movements(measure)) is None:
        raise MissingData(
            f"it needs {measure} by {data.calendar.origin_basis} period, from `transactions` or `triangles`"
        )
    return movements


def ratio_to(data: UlaeData, options: RatioOptions, base: Callable[[], Movements]) -> Ratio:
    """The `ratio` option, or else paid ULAE over each year's change in the base."""

    def measured() -> Ratio:
        return ratio_to_losses(data, base(), options.latest, options.average)

    if options.ratio is None:
        if data.expenses is None:
            raise MissingData("it needs paid ULAE from the `expenses` table, or a `ratio`")
        if data.losses is not None and not data.losses.unpaid.round(2).any():
            return Ratio(0.0, "none is needed, as no loss is unpaid")  # a dormant segment may have no year to measure
        return measured()
    slips = outside("ratio", options.ratio, 0.001, 1, "6% is written 0.06")
    try:
        seen = measured()
    except CannotFit:  # a picked ratio stands without the history, which is only shown beside it
        return Ratio(options.ratio, "as picked", remarks=tuple(slips))
    history = None if seen.history is None else seen.history.assign(included=False)
    return Ratio(
        options.ratio, "as picked", history=history, remarks=tuple(far_from("ratio", options.ratio, seen.value))
    )


def ultimate_counts(data: UlaeData) -> tuple[Floats, Floats]:
    """For each origin of the loss reserve: the claims reported, and those still to be."""
    origins = losses_of(data).origins
    reported = movements_of(data, "reported_count").of_origins(origins)[:, -1]
    if np.isnan(reported).any():
        raise MissingData("it needs every origin's reported_count at the valuation date")
    projected = data.once(late_reports, None, None)
    late = dict(zip(projected.origins, projected.claims.sum(axis=1), strict=True))
    return reported, np.array([late.get(origin, 0.0) for origin in origins])


def pure_ibnr(data: UlaeData, options: RatioOptions) -> Floats | None:
    """The ultimate loss of the claims not yet reported, by origin. None if the options do not ask for it."""
    losses = losses_of(data)
    unpaid = np.maximum(losses.unpaid, 0)
    if options.pure_ibnr == "counts":
        reported, late = ultimate_counts(data)
        share = np.divide(late, reported + late, out=np.zeros(len(late)), where=reported + late > 0)
        return np.clip(losses.ultimate * share, 0, unpaid)
    if options.pure_ibnr_share is not None:
        # Of the latest twelve months of accidents, however they are cut into origins.
        ages = np.array([data.calendar.age(origin) for origin in losses.origins])
        now, year_ago = (earned_share(each, data.calendar.period) for each in (ages, (ages - 12).clip(0)))
        amount = options.pure_ibnr_share * float(losses.ultimate @ (1 - year_ago / now))
    elif options.pure_ibnr is not None:
        amount = options.pure_ibnr
    else:
        return np.zeros(len(unpaid)) if data.calendar.origin_basis == "report" else None  # claims-made: all are known
    if amount > unpaid.sum():
        raise CannotFit(f"pure IBNR of {amount:,.0f} is more than the whole loss reserve of {unpaid.sum():,.0f}")
    ibnr = unpaid if losses.case is None else np.maximum(losses.unpaid - losses.case, 0)
    spread = ibnr if ibnr.any() else unpaid
    return amount * spread / (spread.sum() or 1.0)


def fifty_fifty(data: UlaeData, options: FiftyFiftyOptions, ratio: Ratio, title: str) -> UlaeEstimate:
    """reserve = ratio * (IBNR + case / 2), or with pure IBNR: ratio * (pure IBNR + (case + other IBNR) / 2)."""
    losses = losses_of(data)
    unopened = pure_ibnr(data, options)
    applied = "pure IBNR, and {} of case reserves and other IBNR"
    remarks: list[Remark] = []
    if unopened is None:
        if losses.case is None:
            raise MissingData("it needs case reserves (incurred losses), or `pure_ibnr`")
        unopened, applied = losses.unpaid - losses.case, "IBNR, and {} of case reserves"
        if data.basis == "reported":
            remarks.append(assumed("With no pure_ibnr, all IBNR is left out as being for claims not yet reported."))
    to_come = 1 - options.opening_share
    bases = {"reported": to_come * (losses.unpaid - unopened), "ibnr": unopened}
    description = f"{title}, {ratio.value:.2%} ({ratio.words}), times {applied.format(f'{to_come:.0%}')}."
    return ratio_estimate(data, options, ratio, ratio.value, bases, description, remarks)


def ratio_estimate(
    data: UlaeData,
    options: RatioOptions,
    ratio: Ratio,
    applied: float,
    bases: Mapping[str, Floats],
    description: str,
    remarks: list[Remark],
) -> UlaeEstimate:
    """`applied` times the base of each component, paid out as the losses are."""
    losses = losses_of(data)
    bases = {component: base for component, base in bases.items() if data.basis == "all" or component == "reported"}
    parts: dict[Part, float] = {}
    for component, base in bases.items():
        parts |= parts_of(component, losses.origins, applied * base)
    reserve = sum(parts.values())
    remarks = [*ratio.remarks, *remarks]
    if data.losses_stop_at:
        message = f"The reserve is a ratio of losses that stop at {data.losses_stop_at} months."
        remarks.append(warning("ulae_losses_stop", f"{message} Remove [loss] to_age_months to reserve to the end."))
    if reserve < 0:
        message = f"The ULAE reserve is {reserve:,.0f}, but a cost cannot be negative. Select another estimate."
        remarks.append(misstatement("ulae_negative", message, at_stake=reserve))
    if isinstance(options.pure_ibnr, float):
        unpaid = float(losses.unpaid.sum())
        remarks += outside("pure_ibnr", options.pure_ibnr, unpaid / 1000, np.inf, f"the loss reserve is {unpaid:,.0f}")
    remarks += outside("pure_ibnr_share", options.pure_ibnr_share, 0.001, np.inf, "5% is written 0.05")

    pattern = np.zeros(0) if losses.payments is None else in_periods(np.maximum(losses.payments, 0), 3)
    if not pattern.any():
        pattern = np.ones(4)
        if reserve:
            remarks.append(assumed("No loss payments are projected, so the reserve is paid evenly over one year."))

    variances, causes = {}, []
    if options.method_error:
        variances["method"] = (options.method_error * reserve) ** 2
        causes.append(f"a judged {options.method_error:.0%} for the method's own assumptions")
    if ratio.variance is not None:
        variances["ratio"] = reserve**2 * ratio.variance / ratio.value**2
        causes.append("the spread of the yearly ratios")
    if losses.std_error is not None and losses.unpaid.sum() > 0:
        variances["loss_reserve"] = float((reserve * losses.std_error / losses.unpaid.sum()) ** 2)
        causes.append("the standard error of the loss reserve")
    range_basis = f"From {', and '.join(causes)}; lognormal."
    totals = np.array([base.sum() for base in bases.values()])
    tables: Tables = {
        ULAE_BASES: pd.DataFrame(
            {"component": list(bases), "base": totals, "ratio": applied, "reserve": applied * totals}
        )
    }
    if ratio.history is not None:
        tables[ULAE_RATIOS] = ratio.history
    return UlaeEstimate(
        parts,
        reserve * pattern / pattern.sum(),
        3,
        description,
        variances,
        range_basis if causes else "",
        {"ratio": ratio.value},
        tables,
        tuple(remarks),
    )
