"""A file's rows as text, whatever its format and before any header is known."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Unreadable
from reserveflow.ingest.formats.archives import file_kind
from reserveflow.ingest.formats.headers import ExtractSpec
from reserveflow.ingest.formats.parquet_files import DAMAGED
from reserveflow.ingest.formats.rows import Row
from reserveflow.ingest.formats.text_files import TextFile, split_rows
from reserveflow.ingest.formats.workbooks import Workbook

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


@dataclass(frozen=True)
class Sheet:
    """A file that is not a workbook is one sheet with no name. `rows` may be given the places of the amounts."""

    name: str
    form: str
    rows: Callable[..., Iterator[Row]]
    separator: str = ""
    text: TextFile | None = None

    def first_rows(self, count: int) -> list[Row]:
        return list(islice(self.rows(), count))


def sheets_of(path: Path, encoding: str | None = None, spec: ExtractSpec | None = None) -> list[Sheet]:
    kind = file_kind(path)
    if kind == "parquet":
        return [Sheet("", "parquet", lambda *_: _parquet_rows(path))]
    if kind != "text":
        workbook = Workbook(path)
        return [Sheet(name, f"workbook, sheet {name}", partial(workbook.rows, name)) for name in workbook.sheets]
    text = TextFile(path, encoding)
    head = list(islice(text.blocks(1 << 17), 2))
    mark = max(_SEPARATORS, key=lambda mark: _fit(head, mark, spec))
    form = f"{'gzipped ' * text.gzipped}text, {text.encoding}, {_SEPARATORS[mark]}"
    return [Sheet("", form, lambda *_: (row[::2] for row in split_rows(text.blocks(), mark)), mark, text)]


def _fit(head: list[str], mark: str, spec: ExtractSpec | None) -> tuple[int, ...]:
    """The right separator shows the header that is sought, and gives many rows the same number of fields."""
    rows: list[list[str]] = []
    with suppress(Unreadable):  # the rows before a fault are enough
        rows.extend(cells for *_, cells in islice(split_rows(head, mark), 2 * limits.TITLE_ROWS))
    evenness = max(((count, width) for width, count in Counter(map(len, rows)).items() if width > 1), default=(0, 0))
    return spec.best_row(rows[: limits.TITLE_ROWS + 1])[1] if spec else 0, *evenness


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
