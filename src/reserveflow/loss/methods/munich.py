"""The Munich chain ladder."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate, parameters, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import Development, develop, latest_ages
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.loss.patterns.variability import LastSigma, variability
from reserveflow.loss.projection import estimate_of, no_tail, with_pattern
from reserveflow.loss.registry import method
from reserveflow.tables.loss import LOSS_PARAMETERS
from reserveflow.triangles.triangle import Floats


class MunichOptions(DevelopmentOptions):
    """`measure` says which of the two projections is the estimate. Picks, tail and benchmark are for that one."""

    measure: Literal["paid", "incurred"] = "paid"
    average: Literal["volume"] = "volume"
    last_sigma: LastSigma = "mack"


@dataclass(frozen=True, eq=False)
class Side:
    """One measure's factors by step, and how they respond to the ratio of the other measure to this one."""

    factor: Floats
    usual_ratio: Floats
    response: Floats
    correlation: float

    def step(self, k: int, own: Floats, other: Floats) -> Floats:
        return own * self.factor[k] + self.response[k] * (other - self.usual_ratio[k] * own)


@method("munich", MunichOptions)
def munich(experience: Experience, options: MunichOptions) -> Estimate:
    """Paid factor = f + λ × sigma/rho × (incurred/paid − its average); incurred likewise (Quarg and Mack, 2004).

    Assumes Mack's model for each triangle, and one correlation λ between the residuals of its link ratios and
    those of the preceding ratio of paid to incurred.
    """
    measures = (options.measure, "incurred" if options.measure == "paid" else "paid")
    triangles = experience.together(*measures)
    own, other = develop(triangles[0], options), develop(triangles[1], options.averaging_only())
    ages, start = own.links.ages, latest_ages(own.triangle)
    lined_up = np.array_equal(ages, other.links.ages) and np.isin(start, ages).all()
    if not lined_up or any((start != latest_ages(experience.triangle(each))).any() for each in measures):
        raise CannotFit("paid and incurred are not on the same, evenly spaced diagonals; use chain_ladder")
    sides = _side(own, other, options.last_sigma), _side(other, own, options.last_sigma)

    first = np.searchsorted(ages, start)
    paths = np.array([np.repeat(each.latest[:, None], len(ages), axis=1) for each in triangles])
    for k in range(first.min(), len(ages) - 1):
        rows = first <= k
        now = paths[:, rows, k]
        paths[:, rows, k + 1] = sides[0].step(k, now[0], now[1]), sides[1].step(k, now[1], now[0])
    if not np.isfinite(paths).all() or ((paths[:, :, -1] < 0) & (paths[:, :, 0] > 0)).any():
        raise CannotFit("the projections turn negative or infinite, as the data is too thin or erratic; use mack")

    at_last_age = paths[:, :, -1] * own.triangle.exposure_share
    patterns = None
    if options.measure == "paid" and (at_last_age[0] > 0).all():
        later = own.pattern.ages[own.pattern.ages > ages[-1]]
        shares = np.hstack([paths[0] / paths[0, :, -1:] / own.tail, np.tile(own.pattern.at(later), (len(start), 1))])
        patterns = [Pattern(np.append(ages, later), row, own.triangle.origin_months) for row in shares]
    ultimate = at_last_age[0] * own.tail
    estimate = estimate_of(experience, options.measure, ultimate, patterns)
    estimate = replace(estimate, tail=ultimate * own.tail_share(experience.to_age_months))

    fit = {f"{measure}_correlation": side.correlation for measure, side in zip(measures, sides, strict=True)}
    fit |= {f"{measure}_at_last_age": total.sum() for measure, total in zip(measures, at_last_age, strict=True)}
    remarks = [
        *own.remarks,
        *other.remarks,
        *([] if own.has_tail else no_tail(experience, options.measure, own.pattern)),
    ]
    separately = np.array([each.triangle.latest * each.pattern.factor(start, ages[-1]) for each in (own, other)])
    if min(side.correlation for side in sides) < 0 or _gap(paths[:, :, -1]) > 1.05 * _gap(separately):
        message = (
            "The correction does not draw paid and incurred together: a correlation is negative, or a late ratio "
            "varies so little that it overshoots. Give a smaller last_sigma, or prefer the chain ladder."
        )
        remarks.append(warning("munich_correction", message))
    if (empty := ~paths[:, :, 0].any(axis=0) & (first < len(ages) - 1)).any():
        message = f"Nothing has emerged for {experience.name(empty)}, so nothing more is expected there. Use Cape Cod."
        remarks.append(warning("nothing_to_develop", message))
    workings = own.workings() | {LOSS_PARAMETERS: parameters(own.tail_parameters | fit)}
    return with_pattern(estimate, own.pattern).noting(*remarks, **workings)


def _side(own: Development, other: Development, last_sigma: LastSigma) -> Side:
    measured, amounts, others = variability(own, last_sigma), own.links.start, other.links.start
    known = (amounts > 0) & (others > 0)
    count = known.sum(axis=0)
    usual = np.nan_to_num(others.sum(axis=0, where=known) / amounts.sum(axis=0, where=known), nan=1.0)
    miss = np.where(known, (others / amounts - usual) * np.sqrt(amounts), 0.0)
    miss[np.abs(others / amounts - usual) < 1e-12] = 0
    rho = np.sqrt((miss**2).sum(axis=0) / np.maximum(count - 1, 1))

    paired = known & measured.measured & (rho > 0) & (measured.sigma > 0)
    if paired.sum() < 3:
        raise CannotFit("the ratio of paid to incurred varies in too few cells to measure its effect; use chain_ladder")
    ratio_residuals = (miss / rho)[paired]
    correlation = float(ratio_residuals @ measured.residuals[paired] / (ratio_residuals @ ratio_residuals))
    return Side(own.factors, usual, np.where(rho > 0, correlation * measured.sigma / rho, 0.0), correlation)


def _gap(projections: Floats) -> float:
    return float(np.abs(projections[0] - projections[1]).sum())
