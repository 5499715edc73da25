"""A run's tables as plain rows, by segment. The report and the workbook read nothing else."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa

from reserveflow.report.about import About
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import Style
from reserveflow.runs.folder import Folder, read_arrow
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.declaration import Table, declared
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import STANDARDS

SELECTED = "selected"
LONG_TABLE = 1000  # times the rows wanted so far: its columns are then not worth making whole
NO_ROWS = np.zeros(0, int)


class Results:
    """Any table may be absent, which reads as no rows."""

    def __init__(self, folder: Folder, about: About) -> None:
        self.about = about
        self._folder = folder
        self._names = set(folder.names())
        self._tables: dict[str, _Columns] = {}
        self._segment: str | None = None
        self._rows: dict[tuple[Any, ...], list[Row]] = {}

    def rows(self, name: Table, segment: str | None = None, **wanted: Any) -> list[Row]:
        """A table's rows, or one segment's, whose columns have the `wanted` values."""
        if segment is None:
            return self._table(name).rows(None, wanted)
        if segment != self._segment:
            # Only the segment at hand is kept as Python rows, so memory does not grow with the book.
            self._segment, self._rows = segment, {}
        if (key := (name, *wanted.items())) not in self._rows:
            self._rows[key] = self._table(name).rows(segment, wanted)
        return list(self._rows[key])

    def one(self, name: Table, segment: str | None = None, **wanted: Any) -> Row:
        """The first such row, or an empty one."""
        return next(iter(self.rows(name, segment, **wanted)), {})

    def sums(self, name: Table, by: str, column: str, segment: str | None = None, **wanted: Any) -> dict[Any, float]:
        """A column added up by another, for tables too long to be worth turning into rows."""
        sums: dict[Any, float] = defaultdict(float)
        table = self._table(name)
        if len(at := table.where(segment, wanted)):
            for key, value in zip(table[by][at].tolist(), table[column][at].tolist(), strict=True):
                sums[key] += value
        return dict(sums)

    def _table(self, name: str) -> "_Columns":
        if name not in self._tables:
            stored = read_arrow(self._folder.file(name)) if name in self._names else pa.table({})
            self._tables[name] = _Columns(declared(name), stored)
        return self._tables[name]

    @cached_property
    def segments(self) -> list[str]:
        names = {TOTALS, TRIANGLES, STANDARDS} & self._names
        return sorted(
            {segment for name in names for segment in self._table(name).by_segment}, key=lambda s: (s.casefold(), s)
        )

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


class _Columns(dict[str, np.ndarray]):
    """A table's columns as arrays of Python's values, each made when first asked for. A null is None."""

    def __init__(self, table: Table, stored: pa.Table) -> None:
        self._table, self._stored, self._names = table, stored, stored.column_names
        self._rows_given = 0

    def __missing__(self, name: str) -> np.ndarray:
        column = self._stored[name].combine_chunks()
        if not column.null_count and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
            return self.setdefault(name, column.to_numpy())
        coded = column.dictionary_encode()  # so that each name or date is made once
        distinct = np.append(coded.dictionary.to_numpy(zero_copy_only=False).astype(object), [None])
        return self.setdefault(name, distinct[coded.indices.fill_null(-1).to_numpy()])

    @cached_property
    def by_segment(self) -> dict[str, np.ndarray]:
        if "segment" not in self._names:
            return {}
        coded = self._stored["segment"].combine_chunks().dictionary_encode()
        codes = coded.indices.fill_null(-1).to_numpy()
        order = np.argsort(codes, kind="stable")
        _, *parts = np.split(order, np.searchsorted(codes[order], np.arange(len(coded.dictionary))))
        return dict(zip(coded.dictionary.to_pylist(), parts, strict=True))

    def where(self, segment: str | None, wanted: Mapping[str, Any]) -> np.ndarray:
        self._table.require(wanted)
        at = np.arange(len(self._stored)) if segment is None else self.by_segment.get(segment, NO_ROWS)
        for name, value in wanted.items():
            at = at[self[name][at] == value] if name in self._names else at if value is None else NO_ROWS
        return at

    def rows(self, segment: str | None, wanted: Mapping[str, Any]) -> list[Row]:
        if not len(at := self.where(segment, wanted)):
            return []
        self._rows_given += len(at)
        if len(self._stored) > LONG_TABLE * self._rows_given:
            cells = zip(*self._stored.take(at).to_pydict().values(), strict=True)
        else:
            cells = zip(*[self[name][at].tolist() for name in self._names], strict=True)
        return list(map(_row_type(self._table), map(zip, repeat(self._names), cells)))


@cache
def _row_type(table: Table) -> Callable[[Any], Row]:
    class TableRow(dict[str, Any]):
        def get(self, column: str, default: Any = None) -> Any:
            """A declared column may be absent from a run. A misspelt one must not pass for that."""
            if column in self:
                return self[column]
            table.require([column])
            return default

    return TableRow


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
