"""Cells, origins, ages and diagonals that lie far from their neighbours.

Each link ratio is set against the range of the others at its age, so a noisy triangle excuses what a smooth one does
not. All of it is in logarithms, where a slipped digit is the same distance at any size.
"""

import math
from collections.abc import Iterator

import numpy as np

from reserveflow.quality.anomalies import Anomaly, amount, times
from reserveflow.quality.facts.cells.grid import SuppliedTriangle
from reserveflow.quality.facts.cells.shape import DIGIT, FEW, SMOOTH, UNITS, Shape, median, medians
from reserveflow.triangles.triangle import Floats

# How far outside its neighbours' range a value lies, in widths of that range: to warn, and to block.
ODD, IMPOSSIBLE = 3.0, 8.0


def outliers(grid: SuppliedTriangle) -> list[Anomaly]:
    """The widest explanation that fits: a whole diagonal or age, then single cells, then whole origins."""
    if len(grid.ages) < 2 or grid.known.sum() < 6:
        return []
    shape = Shape(grid)
    origins = [*_origins(shape)]
    return (
        [*_diagonals(shape), *_ages(shape)]
        or [*_lost_increments(grid)]
        or [each for each in origins if each.rule == "period_out_of_scale"]
        or [*_holes(shape), *_cells(shape)]
        or [*_odd_increments(shape)]
        or origins
    )


def _diagonals(shape: Shape) -> Iterator[Anomaly]:
    grid = shape.grid
    before, after = grid.values[:, :-1], grid.values[:, 1:]
    judged = (shape.sign * before > 0) & ~np.isnan(after) & (after != 0)
    ratios = np.divide(after, before, out=np.ones(before.shape), where=judged)
    jumps = np.log(np.abs(ratios)) - np.clip(shape.usual, 0, 1.5)
    months = grid.months[:, 1:]
    for odd in jumps > DIGIT, np.log(np.abs(ratios)) < -0.5, ratios < 0:
        for month in np.unique(months[judged & odd]):
            on = judged & (months == month)
            count = int((on & odd).sum())
            ratio = float(np.median(ratios[on & odd]))
            if count >= (3 if 0.2 < ratio < 1 and not shape.is_smooth else 2) and count >= 0.7 * on.sum():
                row, column = np.argwhere(on & odd)[-1]
                change = "has the other sign than" if ratio < 0 else f"is about {times(ratio)}"
                text = f"{grid.diagonal(month)} {change} the one before, in {count} of {on.sum()} origins"
                sure = count >= 3 and (count == on.sum() or shape.is_smooth) and _is_large(shape, on & odd)
                sure = (sure and (month == grid.months[grid.known].max() or not 0 < ratio < 1)) or (
                    count > 2 and not 0.01 < abs(ratio) < 100
                )
                yield grid.anomaly("period_out_of_scale" if sure else "odd_period", text, (row, column + 1))
                return


def _is_large(shape: Shape, links: Floats) -> bool:
    return bool(np.median(np.fmin(shape.chance[:, :-1], shape.chance[:, 1:])[links]) < 0.1)


def turned_age(grid: SuppliedTriangle) -> Iterator[Anomaly]:
    """It would otherwise pass for a triangle of increments, since it falls."""
    signs = np.sign(np.nan_to_num(grid.given))
    others = signs.sum() - signs.sum(axis=0)
    count = grid.known.sum(axis=0)
    turned = (
        (count > 1) & (np.abs(others) == grid.known.sum() - count) & (signs.sum(axis=0) == -np.sign(others) * count)
    )
    for column in np.flatnonzero(turned[:-2] & (not grid.increments)):
        yield grid.anomaly("period_out_of_scale", f"every value at {grid.ages[column]} months has the other sign")


def _ages(shape: Shape) -> Iterator[Anomaly]:
    grid, links = shape.grid, shape.links
    counts = (~np.isnan(links)).sum(axis=0)
    falls = (links < -math.log(2.5)).sum(axis=0)
    leaps = (links > np.where(grid.ages[:-1] > 2 * grid.origin_months, DIGIT, math.log(300))).sum(axis=0)
    for step in np.flatnonzero((counts > 1) & ((falls == counts) | (leaps == counts)))[:1]:
        change = times(math.exp(shape.usual[step]))
        text = f"every value at {grid.ages[step + 1]} months is about {change} that at {grid.ages[step]}"
        sure = _is_large(shape, ~np.isnan(links) & (np.arange(len(counts)) == step))
        yield grid.anomaly("period_out_of_scale" if sure else "odd_period", text)


def _lost_increments(grid: SuppliedTriangle) -> Iterator[Anomaly]:
    """Increments in thousands among units leave the cumulative values smooth: nothing seems to happen."""
    if not grid.increments or len(grid.origins) < 4:
        return
    sizes = np.abs(grid.given)
    usual = np.where(grid.known.sum(axis=0) > 2, np.fmax.reduce(sizes), np.nan)
    judged = (sizes > 0) & (usual > 0)
    tiny = judged & (sizes < usual / 100)
    for month in np.unique(grid.months[tiny]):
        on = judged & (grid.months == month)
        if (count := (tiny & on).sum()) >= max(3, 0.8 * on.sum()) and tiny[grid.months < month].mean() < 0.1:
            text = f"{count} increments of {grid.diagonal(month)} are under a hundredth of others at their ages"
            rule = "period_out_of_scale" if count == on.sum() >= 5 else "odd_period"
            yield grid.anomaly(rule, text, tuple(np.argwhere(tiny & on)[-1]))
            return
    level = medians(sizes)
    for column in np.flatnonzero((level[1:-1] > 0) & (level[1:-1] < np.minimum(level[:-2], level[2:]) / 100))[:1] + 1:
        if grid.known[:, column].sum() > 2:
            yield grid.anomaly("odd_period", f"increments at {grid.ages[column]} months are tiny beside the next ages'")


def _holes(shape: Shape) -> Iterator[Anomaly]:
    """Zeros, and values of the wrong sign, where the rest of the triangle says that there must be much."""
    grid = shape.grid
    holes = np.argwhere(grid.known & np.isnan(shape.logs))
    is_calm = max(shape.noise, shape.churn) <= 2 * SMOOTH
    if not len(holes) or len(holes) > 0.6 * grid.known.sum():
        return
    mended, whole = grid.values.copy(), shape.whole
    for row, column in holes:
        expected = shape.expected(row, column)
        seen = (~np.isnan(shape.links[:, min(column, len(shape.usual) - 1)])).sum()
        share = shape.curve[column] - shape.curve.max()
        # Even in a rough triangle, the right size with the wrong sign is no accident.
        is_mirrored = abs(expected) / 3 < -shape.sign * grid.values[row, column] < 3 * abs(expected)
        is_lone = len(holes) == 1 and column > 0
        if (
            (is_calm or is_mirrored or is_lone)
            and abs(expected) > FEW * whole
            and share > math.log(0.02)
            and (seen or column)
        ):
            mended[row, column] = expected
    stake = grid.stake(mended)
    found = np.argwhere(grid.known & (mended != grid.values) & bool(stake))
    for row, column in found:
        value, expected = grid.values[row, column], mended[row, column]
        text = f"{grid.cell(row, column)} is {amount(value)}, where the rest suggest about {amount(expected)}"
        is_mirrored = abs(expected) / 3 < -shape.sign * value < 3 * abs(expected)
        sure = (shape.is_smooth and not np.isnan(shape.sizes[row])) or (is_mirrored and len(found) == len(holes))
        sure = sure and abs(expected) > 1000 * whole
        rule = "outlying_cell" if not sure else "slipped_cell" if value else "zero_for_unknown"
        yield grid.anomaly(rule, text, (row, column), stake / len(found))


def _cells(shape: Shape) -> Iterator[Anomaly]:
    """A wrong cumulative value bends the ratios on both its sides. A lasting step is a large claim, and is let be."""
    grid = shape.grid
    beyond = shape.range.beyond(shape.links)
    widths = beyond / shape.range.width
    edge = np.full((len(widths), 1), np.nan)
    into, out_of = np.hstack([edge, widths]), np.hstack([-widths, edge])
    if grid.increments:
        scores = np.abs(np.where(np.isnan(into), out_of, into))
    else:
        up, down = np.abs(np.hstack([edge, beyond])), np.abs(np.hstack([beyond, edge]))
        one_sided = (into * out_of <= 0) | (np.minimum(up, down) < np.maximum(up, down) / 4)
        scores = np.where(one_sided, 0, np.sqrt(np.abs(into * out_of)))
        scores = np.where(np.isnan(scores), np.abs(np.fmax(into, out_of)), scores)
    for row in np.flatnonzero(np.nan_to_num(scores).max(axis=1) > ODD).tolist():
        best = np.flatnonzero(scores[row] == np.nanmax(scores[row]))
        inner = [each for each in np.flatnonzero(scores[row] > ODD).tolist() if not np.isnan(into + out_of)[row, each]]
        # Of the two ends of a lone ratio, blame the one that is further from the same age of other origins.
        level = np.abs(shape.logs[row] - shape.curve - median(np.delete(shape.sizes, row)))
        column = int(best[level[best].argmax()]) if grid.increments or not inner else inner[scores[row, inner].argmax()]
        expected, value = shape.expected(row, column), grid.values[row, column]
        mended = grid.values.copy()
        mended[row, column : None if grid.increments and column else column + 1] += expected - value
        if not (shape.is_trifle(value, expected) or grid.is_borne_out(row)) and (stake := grid.stake(mended)):
            given = grid.given[row, column]
            usual = given + expected - value
            text = f"{grid.cell(row, column)} is {amount(given)}, where the rest suggest about {amount(usual)}"
            digits = math.log10(value / expected)
            # In a short origin the slip itself makes the sizes look rough, but no claim is so near a power of ten.
            is_digit = shape.roughness < SMOOTH and abs(digits - round(digits)) < 0.02
            is_gross = scores[row, column] > IMPOSSIBLE and abs(math.log(value / expected)) > DIGIT
            sure = is_gross and (shape.is_smooth or is_digit)
            yield grid.anomaly("slipped_cell" if sure else "outlying_cell", text, (row, column), stake)


def _odd_increments(shape: Shape) -> Iterator[Anomaly]:
    """One increment against the others of its age, where those are alike and its origin is otherwise ordinary."""
    grid = shape.grid
    if not grid.increments:
        return
    given = shape.sign * grid.given
    usual = medians(given)
    ratios = given / np.where(usual > 0, usual, np.nan)
    ordinary = (ratios > 1 / 2.5) & (ratios < 2.5)
    alone = (grid.known.sum(axis=0) - ordinary.sum(axis=0) == 1) & (ordinary.sum(axis=0) > 3)
    odd = ((ratios < 1 / 5) | (ratios > 5)) & alone & ordinary.any(axis=1, keepdims=True)
    # The last ages have few increments, but where all are positive those of the ages before bound them.
    for row, column in enumerate(grid.last.tolist() if np.nanmin(given) > 0 else ()):
        near = given[:, column if grid.known[:, column].sum() > 3 else max(column - 2, 0) : column + 1]
        others = np.delete(near.ravel(), (row + 1) * near.shape[1] - 1)
        low, high = np.nanmin(others, initial=np.inf), np.nanmax(others, initial=0)
        if column and high < 6 * low and not low / 3 < given[row, column] < 3 * high:
            odd[row, column], usual[column] = True, median(others)
    for row, column in np.argwhere(odd):
        mended, expected = grid.values.copy(), shape.sign * usual[column]
        mended[row, column:] += expected - grid.given[row, column]
        if not (shape.is_trifle(expected) or grid.is_borne_out(row)) and (stake := grid.stake(mended)):
            text = (
                f"{grid.cell(row, column)} is {amount(grid.given[row, column])}, and about {amount(expected)} in others"
            )
            yield grid.anomaly("outlying_cell", text, (row, column), stake)


def _origins(shape: Shape) -> Iterator[Anomaly]:
    grid, steps = shape.grid, np.abs(np.diff(shape.sizes))
    for step in np.flatnonzero(steps > 0.6).tolist():
        ratio = math.exp(shape.sizes[step + 1] - shape.sizes[step])
        calm = median(np.where(steps > UNITS, np.nan, steps), 1.0) < 2 * SMOOTH
        premium = (
            abs(math.log(ratio * grid.premium[step] / grid.premium[step + 1]))
            if grid.premium[step : step + 2].min() > 0
            else steps[step]
        )
        lasts = 0 < step < len(steps) - 1 and steps[step - 1] < DIGIT and steps[step + 1] < DIGIT
        if min(steps[step], premium) > math.log(60) and lasts:
            text = f"origins from {grid.origin(step + 1)} on are about {times(ratio)} those before"
            sure = calm and shape.noise < 2 * SMOOTH and not shape.is_trifle(grid.latest[step : step + 2].min())
            rule = "period_out_of_scale" if sure else "odd_period"
            yield grid.anomaly(rule, text, (step + 1, grid.last[step + 1]))
            return
    for row in sorted({int(each) for step in np.flatnonzero(steps > 0.6) for each in (step, step + 1)}):
        sizes = shape.size_range(row)
        beyond = float(sizes.beyond(shape.sizes[row])) if sizes else 0.0
        if not sizes or (
            abs(beyond) < max(ODD * float(sizes.width), 0.6)
            and not (abs(beyond) > DIGIT and abs(beyond) > 1.5 * sizes.width)
        ):
            continue
        ratio = math.exp(shape.sizes[row] - (sizes.low + sizes.high) / 2)
        mended = grid.values.copy()
        mended[row] /= ratio
        if not shape.is_trifle(grid.latest[row], grid.latest[row] / ratio) and (stake := grid.stake(mended)):
            column = grid.last[row]
            sure = abs(beyond) > max(UNITS, IMPOSSIBLE * float(sizes.width))
            if grid.known[row].sum() == 1:
                text = (
                    f"{grid.cell(row, column)} is {amount(grid.latest[row])}, about {times(ratio)} the origins near it"
                )
                yield grid.anomaly("slipped_cell" if sure else "outlying_cell", text, (row, column), stake)
            else:
                text = f"origin {grid.origin(row)} is about {times(ratio)} its neighbours"
                yield grid.anomaly("period_out_of_scale" if sure else "odd_period", text, (row, column), stake)
