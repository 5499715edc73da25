"""How far an origin's own losses can be believed, against what its premium or claims and the other origins suggest.

The log of the loss ratio is a trend, a random walk that may bend, and a shock of each origin's own; the losses to date
show it through chance. The sizes of these are not known, so Bayes' rule averages over several, and over the bases.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from reserveflow.triangles.triangle import Floats

TREND = 0.05
WALK, SHOCK, BEND = np.array(list(product((0.025, 0.08, 0.26), (0.02, 0.06, 0.2), (0, 0.02)))).T[:, :, None, None]
_LOG_PRIOR = -((WALK != 0.08) * 1.0 + (SHOCK != 0.06)).ravel()
NEARBY = 0.6  # in the first guess, the weight of an origin for each year away
LEAST_DEVELOPED = 0.01


@dataclass(frozen=True, eq=False)
class Credibility:
    """`weight` on each origin's own developed losses; the rest is on `expected`. `bases` weighs the bases."""

    weight: Floats
    expected: Floats
    bases: Floats


def credibility(latest: Floats, developed: Floats, years: Floats, bases: Floats, dispersion: float) -> Credibility:
    """`bases` has a row for each measure of volume, all above zero. `dispersion` is a loss's variance over its mean."""
    developed, nearby = developed.clip(LEAST_DEVELOPED), NEARBY ** np.abs(years[:, None] - years)
    guess = bases[0] * (nearby @ latest.clip(0)) / (nearby @ (bases[0] * developed))
    guess = (guess + latest.clip(0) / developed) / 2
    # Logs to the first order about that guess, so that a zero counts like any other amount.
    noise = dispersion / (guess * developed) + 1e-8
    seen = np.log(guess / bases) + latest / developed / guess - 1
    centre = np.average(seen, axis=1, weights=1 / noise)[:, None]

    ago = years.max() - years
    less, more = np.minimum(ago[:, None], ago), np.maximum(ago[:, None], ago)
    covariance = 4 + TREND**2 * less * more + WALK**2 * less + BEND**2 * less**2 * (3 * more - less) / 6
    covariance = covariance + (SHOCK**2 + noise) * np.eye(len(years))
    inverse = np.linalg.inv(covariance)
    pulls, sureness = np.einsum("hij,bj->bhi", inverse, seen - centre), inverse.diagonal(axis1=1, axis2=2)
    fit = _LOG_PRIOR - (np.linalg.slogdet(covariance)[1] + (pulls * (seen - centre)[:, None]).sum(axis=2)) / 2
    chance = np.exp(fit - fit.max())
    chance /= chance.sum()

    from_others = (seen + np.log(bases / guess))[:, None] - pulls / sureness
    on_others = chance[:, :, None] * noise * sureness
    relative = 1 + np.average(from_others, axis=(0, 1), weights=on_others)
    return Credibility(1 - on_others.sum(axis=(0, 1)), guess * relative.clip(0), chance.sum(axis=1))
