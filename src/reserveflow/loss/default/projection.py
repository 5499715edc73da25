"""From a default pattern and its ultimates to an `Estimate`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from reserveflow.errors import CannotFit
from reserveflow.loss.default.patterns import Evidence, evidence
from reserveflow.loss.default.recent_factors import ratio
from reserveflow.loss.estimate import Estimate, Remark, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.loss.payments import period_ends
from reserveflow.loss.projection import estimate_of, showing, with_pattern
from reserveflow.tables.loss import LOSS_RESIDUALS
from reserveflow.triangles.triangle import Floats


def developed_ultimate(found: Evidence) -> Floats:
    """Latest value / share developed. At an age where no origin had anything, the average origin's is added."""
    triangle, unseen = found.factors.triangle, found.developed <= 0
    latest, share = triangle.latest, triangle.exposure_share
    ultimate = ratio(latest, found.developed, 0.0)
    if unseen.any():
        ultimate[unseen] = (latest + share * latest[~unseen].sum() / (share * found.developed).sum())[unseen]
    return ultimate


def unseen_origins(experience: Experience, measure: str, found: Evidence) -> list[Remark]:
    if not (unseen := found.developed <= 0).any():
        return []
    message = (
        f"Earlier origins had zero {measure} losses at the age of {experience.name(unseen)}, so the average origin's "
        "ultimate is used there. If you know better, pick the ultimate under [loss.origins]."
    )
    return [warning("nothing_to_develop", message)]


def projected(
    experience: Experience,
    measure: str,
    found: Evidence,
    ultimate: Floats,
    formula: ArrayLike,
    expected: Floats | None = None,
) -> Estimate:
    """The estimate that holds these ultimates, with its payments, its tail and its working tables."""
    triangle, to_age, last_age = found.factors.triangle, experience.to_age_months, int(found.factors.ages[-1])
    raised = {}
    if found.runoff and (ultimate < experience.latest("paid")).any():
        least = _least_ultimate(experience)
        ultimate, raised = np.maximum(ultimate, least), {"floor": np.maximum(least - ultimate, 0.0)}
    estimate = showing(estimate_of(experience, measure, ultimate, found.pattern), formula=np.asarray(formula), **raised)
    if found.runoff:
        paid = experience.triangle("paid")
        parts = paid, triangle.latest - paid.latest, ultimate - triangle.latest, found.pattern
        payments = found.runoff.payments(*parts, to_age)
        payments = payments[:, : np.flatnonzero(payments.any(axis=0)).max(initial=0) + 1] + 0.0
        reserve = payments.sum(axis=1)
        within = to_age and to_age <= last_age
        tail = reserve - (reserve if within else found.runoff.payments(*parts, last_age).sum(axis=1))
        ends = period_ends(paid, payments.shape[1])
        estimate = replace(
            estimate, ultimate=paid.latest + reserve, reserve=reserve, payments=payments, period_ends=ends
        )
        after_horizon = ultimate - estimate.ultimate if to_age else 0.0 * ultimate
        estimate = showing(estimate, ultimate=estimate.ultimate, after_horizon=after_horizon)
    else:
        start = np.maximum(latest_ages(triangle), last_age)
        share = found.pattern.at(np.maximum(start, to_age or np.inf)) - found.pattern.at(start)
        tail = share * (ultimate if expected is None else expected)
    to_ultimate = ratio(np.ones(len(ultimate)), found.developed * triangle.exposure_share, np.inf)
    estimate = showing(with_pattern(replace(estimate, tail=tail), found.pattern), to_ultimate=to_ultimate)
    workings = found.workings()
    if expected is not None:
        del workings[LOSS_RESIDUALS]  # they are those of recent_development
    return estimate.noting(*found.factors.remarks, **workings)


def _least_ultimate(experience: Experience) -> Floats:
    """Falling incurred cannot take the ultimate below what is paid, except as far as recoveries are in sight."""
    paid = experience.latest("paid")
    try:
        developed = evidence(experience, "paid").developed
    except CannotFit:
        developed = np.ones(len(paid))
    return np.minimum(np.minimum(paid, paid / np.maximum(developed, 1)), experience.latest("incurred"))
