"""The sheets of an .xlsx or .xls workbook as rows of text. A cell's row is its line.

calamine reads the values, many times as fast as openpyxl, but gives an error cell as a blank. So openpyxl, or for
.xls xlrd, finds those.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Unreadable, shown
from reserveflow.ingest.formats.rows import Row

Errors = dict[int, dict[int, str]]  # by row, from 1, and column, from 0

# What the XML of a sheet holds if it is worth openpyxl's time.
_SIGNS = {
    "error": rb"""t=["']e["']""",
    "uncalculated": rb"</f>(<v ?/>|<v></v>)?</c>",
    "far": rb' r="[A-Z]{2}([A-Z]|\d{6})',
}


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as file:
            is_xls = file.read(2) != b"PK"
            self.errors = _xls_errors(path) if is_xls else {}
            self.signs = set() if is_xls else _signs(path)
            file.seek(0)
            sheets = CalamineWorkbook.from_filelike(file).sheets_metadata
        self.sheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    @contextmanager
    def _opened(self) -> Iterator[io.BufferedReader]:
        with self.path.open("rb") as file:
            try:
                yield file
            except (Unreadable, MemoryError):
                raise
            except Exception:  # these libraries meet damage with whatever error their parsing runs into
                message = (
                    "It is a damaged workbook, or has a password. Save it again as .xlsx or CSV, with no password."
                )
                raise Unreadable("unreadable_file", message) from None

    def rows(self, name: str, amounts: Collection[int] = ()) -> Iterator[Row]:
        if self.signs and name not in self.errors:
            self.errors[name] = self._xlsx_errors(name)
        errors = self.errors.get(name, {})
        with self._opened() as file:
            sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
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
        for line in sorted(line for line in errors if line > sheet.end[0] + 1):
            yield line, [errors[line].get(place, "") for place in range(max(errors[line]) + 1)]

    def _xlsx_errors(self, name: str) -> Errors:
        """A formula with no saved result counts as an error. A sheet too big for calamine to load is refused."""
        with_formulas = self._cells(name, data_only=False) if "uncalculated" in self.signs else ()
        formulas = {(cell.row, cell.column) for cell in with_formulas if cell.data_type == "f"}
        errors: Errors = {}
        rows = columns = 0
        for cell in self._cells(name, data_only=True):
            if cell.data_type == "e" or (
                cell.data_type == "n" and cell.value is None and (cell.row, cell.column) in formulas
            ):
                errors.setdefault(cell.row, {})[cell.column - 1] = cell.value or "#NOT CALCULATED"
            if cell.value is not None:
                rows, columns = cell.row, max(columns, cell.column)
        if columns > limits.COLUMNS or rows * columns > limits.WORKBOOK_CELLS:
            raise Unreadable(
                "limit",
                f"Sheet {shown(name)} reaches row {rows:,} and column {columns:,}, "
                f"past the limit of {limits.COLUMNS:,} columns or {limits.WORKBOOK_CELLS:,} cells. "
                "Delete stray cells far from the table, or export it as CSV.",
            )
        return errors

    def _cells(self, name: str, *, data_only: bool) -> Iterator[Any]:
        from openpyxl import load_workbook
        from openpyxl.cell.read_only import EMPTY_CELL

        # Its warnings are about formats that it would lose in saving.
        with self._opened() as file, warnings.catch_warnings(action="ignore"):
            sheet = load_workbook(file, read_only=True, data_only=data_only, keep_links=False)[name]
            sheet.reset_dimensions()  # some programs state them wrongly
            yield from (cell for row in sheet.iter_rows() for cell in row if cell is not EMPTY_CELL)


def _text(value: Any) -> str:
    if isinstance(value, float):
        # Excel keeps 15 digits, so a longer whole number has been rounded, and is written so as to show it.
        return (str(int(value)) if abs(value) < 1e15 else f"{value:E}") if value.is_integer() else repr(value)
    if isinstance(value, datetime):
        return (
            (value + timedelta(microseconds=500_000)).isoformat(" ", "seconds") if value.year < 9999 else "9999-12-31"
        )
    return value.isoformat() if isinstance(value, date) else str(value)


def _signs(path: Path) -> set[str]:
    found = set()
    with zipfile.ZipFile(path) as archive:
        if {"xl/workbook.bin", "content.xml"} & set(archive.namelist()):
            message = "It is an .xlsb or .ods workbook, whose error cells cannot be seen. Save it as .xlsx or CSV."
            raise Unreadable("unreadable_file", message)
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            message = f"It unpacks to more than the limit of {limits.WORKBOOK_BYTES:,} bytes. Export it as CSV."
            raise Unreadable("limit", message)
        for part in archive.namelist():
            with archive.open(part) as file:
                xml = b""
                while re.search("(?i)sheet[^/]*xml$|worksheets/", part) and (more := file.read(1 << 22)):
                    xml = xml[-20:] + more
                    found |= {sign for sign, pattern in _SIGNS.items() if re.search(pattern, xml)}
    return found


def _xls_errors(path: Path) -> dict[str, Errors]:
    import xlrd

    found: dict[str, Errors] = {}
    for sheet in xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True).sheets():
        for line, row in enumerate(sheet.get_rows(), 1):
            for place, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                    found.setdefault(sheet.name, {}).setdefault(line, {})[place] = text
    return found
