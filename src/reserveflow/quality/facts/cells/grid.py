"""A supplied triangle with the place of each cell, and a plain chain ladder to weigh anomalies by."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.loss.origins import origin_name
from reserveflow.periods import month_end, month_start
from reserveflow.quality.anomalies import MATERIAL, Anomaly
from reserveflow.triangles.triangle import Floats

Ints = NDArray[np.int64]


@dataclass(eq=False)
class SuppliedTriangle:
    """`origins` are first months. `values` are cumulative, whether or not they were given as `increments`.

    `rows` holds each cell's place in `files` and `lines`. `premium` is by origin, and NaN where it is not known.
    """

    segment: str
    basis: str
    measure: str
    origins: Ints
    ages: Ints
    values: Floats
    increments: bool
    origin_months: int
    rows: Ints
    files: NDArray[np.object_]
    lines: Ints
    premium: Floats
    paid: "SuppliedTriangle | None" = field(default=None, repr=False)
    incurred: "SuppliedTriangle | None" = field(default=None, repr=False)

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    @cached_property
    def last(self) -> Ints:
        """The column of each origin's last known value."""
        return np.where(self.known, np.arange(len(self.ages)), -1).max(axis=1)

    @cached_property
    def latest(self) -> Floats:
        return self.values[np.arange(len(self.origins)), self.last]

    @cached_property
    def months(self) -> Ints:
        """The month at whose end each cell is valued."""
        return self.origins[:, None] + self.ages - 1

    @cached_property
    def ends(self) -> Ints:
        """The month of each origin's last known value."""
        return self.months[np.arange(len(self.origins)), self.last]

    @cached_property
    def given(self) -> Floats:
        """The values as the file has them."""
        return np.diff(self.values, axis=1, prepend=0.0) if self.increments else self.values

    @property
    def is_count(self) -> bool:
        return self.measure.endswith("count")

    def unpaid(self, values: Floats) -> float:
        """The chain ladder's reserve, had the triangle these values."""
        both = ~np.isnan(values[:, 1:] + values[:, :-1])
        before, after = (np.where(both, part, 0).sum(axis=0) for part in (values[:, :-1], values[:, 1:]))
        factors = np.divide(after, before, out=np.ones(len(before)), where=before != 0)
        to_ultimate = np.append(np.cumprod(factors[::-1])[::-1], 1.0)[self.last]
        latest = values[np.arange(len(values)), self.last]
        return float((latest * to_ultimate).sum() - (self.paid.latest if self.paid else latest).sum())

    def stake(self, mended: Floats) -> float:
        """How far the reserve would move if the values were these; 0 if that is too little to matter."""
        now, then = self.unpaid(self.values), self.unpaid(mended)
        floor = max(min(abs(now), abs(then)), 0.02 * np.nansum(np.abs(mended[np.arange(len(mended)), self.last])))
        moves = abs(now - then)
        if self.incurred:  # a reserve from incurred is its ultimate less what is paid
            moves = max(moves, abs((mended[np.arange(len(mended)), self.last] - self.latest).sum()))
        return moves if moves > MATERIAL * floor else 0.0

    def is_borne_out(self, row: int) -> bool:
        """A wrong increment leaves paid and incurred apart from then on. A large claim is in both."""
        paid, incurred = self.paid or self, self.incurred or self
        if not self.increments or paid is incurred or paid.values.shape != incurred.values.shape:
            return False
        ratios = incurred.values / np.where(paid.values > 0, paid.values, np.nan)
        column = self.last[row]
        others = np.delete(ratios, row, axis=0)[:, max(column - 1, 0) : column + 1]
        return bool(0.98 < ratios[row, column] < 1.1 * np.nanmax(others, initial=1))

    def origin(self, row: int) -> str:
        return origin_name(month_start(self.origins[row]), self.origin_months)

    def cell(self, row: int, column: int) -> str:
        return f"{self.origin(row)} at {self.ages[column]} months"

    def anomaly(self, rule: str, text: str, cell: tuple[int, int] | None = None, stake: float = 0.0) -> Anomaly:
        place = self.rows[cell] if cell else self.rows[self.known][0]
        name = self.measure if self.basis == "accident" else f"{self.basis} {self.measure}"
        line = int(self.lines[place]) if cell else None
        stake, of_incurred = 0.0 if self.is_count else stake, self.measure.endswith("incurred")
        return Anomaly(rule, f"{name}: {text}", self.segment, self.files[place], line, stake, of_incurred)

    def diagonal(self, month: int) -> str:
        return f"the diagonal at {month_end(month)}"


def grids(
    cells: pd.DataFrame, premium: dict[tuple[str, int], float], origin_months: int
) -> Iterator[dict[str, SuppliedTriangle]]:
    """The triangles of each segment and basis, by measure. `cells` is in order of segment, basis and measure."""
    keys = cells[["segment", "basis", "measure"]].to_numpy(dtype=object)
    origins, ages, lines = (cells[name].to_numpy(dtype=np.int64) for name in ("origin", "age_months", "source_line"))
    values, increments = cells["value"].to_numpy(dtype=float), cells["is_increment"].to_numpy(dtype=bool)
    files = cells["source_file"].to_numpy(dtype=object)
    starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1))[: len(keys)])
    found: dict[tuple[str, str], dict[str, SuppliedTriangle]] = {}
    for start, stop in zip(starts, [*starts[1:], len(keys)], strict=False):
        segment, basis, measure = keys[start]
        (own_origins, row), (own_ages, column) = (
            np.unique(x[start:stop], return_inverse=True) for x in (origins, ages)
        )
        grid, rows = (
            np.full((len(own_origins), len(own_ages)), np.nan),
            np.zeros((len(own_origins), len(own_ages)), int),
        )
        grid[row, column], rows[row, column] = values[start:stop], np.arange(start, stop)
        # People write 0.000001 for tools that cannot take a zero. Its ratios to real amounts mean nothing.
        grid = grid.round(3) if np.nanmax(np.abs(grid)) > 1_000 else grid
        earned = np.array([premium.get((segment, origin), np.nan) for origin in own_origins.tolist()])
        found.setdefault((segment, basis), {})[measure] = SuppliedTriangle(
            *(segment, basis, measure, own_origins, own_ages, grid, bool(increments[start:stop].all())),
            *(origin_months, rows, files, lines, earned),
        )
    for measures in found.values():
        paid, incurred = measures.get("paid"), measures.get("incurred")
        if paid and incurred and np.array_equal(paid.origins, incurred.origins):
            incurred.paid, paid.incurred = paid, incurred
        yield measures
