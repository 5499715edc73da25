"""Cells and origins that stand in the wrong place."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from reserveflow.periods import month_end
from reserveflow.quality.anomalies import Anomaly, amount
from reserveflow.quality.facts.cells.grid import SuppliedTriangle


def past_the_edge(grid: SuppliedTriangle, month: int) -> Iterator[Anomaly]:
    """`grid` has the later cells too. A whole later diagonal is just a later valuation; a lone cell is a slip."""
    filled = grid.known & (grid.given != 0)
    later = filled & (grid.months > month)
    if not later.any():
        return
    # The latest date that most origins reach, of those that the ages leave room for.
    ends = grid.months[np.arange(len(grid.origins)), grid.last]
    open_ended = (grid.last < len(grid.ages) - 1) | (ends > month)
    edge = max(month, int(np.sort(ends[open_ended])[(open_ended.sum() - 1) // 2]))
    strays = np.argwhere(later & (grid.months > edge))
    for row, column in strays if len(strays) <= max(2, len(grid.origins) // 3) else ():
        day = month_end(grid.months[row, column])
        text = f"{grid.cell(row, column)} ({amount(grid.given[row, column])}) falls on {day}"
        first_cells = grid.known[:, 0]
        if (
            first_cells[:row].all()
            and row
            and not filled[row, 0]
            and filled[row, 1:].any()
            and grid.origins[row] <= month
        ):
            yield grid.anomaly(
                "shifted_row", f"{text}, and the origin has nothing at {grid.ages[0]} months", (row, column)
            )
        else:
            yield grid.anomaly("stray_future_cell", text, (row, column))


def stray_origins(grid: SuppliedTriangle, month: int) -> Iterator[Anomaly]:
    """An origin years before the others, which stops long before the valuation date."""
    for row, (origin, after) in enumerate(pairwise(grid.origins[:3].tolist())):
        ends = grid.months[row, grid.last[row]]
        if after - origin >= 36 + grid.origin_months and ends < month - 24 and len(grid.origins) > 2 * (row + 1):
            text = (
                f"origin {grid.origin(row)} is {(after - origin) // 12} years before the next, {grid.origin(row + 1)}"
            )
            yield grid.anomaly("stray_origin", text, (row, grid.last[row]))
