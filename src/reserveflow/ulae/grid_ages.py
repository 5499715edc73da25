"""Ages on a triangle's grid, put on one scale so that a part year can be read off the pattern of whole years.

At 30 September the latest year holds nine months of claims, five months old on average. A year on, those same claims
are 17 months old, where the whole year at age 21 averages 15.5. Patterns are therefore read by mean age.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reserveflow.triangles.triangle import Floats, Triangle


def mean_age(age: ArrayLike, origin_months: int) -> Floats:
    """The mean age in months of the claims that an origin period has gathered by `age`."""
    ages = np.asarray(age, dtype=float)
    return ages - (np.minimum(ages, origin_months) - 1) / 2


def pattern_columns(triangle: Triangle) -> NDArray[np.intp]:
    """The columns to measure a pattern on: ages one origin period apart, through the latest diagonal if history allows.

    Year-end history with one mid-year diagonal added gives the year-end ages.
    """
    phase = np.array(triangle.ages) % triangle.origin_months
    cells = np.bincount(phase, triangle.known.sum(axis=0), triangle.origin_months)
    current = triangle.current_ages[-1] % triangle.origin_months
    chosen = current if cells[current] >= 0.7 * cells.max() else cells.argmax()
    return np.flatnonzero((phase == chosen) & triangle.known.any(axis=0))


def recent(usable: NDArray[np.bool_], count: int | None) -> NDArray[np.bool_]:
    """The latest `count` usable cells of each column."""
    return usable if count is None else usable & (usable[::-1].cumsum(axis=0)[::-1] <= count)
