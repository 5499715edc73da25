"""The range of the `selected` estimate, whether it is the default or the actuary's own selection.

variance = development² + disagreement² + tail² + selection² + changes², each of which is a row of `loss_uncertainty`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reserveflow.loss.default.recent_factors import ratio
from reserveflow.loss.default.reserve import Default
from reserveflow.loss.estimate import Estimate, Remark, assumed, warning
from reserveflow.loss.ranges.distribution import with_errors
from reserveflow.loss.ranges.model_error import development_error, disagreement, outcomes_at
from reserveflow.stakes import part_of
from reserveflow.tables.loss import LOSS_CHANGES, LOSS_PROJECTIONS, LOSS_UNCERTAINTY
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import amount

ONE_MEASURE = 1.6  # times the model error, where paid has no incurred to check it, or incurred no paid
TAIL_ERROR = 2.0  # the tail's relative error is this times the root of that of the development, up to 100%
LARGE_TAIL = 0.25  # of the reserve

_BASIS = (
    "The range holds chance, the error of the fitted factors and the error of the models: Mack's error of each "
    "triangle, scaled as real outcomes require, the disagreement between the default methods, and the tail."
)
_OWN_BASIS = " It is centred on the selection, and widened by its distance from the default."
_CHANGES_BASIS = " It also holds the doubt in what is allowed for changes in the book."
_METHODS_BASIS = "The range is that of the selected methods alone. It leaves out the error of the models themselves."
_WHY = (
    "Paid counts more the more is unpaid, the more of past case reserves were released, and the steadier it has been "
    "against incurred. Both are first restated for any changes that the default allows for."
)

# By source: the standard error of each origin, then that of the total.
Errors = dict[str, Floats]


def as_one_estimate(default: Default) -> Estimate:
    """The default with its range, for a book that names its estimates and wants this among them."""
    estimate = with_range(default.estimate, default, default.parts, default.weights)
    components = {
        "component": [name for name in default.weights for _ in estimate.origins],
        "origin": list(estimate.origins) * len(default.weights),
        "weight": [weight for weights in default.weights.values() for weight in weights],
        "ultimate": [ultimate for name in default.weights for ultimate in default.parts[name].ultimate],
        "measure": [default.parts[name].measure for name in default.weights for _ in estimate.origins],
    }
    remarks = dict.fromkeys(remark for name in default.weights for remark in default.parts[name].remarks)
    workings = {name: table for name, table in estimate.workings.items() if name in (LOSS_UNCERTAINTY, LOSS_CHANGES)}
    first = next(iter(default.parts.values())).workings[LOSS_PROJECTIONS]
    projections = {name: first[name] for name in ("origin", "age_months", "exposure_share", "excess")}
    projections |= {"latest": estimate.latest, "formula": "blend", "after_horizon": 0.0}
    projections |= dict.fromkeys(("projected", "ultimate"), estimate.ultimate)
    estimate = replace(estimate, workings=workings, parts={name: default.parts[name] for name in default.weights})
    return estimate.noting(*remarks, loss_blend_components=components, loss_projections=projections)


def with_range(
    selected: Estimate, default: Default | None, fitted: Mapping[str, Estimate], weights: Mapping[str, Floats]
) -> Estimate:
    """The selection with its standard errors and percentiles, and notes on what the default rests on."""
    errors = default_errors(default) if default else {}
    own = _methods_errors(fitted, weights)
    basis = _BASIS + _CHANGES_BASIS * ("changes" in errors) if errors else _METHODS_BASIS
    if default and any(name in default.parts and _same(fitted[name], default.parts[name]) for name in weights):
        selected = selected.noting(*_about_default(default, selected))
        selected = selected.noting(loss_changes=default.account) if default.account else selected
    if default and _same(selected, default.estimate):
        why: dict[str, Any] = {"kind": ["weights"], "subject": "all origins", "choice": "the default", "reason": _WHY}
        why |= {"set_at": default.experience.shape.as_of, "age_months": 0, "state": "new", "since": "", "effect": 0.0}
        selected = selected.noting(loss_judgments=why) if len(weights) > 1 else selected
    elif default and errors:
        gaps = selected.reserve - default.estimate.reserve
        errors["selection"], basis = np.abs(np.append(gaps, gaps.sum())), basis + _OWN_BASIS
    if own is not None and (lacking := own**2 - _variance(errors)).max() > 0:
        errors["methods"] = np.sqrt(lacking.clip(0))  # never narrower than the selected methods say themselves
    if not errors:
        reason = "no age has two link ratios to show how much development varies, and no selected method has one"
        return selected.noting(assumed(f"The reserve has no range: {reason}. claim_simulation can give one."))

    *by_origin, total = np.sqrt(_variance(errors))
    percentiles = outcomes_at(np.array(selected.total), total, np.abs(selected.reserve).sum())
    ranged = with_errors(selected, np.array(by_origin), float(total), percentiles)
    one_year = _one_year(fitted, weights)
    if one_year is None and default and default.patterns:
        one_year = float(total) * _one_year_share(default)
    return replace(ranged, one_year_std_error=one_year).noting(
        loss_uncertainty={"source": list(errors), "std_error": np.array([each[-1] for each in errors.values()])},
        range_bases={"kind": "loss", "basis": [basis]},
    )


def default_errors(default: Default) -> Errors:
    """Empty where the triangles are too small to show any variation."""
    whole = default.estimate
    tail = np.zeros(len(whole.origins)) if whole.tail is None else whole.tail
    found = [each.factors for each in default.patterns.values() if each.factors.freedom.sum()]
    if not found:
        return {}
    macks = np.array(
        [np.append(*each.errors(whole.ultimate - tail, default.experience.to_age_months)) for each in found]
    )
    noise = np.where(macks.all(axis=0), macks.prod(axis=0) ** (1 / len(macks)), macks.max(axis=0))
    noise = np.minimum(noise, np.abs(whole.ultimate).sum())  # a factor near zero makes Mack's formula run away
    scale = default.calibration.model_error * (ONE_MEASURE if len(found) == 1 else 1)
    reserves = np.array([default.parts[name].reserve for name in default.weights])
    errors = {
        "development": development_error(_and_total(np.abs(whole.reserve)), noise, scale),
        "disagreement": _and_total(disagreement(reserves, np.array(list(default.weights.values())))),
    }
    relative = ratio(errors["development"][-1], np.abs(whole.reserve).sum(), 1.0)
    errors["tail"] = np.minimum(TAIL_ERROR * np.sqrt(relative), 1) * _and_total(np.abs(tail))
    return errors | {"changes": default.doubt} if default.doubt is not None and default.doubt.any() else errors


def _one_year_share(default: Default) -> float:
    """Every source of error is taken to come to light as fast as the triangles' own does."""
    ultimate, to_age = default.estimate.ultimate, default.experience.to_age_months
    return float(np.mean([each.factors.one_year_share(ultimate, to_age) for each in default.patterns.values()]))


def _same(one: Estimate, other: Estimate) -> bool:
    return bool(np.allclose(one.reserve, other.reserve, rtol=1e-9, atol=0))


def _and_total(by_origin: Floats) -> Floats:
    """An error of a model moves every origin at once."""
    return np.append(by_origin, by_origin.sum())


def _variance(errors: Errors) -> Floats:
    return np.sum([each**2 for each in errors.values()], axis=0)


def _shares(fitted: Mapping[str, Estimate], weights: Mapping[str, Floats]) -> dict[str, float]:
    """How much of each estimate's reserve is in the selection."""
    sizes = {name: np.abs(fitted[name].reserve) + 1e-300 for name in weights}
    return {name: float(weights[name] @ size / size.sum()) for name, size in sizes.items()}


def _methods_errors(fitted: Mapping[str, Estimate], weights: Mapping[str, Floats]) -> Floats | None:
    """The selected methods' own errors, weighted, if they all have them."""
    errors = []
    for name, share in _shares(fitted, weights).items():
        by_origin, total = fitted[name].std_error, fitted[name].total_std_error
        if by_origin is None or total is None:
            return None
        errors.append(np.append(weights[name] * by_origin, share * total))
    return np.sum(errors, axis=0)


def _one_year(fitted: Mapping[str, Estimate], weights: Mapping[str, Floats]) -> float | None:
    errors = [(share, fitted[name].one_year_std_error) for name, share in _shares(fitted, weights).items()]
    known = [share * error for share, error in errors if error is not None]
    return sum(known) if len(known) == len(errors) else None


def _about_default(default: Default, selected: Estimate) -> list[Remark]:
    remarks: list[Remark] = []
    if default.lacking:
        remarks.append(assumed(f"The default has less to go on: {'; '.join(default.lacking)}."))
    patterns = default.patterns
    if patterns and selected.tail is not None and abs(tail := float(selected.tail.sum())) >= 0.5:
        found = patterns.get("incurred") or patterns["paid"]
        age = found.factors.ages[-1]
        if abs(tail) > LARGE_TAIL * np.abs(selected.reserve).sum():
            share = part_of(tail, selected.total, f"the projected reserve of {amount(selected.total)}")
            message = (
                f"The tail after {age} months, which is beyond the data, makes up {share}. "
                "Check it against a benchmark pattern."
            )
            remarks.append(warning("large_tail", message))
        remarks.append(assumed(f"The reserve has a tail of {tail:,.0f} after age {age}, which {found.tail_basis}."))
    return remarks
