"""A run's tables as plain rows, by segment. The report and the workbook read nothing else."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pyarrow as pa

from reserveflow.report.about import About
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import Style
from reserveflow.runs.folder import Folder, read_arrow

SELECTED = "selected"
KINDS = {"loss": "Loss", "ulae": "ULAE"}


class Results:
    """Any table may be absent, which reads as no rows."""

    def __init__(self, folder: Folder, about: About) -> None:
        self.about = about
        self._folder = folder
        self._names = set(folder.names())
        self._tables: dict[str, tuple[pa.Table, dict[str, list[int]]]] = {}
        self._segment: str | None = None
        self._rows: dict[tuple[str, str | None], list[Row]] = {}

    def rows(self, name: str, segment: str | None = None, **wanted: Any) -> list[Row]:
        """A table's rows, or one segment's, whose columns have the `wanted` values."""
        if name not in self._names:
            return []
        if segment is not None and segment != self._segment:
            # Only the segment at hand is kept as Python rows, so memory does not grow with the book.
            self._rows = {key: rows for key, rows in self._rows.items() if key[1] is None}
            self._segment = segment
        if (name, segment) not in self._rows:
            table, positions = self._table(name)
            if segment is not None:
                table = table.take(positions[segment]) if segment in positions else table.slice(0, 0)
            self._rows[name, segment] = table.to_pylist()
        rows = self._rows[name, segment]
        for column, value in wanted.items():
            rows = [row for row in rows if row.get(column) == value]
        return list(rows)

    def one(self, name: str, segment: str | None = None, **wanted: Any) -> Row:
        """The first such row, or an empty one."""
        return next(iter(self.rows(name, segment, **wanted)), {})

    def _table(self, name: str) -> tuple[pa.Table, dict[str, list[int]]]:
        if name not in self._tables:
            table = read_arrow(self._folder.file(name)).combine_chunks()
            positions = defaultdict(list)
            if "segment" in table.column_names:
                for position, segment in enumerate(table["segment"].to_pylist()):
                    positions[segment].append(position)
            self._tables[name] = table, dict(positions)
        return self._tables[name]

    @cached_property
    def segments(self) -> list[str]:
        names = {"totals", "triangles", "standards"} & self._names
        return sorted({segment for name in names for segment in self._table(name)[1]}, key=lambda s: (s.casefold(), s))

    @cached_property
    def page_keys(self) -> dict[str, str]:
        return {segment: f"segment-{number}" for number, segment in enumerate(self.segments, 1)}

    @property
    def blocked(self) -> bool:
        return self.about.status == "blocked"

    def style(self, largest: float) -> Style:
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
