"""One triangle against another, and against premium."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reserveflow.quality.anomalies import Anomaly, amount, times
from reserveflow.quality.facts.cells.grid import SuppliedTriangle
from reserveflow.quality.facts.cells.shape import FEW, medians
from reserveflow.triangles.triangle import Floats

UNITS, APART = 50, 2
# Over the oldest origins, the first measure over the second lies within these bounds unless their units differ.
_BOUNDS = {
    ("incurred", "paid"): (1 / UNITS, UNITS),
    ("dcc_paid", "paid"): (0.0, UNITS),
    ("net_paid", "paid"): (0.002, UNITS),
    ("net_incurred", "incurred"): (0.002, UNITS),
    ("recovery_received", "paid"): (0.0, 5),
    ("dcc_incurred", "dcc_paid"): (1 / UNITS, UNITS),
}


def _shared(first: SuppliedTriangle, second: SuppliedTriangle) -> tuple[Floats, Floats]:
    _, rows, other_rows = np.intersect1d(first.origins, second.origins, return_indices=True)
    _, columns, other_columns = np.intersect1d(first.ages, second.ages, return_indices=True)
    ours, theirs = first.values[np.ix_(rows, columns)], second.values[np.ix_(other_rows, other_columns)]
    both = np.nan_to_num(ours * theirs) != 0
    return ours[both], theirs[both]


def between_measures(measures: Mapping[str, SuppliedTriangle]) -> Iterator[Anomaly]:
    for (name, other), (low, high) in _BOUNDS.items():
        if name not in measures or other not in measures:
            continue
        grid = measures[name]
        ours, theirs = _shared(grid, measures[other])
        if len(ours) < 3:
            continue
        ratios = ours / theirs
        usual = float(np.median(ratios))
        # Case reserves can be many times paid in young origins, but not in all of them.
        if ratios.min() > high or (0 < usual < low and ratios.max() < 10 * low):
            nearest = ratios.min() if usual > 1 else ratios.max()
            yield grid.anomaly(
                "units_differ", f"it is about {times(usual)} {other}, and never nearer than {times(nearest)} it"
            )
        elif (ratios < 0).all() and len(ratios) >= 6:
            yield grid.anomaly("signs_differ", f"it has the other sign than {other} in every cell")
        elif name == "incurred" and theirs.min() > 0:
            yield from _incurred_against_paid(grid, ratios, float(theirs.sum() - ours.sum()) / theirs.sum())


def _incurred_against_paid(grid: SuppliedTriangle, ratios: Floats, shortfall: float) -> Iterator[Anomaly]:
    below, above = int((ratios < 0.995).sum()), int((ratios > 1.005).sum())
    if below > max(2, 0.5 * len(ratios)) and shortfall > 0.02:
        text = f"it is below paid in {below} of {len(ratios)} cells, by {shortfall:.0%} in all"
        yield grid.anomaly("incurred_below_paid" if not above or shortfall > 0.4 else "odd_measure", text)
    elif below > max(5, 0.3 * len(ratios)) and not (ratios > 1).any():
        yield grid.anomaly("odd_measure", f"it is below paid in {below} of {len(ratios)} cells, and above it in none")
    elif (
        (ratios == 1).all()
        and len(ratios) >= 6
        and np.unique(grid.latest).size > 2
        and grid.unpaid(grid.values) > 0.05 * grid.latest.sum()
    ):
        yield grid.anomaly("odd_measure", "it equals paid in every cell, so it holds no case reserves")


def turned_or_rescaled(paid: SuppliedTriangle, incurred: SuppliedTriangle) -> Iterator[Anomaly]:
    """However rough a line, its paid and incurred have one sign, and neither is a hundred times all of the other."""
    if not np.array_equal(paid.known, incurred.known):
        return
    for grid, other in (paid, incurred), (incurred, paid):
        values, beside = grid.values, other.values
        if (beside > 0).sum() < max(10, 0.8 * other.known.sum()) or (beside < 0).any():
            continue
        turned = (-values > np.nan_to_num(medians(np.abs(values))) / 2) & (beside > 0)
        turned &= np.nanmin(values) < -FEW / 8  # a refund can outweigh a claim or two
        rescaled = values > 2 * UNITS * np.nanmax(beside)
        if grid is incurred:
            rescaled |= (values > 0) & (values < beside / (2 * UNITS)) & (values != values.round())
        for wrong, mended in (turned, -values), (rescaled, beside):
            if wrong.any() and (stake := grid.stake(np.where(wrong, mended, values))):
                row, column = np.argwhere(wrong)[0]
                text = f"{grid.cell(row, column)} is {amount(values[row, column])}"
                text += f" and {other.measure} is {amount(beside[row, column])}"
                more = f", and {wrong.sum() - 1} more cells are like it" * bool(wrong.sum() > 1)
                yield grid.anomaly("odd_period" if more else "outlying_cell", text + more, (row, column), stake)
                return


def latest_cells(paid: SuppliedTriangle, incurred: SuppliedTriangle) -> Iterator[Anomaly]:
    """A slip in the last diagonal has no later cell to betray it, but it is in one measure and not in the other."""
    if not np.array_equal(paid.known, incurred.known):
        return
    both = (paid.values > 0) & (incurred.values > 0)
    if both.sum() < max(10, 0.9 * paid.known.sum()):
        return
    ratios = np.divide(incurred.values, paid.values, out=np.full(both.shape, np.nan), where=both)
    for row, column in enumerate(paid.last.tolist()):
        ratio, others = ratios[row, column], ratios.copy()
        others[row, column] = np.nan
        # The last ages have few origins, so the ages before them speak too.
        near = others[:, column if both[:, column].sum() > 4 else max(column - 2, 0) : column + 1]
        if np.isnan(ratio) or np.isnan(near).all() or max(paid.latest[row], incurred.latest[row]) < FEW:
            continue
        low, high = np.nanmin(near), np.nanmax(near)
        is_apart = not low / APART < ratio < high * APART and max(ratio / high, low / ratio) > high / low
        if not is_apart and not (ratio < 0.9 and np.nanmin(others) >= 0.98):
            continue
        usual, mended = float(np.nanmedian(near)), incurred.values.copy()
        mended[row, column] = usual * paid.latest[row]
        if stake := incurred.stake(mended):
            text = (
                f"{paid.cell(row, column)} is {amount(incurred.latest[row])} and paid is {amount(paid.latest[row])}, "
                f"where in other origins it is about {times(usual)} paid"
            )
            yield incurred.anomaly("outlying_cell", text, (row, column), stake)


def odd_premium(grid: SuppliedTriangle) -> Iterator[Anomaly]:
    """In a line that grows fast the origins beside one say little of its premium, but its own first losses do."""
    losses, premium = grid.values[:, 0], grid.premium
    if len(losses) < 5 or not ((losses > 0) & (premium > 0)).all():
        return
    ratios, changes = losses / premium, np.diff(premium, prepend=0)
    for row in np.flatnonzero(np.abs(np.diff(np.log([premium, ratios]))).min(axis=0) > math.log(200))[:1] + 1:
        change = times(premium[row] / premium[row - 1])
        text = f"earned_premium of {grid.origin(row)} is {change} that of the origin before, and its losses are not"
        yield Anomaly("odd_loss_ratio", text, grid.segment)
        return
    outgrows = (changes > 0).all() and ratios[-3:].max() < min(0.15, ratios[:3].mean() / 3)
    if outgrows and np.log(losses / changes).std() < np.log(ratios).std():
        text = f"{grid.measure} losses follow the rise in earned_premium, as if it were a running total"
        yield Anomaly("odd_loss_ratio", text, grid.segment)
        return
    if losses.min() < FEW:
        return
    for row in int(ratios.argmin()), int(ratios.argmax()):
        others, beside = np.delete(ratios, row), row - 1 if row else 1
        is_apart = not others.min() / 4 < ratios[row] < others.max() * 4 and others.max() < 4 * others.min()
        if is_apart and 1 / 2 < losses[row] / losses[beside] < 2:
            text = (
                f"earned_premium of {grid.origin(row)} is {amount(premium[row])}, "
                f"where its {grid.measure} losses suggest about {amount(losses[row] / np.median(others))}"
            )
            yield Anomaly("odd_loss_ratio", text, grid.segment)


def copies(every: Sequence[SuppliedTriangle]) -> Iterator[Anomaly]:
    """An origin pasted over the next, and a segment that is the sum of the others."""
    by_measure = defaultdict(list)
    for grid in every:
        by_measure[grid.basis, grid.measure].append(grid)
        # Small numbers can agree by chance, but not four different ones in a row.
        varied = (np.abs(np.diff(grid.given[1:])) > 0).sum(axis=1, keepdims=True) >= 3
        same = (grid.given[1:] == grid.given[:-1]) & ((np.abs(grid.given[1:]) >= 100) | varied)
        pasted = np.flatnonzero((same == grid.known[1:]).all(axis=1) & same.any(axis=1))
        distinct = np.unique(grid.values[:, 0][grid.known[:, 0]]).size
        if len(pasted) == 1 and distinct >= max(3, len(grid.origins) - 2) and not grid.is_count:
            row = int(pasted[0]) + 1
            if same[row - 1].sum() > 1 or (grid.given[row, 0] % 100 and abs(grid.given[row, 0]) > 1000):
                yield grid.anomaly(
                    "copied_origin", f"origin {grid.origin(row)} repeats {grid.origin(row - 1)}", (row, 0)
                )
    for alike in by_measure.values():
        totals = np.array([np.nansum(grid.values) for grid in alike])
        largest = alike[int(totals.argmax())]
        others = [grid for grid, total in zip(alike, totals, strict=True) if total and grid is not largest]
        # Three segments that are each a multiple of one pattern can add up by design, so the patterns must differ.
        shapes = {round(float(grid.latest.sum() / np.nansum(grid.values)), 4) for grid in others}
        if len(shapes) > 1 and math.isclose(2 * totals.max(), totals.sum(), rel_tol=1e-4):
            latest = sum(grid.latest.sum() for grid in others)
            if math.isclose(largest.latest.sum(), latest, rel_tol=1e-4):
                yield largest.anomaly(
                    "total_as_segment", f"its {amount(latest)} to date is the sum of the {len(others)} other segments"
                )
