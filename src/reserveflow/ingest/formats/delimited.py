"""CSV and its kin. Arrow splits a block in which every line is one full row; any other goes row by row."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Faults
from reserveflow.ingest.formats.blocks import Block
from reserveflow.ingest.formats.headers import ExtractSpec
from reserveflow.ingest.formats.rows import Cells, Piece, Row, is_footnote, is_total
from reserveflow.ingest.formats.sheets import Sheet
from reserveflow.ingest.formats.text_files import SplitRow, TextFile, split_rows

_PADDING = " \t\n,;|"
_FOOT_CHARACTERS = 40_000  # more than the longest cell that Excel writes
_LONG_ROW = (
    "Some rows have more fields than the header, so their values may be in the wrong columns. "
    'Put quotes around values that hold the separator, like "1,234.50", or export the file again.'
)
_CUT_SHORT = (
    "Its last row stops in the middle, as if a copy or export had not finished. "
    "Export it again; or, if the row is whole, give it a line end."
)
_SWALLOWED = "A stray quote joins several rows into one value. Remove it, or export the file again."


class Delimited(Block):
    def __init__(self, sheet: Sheet, text: TextFile, spec: ExtractSpec) -> None:
        rows = sheet.first_rows(10 * limits.TITLE_ROWS)
        super().__init__(sheet, rows, spec)
        header, *below = [cells for line, cells in rows[: limits.TITLE_ROWS + 1] if line >= self.header_line]
        self.text, self.header_end = text, self.header_line + "".join(header).count("\n")
        # Some exports end each row, or only the header, with a separator.
        self.named = max(place for place, cell in enumerate(header) if cell.strip()) + 1
        usual = Counter(len(cells) for cells in below if "".join(cells).strip()).most_common(1)
        self.width = usual[0][0] if usual and usual[0][0] >= self.named else len(header)
        if any("".join(cells[len(header) :]).strip() for cells in below):
            self.width = len(header)

    def body(self, faults: Faults) -> Iterator[Piece]:
        if self.text.is_misread():
            faults.add("guessed_encoding", [(None, f"the book says {self.text.encoding}")])
        line, text = self.header_end + 1, ""
        for number, block in enumerate(self.text.blocks()):
            text += block if number else "".join(block.split("\n", self.header_end)[self.header_end :])
            # The last rows may be a total or a remark, so they wait for the next block.
            end = text.rfind("\n", 0, max(len(text.rstrip(_PADDING)) - _FOOT_CHARACTERS, 0)) + 1
            lines = text.count("\n", 0, end)
            last_line = text.rfind("\n", 0, end - 1) + 1
            if end and '"' in text and any(text.count('"', start, end) % 2 for start in (0, last_line)):
                # The cut may be inside a quoted value, so it moves to the end of that row.
                lines = next((last + 1 for _, last, _ in split_rows([text], self.separator, 0) if last + 1 >= lines), 0)
                end = len(text) - len("".join(text.split("\n", lines)[lines:]))
            if end:
                yield partial(self._split, text[:end], line, lines)
                line, text = line + lines, text[end:]
        rows = list(split_rows([text], self.separator, line))
        if not text.endswith("\n"):
            self._check_last_row(rows, faults)
        yield from self.without_foot(self._sound(rows, faults))

    def _split(self, text: str, first_line: int, lines: int, faults: Faults) -> Cells:
        if columns := self._split_by_arrow(text, lines):
            return Cells(columns, np.arange(first_line, first_line + lines))
        return self.cells(self._sound(split_rows([text], self.separator, first_line), faults))

    def _split_by_arrow(self, text: str, lines: int) -> dict[int, pa.Array] | None:
        quoted = '"' in text
        if quoted and (f'{self.separator} "' in text or '\n "' in text):  # Arrow takes such a quote for text
            return None
        spare = range(len(self.layout.header), self.width)
        names = [str(place) for place in (*self.layout.used, *spare)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text.encode()),
                pyarrow.csv.ReadOptions(use_threads=False, column_names=list(map(str, range(self.width)))),
                pyarrow.csv.ParseOptions(delimiter=self.separator, newlines_in_values=quoted),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names,
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != lines or any(table[str(place)].null_count < len(table) for place in spare):
            return None
        columns = {place: table[str(place)].combine_chunks() for place in self.layout.used}
        # An empty row, a ruled line or a second header shows in every column, so the fullest one is enough to look at.
        place = min(columns, key=lambda place: (columns[place].null_count, -place))
        odd = pa.array([self.layout.header[place], f" {self.layout.header[place]}", " ", None], pa.string())
        return None if pc.any(pc.is_in(columns[place], odd)).as_py() or "---" in text[:200] else columns

    def _sound(self, rows: Iterable[SplitRow], faults: Faults) -> Iterator[Row]:
        """The rows of data whose values are in their columns."""
        header = len(self.layout.header)
        needed = 0 if self.layout.ages else max(self.layout.used, default=0) + 1
        for line, last_line, cells in rows:
            if not self.is_data((line, cells), faults):
                continue
            if last_line > line and self._swallows_rows(cells):
                faults.add("unclosed_quote", [(line, f"one row runs on to line {last_line}")], message=_SWALLOWED)
            elif len(cells) > max(self.width, header) or "".join(cells[header:]).strip():
                faults.add("long_row", [(line, f"{len(cells)} fields under {header} headers")], message=_LONG_ROW)
            else:
                if len(cells) < needed and not self._is_remark(cells):
                    example = [(line, f"{len(cells)} fields under {header} headers")]
                    faults.add("short_row", example)
                    # An export that leaves off blanks at the end of a row would have left this one off too.
                    if not cells[-1].strip() or len(cells) <= max(self.layout.amounts, default=-1):
                        faults.add("lost_field", example)
                yield line, cells

    def _check_last_row(self, rows: list[SplitRow], faults: Faults) -> None:
        """A file with no last line end was cut off, if its last row alone lacks fields."""
        full = [len(cells) >= self.named for *_, cells in rows if "".join(cells).strip()]
        if len(full) > 2 and all(full[:-1]) and not full[-1]:
            line, _, cells = rows[-1]
            if self.is_data((line, cells), Faults("")) and not self._is_remark(cells):
                faults.add("cut_short", [(line, f"{len(cells)} of {self.named} fields")], message=_CUT_SHORT)

    def _is_remark(self, cells: list[str]) -> bool:
        return is_footnote(cells, self.layout) or any(map(is_total, cells))

    def _swallows_rows(self, cells: list[str]) -> bool:
        """Whether a value with line breaks is really rows: each of its lines would have just a row's separators."""
        place, value = next((place, cell) for place, cell in enumerate(cells) if "\n" in cell or cell is cells[-1])
        counts = [part.count(self.separator) for part in value.split("\n")]
        counts[0] += place
        counts[-1] += len(cells) - place - 1
        return len(counts) > 1 and self.width > 1 and all(count == self.width - 1 for count in counts)
