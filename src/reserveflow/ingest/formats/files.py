"""Reads one file: its body in pieces side by side, and then its foot."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from reserveflow.ingest.faults import Faults, Unreadable, shown
from reserveflow.ingest.formats.archives import file_kind
from reserveflow.ingest.formats.blocks import lone_triangle, named_block, whole_sheet
from reserveflow.ingest.formats.delimited import Delimited
from reserveflow.ingest.formats.headers import ExtractSpec
from reserveflow.ingest.formats.parquet_files import Parquet
from reserveflow.ingest.formats.rows import CellGrid, Piece, Row, is_footnote, ready, total_likeness
from reserveflow.ingest.formats.sheets import sheets_of
from reserveflow.ingest.values.columns import Converter, Observations
from reserveflow.system import usable_cores

_AHEAD = 5  # pieces, so that the workers have some left while the reader writes a row group

_NOT_ADDED = ("claimant_age", "case_reserve", "dcc_case_reserve")


def open_grid(path: Path, spec: ExtractSpec) -> CellGrid:
    if file_kind(path) == "parquet":
        return Parquet(path, spec)
    sheets = sheets_of(path, spec.extract.encoding, None if spec.extract.range else spec)
    if spec.extract.range:
        return named_block(path, sheets, spec)
    try:
        grid = Delimited(sheets[0], sheets[0].text, spec) if sheets and sheets[0].text else whole_sheet(sheets, spec)
    except Unreadable as error:
        if spec.wide and error.rule == "missing_column":  # triangles side by side have no one header
            lone_triangle(sheets, spec, spec.extract.sheet)
        raise
    return (lone_triangle(sheets, spec, grid.sheet.name) if spec.wide else None) or grid


@dataclass
class FileReader:
    """`adapt` may change the converter's ways after the first piece, and says whether it did."""

    name: str
    grid: CellGrid
    converter: Converter
    adapt: Callable[[Observations], bool]

    def read(self, observed: Observations) -> Iterator[pa.Table]:
        for rows, more in self._body(observed.faults):
            observed.merge(more)
            yield rows
        yield self._foot(observed)

    def _convert(self, piece: Piece) -> tuple[pa.Table, Observations]:
        observed = Observations(Faults(self.name))
        return self.converter.convert(piece(observed.faults), observed), observed

    def _body(self, faults: Faults) -> Iterator[tuple[pa.Table, Observations]]:
        pieces = self.grid.body(faults)
        if first := next(pieces, None):
            result = self._convert(first)
            yield self._convert(first) if self.adapt(result[1]) else result
        workers = min(4, usable_cores())
        with ThreadPoolExecutor(workers) as pool:
            pending: deque[Future[tuple[pa.Table, Observations]]] = deque()
            for piece in pieces:
                pending.append(pool.submit(self._convert, piece))
                if len(pending) > workers + _AHEAD:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def _rows(self, rows: list[Row]) -> tuple[pa.Table, Observations]:
        return self._convert(ready(self.grid.cells(rows)))

    def _foot(self, observed: Observations) -> pa.Table:
        """The last rows, less remarks and a total. The total is checked, since it proves that no row was lost."""
        rows, layout = list(self.grid.foot), self.grid.layout
        while rows and is_footnote(rows[-1][1], layout):
            observed.faults.add("footnote", [(rows.pop()[0], "a remark under the table")])
        likeness = total_likeness(rows[-1][1], self.converter.spec, layout) if rows else None
        if likeness:
            table, above = self._rows(rows[:-1])
            differences = self._differences(rows[-1], [observed, above])
            if likeness == "surely" or differences == []:
                observed.merge(above)
                observed.faults.add("total_row", [(rows[-1][0], "a total, not a row of data")])
                if differences:
                    observed.faults.add("total_row_differs", [(rows[-1][0], each) for each in differences])
                return table
        table, more = self._rows(rows)
        observed.merge(more)
        return table

    def _differences(self, total: Row, parts: list[Observations]) -> list[str] | None:
        """Where a total row is not the sum of the rows above it; None if it holds no amount."""
        stated = self._rows([total])[1].sums
        count = sum(part.rows for part in parts)
        differences, compared = [], False
        for name in {name: None for part in parts for name in part.sums if name not in _NOT_ADDED}:
            if name in stated:
                compared = True
                added = math.fsum(part.sums.get(name, 0.0) for part in parts)
                # The rows may be shown rounded, and the total be of the unrounded amounts.
                unit = 1.0 if added.is_integer() else 0.01
                if abs(stated[name] - added) > 0.5 + unit * math.sqrt(count) + 1e-11 * abs(added):
                    differences.append(f"{name} totals {shown(stated[name])}, but the rows add up to {shown(added)}")
        return differences if compared else None
