"""Sharing out money so that the parts add up to the cent."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def to_cents(amounts: ArrayLike) -> NDArray[np.int64]:
    return np.rint(np.asarray(amounts, dtype=float) * 100).astype(np.int64)


def apportion(totals: ArrayLike, group: ArrayLike, weights: ArrayLike) -> NDArray[np.int64]:
    """Share `totals[g]` cents among the rows of each group g by weight. The largest remainders take the odd cents."""
    totals, group, weights = np.asarray(totals, np.int64), np.asarray(group, np.intp), np.asarray(weights, float)
    sums = np.bincount(group, weights, len(totals))
    if not (weights >= 0).all() or not (sums > 0).all():
        raise ValueError("each amount needs weights, none negative and not all zero")
    exact = np.abs(totals)[group] * (weights / sums[group])
    parts = np.floor(exact).astype(np.int64)
    odd = np.abs(totals)
    np.subtract.at(odd, group, parts)
    order = np.lexsort((parts - exact, group))
    rank = np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    # Rounding error can leave more odd cents than rows, or fewer than none.
    each, rest = np.divmod(odd, np.bincount(group, minlength=len(totals)))
    return np.sign(totals)[group] * (parts + each[group] + (rank < rest[group]))


def spread(amounts: pd.DataFrame, weights: pd.DataFrame, on: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Share each row's `cents` over the rows of `weights` that match it `on` some columns, by their `weight`.

    Gives the parts, in which the columns of `weights` replace those of the same name, and the rows with no match.
    """
    weights = weights[weights["weight"] > 0]
    amounts = amounts.reset_index(drop=True)
    replaced = [name for name in weights if name in amounts and name not in on]
    parts = amounts.drop(columns=replaced).reset_index(names="row").merge(weights, on=on)
    rows, group = np.unique(parts["row"], return_inverse=True)
    parts["cents"] = apportion(amounts["cents"].to_numpy()[rows], group, parts["weight"])
    return parts.drop(columns=["row", "weight"]), amounts.drop(index=rows)
