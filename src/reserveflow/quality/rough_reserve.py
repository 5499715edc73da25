"""A plain chain ladder that the gate can work out from the extracts, to say how far a fault would move the reserve."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reserveflow.ingest import limits
from reserveflow.ingest.extracts import Extracts
from reserveflow.stakes import NEXT_TO_NOTHING
from reserveflow.triangles.triangle import Floats


class RoughReserve:
    """The mean of the paid and the incurred chain ladder, with no tail. Nothing is read until a figure is wanted."""

    def __init__(self, extracts: Extracts) -> None:
        self.extracts, self.calendar = extracts, extracts.calendar

    @cached_property
    def reserves(self) -> dict[str, float]:
        """By segment, for those that have losses."""
        return {segment: float(by_origin.sum()) for segment, by_origin in self._by_origin.items()}

    @property
    def paid(self) -> float:
        """Losses paid to date, in the whole book."""
        return sum(float(np.nansum(cells[:, 2])) for cells in self._cells.values())

    @property
    def paid_a_month(self) -> float:
        """Over the latest year."""
        diagonals = 12 // self.calendar.origin_months
        return sum(float(np.nansum(cells[cells[:, 1] < diagonals, 2])) for cells in self._cells.values()) / 12

    def by_origin(self, segment: str) -> Floats:
        """The latest origin first. The segment "" is the whole book."""
        if segment or not self._cells:
            return self._by_origin.get(segment, np.zeros(1))
        return np.asarray(_unpaid(self._cells_of("")).mean(axis=0))

    def entries(self, prefix: str = "") -> str:
        """SQL for each transaction's claim_key, source_row, date, paid and case_change, whichever way case is given."""
        change = "case_change"
        if self.extracts.has("transactions", "case_reserve") and not self.extracts.has("transactions", change):
            life = "partition by claim_key order by date, sequence"
            change = f"case_reserve - coalesce(lag(case_reserve ignore nulls) over ({life}), 0)"
        return f"""(select claim_key, source_row, date, coalesce(paid, 0) as paid, coalesce({change}, 0) as case_change
            from {prefix}transactions)"""

    def moved_by(self, changes: str, parameters: Sequence[Any] = ()) -> dict[str, float]:
        """How far each segment's reserve would move, by whichever chain ladder moves more, if rows were added.

        `changes` selects their segment ("" if it is not known), origin_date, date, paid and case_change.
        """
        if not self._has_ledger or not self._cells:
            return {}
        stakes = {}
        for segment, added in self._summed(self._of_ledger(changes), parameters).items():
            stakes[segment] = 0.0
            if not segment or segment in self._cells:
                cells = self._cells_of(segment)
                added = np.where(np.isnan(cells).all(axis=0), np.nan, added)
                moves = _unpaid(np.vstack([cells, added])).sum(axis=1) - _unpaid(cells).sum(axis=1)
                stakes[segment] = max(float(np.abs(moves).max()), NEXT_TO_NOTHING)
        return stakes or {"": NEXT_TO_NOTHING}

    def of_claims(self, segment: str, claims: Mapping[int, float]) -> float:
        """The reserve that so many more claims would carry. `claims` are by the month of their origin."""
        counts = self._claim_counts
        counts = (counts[counts["segment"] == segment] if segment else counts).groupby("origin")["claims"].sum()
        reserves = self.by_origin(segment)
        counts = counts[(counts.index >= 0) & (counts.index < len(reserves))]
        if counts.empty:
            return 0.0
        origins = counts.index.to_numpy()
        wanted = [(self._latest - self.calendar.period_start(month)) // self.calendar.origin_months for month in claims]
        each = np.interp(wanted, origins, np.abs(reserves[origins]) / counts.to_numpy())
        return max(float(each @ np.array([*claims.values()])), NEXT_TO_NOTHING)

    @property
    def _has_ledger(self) -> bool:
        return self.extracts.has("claims") and self.extracts.has("transactions")

    @property
    def _latest(self) -> int:
        return self.calendar.period_start(self.calendar.month)

    def _periods_back(self, month: str) -> str:
        months = self.calendar.origin_months
        return f"({self._latest + months - 1} - {month}) // {months}"

    @cached_property
    def _claim_counts(self) -> pd.DataFrame:
        if not self._has_ledger:
            return pd.DataFrame(columns=["segment", "origin", "claims"])
        return self.extracts.frame(f"""
            select segment, {self._periods_back("month_of(origin_date)")} as origin, count(*) as claims
            from claims semi join transactions using (claim_key) group by all""")

    @cached_property
    def _by_origin(self) -> dict[str, Floats]:
        return {segment: _unpaid(cells).mean(axis=0) for segment, cells in self._cells.items()}

    def _cells_of(self, segment: str) -> Floats:
        return self._cells[segment] if segment else np.vstack([*self._cells.values()])

    @cached_property
    def _cells(self) -> dict[str, Floats]:
        """A supplied triangle replaces the claims' own, here as in the run."""
        cells: dict[str, Floats] = {}
        if self._has_ledger:
            cells |= self._summed(self._of_ledger(f"from {self.entries()} join claims using (claim_key)"))
        if self.extracts.has("triangles"):
            cells |= self._summed("""
                select segment, month_of(origin) as origin, month_of(origin) + age_months - 1 as month,
                    value - lag(value, 1, 0) over (partition by segment, measure, origin order by age_months) as step,
                    if(measure = 'paid', step, null) as paid, if(measure = 'incurred', step, null) as incurred
                from (
                    from triangles where measure in ('paid', 'incurred') and value is not null
                    qualify basis = min(basis) over (partition by segment)
                )""")
        return cells

    def _of_ledger(self, rows: str) -> str:
        return f"""select segment, month_of(origin_date) as origin, month_of(date) as month, paid,
            paid + case_change as incurred from ({rows})"""

    def _summed(self, rows: str, parameters: Sequence[Any] = ()) -> dict[str, Floats]:
        """By segment, rows of: origin and diagonal in periods back from the latest, and the two increments."""
        now, months = self.calendar.month, self.calendar.origin_months
        frame = self.extracts.frame(
            f"""select segment, {self._periods_back("origin")} as back,
                ({now} - least(greatest(month, origin), {now})) // {months} as diagonal,
                exact_sum(paid) as paid, exact_sum(incurred) as incurred
            from ({rows})
            where origin between {now - limits.AGE_MONTHS} and {now} and origin >= coalesce(month_of(?::date), origin)
            group by all order by all""",
            [*parameters, self.calendar.first_origin],
        )
        return {str(segment): own.iloc[:, 1:].to_numpy(dtype=float) for segment, own in frame.groupby("segment")}


def _unpaid(cells: Floats) -> Floats:
    """The reserve of each origin, in a row for each of paid and incurred that is known."""
    origin, diagonal = cells[:, :2].astype(int).T
    size = origin.max() + 1
    diagonals = np.arange(size)[:, None] - np.arange(size)
    # Loss runs, and triangles that start late, have no values on some diagonals.
    known = np.isin(diagonals, diagonal)
    linked = known[:, :-1] & known[:, 1:]
    ultimates, latest = [], []
    for steps in (column for column in cells[:, 2:].T if not np.isnan(column).all()):
        values = np.zeros((size, size))
        np.add.at(values, (origin, origin - diagonal), np.nan_to_num(steps))
        values = values.cumsum(axis=1)
        before, after = (values[:, :-1] * linked).sum(axis=0), (values[:, 1:] * linked).sum(axis=0)
        factors = np.divide(after, before, out=np.ones(size - 1), where=before > 0)
        latest.append(values.diagonal())
        ultimates.append(values.diagonal() * np.append(np.cumprod(factors[::-1])[::-1], 1.0))
    return np.array(ultimates) - latest[0] if latest else np.zeros((1, size))
