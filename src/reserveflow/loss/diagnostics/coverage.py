"""Findings on what a segment's reserve does not cover, or cannot be taken at face value."""

import numpy as np

from reserveflow.loss.estimate import Estimate, Remark, assumed, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import Mask, origin_name, origin_names
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.periods import PolicyPeriod, month_of, month_start
from reserveflow.triangles.triangle import Triangle


def gaps(experience: Experience) -> list[Remark]:
    """Origins that are missing, and latest values that are older than the valuation date."""
    shape, findings = experience.shape, list[Remark]()
    expected = map(month_start, range(month_of(shape.origins[0]), month_of(shape.as_of) + 1, shape.origin_months))
    if missing := [origin for origin in expected if origin not in shape.origins]:
        message = (
            f"The triangles have no value for {origin_names(missing, shape)}, so the reserve holds nothing for "
            "accidents there. Supply the values (0 if there was no loss), unless no business was written."
        )
        findings.append(warning("missing_origin", message))
    for measure in filter(experience.has, ("paid", "incurred", "dcc_paid")):
        triangle = experience.triangle(measure)
        behind = latest_ages(triangle) < np.minimum(triangle.current_ages, experience.to_age_months or np.inf)
        past_the_end = _past_the_end(triangle)
        if (stale := behind & ~past_the_end).any():
            message = (
                f"The latest {measure} of {experience.name(stale)} is from before {shape.as_of}. It is projected from "
                "its own age, so the reserve may include what has been paid since. Supply the latest diagonal."
            )
            findings.append(warning("stale_value", message))
        if (old := behind & past_the_end).any():
            message = (
                f"{measure.capitalize()} at age {triangle.ages[-1]}, the last given, stands for the amount to date"
            )
            findings.append(assumed(f"{message} of {experience.name(old)}."))
    if isinstance(shape.origin_months, PolicyPeriod):
        shares = zip(shape.origins, shape.exposure_share, strict=True)
        parts = ", ".join(f"{share:.1%} of {origin_name(o, shape.origin_months)}" for o, share in shares if share < 1)
        if parts:
            findings.append(assumed(f"Only accidents up to {shape.as_of} are reserved, as earned so far: {parts}."))
    elif (even := shape.current_ages[-1] / shape.origin_months) < 1:
        share = shape.exposure_share[-1]
        basis = "if accidents fall evenly" if np.isclose(share, even) else f"by its seasons, against {even:.1%} by time"
        message = f"Only accidents up to {shape.as_of} are reserved: {share:.1%} of the latest origin period, {basis}."
        findings.append(assumed(message))
    if experience.to_age_months:
        findings.append(assumed(f"Every reserve holds only the payments up to age {experience.to_age_months} months."))
    return findings


def surprises(experience: Experience, selected: Estimate) -> list[Remark]:
    """A selected reserve that is below zero, zero for want of any loss, or partly paid already."""
    if not selected.ultimate.any():
        message = (
            "No loss has emerged, so the selected reserve is zero. If there is exposure, name an estimate that "
            "needs no experience: expected_loss_ratio, or bornhuetter_ferguson with a benchmark."
        )
        return [warning("no_losses", message)]
    findings: list[Remark] = []
    material = np.abs(selected.reserve) > 0.001 * np.abs(selected.reserve).sum()
    if (negative := material & (selected.reserve < 0)).any():
        message = (
            f"The reserve is negative for {experience.name(negative)} ({selected.reserve[negative].sum():,.0f}): "
            "more has been paid than the ultimate. Unless recoveries are expected, change the selection there."
        )
        findings.append(warning("negative_reserve", message))
    if experience.has("paid") and (old := material & _past_the_end(experience.triangle("paid"))).any():
        message = (
            f"The reserve of {selected.reserve[old].sum():,.0f} for {experience.name(old)} runs from the triangle's "
            "last age, which is behind them, so some of it has been paid since. Supply their later ages."
        )
        findings.append(warning("stale_value", message))
    return findings


def _past_the_end(triangle: Triangle) -> Mask:
    """The origins that have outgrown the ages of a triangle that is otherwise up to date."""
    up_to_date = (latest_ages(triangle) == triangle.current_ages).any()
    return up_to_date & (latest_ages(triangle) == triangle.ages[-1]) & (triangle.current_ages > triangle.ages[-1])
