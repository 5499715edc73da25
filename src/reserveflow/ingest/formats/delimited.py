"""CSV and its kin. Arrow splits a block in which every line is one full row; any other goes row by row."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Faults
from reserveflow.ingest.formats.headers import ExtractSpec
from reserveflow.ingest.formats.lost_headers import no_header
from reserveflow.ingest.formats.rows import FOOT_ROWS, CellGrid, Cells, Piece, Row, empty_extract, is_footnote
from reserveflow.ingest.formats.text_blocks import Block, NotUtf8, TextFile
from reserveflow.ingest.values.ambiguity import POINT
from reserveflow.ingest.values.strings import as_bytes

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

_CACHE_BYTES = 1 << 20  # Arrow is faster on parts that fit the processor's cache
_LONG_ROW = (
    "Some rows have more fields than the header, so their values may be in the wrong columns. "
    'Put quotes around values that hold the separator, like "1,234.50", or export the file again.'
)
_CUT_SHORT = (
    "Its last row stops in the middle, as if a copy or export had not finished. "
    "Export it again; or, if the row is whole, give it a line end."
)
_SWALLOWED = "A stray quote joins several rows into one value. Remove it, or export the file again."

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


class Delimited(CellGrid):
    def __init__(self, path: Path, spec: ExtractSpec) -> None:
        self.text = TextFile(path, spec.extract.encoding)
        self.spec = spec
        self.foot = []
        try:
            self.find_header()
        except NotUtf8:
            self.use_code_page()

    def use_code_page(self) -> None:
        self.text.guess_code_page()
        self.find_header()

    def find_header(self) -> None:
        head = self.text.head()
        if not head.strip(" \t\r\n,;|"):
            raise empty_extract()
        starts = {mark: list(islice(split_rows(head, mark, 1), limits.TITLE_ROWS + 1)) for mark in DELIMITERS}
        best = {mark: self.spec.best_row([cells for _, _, cells in rows]) for mark, rows in starts.items()}
        self.delimiter = max(best, key=lambda mark: (best[mark][1], len(starts[mark][best[mark][0]][2])))
        place, score = best[self.delimiter]
        if not score:
            rows = max(
                (list(split_rows(head, mark, 1)) for mark in DELIMITERS), key=lambda r: sum(len(c) for *_, c in r)
            )
            raise no_header(self.spec, [(line, cells) for line, _, cells in rows])
        (_, self.header_end, header), *below = starts[self.delimiter][place:]
        self.layout = self.spec.layout(header)
        # Some exports end each row, or only the header, with a separator.
        self.named = max(place for place, cell in enumerate(header) if cell.strip()) + 1
        usual = Counter(len(cells) for _, _, cells in below if "".join(cells).strip()).most_common(1)
        self.width = usual[0][0] if usual and usual[0][0] >= self.named else len(header)
        if any("".join(cells[len(header) :]).strip() for _, _, cells in below):
            self.width = len(header)
        self.usual_decimal = POINT if self.delimiter == "," else None
        packed = "gzipped " if self.text.gzipped else ""
        self.form = f"{packed}text, {self.text.encoding.removesuffix('-sig')}, {DELIMITERS[self.delimiter]}"

    def pieces(self) -> Iterator[Piece]:
        # The last rows may be a total or a remark, so each block waits until enough has come after it.
        waiting: list[Block] = []
        for block in self.text.blocks(self.delimiter):
            if block.first_line <= self.header_end:
                block = _split(block, self.header_end - block.first_line + 1)[1]
            # Its start nearly always shows that a block is not padding, and stripping it whole would copy it.
            if block.lines > FOOT_ROWS and any(
                len(part.strip(b" \t\r\n,;|")) > 10_000 for part in (block.data[:20_000], block.data)
            ):
                yield from (partial(self._parse, each) for each in waiting)
                waiting = []
            elif waiting and not block.data.strip(b" \t\r\n,;|"):
                continue
            waiting.append(block)
            if len(waiting) > 3:
                yield partial(self._parse, waiting.pop(0))
        body, tail = self._without_foot(waiting)
        yield from (partial(self._parse, each) for each in body if each.data)

        faults = Faults("")
        rows = [row for each in tail for row in self._read_rows(each)]
        data = [line for line, _, cells in rows if self.is_data((line, cells), faults)]
        foot = set(data[-FOOT_ROWS:])
        self.foot = [(line, cells) for line, _, cells in rows if line in foot]
        unfinished = bool(tail) and not tail[-1].data.endswith(b"\n")
        yield partial(self._last_rows, rows, foot, unfinished)

    def _without_foot(self, blocks: list[Block]) -> tuple[list[Block], list[Block]]:
        """Blocks for Arrow, and the last lines. The cut falls where no quoted value can span it."""
        if not blocks or blocks[0].lines < 2_000:
            return [], blocks
        first = blocks[0]
        cut = len(first.data.rstrip(b" \t\r\n,;|"))
        for _ in range(2 * FOOT_ROWS):
            cut = max(first.data.rfind(b"\n", 0, cut), 0)
        end = first.data[cut + 1 :]
        if not cut or any(line.count(b'"') % 2 for line in end.split(b"\n")):
            return [], blocks
        lines = first.lines - end.count(b"\n") - (not end.endswith(b"\n"))
        tail = Block(end, first.first_line + lines, first.lines - lines)
        return [Block(first.data[: cut + 1], first.first_line, lines)], [tail, *blocks[1:]]

    def _last_rows(
        self, rows: list[tuple[int, int, list[str]]], foot: set[int], unfinished: bool, faults: Faults
    ) -> Cells:
        full = [len(cells) >= self.named for _, _, cells in rows if "".join(cells).strip()]
        if unfinished and len(full) > 2 and all(full[:-1]) and not full[-1]:
            line, _, cells = rows[-1]
            if line in foot and not is_footnote(cells, self.layout) and "total" not in "".join(cells).lower():
                faults.add("cut_short", [(line, f"{len(cells)} of {self.named} fields")], message=_CUT_SHORT)
        sound = list(self._sound(rows, faults, foot))
        self.foot = [row for row in sound if row[0] in foot]
        return self.cells(row for row in sound if row[0] not in foot)

    def _parse(self, block: Block, faults: Faults) -> Cells:
        return self._split_by_arrow(block) or self.cells(self._sound(self._read_rows(block), faults, set()))

    def _split_by_arrow(self, block: Block) -> Cells | None:
        mark = self.delimiter.encode()
        quoted = b'"' in block.data
        if quoted and (mark + b' "' in block.data or b'\n "' in block.data):
            return None
        spare = range(len(self.layout.header), self.width)
        names = {place: str(place) for place in [*self.layout.used, *spare]}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block.data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=_CACHE_BYTES, column_names=list(map(str, range(self.width)))
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter, quote_char=quoted and '"', newlines_in_values=quoted
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names.values(), pa.string()),
                    include_columns=list(names.values()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != block.lines or any(table[names[place]].null_count < len(table) for place in spare):
            return None
        columns = {place: table[names[place]].combine_chunks() for place in self.layout.used}
        # An empty row, a ruled line or a second header shows in every column, so the fullest one is enough to look at.
        place = min(columns, key=lambda place: (columns[place].null_count, -place))
        if _has_odd_cell(columns[place], self.layout.header[place]) or b"---" in block.data[:200]:
            return None
        return Cells(columns, np.arange(block.first_line, block.first_line + block.lines))

    def _read_rows(self, block: Block) -> list[tuple[int, int, list[str]]]:
        return list(split_rows(block.data.decode(), self.delimiter, block.first_line))

    def _sound(self, rows: list[tuple[int, int, list[str]]], faults: Faults, foot: set[int]) -> Iterator[Row]:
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
                remark = line in foot and (is_footnote(cells, self.layout) or "total" in cells[0].lower())
                if len(cells) < needed and not remark:
                    faults.add("short_row", [(line, f"{len(cells)} fields under {header} headers")])
                yield line, cells

    def _swallows_rows(self, cells: list[str]) -> bool:
        """Whether a value with line breaks is really rows: each of its lines would have just a row's separators."""
        place, value = next((place, cell) for place, cell in enumerate(cells) if "\n" in cell or cell is cells[-1])
        counts = [part.count(self.delimiter) for part in value.split("\n")]
        counts[0] += place
        counts[-1] += len(cells) - place - 1
        return len(counts) > 1 and self.width > 1 and all(count == self.width - 1 for count in counts)


def _has_odd_cell(cells: pa.Array, header: str) -> bool:
    """A blank, or the header again. Most columns lack even the letters for that, which is quicker to see."""
    characters = as_bytes(cells)[0].tobytes()
    if not cells.null_count and b" " not in characters and not all(each in characters for each in header.encode()):
        return False
    return bool(pc.any(pc.is_in(cells, pa.array([header, f" {header}", " ", None], pa.string()))).as_py())


def split_rows(text: str, delimiter: str, first_line: int) -> Iterator[tuple[int, int, list[str]]]:
    """Each row's first line, last line and cells."""
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            yield line, first_line + reader.line_num - 1, cells or [""]
            line = first_line + reader.line_num
    except csv.Error:  # a value past the limit of a line's length
        yield line, line, ["?"] * (limits.COLUMNS + 1)


def _split(block: Block, lines: int) -> tuple[Block, Block]:
    cut = 0
    for _ in range(min(lines, block.lines)):
        cut = block.data.find(b"\n", cut) + 1 or len(block.data)
    lines = min(lines, block.lines)
    return (
        Block(block.data[:cut], block.first_line, lines),
        Block(block.data[cut:], block.first_line + lines, block.lines - lines),
    )
