"""Sheets, cell styles and safe names. Text is only ever written as a string, so it cannot become a formula."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from textwrap import wrap
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from reserveflow.errors import ReserveflowError
from reserveflow.report.formats import Kind, Style, is_missing
from reserveflow.report.workbook.formulas import ATOM, Cell, Formula, agrees, quoted

NAVY = "#17405F"
FIRST_WIDTH, WIDTH = 36, 14  # in characters
LONGEST_TEXT, LONGEST_FORMULA, ROWS = 32_767, 8_192, 1_048_576  # Excel's limits
ROLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": NAVY},
    "section": {"bold": True, "font_size": 12, "font_color": "#FFFFFF", "bg_color": NAVY},
    "strong": {"bold": True},
    "note": {"italic": True, "font_color": "#52606D"},
    "head": {"bold": True, "bottom": 1, "bg_color": "#E5EAEF", "text_wrap": True, "valign": "bottom"},
    "left": {"align": "left"},
    "right": {"align": "right"},
    "indent": {"indent": 1, "align": "left"},
    "wrap": {"text_wrap": True, "valign": "top"},
    "top": {"valign": "top"},
    "total": {"bold": True, "top": 1},
    "link": {"font_color": "#0062A0", "underline": 1},
    "data": {"font_color": "#0000FF"},
    "choice": {"font_color": "#0000FF", "bg_color": "#FFF8D6"},
    "carried": {"font_color": "#6B2FA0", "bg_color": "#F1E9F8", "italic": True},
    "excluded": {"font_strikeout": True, "font_color": "#7B8794"},
    "picked": {"bold": True, "font_color": "#0000C8"},
    **{f"low{step}": {"bg_color": colour} for step, colour in enumerate(("#E3EFF8", "#BDDAF0", "#8DC0E6"), 1)},
    **{f"high{step}": {"bg_color": colour} for step, colour in enumerate(("#FDF0D9", "#FAD9A1", "#F4B860"), 1)},
}
NUMBER_FORMATS = {
    "price": "#,##0.00",
    "whole": "#,##0",
    "count": "#,##0",
    "number": "#,##0.00",
    "factor": "0.0000",
    "figure": "General",
    "percent": "0.0%",
    "change": "+0.0%;-0.0%;0.0%",
    "date": "d mmm yyyy",
}


class Workbook:
    def __init__(self, path: Path, style: Style, title: str, as_of: date) -> None:
        # In memory, because temporary files would put claim figures outside the run's folder.
        self.file = xlsxwriter.Workbook(
            path, {"in_memory": True, "default_format_properties": {"font_name": "Arial", "font_size": 10}}
        )
        self.file.set_properties({"title": _printable(title)[:255], "created": datetime(*as_of.timetuple()[:3])})
        self.file.read_only_recommended()
        self.file.set_size(1860, 1060)  # in pixels
        self.file.set_tab_ratio(80)
        self.style = style
        self.number_formats = NUMBER_FORMATS | {"amount": "#,##0.00" if style.decimals else "#,##0"}
        self.struck = self.file.add_format(ROLES["excluded"])
        self.format = cache(self._format)
        self._sheets: list[Sheet] = []
        self._names = {"history"}  # Excel keeps this name for itself

    def _format(self, kind: str, roles: str = "") -> Any:
        properties = {"num_format": self.number_formats[kind]} if kind in self.number_formats else {}
        for role in roles.split():
            properties |= ROLES[role]
        return self.file.add_format(properties)

    def sheet(self, name: str, suffix: str = "", *, colour: str | None = None) -> "Sheet":
        """The next sheet, named as nearly `name` and then `suffix` as Excel allows."""
        stem = re.sub(r"[\[\]:*?/\\'\"!]|[^\u0020-\ud7ff]|_(?=x[0-9a-fA-F]{4}_)", "_", _printable(name)).strip() or "_"
        number = 1
        while True:
            ending = (f"~{number}" if number > 1 else "") + (f" {suffix}" if suffix else "")
            safe = stem[: 31 - len(ending)].rstrip() + ending
            if safe.casefold() not in self._names:
                break
            number += 1
        self._names.add(safe.casefold())
        self._sheets.append(Sheet(self, self.file.add_worksheet(safe), colour))
        return self._sheets[-1]

    def close(self) -> None:
        for sheet in self._sheets:
            sheet.set_widths()
            sheet.hide_green_marks()
        self.file.close()


class Sheet:
    """Written from the top down: `row` is the next free row."""

    def __init__(self, book: Workbook, worksheet: Any, colour: str | None) -> None:
        self.book, self.worksheet = book, worksheet
        self.name: str = worksheet.name
        self.row = 0
        self._widths: dict[int, float] = {}
        self._numeral_rows: set[int] = set()  # those with text that looks like a number, after the first column
        self.missed: list[str] = []  # the cells whose formulas did not give the run's figures, or were too long
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)
        worksheet.set_footer("&L&A&RPage &P of &N")
        if colour:
            worksheet.set_tab_color(colour)

    def start(self, title: str, subtitle: str, basis: str) -> None:
        """`basis` is from `report.basis`, and empty only for a sheet with no amounts."""
        self.text(0, 0, title, "title")
        self.text(1, 0, subtitle, "note")
        self.worksheet.freeze_panes(2, 1)
        self.row = 2
        if basis:
            self.paragraph(basis, "note")
        self.row += 1

    def set_widths(self) -> None:
        """Wide enough for each column's largest number, which would otherwise show as ###."""
        self.worksheet.set_column(0, 0, FIRST_WIDTH)
        for column in range(1, 1 + max(12, *self._widths, 0)):
            self.worksheet.set_column(column, column, self._widths.get(column, WIDTH))

    def hide_green_marks(self) -> None:
        """Years and ages are text, and an average leaves out cells beside it. Excel heeds only one rule for a cell."""
        ranges = {"number_stored_as_text": f"A1:A{ROWS}", "formula_range": ""}
        edges = self._numeral_rows ^ {row + 1 for row in self._numeral_rows}
        for top, end in pairwise(sorted({0, *edges, ROWS})):
            ranges["number_stored_as_text" if top in self._numeral_rows else "formula_range"] += f" B{top + 1}:XFD{end}"
        self.worksheet.ignore_errors({rule: cells.strip() for rule, cells in ranges.items()})

    def _make_room(self, column: int, width: float) -> None:
        self._widths[column] = max(width, self._widths.get(column, WIDTH))

    def _number_format(self, column: int, value: float, kind: Kind, roles: str) -> Any:
        if not -1e7 < value < 1e7 or column not in self._widths:
            self._make_room(column, len(f"{value:,.2f}"))
        return self.book.format(kind, roles)

    def text(self, row: int, column: int, text: str, roles: str = "") -> None:
        text = _printable(text)[:LONGEST_TEXT]
        if column and re.fullmatch(r"[-+($]*[\d.,]+[%)]*", text):
            self._numeral_rows.add(row)
        if text.startswith("<r>"):
            text = f"\u200b{text[:-1] if len(text) == LONGEST_TEXT else text}"  # XlsxWriter would take it for markup
        self._require_room(self.worksheet.write_string(row, column, text, self.book.format("text", roles)))

    def link(self, row: int, column: int, text: str, sheet: str, to_row: int = 0) -> None:
        self.worksheet.write_url(row, column, f"internal:{quoted(sheet)}!{xl_rowcol_to_cell(to_row, 0)}")
        self.text(row, column, text, "link")

    def line(self, text: str, roles: str = "") -> None:
        self.text(self.row, 0, text, roles)
        self.row += 1

    def paragraph(self, text: str, roles: str = "", column: int = 0) -> None:
        self.heighten(self.wrapped(column, 9 - column, text, roles))
        self.row += 1

    def wrapped(self, column: int, span: int, text: str, roles: str = "") -> int:
        """Text across `span` columns of the current row. Gives an estimate of its lines."""
        room = WIDTH * span + (0 if column else FIRST_WIDTH - WIDTH)
        lines = sum(max(1, math.ceil(len(part) / room)) for part in text.split("\n"))
        if lines > 1 and span > 1:
            self.worksheet.merge_range(self.row, column, self.row, column + span - 1, "", self.book.format("text"))
        self.text(self.row, column, text, f"{roles} wrap" if lines > 1 else roles)
        return lines

    def heighten(self, lines: int) -> None:
        # Excel does not fit the height of a row that has merged cells.
        if lines > 1:
            self.worksheet.set_row(self.row, min(409, 13 * lines + 3))

    def section(self, title: str, width: int = 9) -> None:
        for column in range(1, width):
            self.worksheet.write_blank(self.row, column, None, self.book.format("text", "section"))
        self.line(title, "section")
        self.row += 1

    def heads(self, titles: Sequence[str], left: Sequence[int] = (0,)) -> None:
        for column, title in enumerate(titles):
            side = "right" if column not in left else "indent" if column else "left"
            self.text(self.row, column, title, f"head {side}")
            if column:
                self._make_room(column, _heading_width(title))
        self.heighten(max(map(_heading_lines, titles[1:]), default=1))
        self.row += 1

    def show(self, row: int, column: int, value: Any, kind: Kind, roles: str = "") -> None:
        """Any value, to be read and not referred to."""
        if is_missing(value):
            if roles:
                self.worksheet.write_blank(row, column, None, self.book.format(kind, roles))
        elif kind == "date" and isinstance(value, date):
            self.worksheet.write_datetime(row, column, value, self.book.format(kind, f"left {roles}"))
        elif kind in self.book.number_formats and not isinstance(value, str):
            style = self._number_format(column, value, kind, roles)
            self._require_room(self.worksheet.write_number(row, column, value, style))
        else:
            self.text(row, column, self.book.style.writer(kind)(value), roles)

    def put(self, row: int, column: int, value: Formula | float, kind: Kind, roles: str = "") -> Cell:
        """A formula with its stored value, or a number, which is marked as data unless it has another role."""
        if not isinstance(value, Formula):
            number, style = value, self._number_format(column, value, kind, roles or "data")
            self._require_room(self.worksheet.write_number(row, column, number, style))
        elif len(text := value.on(self.name)) > LONGEST_FORMULA:
            self._note_missed(row, column)
            return self.put(row, column, value.value, kind, f"{roles} carried")
        else:
            number, style = value.value, self._number_format(column, value.value, kind, roles)
            stored = number if math.isfinite(number) else "#DIV/0!"
            text = f"{{{text}}}" if "MEDIAN(IF(" in text else text  # an array formula
            self._require_room(self.worksheet.write_formula(row, column, text, style, stored))
        return Cell(f"[{self.name}]{xl_rowcol_to_cell(row, column)}", number, ATOM, self.name, row, column)

    def _require_room(self, status: int) -> None:
        if status == -1:  # XlsxWriter drops a cell that lies off the sheet
            raise ReserveflowError(f"The sheet {self.name} is larger than Excel allows. Use longer periods.")

    def labelled(self, label: str, value: Formula | float, kind: Kind, roles: str = "") -> Cell:
        self.line(label)
        return self.put(self.row - 1, 1, value, kind, roles)

    def strike_where_zero(self, first_row: int, switches_row: int, rows: int, columns: int) -> None:
        switch = xl_rowcol_to_cell(switches_row, 1)
        rule = {"type": "formula", "criteria": f'=AND({switch}<>"",{switch}=0)', "format": self.book.struck}
        self.worksheet.conditional_format(first_row, 1, first_row + rows - 1, columns, rule)

    def checked(
        self, row: int, column: int, formula: Formula | None, run: float, kind: Kind, roles: str = "", size: float = 0
    ) -> Cell:
        """The formula if it gives the run's figure. Otherwise that figure, marked as carried from the run."""
        if formula is not None and agrees(formula.value, run, size):
            return self.put(row, column, formula, kind, roles)
        if formula is not None:
            self._note_missed(row, column)
        return self.put(row, column, run, kind, f"{roles} carried")

    def _note_missed(self, row: int, column: int) -> None:
        self.missed.append(f"{quoted(self.name)}!{xl_rowcol_to_cell(row, column)}")


def _heading_width(title: str) -> float:
    return min(30, 1.1 * max(map(len, ["", *title.split()])))


def _heading_lines(title: str) -> int:
    return len(wrap(title, WIDTH - 1, break_long_words=False))


def _printable(text: str) -> str:
    return text if text.isprintable() else re.sub(r"[\x00-\x08\x0b-\x1f\x7f\ufffe\uffff]", " ", text)
