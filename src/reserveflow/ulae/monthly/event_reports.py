"""A segment's events, whose late claims are projected with their loss reserves and not from the report lags."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.monthly.claim_counts import ClaimCounts


@dataclass(frozen=True, eq=False)
class EventReports:
    """By origin, the claims `reported` so far and those `to_come` in each month. `rest` are the claims in no event."""

    origins: tuple[date, ...]
    reported: Floats
    to_come: Floats
    rest: ClaimCounts | None

    @classmethod
    def from_table(cls, rows: pd.DataFrame, rest: ClaimCounts | None) -> Self:
        """From rows of origin, month and claims, in which month 0 has those reported so far."""
        wide = rows.pivot_table("claims", "origin", "month", "sum")
        months = wide.to_numpy(float)
        last = max(int(months.any(axis=0).nonzero()[0].max(initial=0)), 1)
        return cls(tuple(wide.index), months[:, 0], months[:, 1 : last + 1], rest)
