"""Claim-level history, reduced to counts by month.

A claim is always waiting for one of four events: its first `closure`, a `reopening` after that, a `reclosure`, or
`reopening_again`. Months are the integers of `reserveflow.periods`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.int64]
KINDS = ("closure", "reopening", "reclosure", "reopening_again")
NOT_YET = -1


@dataclass(frozen=True, eq=False)
class Waits:
    """Groups of claims that waited for one kind of event, from `first_month` to `event_month` (or `NOT_YET`).

    `origin_month` starts the accident period. `claimant_age` is whole years at the report, or -1 if unknown.
    """

    origin_month: Ints
    report_month: Ints
    first_month: Ints
    event_month: Ints
    claimant_age: Ints
    claims: Ints

    def where(self, keep: NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, column.name)[keep] for column in fields(self)))

    def still_waiting(self) -> Self:
        return self.where(self.event_month == NOT_YET)


@dataclass(frozen=True, eq=False)
class Reports:
    """Claims by month of accident and month of report."""

    accident_month: Ints
    report_month: Ints
    claims: Ints

    def since(self, month: int) -> Self:
        keep = self.accident_month >= month
        return type(self)(self.accident_month[keep], self.report_month[keep], self.claims[keep])


@dataclass(frozen=True, eq=False)
class ClaimCounts:
    """One segment's claims. `company` holds those of all segments, for a thin one to lean on."""

    waits: Mapping[str, Waits]
    reports: Reports
    company: "ClaimCounts | None" = None

    @classmethod
    def from_tables(cls, waits: pd.DataFrame, reports: pd.DataFrame, company: "ClaimCounts | None" = None) -> Self:
        """From tables with the columns of `Waits` (and `kind`) and of `Reports`."""
        every = Waits(*(waits[column.name].to_numpy(dtype=np.int64) for column in fields(Waits)))
        return cls(
            {kind: every.where((waits["kind"] == kind).to_numpy()) for kind in KINDS},
            Reports(*(reports[column.name].to_numpy(dtype=np.int64) for column in fields(Reports))),
            company,
        )

    def since(self, month: int) -> Self:
        """Without the accidents before the origin period that starts in `month`."""
        waits = {kind: each.where(each.origin_month >= month) for kind, each in self.waits.items()}
        return replace(self, waits=waits, reports=self.reports.since(month))

    def since_or_still_open(self, month: int) -> Self:
        """As `since`, but with each earlier origin that has an open claim."""
        open_in = np.concatenate([each.origin_month for each in self.open_now()])
        waits = {
            kind: each.where((each.origin_month >= month) | np.isin(each.origin_month, open_in))
            for kind, each in self.waits.items()
        }
        return replace(self.since(month), waits=waits)

    @property
    def origin_months(self) -> Ints:
        return np.unique(self.waits["closure"].origin_month)

    def open_now(self) -> tuple[Waits, Waits]:
        """The claims that have never closed, and those that are open again."""
        return self.waits["closure"].still_waiting(), self.waits["reclosure"].still_waiting()
