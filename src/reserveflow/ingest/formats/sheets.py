"""A file's rows as text, whatever its format and before any header is known."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.ingest.faults import Unreadable
from reserveflow.ingest.formats.parquet_files import DAMAGED, is_parquet
from reserveflow.ingest.formats.rows import Row
from reserveflow.ingest.formats.text_files import SplitRow, TextFile, split_rows
from reserveflow.ingest.formats.workbooks import Workbook, is_workbook


@dataclass(frozen=True)
class Sheet:
    """A file that is not a workbook is one sheet with no name. `rows` may be given the places of the amounts."""

    name: str
    form: str
    rows: Callable[..., Iterator[Row]]
    separator: str = ""

    def first_rows(self, count: int) -> list[Row]:
        return list(islice(self.rows(), count))


def sheets_of(path: Path, encoding: str | None = None) -> list[Sheet]:
    if is_workbook(path):
        workbook = Workbook(path)
        return [Sheet(name, f"workbook, sheet {name}", partial(workbook.rows, name)) for name in workbook.sheets]
    if is_parquet(path):
        return [Sheet("", "parquet", lambda *_: _parquet_rows(path))]
    text = TextFile(path, encoding)
    starts = text.first_rows()
    mark = max(starts, key=lambda mark: _evenness(starts[mark]))
    return [Sheet("", text.form(mark), lambda *_: (row[::2] for row in split_rows(text.blocks(), mark)), mark)]


def _evenness(rows: list[SplitRow]) -> tuple[int, int]:
    """The right separator gives many rows the same number of fields."""
    widths = Counter(len(cells) for *_, cells in rows)
    return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))


def _parquet_rows(path: Path) -> Iterator[Row]:
    try:
        with pq.ParquetFile(path) as file:
            yield 0, file.schema_arrow.names
            line = 1
            for batch in file.iter_batches(10_000):
                columns = [
                    [""] * len(each)
                    if pa.types.is_nested(each.type)
                    else each.cast(pa.string()).fill_null("").to_pylist()
                    for each in batch.columns
                ]
                yield from enumerate(map(list, zip(*columns, strict=True)), line)
                line += len(batch)
    except (pa.ArrowException, OSError):
        raise Unreadable("unreadable_file", DAMAGED) from None
