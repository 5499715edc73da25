"""Ages on a triangle's grid, put on one scale so that a part year can be read off the pattern of whole years.

At 30 September the latest year holds nine months of claims, five months old on average. A year on, those same claims
are 17 months old, where the whole year at age 21 averages 15.5. Patterns are therefore read by mean age.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from reserveflow.triangles.earning import average_age
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.ulae.estimate import sums


def mean_age(age: ArrayLike, origin_months: int) -> Floats:
    """The mean age in months of the claims that an origin period has gathered by `age`."""
    ages = np.asarray(age, dtype=float)
    return average_age(ages, origin_months) + 0.5


def claim_ages(age: int, origin_months: int) -> NDArray[np.int64]:
    """The ages of the months that an origin period has gathered by `age`."""
    return np.arange(max(0, age - origin_months), age) + 1


def pattern_columns(triangle: Triangle) -> NDArray[np.intp]:
    """The columns to measure a pattern on: ages one origin period apart, through the latest diagonal if history allows.

    Year-end history with one mid-year diagonal added gives the year-end ages.
    """
    phase = np.array(triangle.ages) % triangle.origin_months
    cells = sums(phase, triangle.known.sum(axis=0), triangle.origin_months)
    current = triangle.current_ages[-1] % triangle.origin_months
    chosen = current if cells[current] >= 0.7 * cells.max() else cells.argmax()
    return np.flatnonzero((phase == chosen) & triangle.known.any(axis=0))


def recent(usable: NDArray[np.bool_], count: int | None) -> NDArray[np.bool_]:
    """The latest `count` usable cells of each column."""
    return usable if count is None else usable & (usable[::-1].cumsum(axis=0)[::-1] <= count)


def early_curve(ages: Sequence[int], waiting: Sequence[float], origin_months: int, months: int) -> Floats:
    """The share still waiting after 0, 1, 2, ... months, by the Weibull curve that gives a grid's first two shares.

    `waiting` is the share of an origin period's claims still open (or still unreported) at each of its `ages`.
    """
    shares = np.clip(waiting[:2], 1e-9, 1 - 1e-9)
    waited = [claim_ages(age, origin_months) for age in ages[:2]]

    def scale(shape: float) -> float:
        return float(brentq(lambda rate: np.exp(-rate * waited[0] ** shape).mean() - shares[0], 0, 50))

    def excess(shape: float) -> float:
        return float(np.exp(-scale(shape) * waited[1] ** shape).mean() - shares[1])

    flattest, steepest = 0.3, 3.0
    if len(shares) < 2 or shares[1] <= 1e-9:
        shape = 1.0
    elif excess(flattest) <= 0:
        shape = flattest
    else:
        shape = steepest if excess(steepest) >= 0 else brentq(excess, flattest, steepest)
    return np.exp(-scale(shape) * np.arange(months) ** shape)
