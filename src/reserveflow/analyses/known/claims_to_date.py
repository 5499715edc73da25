"""The latest years' claims, each as incurred to date."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from reserveflow.analyses.keys import Numbers
from reserveflow.analyses.known.close import CLAIMS, Close, Known, Unknown
from reserveflow.errors import CannotFit
from reserveflow.options import unknown
from reserveflow.wording import listed

AS_THEY_STAND = "loss and DCC incurred to date, not developed or trended"


def claim_rows(close: Close) -> pd.DataFrame:
    if (rows := close.rows(CLAIMS)) is None:
        raise Unknown("it has no `claims` table")
    return rows


def _with_amounts(rows: pd.DataFrame) -> pd.DataFrame:
    if rows["size"].isna().any():
        raise Unknown("it has no `transactions`, so no amounts for its claims")
    return rows[rows["size"] > 0]


def sizes_to_date(close: Close) -> Known[Numbers]:
    rows = _with_amounts(close.recent(claim_rows(close)))
    if rows["size"].nunique() < 2:
        raise Unknown(f"it has fewer than two different claims in the latest {close.years} years")
    return Known(tuple(rows["size"]), f"Claims above zero of {close.span(rows)}: {AS_THEY_STAND}.")


def claims_by(close: Close, column: str) -> pd.DataFrame:
    rows = close.recent(claim_rows(close))
    if rows[column].isna().all():
        raise Unknown(f"its recent claims have no {column}; set `by` to a column that they have")
    return rows.assign(
        **{column: rows[column].astype(object).fillna("(blank)"), "segment": rows["segment"].astype(str)}
    )


def claim_counts(close: Close, column: str, classes: Iterable[str]) -> Known[dict[str, dict[str, float]]]:
    rows = claims_by(close.of(list(classes)), column)
    counts = {name: dict(each[column].value_counts().sort_index()) for name, each in rows.groupby("segment")}
    return Known(counts, f"Reported claims of {close.span(rows)}, by segment and {column}.")


def large_claim_counts(close: Close, column: str, share: float) -> Known[dict[str, dict[str, tuple[int, int]]]]:
    """By segment and subset: the claims, and how many are among this largest share of their segment's."""
    rows = _with_amounts(claims_by(close, column))
    large = rows["size"] > rows.groupby("segment")["size"].transform("quantile", 1 - share)
    counts: dict[str, dict[str, tuple[int, int]]] = {}
    for (name, subset), each in large.groupby([rows["segment"], rows[column]]):
        counts.setdefault(name, {})[subset] = len(each), int(each.sum())
    return Known(counts, f"Claims above zero of {close.span(rows)}, by segment and {column}; then the large ones.")


def account(close: Close, ids: Sequence[str], where: Mapping[Any, str]) -> Known[Numbers]:
    rows = claim_rows(close)
    if ids:
        known = set(rows["claim_id"].dropna())
        if absent := [place for place, each in enumerate(ids, 1) if each not in known]:
            raise CannotFit(
                f"it has no claim at this date for entry {listed(absent)} of `claim_ids`; correct that list"
            )
        rows = rows[rows["claim_id"].isin(ids)]
    for column, value in where.items():
        if value not in (values := set(rows[column].dropna())):
            raise CannotFit(f"`where`: {unknown(column, value, values)}")
        rows = rows[rows[column] == value]
    which = "The claims of `claim_ids`" if ids else f"The account's claims of the latest {close.years} years"
    return Known(tuple(_with_amounts(rows if ids else close.recent(rows))["size"]), f"{which}: {AS_THEY_STAND}.")
