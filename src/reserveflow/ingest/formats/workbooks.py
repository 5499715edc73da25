"""Workbooks: .xlsx, .xls, .xlsb and .ods. A cell's row is its line."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from html import unescape
from itertools import islice
from pathlib import Path
from typing import Any

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Faults, Unreadable, shown
from reserveflow.ingest.formats.areas import column_number
from reserveflow.ingest.formats.headers import ExtractSpec, plain
from reserveflow.ingest.formats.lost_headers import no_header
from reserveflow.ingest.formats.other_workbooks import NOT_A_WORKBOOK, OLE, Errors, require_within_limits, surveyed
from reserveflow.ingest.formats.rows import FOOT_ROWS, CellGrid, Cells, Piece, Row, empty_extract
from reserveflow.options import unknown

_PLACE = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>')
_ERROR = re.compile(rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>.*?(?:v>(#[^<]*)<|c>)', re.S)
_UNCALCULATED = re.compile(
    rb'<c (?![^>]*\bt="(?:str|e)")[^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class Workbook(CellGrid):
    def __init__(self, path: Path, spec: ExtractSpec) -> None:
        self.path, self.spec = path, spec
        self.foot = []
        parts = _sheet_parts(path)
        chosen = spec.extract.sheet
        names = [name for name in parts if name == chosen] or [n for n in parts if plain(n) == plain(chosen or "")]
        if chosen and not names:
            raise Unreadable("missing_sheet", f"It has an {unknown('sheet', chosen, parts)}")
        named = [name for name in parts if plain(name) == plain(spec.table.name)]

        found = {}
        for name in names[:1] or named[:1] or parts:
            errors = _survey(path, parts[name], name)
            rows = list(islice(_rows(self.path, name, errors), limits.TITLE_ROWS + 1))
            place, score = spec.best_row([cells for _, cells in rows])
            if rows:
                found[name] = score, rows[place], errors
        if not found:
            raise empty_extract()
        layouts = {name: spec.layout(header) for name, (score, (_, header), _) in found.items() if score}
        if not layouts:
            name = max(found, key=lambda name: sum(map(bool, found[name][1][1])))
            raise no_header(spec, list(islice(_rows(self.path, name, found[name][2]), 10 * limits.TITLE_ROWS)))
        complete = [name for name, layout in layouts.items() if not layout.missing]
        if len(complete) > 1:
            raise Unreadable(
                "missing_sheet",
                f"Its sheets {', '.join(map(shown, complete))} could each be this table. "
                f'Say which, with sheet = "{complete[0]}" in [inputs.{spec.table.name}], '
                "or list one extract for each.",
            )
        self.sheet = complete[0] if complete else max(layouts, key=lambda name: found[name][0])
        _, (self.header_line, _), self.errors = found[self.sheet]
        self.layout = layouts[self.sheet]
        self.form = f"workbook, sheet {self.sheet}"

    def pieces(self) -> Iterator[Piece]:
        observed = Faults("")
        rows: list[Row] = []
        filled = 0
        for row in _rows(self.path, self.sheet, self.errors, self.layout.amounts):
            if row[0] > self.header_line and "".join(row[1]).strip():
                rows.append(row)
                filled += 1
            if len(rows) > 100_000:
                yield partial(self._data, rows[:-FOOT_ROWS])
                rows = rows[-FOOT_ROWS:]
        self.foot = [row for row in rows[-FOOT_ROWS:] if self.is_data(row, observed)]
        yield partial(self._data, [row for row in rows if row not in self.foot])

    def _data(self, rows: list[Row], faults: Faults) -> Cells:
        return self.cells(row for row in rows if self.is_data(row, faults))


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", OLE)


def sheet_names(path: Path) -> list[str]:
    return list(_sheet_parts(path))


def sheet_rows(path: Path, name: str, amounts: Collection[int] = ()) -> Iterator[Row]:
    return _rows(path, name, _survey(path, _sheet_parts(path)[name], name), amounts)


def _rows(path: Path, name: str, errors: Errors, amounts: Collection[int] = ()) -> Iterator[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(name)
    except CalamineError:
        raise Unreadable("unreadable_file", NOT_A_WORKBOOK) from None
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]  # rows come from the first, but columns from the first that is used
    for line, values in enumerate(sheet.iter_rows(), 1):
        cells = margin + [value if isinstance(value, str) else _text(value) for value in values]
        for place in amounts:
            # A number in a cell is certain, so 1.234 is written in a way that cannot be a thousand.
            if len(margin) <= place < len(cells) and isinstance(values[place - len(margin)], float):
                cells[place] += "0" if cells[place][-4:-3] == "." and "e" not in cells[place] else ""
        for place, error in errors.get(line, {}).items():
            cells += [""] * (place + 1 - len(cells))
            cells[place] = error
        yield line, cells


def _text(value: Any) -> str:
    if isinstance(value, float):
        # Excel keeps 15 digits, so a longer whole number has been rounded, and is written so as to show it.
        return (str(int(value)) if abs(value) < 1e15 else f"{value:E}") if value.is_integer() else repr(value)
    if isinstance(value, datetime):
        return (
            (value + timedelta(microseconds=500_000)).isoformat(" ", "seconds") if value.year < 9999 else "9999-12-31"
        )
    return value.isoformat() if isinstance(value, date) else str(value)


def _sheet_parts(path: Path) -> dict[str, str]:
    """Each worksheet's name, and for an .xlsx its file in the archive."""
    if (other := surveyed(path)) is not None:
        return dict.fromkeys(other, "")
    try:
        with zipfile.ZipFile(path) as archive:
            sheets = _elements(archive.read("xl/workbook.xml"), "sheet")
            links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {link["Id"]: link["Target"] for link in links if link["Type"].endswith("/worksheet")}
        return {
            sheet["name"]: posixpath.normpath(posixpath.join("/xl", targets[sheet["id"]]))[1:]
            for sheet in sheets
            if sheet["id"] in targets
        }
    except (zipfile.BadZipFile, KeyError, zlib.error, RuntimeError, NotImplementedError):
        raise Unreadable("unreadable_file", NOT_A_WORKBOOK) from None


def _elements(xml: bytes, tag: str) -> list[dict[str, str]]:
    found = re.findall(rf'<(?:\w+:)?{tag}((?:\s+[\w:]+="[^"]*")+)', xml.decode(errors="replace"))
    return [{key: unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', each)} for each in found]


def _survey(path: Path, part: str, name: str) -> Errors:
    """Refuse a sheet too big to load, and find its error cells by row and column: calamine gives them as blanks."""
    if (other := surveyed(path)) is not None:
        return other[name]
    errors: Errors = {}
    last_row = last_column = 0
    rest = b""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(part) as file:
            while chunk := file.read(1 << 22):
                xml, end, rest = (rest + chunk).rpartition(b"row>")
                if len(rest) > 50 * limits.LINE_BYTES:
                    raise Unreadable("limit", f"A row of sheet {shown(name)} is too long to read. Export it as CSV.")
                if places := _PLACE.findall(xml + end):
                    last_row = max(last_row, *map(int, {row for _, row in places}))
                    last_column = max(last_column, *map(column_number, {letters.decode() for letters, _ in places}))
                marked = _ERROR.findall(xml) if b't="e"' in xml else []
                blank = _UNCALCULATED.findall(xml) if b"<f" in xml else []
                for letters, row, text in [*marked, *((*cell, b"#NOT CALCULATED") for cell in blank)]:
                    errors.setdefault(int(row), {})[column_number(letters.decode())] = (
                        text.decode(errors="replace") or "#ERROR"
                    )
                require_within_limits(name, last_row, last_column)
    except (zipfile.BadZipFile, KeyError, zlib.error, EOFError):
        raise Unreadable("unreadable_file", NOT_A_WORKBOOK) from None
    return errors
