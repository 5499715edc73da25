"""Running totals that were declared to be increments, the reverse, and diagonals on which nothing happens."""

from collections.abc import Iterator

import numpy as np

from reserveflow.periods import month_end
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts.cells.grid import SuppliedTriangle

Share = tuple[int, int, str]
_NONE: Share = (0, 1, "")


def _steps(grid: SuppliedTriangle) -> tuple[np.ndarray, np.ndarray]:
    """Each value over the one before it, as given, and whether it is of the later ages."""
    sign = 1 if np.nansum(grid.given) >= 0 else -1
    before, after = sign * grid.given[:, :-1], sign * grid.given[:, 1:]
    judged = (before > 0) & ~np.isnan(after)
    if grid.paid and np.array_equal(grid.paid.ages, grid.ages):
        # Incurred that falls no lower than paid is a release of case reserves.
        after = np.where(after >= sign * grid.paid.values[:, 1:], np.maximum(after, before), after)
    late = np.broadcast_to(np.arange(1, len(grid.ages)) > len(grid.ages) // 3, judged.shape)
    return after[judged] / before[judged], late[judged]


def falling(grid: SuppliedTriangle) -> Share:
    """How many steps of a cumulative triangle fall as increments do, of how many."""
    ratios, late = _steps(grid)
    falls = ratios < 0.8
    if len(ratios) < 2:
        return _NONE
    shares = [_NONE]
    # In a triangle of a few claims, incurred falls whenever one is closed for nothing.
    first = grid.given[:, 0][grid.known[:, 0]]
    is_full = len(first) > 2 and bool((first != 0).all() and (grid.given[grid.known] != 0).mean() > 0.6)
    # And where those few begin some as payments and some as recoveries, nothing says which way is down.
    one_way = "incurred" not in grid.measure and not ((first > 0).any() and (first < 0).any())
    if (len(ratios) >= 6 and (is_full or one_way)) or (is_full and falls.all()):
        shares.append((int(falls.sum()), len(ratios), "steps fall by over a fifth"))
    if is_full and (late.sum() >= 3 or (late.any() and (ratios[late] < 0.6).all())):
        limit = 0.8 if "incurred" in grid.measure else 0.9
        shares.append((int((ratios[late] < limit).sum()), int(late.sum()), "steps at the later ages fall steeply"))
    return max(shares, key=lambda share: share[0] / share[1])


def persisting(grid: SuppliedTriangle) -> Share:
    """How many increments at the later ages are as large as the one before, of how many."""
    given = grid.given * (1 if np.nansum(grid.given) >= 0 else -1)
    judged = (given[:, :-1] > 0) & ~np.isnan(given[:, 1:])
    ratios = np.divide(given[:, 1:], given[:, :-1], out=np.zeros(judged.shape), where=judged)
    # Incurred falls a little as reserves are released; true increments that last this well would never end.
    floor = 0.85 if "incurred" in grid.measure else 1.0
    old = judged & (grid.ages[1:] > 36)
    if (old & (ratios > 0)).sum() >= 12:
        old &= ratios > 0
    else:
        # A small triangle must also level off, and have no step at all against it.
        old, last = judged, ratios[:, -1][judged[:, -1]] if judged.size else np.array([])
        if old.sum() < 3 or grid.ages[-1] < 36 or not len(last) or last.max() > 1.4 or (ratios[old] < floor).any():
            return _NONE
    if np.median(ratios[old]) < 0.97:
        return _NONE
    return int((ratios[old] >= floor).sum()), int(old.sum()), "steps keep the size of the one before, or rise"


def dead_diagonals(grid: SuppliedTriangle) -> Iterator[Anomaly]:
    """A spreadsheet's formulas fill the future with zeros, or carry the last value forward."""
    last = grid.months[grid.known].max()
    filled = grid.known & (grid.values != 0)
    if not filled.any():
        return
    alive = grid.months[filled].max()
    if alive < last and (fallen := int((filled & (grid.months == alive))[:, :-1].sum())) >= 2:
        text = f"its last diagonal with values is at {month_end(alive)}, and after it {fallen} origins fall to zero"
        newest = grid.origins[filled.any(axis=1)].max() + grid.origin_months > alive
        whole = newest and last - alive <= alive - grid.origins[0] and filled[grid.known & (grid.months <= alive)].all()
        yield grid.anomaly("zero_diagonal" if whole else "odd_period", text)
        return
    moves = np.diff(grid.values, axis=1, prepend=0.0)
    moved = np.nan_to_num(moves)[:, 1:] != 0
    months = grid.months[:, 1:]
    alive = months[moved].max(initial=0)
    before = ~np.isnan(moves[:, 1:]) & (months <= alive)
    newest = filled[grid.origins + grid.origin_months > alive].any()
    if 0 < alive < last and newest and (moved & (months == alive)).sum() >= 2 and moved[before].mean() > 0.7:
        text = f"nothing moves after {month_end(alive)}, though it has cells up to {month_end(last)}"
        yield grid.anomaly("zero_diagonal" if moved[before].all() else "odd_period", text)


def late_start(grid: SuppliedTriangle) -> Iterator[Anomaly]:
    """Zeros in every cell up to one date, and values in every cell after it, are records that were not kept."""
    filled = grid.known & (grid.values != 0)
    first = grid.months[filled].min(initial=grid.months.max())
    before = grid.known & (grid.months < first)
    if not grid.increments and before.any(axis=1).sum() >= 3 and filled[grid.known & ~before].all() and filled.any():
        text = f"all its {before.sum()} cells before {month_end(first)} are zero; leave unknown cells blank"
        yield grid.anomaly("outlying_cell", text, (0, int(before[0].argmax())))
