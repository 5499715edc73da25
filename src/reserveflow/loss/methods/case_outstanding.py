"""The case-outstanding development method."""

from typing import Literal

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Columns, Estimate, Remark, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import Mask
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.loss.patterns.judgment import AveragingOptions
from reserveflow.loss.patterns.link_ratios import LinkRatios, link_ratios
from reserveflow.loss.projection import estimate_of, showing
from reserveflow.loss.registry import method
from reserveflow.tables.loss_ratios import LOSS_OTHER_FACTORS, LOSS_OTHER_RATIOS
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import in_months


class CaseOutstandingOptions(AveragingOptions):
    """`final_ratio` is what is paid in the end for each 1 of case reserve that is open at the last age."""

    measure: Literal["incurred"] = "incurred"
    average: Literal["volume", "simple", "median", "regression"] = "volume"
    final_ratio: float = Field(default=1.0, ge=0)


@method("case_outstanding", CaseOutstandingOptions)
def case_outstanding(experience: Experience, options: CaseOutstandingOptions) -> Estimate:
    """In each step, payments and the case reserves left are both in proportion to the case reserves at its start.

    Wiser's method, as in chapter 12 of Friedland's Estimating Unpaid Claims. Assumes that late claims are in
    proportion to the known ones, so it suits report years and lines that are reported quickly.
    """
    paid, incurred = experience.together("paid", "incurred")
    case = incurred.with_values(incurred.values - paid.values)
    left, paying = link_ratios(case, options), link_ratios(case, options, growth_of=paid)
    ages, start = left.ages, latest_ages(case)
    lined_up = (case.latest_index >= 0).all() and np.isin(start, ages).all()
    if not lined_up or any((start != latest_ages(experience.triangle(each))).any() for each in ("paid", "incurred")):
        raise CannotFit("paid and incurred are not on the same, evenly spaced diagonals; use chain_ladder")
    measured = np.isfinite(left.averages + paying.averages)
    if not measured.any():
        raise CannotFit("no origin shows how case reserves run off from one age to the next; use chain_ladder")

    # Where earlier origins held no case reserve, one is taken to be paid as it stands.
    share_left = np.append(np.where(measured, left.averages, 0.0), 0.0)
    share_paid = np.append(np.where(measured, paying.averages, 1.0), options.final_ratio)
    still_to_pay = share_paid.copy()
    for step in reversed(range(len(ages) - 1)):
        still_to_pay[step] += share_left[step] * still_to_pay[step + 1]
    for_each = still_to_pay[np.searchsorted(ages, start)]
    estimate = estimate_of(experience, "incurred", (paid.latest + case.latest * for_each) * paid.exposure_share)
    estimate = showing(estimate, formula="case_outstanding", exposure=case.latest, loss_ratio=for_each)

    sources = [*np.where(measured, "computed", "assumed").tolist(), "tail"]
    factors = [
        _factors("case_left", left, share_left, sources, np.full(len(ages), np.nan)),
        _factors("paid_on_case", paying, share_paid, sources, still_to_pay),
    ]
    ratios = [_ratios("case_left", left), _ratios("paid_on_case", paying)]
    workings: dict[str, Columns] = {LOSS_OTHER_RATIOS: _joined(ratios), LOSS_OTHER_FACTORS: _joined(factors)}
    doubts = _doubts(experience, paying, measured, still_to_pay)
    return estimate.noting(*left.remarks, *paying.remarks, *doubts, **workings)


def _doubts(experience: Experience, paying: LinkRatios, measured: Mask, still_to_pay: Floats) -> list[Remark]:
    case = paying.triangle
    remarks: list[Remark] = []
    ahead = paying.ages[:-1] >= latest_ages(case).min()
    if (unseen := ~measured & ahead & ~paying.all_zero).any():
        message = (
            f"No ratio can be measured from {in_months(paying.ages[:-1][unseen])}, so case reserves there are taken to "
            "be paid as they stand. Compare it with the chain ladder."
        )
        remarks.append(warning("no_development_seen", message))
    expects_more = np.interp(latest_ages(case), paying.ages, still_to_pay) > 1
    if (empty := (case.latest <= 0) & expects_more).any():
        message = (
            f"There is no case reserve for {experience.name(empty)}, so nothing is reserved there for late claims. "
            "Use a method based on premium there, such as Cape Cod."
        )
        remarks.append(warning("nothing_to_develop", message))
    return remarks


def _ratios(series: str, links: LinkRatios) -> Columns:
    return {"series": [series] * int(links.known.sum()), **links.columns()}


def _factors(series: str, links: LinkRatios, selected: Floats, sources: list[str], to_ultimate: Floats) -> Columns:
    return {"series": [series] * len(selected), **links.factor_columns(selected, sources, to_ultimate)}


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
