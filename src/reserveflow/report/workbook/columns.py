"""A table of formulas, written a column at a time."""

from collections.abc import Sequence
from typing import Any

from reserveflow.report.formats import Kind
from reserveflow.report.workbook.formulas import Cell, Formula, total
from reserveflow.report.workbook.sheet import Sheet


class Columns:
    """Each column's formulas can use the cells of the columns before it. `finish` ends the table."""

    def __init__(self, sheet: Sheet, title: str, labels: Sequence[Any], kind: Kind = "text") -> None:
        self.sheet, self.top, self.height = sheet, sheet.row + 1, len(labels)
        self.titles: list[str] = []
        self._left: list[int] = []
        self._kinds: dict[int, Kind] = {}
        self._cells: dict[str, list[Cell]] = {}
        self.label(title, labels, kind)

    def label(self, title: str, labels: Sequence[Any], kind: Kind = "text") -> None:
        self._left.append(at := self._next(title, kind))
        for row, label in enumerate(labels, self.top):
            self.sheet.show(row, at, label, kind, "indent" if at and kind == "text" else "")

    def add(self, title: str, values: Sequence[Formula | float], kind: Kind = "amount", role: str = "") -> list[Cell]:
        """`role` marks the numbers among the values; a formula is never marked as an input."""
        at = self._next(title, kind)
        cells = self._cells[title] = [
            self.sheet.put(row, at, value, kind, "" if isinstance(value, Formula) else role)
            for row, value in enumerate(values, self.top)
        ]
        return cells

    def some(
        self, title: str, values: Sequence[Formula | float | None], kind: Kind, role: str = ""
    ) -> list[Cell | None]:
        """As `add`, with gaps."""
        at = self._next(title, kind)
        return [
            None if value is None else self.sheet.put(row, at, value, kind, "" if isinstance(value, Formula) else role)
            for row, value in enumerate(values, self.top)
        ]

    def checked(
        self,
        title: str,
        formulas: Sequence[Formula | None],
        run: Sequence[float],
        kind: Kind = "amount",
        like: Sequence[Formula] = (),
    ) -> list[Cell]:
        """Each formula that gives the run's figure. `like` are the amounts of which these are differences."""
        at = self._next(title, kind)
        size = max((abs(each.value) for each in like), default=0.0)
        pairs = enumerate(zip(formulas, run, strict=True), self.top)
        cells = self._cells[title] = [self.sheet.checked(row, at, *pair, kind, size=size) for row, pair in pairs]
        return cells

    def titled(self, titles: Sequence[str]) -> list[list[Cell]]:
        """Those of these columns that the table has."""
        return [cells for title, cells in self._cells.items() if title in titles]

    def finish(self, *summed: Sequence[Cell | None]) -> list[Cell]:
        """Write the headings, and a row of totals for these columns."""
        sheet, row = self.sheet, self.top + self.height
        sheet.heads(self.titles, self._left)
        sheet.row = row + 1
        if not summed:
            return []
        for at in range(1, len(self.titles)):
            sheet.show(row, at, None, "text", "total")
        sheet.row += 1
        sheet.text(row, 0, "Total", "total")
        totals = []
        for column in summed:
            cells = [cell for cell in column if cell]
            at = cells[0].column
            known = {cell.row: cell for cell in cells}
            whole = [known.get(each) or Cell.at(sheet.name, each, at, 0.0) for each in range(self.top, row)]
            totals.append(sheet.put(row, at, total(whole), self._kinds[at], "total"))
        return totals

    def _next(self, title: str, kind: Kind) -> int:
        self._kinds[len(self.titles)] = kind
        self.titles.append(title)
        return len(self.titles) - 1
