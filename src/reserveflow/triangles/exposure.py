"""Premium and exposures by origin period, earned up to the valuation date."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note
from reserveflow.periods import Calendar, month_of, month_start

LatestPremium = Literal["earned_to_date", "full_period"]
COLUMNS = ["segment", "origin", "earned_premium", "exposures", "expected_loss_ratio"]


def earned_exposure(
    rows: pd.DataFrame, calendar: Calendar, latest_premium: LatestPremium | None
) -> tuple[pd.DataFrame, list[Finding | Note]]:
    """Spread each row of the uncut `exposure` table evenly over its months, and sum them up to `as_of`."""
    said: list[Finding | Note] = []
    rows = rows.assign(start=rows["origin"].map(month_of)).sort_values(["segment", "start"], ignore_index=True)
    passed = np.minimum(calendar.month + 1 - rows["start"], rows["origin_months"]).clip(lower=0)
    covered = rows["origin_months"].copy()
    for index in rows.index[(passed > 0) & (passed < rows["origin_months"])]:
        segment = rows[rows["segment"] == rows.at[index, "segment"]]
        basis, remark = _latest_basis(segment, index, int(passed[index]), latest_premium)
        said.append(remark)
        if basis == "earned_to_date":
            covered[index] = passed[index]

    months = rows.loc[rows.index.repeat(passed)]
    month = months["start"] + months.groupby(level=0).cumcount()
    premium = months["earned_premium"] / covered[months.index]
    spread = pd.DataFrame(
        {
            "segment": months["segment"],
            "start": month - (month - calendar.year_end_month) % calendar.origin_months,
            "month": month,
            "earned_premium": premium,
            "exposures": months["exposures"] / covered[months.index],
            "expected_loss": months["expected_loss_ratio"] * premium,
        }
    )
    if calendar.first_origin:
        spread = spread[spread["start"] >= month_of(calendar.first_origin)]
    grouped = spread.groupby(["segment", "start"])
    table = grouped[["earned_premium", "exposures", "expected_loss"]].sum(skipna=False).round(6)
    table = table.assign(months=grouped["month"].nunique()).reset_index()
    table["origin"] = table["start"].map(month_start)
    ratio = table["expected_loss"] / table["earned_premium"].where(table["earned_premium"] != 0)
    table["expected_loss_ratio"] = ratio.round(10)
    whole = table["months"] == np.minimum(calendar.month + 1 - table["start"], calendar.origin_months)
    return table.loc[whole, COLUMNS], [*said, *_incomplete(table[~whole])]


def _latest_basis(
    rows: pd.DataFrame, index: int, passed: int, stated: LatestPremium | None
) -> tuple[LatestPremium, Finding | Note]:
    """Whether the figure for a period still under way is the premium so far or the whole period's."""
    row = rows.loc[index]
    share = passed / row["origin_months"]
    reading = {
        "earned_to_date": f"The premium of {row['origin']} is taken as earned in its first {passed} months.",
        "full_period": f"The premium of {row['origin']} is taken as the whole period's, and {share:.0%} of it is used.",
    }
    if index < rows.index[-1]:  # the extract runs on, so this period is over
        stated = "full_period"
    if stated:
        return stated, Note("assumed", "exposure", reading[stated], row["segment"])

    basis: LatestPremium = "earned_to_date"
    earlier = (rows["earned_premium"] / rows["origin_months"]).loc[: index - 1].to_numpy()[-3:]
    if len(earlier) and earlier.min() > 0 and row["earned_premium"] > 0:
        growth = (earlier[-1] / earlier[0]) ** (1 / max(len(earlier) - 1, 1))
        # 1 where the figure is what the months so far would earn, 0 where it is what the whole period would.
        position = np.log(row["earned_premium"] / (earlier[-1] * growth * row["origin_months"])) / np.log(share)
        if abs(position - 1) < 0.25:
            return basis, Note("assumed", "exposure", reading[basis], row["segment"])
        if position < 0.5:
            basis = "full_period"
    remedy = ' Set latest_premium = "earned_to_date" or "full_period" in book.toml, or give premium by quarter.'
    return basis, Finding("warning", "exposure", "latest_premium", reading[basis] + remedy, segment=row["segment"])


def _incomplete(table: pd.DataFrame) -> Iterator[Finding]:
    for segment, rows in table.groupby("segment"):
        origins = ", ".join(map(str, rows["origin"]))
        message = f"Premium covers only some months of {origins}, so it is not used there. Add the missing periods."
        yield Finding("warning", "exposure", "incomplete_premium", message, count=len(rows), segment=segment)
