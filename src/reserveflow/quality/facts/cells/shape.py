"""What is usual in a triangle: its development, the sizes of its origins, and how far each strays."""

import math
from dataclasses import dataclass

import numpy as np

from reserveflow.quality.facts.cells.grid import Ints, SuppliedTriangle
from reserveflow.triangles.triangle import Floats

# A triangle is smooth if its link ratios differ from their column's by less than this share of its development.
SMOOTH = 0.25
DIGIT, UNITS = math.log(5), math.log(40)
NEIGHBOURS = 4
FEW = 200


@dataclass(frozen=True)
class Range:
    """Where the other values lie, for each of some values. `width` allows for there being few of them."""

    low: Floats
    high: Floats
    width: Floats

    def beyond(self, values: Floats) -> Floats:
        return np.asarray(values - np.clip(values, self.low, self.high))


def medians(values: Floats) -> Floats:
    """Of each column, passing over NaN. It is many times quicker than `nanmedian` on small arrays."""
    ordered, count, columns = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0), np.arange(values.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2 - (count == 0), columns]) / 2)


def median(values: Floats, default: float = 0.0) -> float:
    known = values[~np.isnan(values)]
    return float(medians(known[:, None])[0]) if len(known) else default


class Shape:
    """A triangle's usual development, and the size of each origin."""

    def __init__(self, grid: SuppliedTriangle) -> None:
        self.grid = grid
        self.sign = 1.0 if (grid.values > 0).sum() >= (grid.values < 0).sum() else -1.0
        signed = self.sign * grid.values
        self.logs = np.log(np.where(signed > 0, signed, np.nan))
        self.links = np.diff(self.logs, axis=1)
        self.usual = np.nan_to_num(medians(self.links))
        self.curve = np.append(0.0, self.usual.cumsum())
        self.sizes = medians((self.logs - self.curve).T)
        counts = (~np.isnan(self.links)).sum(axis=0)
        scatter = np.where(counts > 2, medians(np.abs(self.links - self.usual)), np.nan)
        self.roughness = median((scatter / (np.abs(self.usual) + 0.03))[:4], 0.1)
        # Incurred hardly develops, so a scatter of a few percent is rough beside that, and still little.
        self.noise = median((scatter / (np.abs(self.usual) + 0.2))[:4], 0.1)
        steps = np.abs(np.diff(self.sizes))
        # One origin that is out by a digit makes two steps, which are half of those in a small triangle.
        self.churn = median(steps[steps < DIGIT] if 0 < (steps >= DIGIT).sum() <= 2 <= len(steps) - 2 else steps, 0.2)
        # Whole numbers are counts, or amounts in thousands: a small one is a claim or two, and can do anything.
        self.whole = bool((grid.values == np.round(grid.values))[grid.known].all())
        self.chance = np.exp(-self.logs / 2) * self.whole
        self.range = self._link_range(counts)

    def _link_range(self, counts: Ints) -> Range:
        links, columns = self.links, np.arange(self.links.shape[1])
        ordered = np.sort(np.vstack([links, np.full((1, len(columns)), np.nan)]), axis=0)
        low = np.where(links == ordered[0], ordered[1], ordered[0])
        high = np.where(
            links == ordered[counts - 1, columns], ordered[counts - 2, columns], ordered[counts - 1, columns]
        )
        # The last ages have few ratios, but those of the age before bound them.
        few = (counts < (3 if self.roughness < SMOOTH / 5 else 4)) & (columns > 0)
        before = np.roll(self.usual, 1)
        spread = np.nan_to_num(high - low)
        low = np.where(few, np.fmin(low, np.minimum(before, 0)), low)
        high = np.where(few, np.fmax(high, np.maximum(before, 0)), high)
        size = np.abs(low + high) / 2 + 0.03
        width = np.maximum(np.maximum(spread, (high - low) / 4), 3 * self.roughness * size)
        width += 0.01 + np.nan_to_num(self.chance[:, :-1])
        return Range(low, high, width)

    def size_range(self, row: int) -> Range | None:
        """From the nearest origins; and, where premium is known, also from their sizes at this origin's premium."""
        others = [each for each in np.flatnonzero(~np.isnan(self.sizes)) if each != row]
        near = sorted(others, key=lambda each: abs(each - row))[:NEIGHBOURS]
        if len(near) < 2:
            return None
        sizes, premium = self.sizes[near], self.grid.premium
        width = max(np.ptp(sizes), 2 * self.churn) + 0.1 + float(np.nan_to_num(self.chance[near, 0]).max())
        if premium[row] <= 0:
            return None
        if premium[row] > 0 and (premium[near] > 0).all():
            sizes = np.append(sizes, np.median(sizes + np.log(premium[row] / premium[near])))
        return Range(sizes.min(), sizes.max(), np.asarray(width))

    @property
    def is_smooth(self) -> bool:
        return self.roughness < SMOOTH and self.churn < SMOOTH

    def is_trifle(self, *values: float) -> bool:
        return self.whole and max(map(abs, values)) < FEW

    def expected(self, row: int, column: int) -> float:
        """A cell's value by its origin's nearest other cell, or else by the nearest origins."""
        others = np.flatnonzero(~np.isnan(self.logs[row]) & (np.arange(len(self.curve)) != column))
        if len(others):
            near = others[np.abs(others - column).argmin()]
            step = min(near, column)
            usual = self.curve[column] - self.curve[near]
            if abs(near - column) == 1 and not np.isnan(self.range.low[row, step]):
                usual = (column - near) * np.clip(
                    self.usual[step], self.range.low[row, step], self.range.high[row, step]
                )
            return self.sign * math.exp(self.logs[row, near] + usual)
        sizes = self.size_range(row)
        return self.sign * math.exp((sizes.low + sizes.high) / 2 + self.curve[column]) if sizes else math.nan
