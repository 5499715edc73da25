"""Weighs the evidence that a level has shifted.

The logs of a triangle of averages are regressed on each of a few ramps, apart from their usual level at each age and
from the drift that any book has. Bayes' rule then averages the ramps, and no shift at all, by how well each fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reserveflow.loss.default.history import History
from reserveflow.loss.default.recent_factors import ratio
from reserveflow.loss.origins import Mask
from reserveflow.triangles.triangle import Floats

YEARS = 10  # older diagonals are not looked at
FEWEST_CLAIMS = 3
MOST_CLAIMS = 2000  # however many claims an average has, it is taken to be no surer than one of this many
ASSUMED_CELLS = 4  # the variance that is expected beforehand counts as this many cells
IGNORED_CHANCE = 0.25  # a shift is allowed for by degrees, from this probability up


@dataclass(frozen=True, eq=False)
class Ramps:
    """Even shifts that begin and end so many years ago. `sizes` are their standard deviations before any data."""

    begin: Floats
    end: Floats
    sizes: Floats

    def at(self, years: Floats) -> Floats:
        """The level at these times against today's, for each ramp along a new last axis."""
        return (((years[..., None] + self.begin) / (self.begin - self.end)).clip(0, 1) - 1) * self.sizes


def ramps(history: History, longest: int, size: float, growth: float) -> Ramps:
    """`size` is that of a shift over two years. A longer one is larger by its length to the power `growth`."""
    span = np.clip(np.ptp(history.shape.current_ages) / 12, 1, longest)
    pairs = [(begin, end) for begin in (1, 2, 3, 4, 6, 9) for end in (0, 1, 2) if end < begin <= span]
    begin, end = np.array(pairs, dtype=float).T
    return Ramps(begin, end, size * np.maximum((begin - end) / 2, 0.75) ** growth)


def drift(years: Floats, step: float) -> Floats:
    """A random walk with a yearly `step`, as one column for each year."""
    return step * (years[..., None] + np.arange(1, YEARS)).clip(0, 1)


@dataclass(frozen=True, eq=False)
class Shift:
    """What the evidence makes of one kind of shift: its probability, and how much of each ramp to allow for."""

    ramps: Ramps
    probability: float
    amounts: Floats

    def at(self, years: Floats) -> Floats:
        """The log of the level then over the level today."""
        return self.ramps.at(years) @ self.amounts

    @property
    def size(self) -> float:
        """The log of the whole shift."""
        return float(self.ramps.sizes @ self.amounts)

    @property
    def rate(self) -> float:
        """How fast it is still moving, a year."""
        return float(self.ramps.sizes * self.amounts @ ((self.ramps.end == 0) / self.ramps.begin))

    @property
    def years(self) -> float:
        """About how long ago it began."""
        return float(np.average(self.ramps.begin, weights=np.abs(self.amounts) + 1e-12))


def trust(probability: float) -> float:
    return max(0.0, (probability - IGNORED_CHANCE) / (1 - IGNORED_CHANCE))


def shift(shapes: Ramps, chances: Floats, amounts: Floats) -> Shift:
    """From each ramp's probability, and that times its fitted amount."""
    probability = float(chances.sum())
    return Shift(shapes, probability, amounts * trust(probability) / max(probability, IGNORED_CHANCE))


def usable(history: History, logs: Floats, claims: Floats) -> Mask:
    return np.isfinite(logs) & (claims >= FEWEST_CLAIMS) & (history.ends > -YEARS) & (history.ends <= 0)


def cross_products(history: History, logs: Floats, claims: Floats, spread: float, columns: Sequence[Floats]) -> Floats:
    """The sums of squares and products of the columns and, last, of the logs: about each age's mean, over the noise.

    A cell's variance is in inverse proportion to its claims. That of one claim is measured, and leans on `spread`.
    """
    cells = usable(history, logs, claims)
    row, age = np.nonzero(cells)
    weight = 1 / (1 / claims[cells] + 1 / MOST_CLAIMS)
    by_age = (age == np.unique(age)[:, None]) * weight

    def centred(values: Floats) -> Floats:
        means = by_age @ values / by_age.sum(axis=1, keepdims=True)
        return np.sqrt(weight)[:, None] * (values - means[np.unique(age, return_inverse=True)[1]])

    years = np.ceil(history.ends[cells] - 1e-9), history.shape.current_ages[row] // 12
    free = centred(np.hstack([1.0 * (each[:, None] == np.unique(each)) for each in years]))
    design = centred(np.hstack([*(each[cells] for each in columns), logs[cells][:, None]]))
    fit, _, rank, _ = np.linalg.lstsq(free, design[:, -1], rcond=1e-8) if len(row) else (np.zeros(0), 0, 0, 0)
    squares = np.sum((design[:, -1] - free @ fit) ** 2)
    variance = (squares + ASSUMED_CELLS * spread) / (len(row) - len(by_age) - rank + ASSUMED_CELLS)
    return np.asarray(design.T @ design / variance)


def posterior(products: Floats, kinds: Sequence[int], priors: Sequence[float]) -> list[tuple[Floats, Floats]]:
    """For two kinds of shift that may each have happened: every ramp's probability, and that times its amount.

    The products are those of columns to be integrated out, then of so many ramps of each kind, then of the data.
    Every column is scaled so that its coefficient is standard normal beforehand.
    """
    known = len(products) - sum(kinds) - 1
    explained = np.linalg.solve(products[:known, :known] + np.eye(known), products[:known, known:])
    left = products[known:, known:] - products[known:, :known] @ explained
    nothing = np.cumsum(kinds)  # after each kind's ramps comes one that is all zeros
    left = np.insert(np.insert(left, nothing, 0, axis=0), nothing, 0, axis=1)
    one, other = slice(0, kinds[0] + 1), slice(kinds[0] + 1, -1)

    own, others, both = left.diagonal()[one, None] + 1, left.diagonal()[other] + 1, left[one, other]
    pull, others_pull, determinant = left[one, -1:], left[other, -1], own * others - both**2
    amount = (others * pull - both * others_pull) / determinant
    others_amount = (own * others_pull - both * pull) / determinant
    before = [np.append(np.full(k, ratio(prior, k, 0.0)), 1 - prior) for k, prior in zip(kinds, priors, strict=True)]
    fit = (amount * pull + others_amount * others_pull - np.log(determinant)) / 2
    chance = np.exp(fit - fit.max()) * np.outer(*before)
    chance /= chance.sum()
    return [(chance.sum(axis)[:-1], (chance * each).sum(axis)[:-1]) for axis, each in ((1, amount), (0, others_amount))]
