"""One segment's results, as the general checks see them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from reserveflow.loss.from_tables import triangles_from
from reserveflow.loss.origins import origin_name
from reserveflow.periods import Calendar
from reserveflow.triangles.triangle import Triangle

SELECTIONS = {"loss": "selected", "DCC": "selected_dcc"}


@dataclass(frozen=True)
class SegmentResult:
    """`selected` has the rows of `loss_reserves` for `loss` and for `DCC`, by origin; so has `premium`."""

    name: str
    calendar: Calendar
    triangles: Mapping[str, Triangle]
    selected: Mapping[str, pd.DataFrame]
    premium: Mapping[date, float]

    def label(self, origin: date) -> str:
        return origin_name(origin, self.calendar.origin_months)


def segment_results(
    cells: pd.DataFrame, reserves: pd.DataFrame, exposure: pd.DataFrame | None, calendar: Calendar
) -> Iterator[SegmentResult]:
    """Those of the segments that have a selected loss reserve, from `triangles`, `loss_reserves` and `exposure`."""
    cells = cells[cells["measure"].isin(["paid", "incurred", "dcc_paid", "dcc_incurred"])]
    triangles = dict(list(cells.groupby("segment")))
    premiums = {} if exposure is None else dict(list(exposure.groupby("segment")))
    for name, rows in reserves[reserves["estimate"].isin(SELECTIONS.values())].groupby("segment"):
        by_estimate = dict(list(rows.set_index("origin").groupby("estimate")))
        selected = {kind: by_estimate[each] for kind, each in SELECTIONS.items() if each in by_estimate}
        premium = premiums[name].set_index("origin")["earned_premium"].to_dict() if name in premiums else {}
        if "loss" in selected:
            own = calendar.of(name)
            yield SegmentResult(name, own, triangles_from(triangles.get(name), own), selected, premium)
