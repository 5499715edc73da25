"""From ultimates to an `Estimate`: the reserve, its payments and its working tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reserveflow.loss.estimate import Estimate, Remark, assumed, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import Development, latest_ages
from reserveflow.loss.patterns.link_ratios import is_negative
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.loss.payments import payment_pattern, payment_shares, period_ends
from reserveflow.tables.loss import LOSS_PROJECTIONS
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.wording import losses

STILL_DEVELOPING = 0.0025  # of the amount to date, in the last year seen or in case reserves


def paid_to_date(experience: Experience, measure: str) -> tuple[Triangle, list[Remark]]:
    """The triangle whose latest values an ultimate of this measure is reduced by to give the reserve."""
    if measure != "incurred":
        return experience.triangle(measure), []
    if "paid" in experience.triangles or "paid" in experience.increments:
        return experience.triangle("paid"), []
    message = (
        "There is no paid triangle, so the reserve is only IBNR, and its cash flows show when losses are incurred. "
        "Supply paid losses."
    )
    return experience.triangle("incurred"), [warning("reserve_is_ibnr", message)]


def estimate_of(
    experience: Experience,
    measure: str,
    ultimate: Floats,
    pattern: Pattern | Sequence[Pattern] | None = None,
    *,
    stopped: bool = False,
) -> Estimate:
    """The estimate that holds these ultimates, which are for accidents up to the valuation date.

    `pattern` is the method's own pattern of *payments*, for all origins or for each. Payments after `to_age_months`
    are dropped from the reserve, unless the ultimates have been `stopped` at that age already.
    """
    triangle, (paid, remarks) = experience.triangle(measure), paid_to_date(experience, measure)
    to_age, unpaid = experience.to_age_months, ultimate - paid.latest
    unpaid = np.where(np.abs(unpaid) <= 1e-12 * np.abs(ultimate), 0.0, unpaid)  # rounding is not a reserve
    shares = payment_shares(paid, pattern or payment_pattern(paid, ultimate), to_age, own=pattern is not None)
    if stopped and to_age:
        total = shares.sum(axis=1, keepdims=True)
        at_once = np.outer(paid.current_ages < to_age, np.arange(shares.shape[1]) == 0).astype(float)
        shares = np.divide(shares, total, out=at_once, where=np.abs(total) > 1e-9)
    payments = unpaid[:, None] * shares + 0.0
    payments = payments[:, : np.flatnonzero(payments.any(axis=0)).max(initial=0) + 1]
    reserve = payments.sum(axis=1) if to_age else unpaid
    projections = {
        "origin": list(triangle.origins),
        "age_months": latest_ages(triangle),
        "latest": triangle.latest,
        "exposure_share": triangle.exposure_share,
        "formula": "value",
        "projected": ultimate,
        "excess": 0.0,
        "after_horizon": unpaid - reserve,
        "ultimate": paid.latest + reserve,
    }
    estimate = Estimate(
        measure,
        triangle.origins,
        triangle.latest,
        paid.latest + reserve,
        reserve,
        payments,
        period_ends(paid, payments.shape[1]),
    ).noting(*remarks, loss_projections=projections)
    return with_pattern(estimate, pattern) if isinstance(pattern, Pattern) else estimate


def with_pattern(estimate: Estimate, pattern: Pattern) -> Estimate:
    return estimate.noting(loss_patterns={"age_months": pattern.ages.astype(int), "developed": pattern.developed})


def showing(estimate: Estimate, **columns: Floats | str) -> Estimate:
    """The estimate with more columns in its `loss_projections`."""
    return estimate.noting(loss_projections={**estimate.workings[LOSS_PROJECTIONS], **columns})


def developed_estimate(
    experience: Experience, measure: str, development: Development, expected: Floats | None = None
) -> Estimate:
    """The chain ladder on a selected pattern; or, given `expected` ultimates, their part that has yet to emerge."""
    latest = development.triangle.latest
    if expected is None:
        ultimate = base = development.ultimate()
        remarks = _nothing_to_develop(experience, measure, development)
    else:
        ultimate, base, remarks = latest + expected * (1 - development.developed), expected, []
    estimate = estimate_of(experience, measure, ultimate, None if measure == "incurred" else development.pattern)
    estimate = showing(estimate, to_ultimate=development.to_ultimate, formula="development")
    if expected is not None:
        estimate = showing(estimate, expected=expected, formula="expected")
    if not development.has_tail:
        remarks += no_tail(experience, measure, development.pattern)
    estimate = replace(estimate, tail=base * development.tail_share(experience.to_age_months))
    return with_pattern(estimate, development.pattern).noting(*development.remarks, *remarks, **development.workings())


def no_tail(experience: Experience, measure: str, pattern: Pattern) -> list[Remark]:
    """What to say of a pattern that ends with the triangle: a warning, if there is visibly more to come."""
    last = int(pattern.ages[-1])
    if experience.to_age_months and experience.to_age_months <= last:
        return []
    signs = []
    growth = float(pattern.factor(max(pattern.ages[0], last - 12), last)) - 1
    if not abs(growth) <= STILL_DEVELOPING:
        signs.append(f"moved by {growth:.1%} in the year before" if np.isfinite(growth) else "have only just begun")
    if measure == "paid" and experience.has("paid") and experience.has("incurred"):
        oldest = experience.shape.current_ages >= last
        paid, incurred = experience.latest("paid")[oldest].sum(), experience.latest("incurred")[oldest].sum()
        if incurred - paid > STILL_DEVELOPING * abs(paid):
            signs.append(f"have case reserves of {incurred - paid:,.0f} open then")
    message = f"There is no tail, so {losses(measure)} are taken as final at {last} months"
    if not signs:
        return [assumed(f"{message}.")]
    return [warning("no_tail", f"{message}, though they {' and '.join(signs)}. Add a tail if more is to come.")]


def _nothing_to_develop(experience: Experience, measure: str, development: Development) -> list[Remark]:
    latest = development.triangle.latest * (-1 if is_negative(development.triangle) else 1)
    empty = (latest <= 0) & (development.developed < 1 - STILL_DEVELOPING)
    if not empty.any():
        return []
    message = (
        f"The {losses(measure)} of {experience.name(empty)} are zero or negative, so developing them reserves nothing "
        "for what is still to emerge. Use a method based on premium there, such as Cape Cod."
    )
    return [warning("nothing_to_develop", message)]
