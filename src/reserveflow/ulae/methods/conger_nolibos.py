"""The generalized method of Conger and Nolibos (2003, as given by Friedland).

    B = u1 * ultimate cost of the claims reported + u2 * paid losses + u3 * ultimate cost of the claims closed
    W = paid ULAE (M) / B

With L the ultimate loss, the three forms of the reserve are:

    bornhuetter_ferguson   W * (L - B)
    expected               W * L - M
    development            M * (L / B - 1)

u1, u2 and u3 are the shares of handling spent on opening, maintaining and closing claims. It assumes that handling
is in proportion to a claim's size.
"""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.errors import CannotFit
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Remark, UlaeEstimate, assumed
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.ratios.expenses import expense_years
from reserveflow.ulae.ratios.loss_based import (
    RatioOptions,
    losses_of,
    movements_of,
    pure_ibnr,
    ratio_estimate,
    ratio_to,
    ultimate_counts,
)
from reserveflow.ulae.ratios.movements import Movements, weighted
from reserveflow.ulae.registry import method
from reserveflow.ulae.slips import far_from

Share = Annotated[float, Field(ge=0, le=1)]


class CongerNolibosOptions(RatioOptions):
    form: Literal["bornhuetter_ferguson", "expected", "development"] = "bornhuetter_ferguson"
    weights: tuple[Share, Share, Share] = (0.6, 0.4, 0.0)
    paid_ulae: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        if abs(sum(self.weights) - 1) > 1e-6:
            raise ValueError("weights (opening, maintaining, closing) must add up to 1")
        return self


def _cost_of_reported(data: UlaeData, options: CongerNolibosOptions, remarks: list[Remark]) -> tuple[Floats, str]:
    """The ultimate cost of the claims reported so far, and the measure that tells when they came."""
    losses = losses_of(data)
    try:
        ultimate_counts(data)
        counted = True
    except MissingData:
        counted = False
    asked = options.pure_ibnr is not None or options.pure_ibnr_share is not None
    unreported = pure_ibnr(
        data, options if asked or not counted else options.model_copy(update={"pure_ibnr": "counts"})
    )
    if unreported is None:
        if losses.case is None:
            raise MissingData("it needs reported counts or incurred losses by accident period, or `pure_ibnr`")
        remarks.append(assumed("With no reported counts, incurred losses stand for the cost of the claims reported."))
        unreported = losses.unpaid - losses.case
    return losses.ultimate - unreported, "reported_count" if counted else "incurred"


def _cost_of_closed(data: UlaeData, reported: Floats, remarks: list[Remark]) -> tuple[Floats, str]:
    losses = losses_of(data)
    closed, known = data.movements("closed_count"), data.movements("reported_count")
    if closed and known:
        share = closed.of_origins(losses.origins)[:, -1] / np.maximum(known.of_origins(losses.origins)[:, -1], 1)
        if not np.isnan(share).any():
            return reported * share, "closed_count"
    remarks.append(assumed("With no closed counts, paid losses stand for the cost of the claims closed."))
    return losses.paid, "paid"


def _arriving(data: UlaeData, to_date: Floats, measure: str) -> Movements:
    """Each origin's amount to date, spread over the past as `measure` came. Other origins are left at zero."""
    path = movements_of(data, measure)
    amounts = dict(zip(losses_of(data).origins, to_date, strict=True))
    totals = np.array([amounts.get(origin, 0.0) for origin in path.origins])
    latest = path.values[:, -1]
    return path.with_values(
        path.values * np.divide(totals, latest, out=np.zeros(len(totals)), where=latest != 0)[:, None]
    )


def _paid_ulae(data: UlaeData, ratio: float, to_date: float, basis: Movements, remarks: list[Remark]) -> float:
    """M: what has been paid on the origins of the loss reserve. Time that `expenses` does not cover counts at W."""
    years = data.once(expense_years)
    covered = years.change_in(basis.only(losses_of(data).origins))
    whole = years.change_in(basis)
    used = (whole > 0) & (years.after + 1 >= data.first_month)
    uncovered = to_date - covered[used].sum()
    if uncovered > 0.01 * to_date:
        remarks.append(
            assumed(
                f"`expenses` covers {1 - uncovered / to_date:.0%} of the origins' history, and the rest is taken to "
                "have been paid at the selected ratio. Give paid_ulae if the total is known."
            )
        )
    return float((years.paid[used] * covered[used] / whole[used]).sum() + ratio * uncovered)


@method(CongerNolibosOptions)
def conger_nolibos(data: UlaeData, options: CongerNolibosOptions) -> UlaeEstimate:
    """Paid ULAE over a weighted basis of claims reported, paid and closed, applied to the basis still to come."""
    losses, (u1, u2, u3) = losses_of(data), options.weights
    remarks: list[Remark] = []
    reported, by_report = _cost_of_reported(data, options, remarks)
    closed, by_closing = _cost_of_closed(data, reported, remarks) if u3 else (losses.paid, "paid")

    def basis() -> Movements:
        arriving = [(u1, reported, by_report), (u3, closed, by_closing)]
        spread = [(weight, _arriving(data, to_date, measure)) for weight, to_date, measure in arriving if weight]
        return weighted((u2, movements_of(data, "paid")), *spread)

    ratio = ratio_to(data, options, basis)
    w, ultimate, b = (
        ratio.value,
        float(losses.ultimate.sum()),
        float((u1 * reported + u2 * losses.paid + u3 * closed).sum()),
    )
    to_come = {"reported": u2 * (reported - losses.paid) + u3 * (reported - closed), "ibnr": losses.ultimate - reported}
    figures = {"ultimate_loss": ultimate, "basis_to_date": b}
    applied, formula = w, "W × (L − B)"
    if options.form != "bornhuetter_ferguson":
        if not 0 < b < ultimate:
            raise CannotFit(f"the {options.form} form needs a basis to date between zero and the ultimate loss")
        remarks += far_from("paid_ulae", options.paid_ulae, w * b)
        m = figures["paid_ulae"] = options.paid_ulae or _paid_ulae(data, w, b, basis(), remarks)
        reserve = w * ultimate - m if options.form == "expected" else m * (ultimate / b - 1)
        # These forms give one total, which is split as the basis still to come is.
        applied, formula = reserve / (ultimate - b), "W × L − M" if options.form == "expected" else "M × (L / B − 1)"
    description = (
        f"Conger-Nolibos, {formula}, with weights of {u1:.0%} for opening, {u2:.0%} for maintaining and {u3:.0%} for "
        f"closing. W is {w:.2%} ({ratio.words})."
    )
    estimate = ratio_estimate(data, options, ratio, applied, to_come, description, remarks)
    return replace(estimate, figures={**estimate.figures, **figures})
