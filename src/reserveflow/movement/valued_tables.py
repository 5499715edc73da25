"""One valuation's tables, by segment."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.movement.accident_months import NEW_ACCIDENTS
from reserveflow.periods import Calendar
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.events import EVENT_RESERVES
from reserveflow.tables.loss import LOSS_PROJECTIONS, LOSS_RESERVES
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import COST_TREND
from reserveflow.tables.ulae import ULAE_ESTIMATES


@dataclass(frozen=True)
class ValuedTables:
    calendar: Calendar
    read: Callable[[str], pd.DataFrame | None]
    _kept: dict[tuple[str, str | None], dict[str, pd.DataFrame]] = field(default_factory=dict, init=False)

    def by_segment(self, table: str, estimate: str | None = None) -> dict[str, pd.DataFrame]:
        if (table, estimate) not in self._kept:
            frame = self.read(table)
            if frame is not None and estimate:
                frame = frame[frame["estimate"] == estimate]
            self._kept[table, estimate] = {} if frame is None else dict(iter(frame.groupby("segment", sort=False)))
        return self._kept[table, estimate]

    def rows(self, table: str, segment: str, estimate: str | None = None) -> pd.DataFrame | None:
        return self.by_segment(table, estimate).get(segment)

    def reserves(self, kind: str, estimate: str = "selected") -> dict[str, float]:
        totals = self.read(TOTALS)
        if totals is None:
            return {}
        rows = totals[(totals["kind"] == kind) & (totals["estimate"] == estimate)]
        return dict(zip(rows["segment"], rows["reserve"], strict=True))

    def failed(self, segment: str) -> bool:
        findings = self.rows(FINDINGS, segment)
        return findings is not None and bool((findings["severity"] == "error").any())

    def standard_cost_rows(self, table: str, segment: str) -> pd.DataFrame | None:
        """The rows of the `standard_cost` estimate with most weight in the selection, if it has any."""
        estimates = self.rows(ULAE_ESTIMATES, segment)
        if estimates is None:
            return None
        weighted = estimates[(estimates["method"] == "standard_cost") & (estimates["weight"] > 0)]
        return (
            self.rows(table, segment, weighted.loc[weighted["weight"].idxmax(), "estimate"]) if len(weighted) else None
        )

    def inflation(self, segment: str) -> float:
        trend = self.rows(COST_TREND, segment)
        return 0.0 if trend is None else float(trend["rate"].iloc[0])

    def exposure_share(self, segment: str, origins: Iterable[date]) -> np.ndarray:
        """The part of each origin's accidents that had happened: by the months passed, unless the loss reserve
        found the segment seasonal."""
        projections = self.rows(LOSS_PROJECTIONS, segment)
        used = {} if projections is None else projections.groupby("origin")["exposure_share"].first().dropna()
        calendar = self.calendar.of(segment)
        return np.array([used.get(origin, max(calendar.exposure_share(origin), 0.0)) for origin in origins])

    def share_after(self, earlier: "ValuedTables", segment: str, origins: Iterable[date], kind: str) -> np.ndarray:
        """The part of each origin's `loss`, `dcc` or `claims` that is for the accidents after an earlier valuation.

        It comes from accident dates where there are claims, and else from the months passed.
        """
        origins, dated = list(origins), self.rows(NEW_ACCIDENTS, segment)
        by_date = {} if dated is None else dated[dated["kind"] == kind].set_index("origin")["share"]
        by_time = 1 - earlier.exposure_share(segment, origins) / self.exposure_share(segment, origins)
        shares = np.array([by_date.get(origin, share) for origin, share in zip(origins, by_time, strict=True)])
        events = self.rows(EVENT_RESERVES, segment)
        reserves = self.rows(LOSS_RESERVES, segment, "selected_dcc" if kind == "dcc" else "selected")
        if kind == "claims" or events is None or reserves is None:
            return shares
        # An event lies wholly on one side of the earlier date. The shares so far are of the other claims.
        costs = events["dcc_paid"] + events["dcc_reserve"] if kind == "dcc" else events["ultimate"]
        every, new = (
            each.groupby(events["origin"]).sum().reindex(origins, fill_value=0.0).to_numpy()
            for each in (costs, costs * (events["first_accident"] > earlier.calendar.as_of))
        )
        whole = reserves.set_index("origin")["ultimate"].reindex(origins, fill_value=0.0).to_numpy()
        return np.divide(shares * (whole - every) + new, whole, out=shares.astype(float), where=whole != 0)
