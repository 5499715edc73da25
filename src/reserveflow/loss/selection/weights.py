"""The selected reserve: estimates weighted origin by origin, and ultimates picked by hand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate, Remark, assumed
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import Mask
from reserveflow.loss.selection.by_origin import Governing
from reserveflow.loss.settings import PICKED, OriginChoice
from reserveflow.options import unknown
from reserveflow.triangles.triangle import Floats


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights by estimate, which sum to 1 for every origin. `picked` holds the ultimates given by hand, else NaN."""

    weights: dict[str, Floats]
    picked: Floats
    remarks: list[Remark] = field(default_factory=list)


def weigh(
    experience: Experience,
    implicit: Mapping[str, Floats],
    selected: Mapping[str, float] | None,
    choices: Sequence[Governing | None],
    *,
    dcc: bool = False,
) -> Weighting:
    """The book's weights where it gives any, else the `implicit` ones. `choices` has each origin's own, if any."""
    count, remarks = len(experience.origins), list[Remark]()
    picked = np.full(count, np.nan)
    weights = {name: np.array(each, dtype=float) for name, each in implicit.items()}

    def apply(chosen: Mapping[str, float], rows: slice | np.ndarray) -> None:
        total = sum(chosen.values())
        if abs(total - 1) > 1e-9:
            shown = ", ".join(f"{name} {weight:g}" for name, weight in chosen.items())
            remarks.append(assumed(f"The weights {shown} sum to {total:g}, so each is divided by that."))
        for name in {**weights, **chosen}:
            weights.setdefault(name, np.zeros(count))[rows] = chosen.get(name, 0) / total
        picked[rows] = np.nan

    if selected:
        apply(selected, slice(None))
    for place in dict.fromkeys((each.part, each.label) for each in choices if each):
        rows = np.array([bool(each and (each.part, each.label) == place) for each in choices])
        choice = next(each.choice for each, own in zip(choices, rows, strict=True) if each and own)
        if choice.selected and not dcc:
            apply(choice.selected, rows)
        else:
            apply({PICKED: 1}, rows)
            picked[rows] = _picked(experience, choice, rows, dcc)
    return Weighting({name: each for name, each in weights.items() if each.any()}, picked, remarks)


def _picked(experience: Experience, choice: OriginChoice, rows: Mask, dcc: bool) -> Floats | float | None:
    if choice.loss_ratio is not None and not dcc:
        premium = experience.by_origin("earned_premium")
        if (bare := rows & ~(premium >= 0)).any():
            raise CannotFit(f"a loss ratio is picked for {experience.name(bare)}, which has no earned premium")
        return choice.loss_ratio * premium[rows]
    if rows.sum() > 1:
        raise CannotFit(f"one ultimate is picked for {experience.name(rows)} together; give each its own")
    return choice.dcc_ultimate if dcc else choice.ultimate


def require_fitted(experience: Experience, weighting: Weighting, fitted: Collection[str], run: Collection[str]) -> None:
    """Weights that someone chose are never passed on to other estimates."""
    for name in weighting.weights:
        if name in run and name not in fitted:
            raise CannotFit(
                f"it gives a weight to {name!r}, which could not be fitted; mend that estimate, or change the weights"
            )
        if name not in run and name != PICKED:
            raise CannotFit(f"it gives a weight to an {unknown('estimate', name, run)}")
    if (bare := sum(weighting.weights.values(), np.zeros(len(experience.origins))) == 0).any():
        raise CannotFit(
            f"no estimate could be fitted for {experience.name(bare)}; see the findings on each, and name one that "
            "suits the data (a benchmark pattern, an expected loss ratio) or pick the ultimates by hand"
        )


def weighted(measure: str, estimates: Mapping[str, Estimate], weights: Mapping[str, Floats]) -> Estimate:
    """The weighted average of estimates, origin by origin. Its `latest` is the amount paid to date."""
    parts = [(estimates[name], weight) for name, weight in weights.items()]
    longest = max((estimate for estimate, _ in parts), key=lambda estimate: len(estimate.period_ends))
    payments = np.zeros(longest.payments.shape)
    for estimate, weight in parts:
        payments[:, : len(estimate.period_ends)] += weight[:, None] * estimate.payments
    ultimate = np.sum([weight * estimate.ultimate for estimate, weight in parts], axis=0)
    reserve = np.sum([weight * estimate.reserve for estimate, weight in parts], axis=0)
    tails = [weight * estimate.tail for estimate, weight in parts if estimate.tail is not None]
    selected = Estimate(measure, longest.origins, ultimate - reserve, ultimate, reserve, payments, longest.period_ends)
    return replace(selected, tail=np.sum(tails, axis=0)) if len(tails) == len(parts) else selected
