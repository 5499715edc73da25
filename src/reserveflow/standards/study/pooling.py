"""The credibility of each measured standard, and the pooled figure on which it leans (Spalla 2001, section 5C)."""

import zlib
from collections.abc import Callable

import numpy as np
import pandas as pd

from reserveflow.standards import credibility
from reserveflow.standards.settings import CredibilitySettings

PASSES = 25
WEIGHTS = ["full_credibility", "credibility", "complement"]
FullStandard = Callable[[CredibilitySettings, float], float]


def full_standard(settings: CredibilitySettings, cv: float) -> float:
    if settings.full_standard == "formula":
        return credibility.full_credibility(settings.tolerance, settings.probability, cv)
    rng = np.random.default_rng([settings.seed, zlib.crc32(f"{cv:.4f}".encode())])
    return credibility.simulated_full_credibility(settings.tolerance, settings.probability, cv, rng)


def pool(
    cells: pd.DataFrame, groups: pd.Series, pools: pd.Series, settings: CredibilitySettings, full_standard: FullStandard
) -> pd.DataFrame:
    """Add `full_credibility`, `credibility` and `complement` to measured cells.

    Each cell belongs to a group (a segment, say) and leans on the other cells of its pool (those of its ages).
    """
    cells = cells.assign(full_credibility=np.nan, credibility=1.0, complement=cells["fully_loaded"])
    if settings.method == "none" or cells.empty:
        return cells
    full = np.array([full_standard(settings, cv) for cv in cells["cv"].fillna(0.0)])
    weighed = _limited_fluctuation(cells, pd.factorize(groups)[0], pd.factorize(pools)[0], full)
    by_claim = cells["cv"].notna().any()
    if settings.method == "limited_fluctuation" or not (settings.method or by_claim):
        return weighed
    means, months = cells["fully_loaded"].to_numpy(), cells["claim_months"].to_numpy()
    # Summed tables have only the spread between offices to stand for that between claims.
    cv = cells["cv"].to_numpy() if by_claim else cells["relative_error"].to_numpy() * np.sqrt(months)
    figures = weighed[WEIGHTS].to_numpy(copy=True)
    for rows in cells.groupby(pools).indices.values():
        if len(rows) == 1:
            figures[rows] = np.nan, 1.0, means[rows[0]]  # nothing to lean on
        elif np.isfinite(cv[rows]).any():
            figures[rows, 0] = np.nan
            figures[rows, 1], figures[rows, 2] = _greatest_accuracy(means[rows], months[rows], cv[rows])
    weighed[WEIGHTS] = figures
    return weighed


def _limited_fluctuation(cells: pd.DataFrame, group: np.ndarray, pool: np.ndarray, full: np.ndarray) -> pd.DataFrame:
    """The complement is the pool's standard times the group's level, so a cheap line is not pulled to a dear one."""
    months = cells["claim_months"].to_numpy()
    cost = months * cells["fully_loaded"].to_numpy()
    level_credibility = np.minimum(1.0, np.sqrt(np.bincount(group, months / full)))
    level = np.ones(len(level_credibility))
    for _ in range(PASSES):
        pooled = np.bincount(pool, cost) / np.bincount(pool, months * level[group])
        observed = np.bincount(group, cost) / np.bincount(group, months * pooled[pool])
        # Against the average level, so that the scale stays with the pools.
        level = level_credibility * observed + (1 - level_credibility) * np.average(observed[group], weights=cost)
    pooled = np.bincount(pool, cost) / np.bincount(pool, months * level[group])
    return cells.assign(
        full_credibility=full,
        credibility=credibility.limited_fluctuation(months, full),
        complement=level[group] * pooled[pool],
    )


def _greatest_accuracy(means: np.ndarray, months: np.ndarray, cv: np.ndarray) -> tuple[np.ndarray, float]:
    """One pool's credibilities, and the complement with which they keep its total cost."""
    known = np.isfinite(cv)
    process = float(np.average((cv * means)[known] ** 2, weights=months[known]))
    z = credibility.greatest_accuracy(months, process, credibility.variance_of_means(means, months, process))
    return z, float(np.average(means, weights=z if z.any() else months))


def weighted(cells: pd.DataFrame) -> pd.Series:
    return cells["credibility"] * cells["fully_loaded"] + (1 - cells["credibility"]) * cells["complement"]
