"""A run's tables as plain rows, by segment. The report and the workbook read nothing else."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from reserveflow.report.about import About
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import Style
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.declaration import Table
from reserveflow.tables.events import TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import STANDARDS

SELECTED = "selected"


class Results:
    """Any table may be absent, which reads as no rows."""

    def __init__(self, folder: Folder, about: About) -> None:
        self.about = about
        self._folder = folder
        self._segment: str | None = None
        self._rows: dict[tuple[Any, ...], list[Row]] = {}

    def rows(self, name: Table, segment: str | None = None, **wanted: Any) -> list[Row]:
        """A table's rows, or one segment's, whose columns have the `wanted` values."""
        if segment is None:
            return self._folder.rows(name, **wanted)
        if segment != self._segment:
            # Only the segment at hand is kept as Python rows, so memory does not grow with the book.
            self._segment, self._rows = segment, {}
        if (key := (name, *wanted.items())) not in self._rows:
            self._rows[key] = self._folder.rows(name, segment, **wanted)
        return list(self._rows[key])

    def one(self, name: Table, segment: str | None = None, **wanted: Any) -> Row:
        """The first such row, or an empty one."""
        return next(iter(self.rows(name, segment, **wanted)), {})

    def has(self, name: Table) -> bool:
        """Whether a table has rows, without reading them out."""
        return len(self._folder.stored(name).arrow) > 0

    def developed_cells(self, segment: str, **wanted: Any) -> list[Row]:
        """The triangles that a segment's loss methods use: on its origin basis, and without its events."""
        wanted = {"basis": self.about.origin_basis(segment), **wanted}
        return self.rows(TRIANGLES_WITHOUT_EVENTS, segment, **wanted) or self.rows(TRIANGLES, segment, **wanted)

    def sums(self, name: Table, by: str, column: str, segment: str | None = None, **wanted: Any) -> dict[Any, float]:
        """A column added up by another, for tables too long to be worth turning into rows."""
        sums: dict[Any, float] = defaultdict(float)
        table = self._folder.stored(name)
        if len(at := table.where(segment, wanted)):
            for key, value in zip(table.column(by)[at].tolist(), table.column(column)[at].tolist(), strict=True):
                sums[key] += value
        return dict(sums)

    @cached_property
    def segments(self) -> list[str]:
        found = {segment for name in (TOTALS, TRIANGLES, STANDARDS) for segment in self._folder.stored(name).by_segment}
        return sorted(found, key=lambda segment: (segment.casefold(), segment))

    @cached_property
    def page_keys(self) -> dict[str, str]:
        return {segment: f"segment-{number}" for number, segment in enumerate(self.segments, 1)}

    @property
    def blocked(self) -> bool:
        return self.about.status == "blocked"

    def style(self, largest: float, like: Style | None = None) -> Style:
        """The style for a page of amounts up to `largest`: that of the other pages, unless it would hide them."""
        if like and 500 <= abs(largest) * like.scale < 1e8:
            return like
        return Style.of(self.about.settings, largest, self.about.year_end_month, self.about.origin_months)


def grouped(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    """Rows by a column's value, in the order first seen."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.get(column)].append(row)
    return dict(groups)


def summed(rows: Iterable[Row], by: str, column: str) -> dict[Any, float]:
    sums: dict[Any, float] = defaultdict(float)
    for row in rows:
        if row.get(column) is not None:
            sums[row.get(by)] += row[column]
    return dict(sums)


def values(rows: Iterable[Row], column: str) -> list[Any]:
    return [row.get(column) for row in rows]


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or not denominator else numerator / denominator


def difference(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second
