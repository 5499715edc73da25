"""The net and ceded distributions, from the draws that give the company's gross one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from reserveflow.company.aggregation import LEVELS, Reserve, in_order_of_size, scores_by_kind
from reserveflow.company.settings import CompanySettings
from reserveflow.reinsurance.terms import quotient
from reserveflow.triangles.triangle import Floats

Key = tuple[str, str]  # a segment and a kind


@dataclass(frozen=True, eq=False)
class GrossDraws:
    """Each reserve's normal `scores`, and the `deviations` from its mean that they give."""

    count: int
    reserves: Mapping[Key, Reserve]
    scores: Mapping[Key, Floats]
    deviations: Mapping[Key, Floats]

    @classmethod
    def of(cls, reserves: Mapping[str, Sequence[Reserve]], settings: CompanySettings, count: int) -> Self:
        """The first of the company's draws, with their mirror images, moved to evenly spread percentiles."""
        segments = in_order_of_size(reserves)
        count += count % 2
        even, keyed, scores, deviations = ndtri((np.arange(count) + 0.5) / count), {}, {}, {}
        for kind, rows in scores_by_kind(segments, settings, list(reserves)):
            for part in reserves[kind]:
                row, key = rows[segments.index(part.segment), : count // 2], (part.segment, kind)
                keyed[key], scores[key] = part, even[np.argsort(np.argsort(np.append(row, -row)))]
                outcomes = part.at(scores[key])
                deviations[key] = outcomes - outcomes.mean()
        return cls(count, keyed, scores, deviations)

    def loss_and_dcc(self, segment: str) -> Floats:
        return np.array([self.deviations.get((segment, kind), np.zeros(self.count)) for kind in ("loss", "dcc")])


@dataclass(frozen=True, eq=False)
class StatedRange:
    """A gross range, as the run states it."""

    std_error: float
    percentiles: Floats


def spread_like(outcomes: Floats, gross: Floats, published: StatedRange | None) -> StatedRange:
    """The range of some outcomes. The gross draws' own sampling error is known, so their part of it is taken out."""
    percentiles = np.percentile(outcomes, LEVELS)
    if published is None or not gross.std() > 0:
        return StatedRange(float(outcomes.std()), percentiles)
    slope = quotient(np.mean((outcomes - outcomes.mean()) * (gross - gross.mean())), gross.var())
    corrected = percentiles + slope * (published.percentiles - np.percentile(gross, LEVELS))
    variance = outcomes.var() + slope**2 * (published.std_error**2 - gross.var())
    at_bound = np.isclose(percentiles, outcomes.min()) | np.isclose(
        percentiles, outcomes.max()
    )  # a cover unused, or used up
    corrected = np.maximum.accumulate(np.where(at_bound, percentiles, corrected))
    return StatedRange(float(np.sqrt(max(variance, 0.0))), corrected)
