"""An early close's premium, brought from the end of the extracts to the valuation date."""

import numpy as np
import pandas as pd

from reserveflow.findings import Note
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.triangles.exposure import LatestPremium

AMOUNTS = ["earned_premium", "exposures", "ceded_premium"]


def premium_to_date(
    rows: pd.DataFrame, calendar: Calendar, stated: LatestPremium | None
) -> tuple[pd.DataFrame, list[Note]]:
    """The rows of `exposure`. Where a segment's premium stops with the extracts, it goes on at its latest rate."""
    parts, notes, amounts = [], [], [name for name in AMOUNTS if name in rows]
    known = calendar.month + 1 - calendar.gap_months
    for segment, own in rows.groupby("segment"):
        own = own.sort_values("origin", ignore_index=True)
        last, start, months = len(own) - 1, month_of(own["origin"].iloc[-1]), int(own["origin_months"].iloc[-1])
        so_far, by_then = min(known - start, months), min(calendar.month + 1 - start, months)
        may_stop = stated != "full_period" and calendar.of(segment).origin_basis != "policy"
        if changed := may_stop and 0 < so_far < by_then and _stops_short(own, so_far, by_then):
            own.loc[last, amounts] *= by_then / so_far
        if 0 < (lacking := calendar.month + 1 - start - months) <= np.ceil(calendar.gap_months):
            more = own.iloc[[last] * lacking].assign(origin=[month_start(start + months + n) for n in range(lacking)])
            own, changed = (
                pd.concat([own, more.assign(origin_months=1, **{n: more[n] / months for n in amounts})]),
                True,
            )
        if changed:
            message = f"Premium stops with the extracts, and is carried on to {calendar.as_of} at its latest rate."
            notes.append(Note("assumed", "exposure", message, str(segment)))
        parts.append(own)
    return pd.concat(parts, ignore_index=True) if parts else rows, notes


def _stops_short(rows: pd.DataFrame, so_far: float, by_then: float) -> bool:
    """Whether the last row is nearer to what the earlier ones would earn by the cut than by the valuation date."""
    rates = (rows["earned_premium"] / rows["origin_months"]).to_numpy()[:-1][-3:]
    if not len(rates) or rates.min() <= 0:
        return True
    rate = rates[-1] * (rates[-1] / rates[0]) ** (1 / max(len(rates) - 1, 1))
    return bool(rows["earned_premium"].iloc[-1] < rate * np.sqrt(so_far * by_then))
