"""Cells and origins that stand in the wrong place."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from reserveflow.loss.from_tables import AMOUNTS
from reserveflow.periods import month_end
from reserveflow.quality.anomalies import Anomaly, amount
from reserveflow.quality.facts.cells.grid import SuppliedTriangle
from reserveflow.quality.rough_reserve import NEXT_TO_NOTHING


def past_the_edge(grid: SuppliedTriangle, month: int) -> Iterator[Anomaly]:
    """`grid` has the later cells too. A whole later diagonal is just a later valuation; a lone cell is a slip."""
    filled = grid.known & (grid.given != 0)
    later = filled & (grid.months > month)
    if not later.any():
        return
    if future := [*_future_origins(grid, later, month)]:
        yield from future
        return
    is_open = grid.last < len(grid.ages) - 1
    if not is_open.any() and not _is_padded(grid, month):
        return  # a complete square, valued at an earlier date
    # The latest date that most origins reach, of those that the ages leave room for.
    ends = np.sort(grid.ends[is_open])
    edge = max(month, int(ends[(len(ends) - 1) // 2])) if len(ends) else month
    strays = np.argwhere(later & (grid.months > edge))
    # Increments have no cell where nothing moved, so a later valuation's last diagonal can look ragged.
    if len(strays) > max(2, len(grid.origins) // 3) or (grid.increments and edge > month):
        return
    for row, column in strays:
        day = month_end(grid.months[row, column])
        text = f"{grid.cell(row, column)} ({amount(grid.given[row, column])}) falls on {day}"
        lacks_first = row and grid.known[:row, 0].all() and not filled[row, 0]
        if lacks_first and grid.origins[row] <= month:
            text += f", and the origin has nothing at {grid.ages[0]} months"
            yield grid.anomaly("shifted_row", text, (row, column))
        else:
            yield grid.anomaly("stray_future_cell", text, (row, column))


def _future_origins(grid: SuppliedTriangle, later: NDArray[np.bool_], month: int) -> Iterator[Anomaly]:
    """An origin that begins after `as_of`, and after the last cell of every origin before it."""
    for row in np.flatnonzero(later.any(axis=1)).tolist():
        if row and grid.origins[row] > max(month, grid.ends[:row].max()):
            is_next = grid.origins[row] - grid.origins[row - 1] == grid.origin_months and grid.known[row].sum() == 1
            if not (grid.increments and is_next):
                text = f"origin {grid.origin(row)} has {amount(grid.latest[row])}, and no other reaches its first day"
                yield grid.anomaly("future_origin", text, (row, grid.last[row]))


def _is_padded(grid: SuppliedTriangle, month: int) -> bool:
    """Whether a rectangle's future is zeros, and not what happened later."""
    is_past, filled = grid.months <= month, grid.given != 0
    rows = (is_past & filled).any(axis=1) & ~is_past.all(axis=1)
    blank = rows & ~(filled & ~is_past).any(axis=1)
    is_busy = not grid.increments or filled[is_past].mean() > 0.9
    return bool(is_busy and blank.sum() >= max(2, 0.6 * rows.sum()))


def origins_behind(grid: SuppliedTriangle, month: int) -> Iterator[Anomaly]:
    """An origin may stop at the oldest age. Any other that stops before the segment's last `month` has lost cells."""
    missing = (np.arange(len(grid.ages)) > grid.last[:, None]) & (grid.months <= month)
    rows = np.flatnonzero((grid.ends < month) & (grid.last < len(grid.ages) - 1))
    # As if nothing had moved since. Had they moved as usual, the reserve would be out by about as much.
    mended = replace(grid, values=np.where(missing, grid.latest[:, None], grid.values))
    stake = abs(grid.unpaid(grid.values) - mended.unpaid(mended.values)) * (grid.measure in AMOUNTS)
    for row in map(int, rows):
        text = f"{grid.cell(row, grid.last[row])} is its last cell, and the last diagonal is at {month_end(month)}"
        found = grid.anomaly("origin_behind", text, (row, grid.last[row]))
        yield replace(found, stake=max(stake / len(rows), NEXT_TO_NOTHING))


def stray_origins(grid: SuppliedTriangle, month: int) -> Iterator[Anomaly]:
    """An origin years before the others, which stops long before the valuation date."""
    for row, (origin, after) in enumerate(pairwise(grid.origins[:3].tolist())):
        ends = grid.ends[row]
        if after - origin >= 36 + grid.origin_months and ends < month - 24 and len(grid.origins) > 2 * (row + 1):
            text = (
                f"origin {grid.origin(row)} is {(after - origin) // 12} years before the next, {grid.origin(row + 1)}"
            )
            yield grid.anomaly("stray_origin", text, (row, grid.last[row]))


def holes(grid: SuppliedTriangle) -> Iterator[Anomaly]:
    """Cells that an origin skips though its neighbours have that age, and cells on no other origin's calendar."""
    known = grid.known
    if len(grid.origins) < 3 or grid.increments:  # a skipped increment has a rule of its own
        return
    in_season = np.array([(known & (grid.months % 12 == month)).any(axis=1) for month in range(12)]).sum(axis=1)
    strays = known & (known.sum(axis=0) == 1) & (in_season[grid.months % 12] == 1)
    for row, column in np.argwhere(strays & (2 * strays.sum(axis=1) < known.sum(axis=1))[:, None]):
        text = f"{grid.cell(row, column)} falls on {month_end(grid.months[row, column])}, and no other origin's does"
        yield grid.anomaly("stray_age", text, (row, column))
    # History that starts late lacks whole diagonals, or the cells of every older origin, so it has no such hole.
    between = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1]
    between |= np.maximum.accumulate(known, axis=1)
    expected = between & (known.sum(axis=0) > 1) & np.isin(grid.months, grid.months[known & ~strays])
    for row, column in np.argwhere(expected & ~known & (np.arange(len(grid.ages)) < grid.last[:, None])):
        if not strays[row].any():
            after = column + int(known[row, column:].argmax())
            yield grid.anomaly("missing_cell", f"{grid.cell(row, column)} is missing", (row, after))
