"""A segment whose business began part of the way through its first origin period."""

import pandas as pd

from reserveflow.periods import Calendar

PART_PERIODS = "_part_periods"
CHANCE = 0.05  # that a whole period's claims would all fall so late


def part_periods(claims: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The segments whose first `origin` (a month) begins some months `late`, from `claims` by segment and month.

    Later periods show how many claims those first months usually have, so a line with a season is not taken for one.
    """
    found = []
    for segment, rows in claims.groupby("segment"):
        begins = int(rows["month"].min())
        origin, months = calendar.period_start(begins), calendar.origin_months
        is_first = rows["month"] < origin + months
        later = rows[~is_first]
        if begins == origin or later.empty:
            continue
        is_early = (later["month"] - origin) % months < begins - origin
        share = min(later.loc[is_early, "claims"].sum() / later["claims"].sum(), (begins - origin) / months)
        if (1 - share) ** rows.loc[is_first, "claims"].sum() < CHANCE:
            found.append((segment, origin, begins - origin))
    return pd.DataFrame(found, columns=["segment", "origin", "late"])
