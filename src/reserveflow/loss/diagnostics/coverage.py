"""Findings on what a segment's reserve does not cover, or cannot be taken at face value."""

import numpy as np

from reserveflow.loss.estimate import Estimate, Remark, assumed, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import origin_name
from reserveflow.periods import PolicyPeriod
from reserveflow.wording import amount


def gaps(experience: Experience) -> list[Remark]:
    """Notes on the accidents and payments that the reserve is meant to cover."""
    shape, findings = experience.shape, list[Remark]()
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
    """A selected reserve that is below zero, or zero for want of any loss."""
    if not selected.ultimate.any():
        message = (
            "No loss has emerged, so the selected reserve is zero. If there is exposure, add an estimate with method "
            '= "expected_loss_ratio".'
        )
        return [warning("no_losses", message)]
    findings: list[Remark] = []
    material = np.abs(selected.reserve) > 0.001 * np.abs(selected.reserve).sum()
    if (negative := material & (selected.reserve < 0)).any():
        message = (
            f"The reserve of {experience.name(negative)} is negative, at {amount(selected.reserve[negative].sum())}. "
            "Unless you expect recoveries, change the selection there."
        )
        findings.append(warning("negative_reserve", message))
    return findings
