"""Rate changes, trends and premium settings that match nothing, or that the data shows to be mistyped."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, misstatement
from reserveflow.premium.settings import DeficiencySettings, PremiumSettings, RetroSettings

STEEPEST_TREND, LARGEST_CHANGE = 0.2, 0.4  # beyond these, the loss ratios must bear them out
SMALLEST_RATE = 0.001  # less than this is a percentage that was divided by a hundred twice
YEARS_AHEAD, LONG_AGO = 2, 50
FAR_FROM_PREMIUM = 20  # times a year's earned premium; a five-hundredth of it is as far below
FAR_FROM_EXPERIENCE = 5  # times the loss ratio of the latest years
HIGHEST_EXPENSE, HIGHEST_MULTIPLE = 0.5, 10


def level_slips(
    segment: str,
    changes: pd.DataFrame | None,
    settings: PremiumSettings,
    factors: pd.DataFrame,
    cells: pd.DataFrame,
    exposure: pd.DataFrame | None,
) -> Iterator[Finding]:
    """`factors` are from `level_factors`, and `cells` are the segment's triangles."""
    trends = {key: rate for key in ("loss_trend", "premium_trend") if (rate := getattr(settings, key))}
    sizes = pd.Series(dtype=float) if changes is None else changes.set_index("date")["change"]
    faults = [f"{key} = {rate:g} is next to nothing" for key, rate in trends.items() if abs(rate) < SMALLEST_RATE]
    if 0 < sizes.abs().max() < 2 * SMALLEST_RATE:
        faults.append(f"its largest rate change is {sizes.abs().max():.3%}")
    steep = [f"{key} is {rate:.0%} a year" for key, rate in trends.items() if abs(rate) > STEEPEST_TREND]
    moved = factors[["on_level", "law_factor"]].nunique().max() > 1
    steep += [
        f"rates change by {size:.0%} on {day}" for day, size in sizes.items() if moved and abs(size) >= LARGEST_CHANGE
    ]
    if steep and not _borne_out(factors, cells, exposure):
        faults.append(f"{steep[0]}, which its loss ratios do not bear out")
    for fault in faults:
        yield misstatement("rate_out_of_scale", f"In {segment}, {fault}. Write 5% as 0.05.", segment=segment)
    if len(sizes) and exposure is None:
        message = f"The rate changes of {segment} have no effect, since it has no premium. Supply it in `exposure`."
        yield misstatement("rate_change_not_used", message, segment=segment)


def _borne_out(factors: pd.DataFrame, cells: pd.DataFrame, exposure: pd.DataFrame | None) -> bool:
    """Whether the factors make the origins' loss ratios more alike, at the age that most of them have."""
    losses = cells[cells["measure"] == ("incurred" if (cells["measure"] == "incurred").any() else "paid")]
    if exposure is None or losses.empty:
        return False
    losses = losses[losses["age_months"] == losses["age_months"].mode()[0]]
    rows = losses.merge(exposure, on="origin").merge(factors, on="origin").astype({"earned_premium": float})
    rows = rows[(rows["value"] > 0) & (rows["earned_premium"] > 0)]
    as_given = np.log(rows["value"] / rows["earned_premium"])
    return bool((as_given + np.log(rows["loss_level"] / rows["premium_level"])).std() < as_given.std())


def change_date_slips(changes: pd.DataFrame, first_origin: date, latest: date) -> Iterator[Finding]:
    """`changes` include those after the valuation date. `latest` is the last one that the book is meant for."""
    years = changes["date"].map(lambda day: day.year)
    far = changes[(years > latest.year + YEARS_AHEAD) | (years < first_origin.year - LONG_AGO)]
    for segment, rows in far.groupby("segment"):
        message = (
            f"rate_changes has a change for {segment} on {rows['date'].iloc[0]}, which is far from every origin and "
            "so has no effect. Correct its year, or remove it."
        )
        yield misstatement("rate_change_not_used", message, segment=segment, count=len(rows))


def deficiency_faults(test: DeficiencySettings, unearned: float, yearly: float, loss_ratio: float) -> Iterator[str]:
    """`unearned` is as typed, or 0. `yearly` premium and the `loss_ratio` are the run's, or NaN."""
    if unearned and yearly > 0 and (unearned > FAR_FROM_PREMIUM * yearly or unearned < yearly / 500):
        yield f"`unearned` is {unearned:,.0f}, and a year's premium is {yearly:,.0f}. Give it in the same units"
    # A line that has had no catastrophe lately may well expect several times its recent losses.
    lowest, highest = min(loss_ratio, 1) / FAR_FROM_EXPERIENCE, max(2, FAR_FROM_EXPERIENCE * loss_ratio)
    if test.loss_ratio and loss_ratio > 0 and not lowest <= test.loss_ratio <= highest:
        yield f"`loss_ratio` is {test.loss_ratio:.1%}, and the latest years' is {loss_ratio:.0%}. Write 65% as 0.65"
    for key in ("ulae_ratio", "maintenance", "dividends", "investment_income", "risk_adjustment"):
        if (share := getattr(test, key)) >= HIGHEST_EXPENSE:
            yield f"`{key}` is {share:.0%}. Write 5% as 0.05"
    if test.future_instalments >= HIGHEST_MULTIPLE:
        yield f"`future_instalments` is {test.future_instalments:g} times unearned premium. Write 25% as 0.25"


def retro_faults(plan: RetroSettings) -> Iterator[str]:
    if (ratio := max(plan.pdld or [0])) >= HIGHEST_MULTIPLE:
        yield f"`pdld` has {ratio:g} of premium for each 1 of loss. Write {ratio:g}% as {ratio / 100:g}"
