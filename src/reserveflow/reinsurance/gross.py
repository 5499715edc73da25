"""The selected gross reserves, as arrays with a cell for each segment and origin."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.loss.estimate import Estimate
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.periods import Calendar
from reserveflow.reinsurance.terms import Ints, quotient
from reserveflow.triangles.triangle import Floats

KINDS = ("loss", "dcc")


@dataclass(frozen=True, eq=False)
class Gross:
    """`reserve` is [loss, DCC] × cells, and `payments` has a last axis of `period_ends`. `held` marks the reserves
    that there are. `ultimate` and `std_error` are of loss. `paid` and `case` are NaN where they are not known.

    In the segments `with_prior_years`, the first cell stands for all earlier origins, and is in no triangle.
    """

    calendar: Calendar
    cells: pd.MultiIndex
    held: NDArray[np.bool_]
    reserve: Floats
    ultimate: Floats
    std_error: Floats
    period_ends: list[date]
    payments: Floats
    paid: Floats
    case: Floats
    with_prior_years: frozenset[str]

    @classmethod
    def of(
        cls,
        reserves: pd.DataFrame,
        cash_flows: pd.DataFrame,
        period_ends: list[date],
        calendar: Calendar,
        with_prior_years: Collection[str] = (),
    ) -> Self:
        """From `loss_reserves` and `loss_cash_flows`."""
        key, names = ["segment", "origin"], (SELECTED, SELECTED_DCC)
        chosen = [reserves[reserves["estimate"] == name].set_index(key) for name in names]
        cells = chosen[0].index.union(chosen[1].index).sort_values()
        loss, dcc = (rows.reindex(cells) for rows in chosen)
        reserve = np.array([loss["reserve"], dcc["reserve"]], dtype=float)
        payments = np.zeros((2, len(cells), len(period_ends)))
        for kind, name in enumerate(names):
            rows = cash_flows[cash_flows["estimate"] == name]
            cell = cells.get_indexer(pd.MultiIndex.from_frame(rows[key]))
            payments[kind, cell, pd.Index(period_ends).get_indexer(rows["period_end"])] = rows["payment"]
        ultimate, std_error = (np.nan_to_num(loss[name].to_numpy(float)) for name in ("ultimate", "std_error"))
        held = ~np.isnan(reserve)
        paid, case = np.array(
            [each.reindex(columns=["paid", "case_reserve"]) for each in (loss, dcc)], float
        ).transpose(2, 0, 1)
        figures = np.nan_to_num(reserve), ultimate, std_error, period_ends, payments, paid, case
        return cls(calendar, cells, held, *figures, frozenset(with_prior_years))

    @cached_property
    def segments(self) -> dict[str, slice]:
        """Each segment's cells, oldest origin first."""
        names, first = np.unique(self.cells.get_level_values(0).to_numpy(dtype=object), return_index=True)
        return dict(zip(names, map(slice, first, [*first[1:], len(self.cells)]), strict=True))

    @cached_property
    def places(self) -> dict[str, int]:
        """Each segment's place by what it has paid, from which its draws follow: no name or judgment changes them."""
        amounts = np.nan_to_num([self.paid[0], self.case[0], self.reserve[0]])
        ordered = sorted(self.segments, key=lambda name: tuple(-amounts[:, self.segments[name]].sum(axis=1)))
        return {name: place for place, name in enumerate(ordered)}

    @cached_property
    def origins(self) -> list[date]:
        return list(self.cells.get_level_values(1))

    @cached_property
    def prior_cells(self) -> dict[str, int]:
        return {segment: self.segments[segment].start for segment in sorted(self.with_prior_years)}

    def cell_of(self, rows: pd.DataFrame) -> Ints:
        """By `segment` and `origin`; -1 where there is no reserve."""
        cell = np.asarray(self.cells.get_indexer(pd.MultiIndex.from_frame(rows[["segment", "origin"]])))
        for segment, first in self.prior_cells.items():
            cell = np.where((rows["segment"] == segment) & (rows["origin"] < self.origins[first]), first, cell)
        return cell

    @cached_property
    def paid_by(self) -> Floats:
        """The share of each reserve that is paid by each period's end. With nothing to pay, all of it at once."""
        total = self.payments.sum(axis=2, keepdims=True)
        return np.where(np.abs(total) > 1e-6, quotient(self.payments.cumsum(axis=2), total), 1.0)

    def spread(self, estimates: Mapping[str, Estimate]) -> Floats:
        """The payments of some segments' estimates, as cells × periods."""
        payments = np.zeros(self.payments.shape[1:])
        for segment, estimate in estimates.items():
            cell = self.cells.get_indexer([(segment, origin) for origin in estimate.origins])
            periods = [self.period_ends.index(end) for end in estimate.period_ends]
            payments[np.ix_(cell[cell >= 0], periods)] = estimate.payments[cell >= 0]
        return payments
