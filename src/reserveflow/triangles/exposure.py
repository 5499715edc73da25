"""Premium and exposures by origin period, earned up to the valuation date."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note, misstatement
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.wording import listed

LatestPremium = Literal["earned_to_date", "full_period"]
FAR_FROM_TREND = 1.3
COLUMNS = ["segment", "origin", "earned_premium", "exposures", "expected_loss_ratio"]


def earned_exposure(
    rows: pd.DataFrame, calendar: Calendar, latest_premium: LatestPremium | None
) -> tuple[pd.DataFrame, list[Finding | Note]]:
    """Spread each row of the uncut `exposure` table evenly over its months, and sum them up to `as_of`."""
    findings: list[Finding | Note] = []
    rows = rows.assign(start=rows["origin"].map(month_of)).sort_values(["segment", "start"], ignore_index=True)
    passed = np.minimum(calendar.month + 1 - rows["start"], rows["origin_months"]).clip(lower=0)
    months = rows.loc[rows.index.repeat(passed)]
    month = months["start"] + months.groupby(level=0).cumcount()
    earned = _earned(months, month, calendar)
    so_far = earned.groupby(level=0).sum().reindex(rows.index, fill_value=0.0).round(9)
    rows["share"] = so_far / rows["origin_months"]
    covered = rows["origin_months"].astype(float)
    for _, segment in rows.groupby("segment"):
        if len(under_way := segment.index[(segment["share"] > 0) & (segment["share"] < 1)]):
            basis, remark = _latest_basis(segment, under_way, calendar, latest_premium)
            findings.append(remark)
            if basis == "earned_to_date":
                covered[under_way] = so_far[under_way]

    premium = months["earned_premium"] * earned / covered[months.index]
    spread = pd.DataFrame(
        {
            "segment": months["segment"],
            "start": month - (month - calendar.year_end_month) % calendar.origin_months,
            "month": month,
            "earned_premium": premium,
            "exposures": months["exposures"] * earned / covered[months.index],
            "expected_loss": months["expected_loss_ratio"] * premium,
        }
    )
    ceded = ["ceded_premium"] if "ceded_premium" in rows and rows["ceded_premium"].notna().any() else []
    for name in ceded:
        spread[name] = months[name] * earned / covered[months.index]
    if calendar.first_origin:
        spread = spread[spread["start"] >= month_of(calendar.first_origin)]
    grouped = spread.groupby(["segment", "start"])
    table = grouped[["earned_premium", "exposures", "expected_loss", *ceded]].sum(skipna=False).round(6)
    table = table.assign(months=grouped["month"].nunique()).reset_index()
    table["origin"] = table["start"].map(month_start)
    ratio = table["expected_loss"] / table["earned_premium"].where(table["earned_premium"] != 0)
    table["expected_loss_ratio"] = ratio.round(10)
    whole = table["months"] == np.minimum(calendar.month + 1 - table["start"], calendar.origin_months)
    return table.loc[whole, [*COLUMNS, *ceded]], [*findings, *_incomplete(table[~whole])]


def _earned(months: pd.DataFrame, month: pd.Series, calendar: Calendar) -> pd.Series:
    """What each month of a row has earned, where an even part of the row's whole is 1. Policies earn after it."""
    if "policy" not in calendar.origin_bases:
        return pd.Series(1.0, months.index)
    bases = {segment: calendar.of(segment).basis for segment in months["segment"].unique()}
    earned = []
    for segment, length, written in zip(months["segment"], months["origin_months"], month, strict=True):
        starts = bases[segment].policy_starts
        weight = starts[written % 12] * 12 / sum(starts) if length == 12 else 1.0
        earned.append(weight * bases[segment].earned(calendar.month + 1 - written))
    return pd.Series(earned, months.index, dtype=float)


def _latest_basis(
    rows: pd.DataFrame, under_way: pd.Index, calendar: Calendar, stated: LatestPremium | None
) -> tuple[LatestPremium, Finding | Note]:
    """Whether the figure for a period still under way is the premium so far or the whole period's.

    Several policy periods are under way at once. The latest, which is least earned, speaks for them.
    """
    index = under_way[-1]
    row = rows.loc[index]
    share, passed = row["share"], calendar.age(row["origin"])
    reading = {
        "earned_to_date": f"The premium of {row['origin']} is taken as earned in its first {passed} months.",
        "full_period": f"The premium of {row['origin']} is taken as the whole period's, and {share:.0%} of it is used.",
    }
    if index < rows.index[-1]:  # the extract runs on, so this period is over
        stated = "full_period"
    if stated:
        return stated, Note("assumed", "exposure", reading[stated], row["segment"])

    basis: LatestPremium = "earned_to_date"
    earlier = (rows["earned_premium"] / rows["origin_months"]).loc[: under_way[0] - 1].to_numpy()[-3:]
    remedy = ' Set latest_premium = "earned_to_date" or "full_period" in book.toml, or give premium by quarter.'
    if len(earlier) and earlier.min() > 0 and row["earned_premium"] > 0:
        growth = (earlier[-1] / earlier[0]) ** (1 / max(len(earlier) - 1, 1))
        # 1 where the figure is what the months so far would earn, 0 where it is what the whole period would.
        whole = earlier[-1] * growth ** len(under_way) * row["origin_months"]
        position = np.log(row["earned_premium"] / whole) / np.log(share)
        if abs(position - 1) < 0.25:
            return basis, Note("assumed", "exposure", reading[basis], row["segment"])
        if position < 0.5:
            basis = "full_period"
        if FAR_FROM_TREND * share < row["earned_premium"] / whole < 1 / FAR_FROM_TREND:
            message = (
                f"The premium of {row['origin']} is {row['earned_premium']:,.0f}. Earlier periods suggest "
                f"{whole * share:,.0f} so far, or {whole:,.0f} for the whole period, so it could be either."
            )
            return basis, misstatement("unclear_premium", message + remedy, segment=row["segment"])
    return basis, Finding("warning", "exposure", "latest_premium", reading[basis] + remedy, segment=row["segment"])


def _incomplete(table: pd.DataFrame) -> Iterator[Finding]:
    for segment, rows in table.groupby("segment"):
        origins = listed(rows["origin"])
        message = f"Premium covers only some months of {origins}, so it is not used there. Add the missing periods."
        yield Finding("warning", "exposure", "incomplete_premium", message, count=len(rows), segment=segment)
