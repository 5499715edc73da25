"""Takes out of a book what could not have been known at a past date."""

from collections.abc import Mapping
from copy import deepcopy
from datetime import date
from typing import Any

import pandas as pd

from reserveflow.periods import month_of

# Judgments about particular cells and origins. The choice of methods, and their other options, stay.
_PICKS = {"loss": ("factors", "exclude"), "ulae": ("picks", "ratio", "cost", "paid_ulae")}
_STUDY_COSTS = ("first_year_cost", "ibnr_cost")


def settings_at(given: Mapping[str, Any], *, with_study: bool) -> tuple[dict[str, Any], list[str]]:
    """`book.toml` without today's picks, and the keys that were taken out."""
    book = deepcopy(dict(given))
    removed: list[str] = []

    def remove(table: dict[str, Any], place: str, *keys: str) -> None:
        removed.extend(place + key for key in keys if table.pop(key, None))

    parts = {"": book} | {f"segments.{name}.": own for name, own in book.get("segments", {}).items()}
    for prefix, part in parts.items():
        remove(part.get("loss", {}), f"{prefix}loss.", "origins")
        remove(part.get("ulae", {}), f"{prefix}ulae.", "other_ao")  # not in `expenses`, so it has no outcome
        for kind, picks in _PICKS.items():
            for name, options in part.get(kind, {}).get("estimates", {}).items():
                amounts = ["pure_ibnr"] if options.get("pure_ibnr") != "counts" else []
                costs = () if with_study else _STUDY_COSTS
                remove(options, f"{prefix}{kind}.estimates.{name}.", *picks, *amounts, *costs)
        if not with_study:
            remove(part.get("study", {}), f"{prefix}study.", "selected")
    return book | {"latest_premium": "full_period"}, removed


def exposure_at(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    """The exposure rows of periods begun by `day`.

    The figures of a period still under way were not yet known. They are replaced by the previous period's, grown
    as that one grew, and cover the whole period.
    """
    start = rows["origin"].map(month_of)
    rows = rows[start <= month_of(day)].sort_values(["segment", "origin"], ignore_index=True)
    unfinished = rows["origin"].map(month_of) + rows["origin_months"] - 1 > month_of(day)
    for column in {"earned_premium", "exposures"} & set(rows.columns):
        monthly = (rows[column] / rows["origin_months"]).groupby(rows["segment"])
        last, before = monthly.shift(1), monthly.shift(2)
        growth = (last / before.where(before > 0)).clip(0.5, 2).fillna(1.0)
        rows[column] = rows[column].mask(unfinished, last * growth * rows["origin_months"])
    return rows[rows["earned_premium"].notna()]


def expenses_at(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    """The expense rows of periods over by `day`."""
    return rows[rows["period"].map(month_of) + rows["period_months"] - 1 <= month_of(day)]
