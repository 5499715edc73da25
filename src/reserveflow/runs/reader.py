"""The one reader of stored tables: as Arrow, as a frame, or as plain rows, whole or by segment."""

from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.tables.declaration import declared

Row = Mapping[str, Any]
NO_ROWS = np.zeros(0, int)


def read_arrow(path: Path) -> pa.Table:
    with pq.ParquetFile(path, pre_buffer=False) as file:
        return file.read(use_threads=False)  # most tables are small, and threads would only cost time


def _require_declared(table: str, columns: Collection[str]) -> None:
    """A declared column may be absent from a run. A misspelt one must not pass for that."""
    if not table.startswith("_"):
        declared(table).require(columns)


class _TableRow(dict[str, Any]):
    __slots__ = ("table",)
    table: str

    def get(self, column: str, default: Any = None) -> Any:
        if column in self:
            return self[column]
        _require_declared(self.table, [column])
        return default


class StoredTable:
    def __init__(self, name: str, arrow: pa.Table) -> None:
        self.name, self.arrow, self._names = name, arrow.combine_chunks(), arrow.column_names
        self._columns: dict[str, np.ndarray] = {}

    @cached_property
    def by_segment(self) -> dict[str, np.ndarray]:
        """The numbers of each segment's rows."""
        if "segment" not in self._names:
            return {}
        coded = self.arrow["segment"].combine_chunks().dictionary_encode()
        codes = coded.indices.fill_null(-1).to_numpy()
        order = np.argsort(codes, kind="stable")
        _, *parts = np.split(order, np.searchsorted(codes[order], np.arange(len(coded.dictionary))))
        return dict(zip(coded.dictionary.to_pylist(), parts, strict=True))

    def frame(self, segment: str | None) -> pd.DataFrame:
        rows = self.arrow if segment is None else self.arrow.take(self.by_segment.get(segment, NO_ROWS))
        return rows.to_pandas(use_threads=False)

    def rows(self, segment: str | None, wanted: Mapping[str, Any]) -> list[Row]:
        _require_declared(self.name, ())
        if not len(at := self.where(segment, wanted)):
            return []
        rows: list[Row] = []
        for cells in zip(*[self.column(name)[at].tolist() for name in self._names], strict=True):
            row = _TableRow(zip(self._names, cells, strict=True))
            row.table = self.name
            rows.append(row)
        return rows

    def where(self, segment: str | None, wanted: Mapping[str, Any]) -> np.ndarray:
        """The numbers of the rows whose columns have the `wanted` values. An absent column is all None."""
        if wanted:
            _require_declared(self.name, wanted)
        at = np.arange(len(self.arrow)) if segment is None else self.by_segment.get(segment, NO_ROWS)
        for name, value in wanted.items():
            if name in self._names:
                at = at[self.column(name)[at] == value]
            elif value is not None:
                return NO_ROWS
        return at

    def column(self, name: str) -> np.ndarray:
        """As Python's values. A null is None."""
        if name not in self._columns:
            self._columns[name] = _values(self.arrow[name].combine_chunks())
        return self._columns[name]


def _values(column: pa.Array) -> np.ndarray:
    if not column.null_count and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return column.to_numpy()
    coded = column.dictionary_encode()  # so that each name or date is made once
    distinct = np.array([*coded.dictionary.to_pylist(), None], dtype=object)
    return distinct[coded.indices.fill_null(len(distinct) - 1).to_numpy()]
