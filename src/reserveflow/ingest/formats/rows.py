"""Rows of cells from any kind of file, and the rows among them that are not data."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from reserveflow.ingest.faults import Faults, Unreadable
from reserveflow.ingest.formats.headers import ExtractSpec, Layout

Row = tuple[int, list[str]]

_FOOT_ROWS = 12
_TOTAL = r"(?:(?:grand|sub|report|overall)[- ]?)?totals?|sum|summe|gesamt|gesamtsumme|gesamtergebnis|totaal|totale"


@dataclass
class Cells:
    """Some rows of the columns that we use, by their place in the file."""

    columns: dict[int, pa.Array]
    lines: np.ndarray


Piece = Callable[[Faults], Cells]  # the work of splitting some rows, which another thread may do


def ready(cells: Cells) -> Piece:
    return lambda _: cells


class CellGrid(ABC):
    """An open extract. `foot` holds its last rows, which may be a total or remarks, once the body is read."""

    layout: Layout
    form: str
    foot: Sequence[Row] = ()
    separator = ""
    remark = ""

    @abstractmethod
    def body(self, faults: Faults) -> Iterator[Piece]: ...

    def without_foot(self, rows: Iterable[Row]) -> Iterator[Piece]:
        held: list[Row] = []
        for row in rows:
            held.append(row)
            if len(held) > 100_000:
                yield ready(self.cells(held[:-_FOOT_ROWS]))
                held = held[-_FOOT_ROWS:]
        self.foot = held[-_FOOT_ROWS:]
        yield ready(self.cells(held[:-_FOOT_ROWS]))

    def is_data(self, row: Row, faults: Faults) -> bool:
        """False for an empty row, a ruled line, and the header again where files were joined."""
        line, cells = row
        text = "".join(cells).strip()
        if not text or (len(text) > 3 and not text.strip("-=+ ") and "---" in text.replace("=", "-")):
            return False
        if cells[0].strip("\ufeff \t") == self.layout.header[0] and all(
            place < len(cells) and cells[place].strip("\ufeff \t") == self.layout.header[place]
            for place in self.layout.used
        ):
            faults.add("repeated_header", [(line, "the header again")])
            return False
        if self.layout.ages and self._runs_past_the_ages(cells):
            faults.add("unread_age", [(line, "a value after the last age has no header")])
        return True

    def _runs_past_the_ages(self, cells: list[str]) -> bool:
        last = max(self.layout.ages)
        headed = "".join(self.layout.header[last + 1 : last + 2])
        return not headed and len(cells) > last + 1 and all(re.search(r"\d", cell) for cell in cells[last : last + 2])

    def cells(self, rows: Iterable[Row]) -> Cells:
        rows = list(rows)
        columns = {
            place: pa.array([(cells[place] or None) if place < len(cells) else None for _, cells in rows], pa.string())
            for place in self.layout.used
        }
        return Cells(columns, np.array([line for line, _ in rows], np.int64))


def empty_extract() -> Unreadable:
    return Unreadable("empty_extract", "It has no rows. Export it again, or take it out of [inputs].")


def is_footnote(cells: list[str], layout: Layout) -> bool:
    """A remark under the table, like "(22036 rows affected)": words in the first cell, and nothing else."""
    filled = [place for place, cell in enumerate(cells) if cell.strip()]
    if len(filled) != 1 or len(layout.header) < 2 or filled[0] > layout.used[0]:
        return False
    text = cells[filled[0]].strip()
    return bool(re.search(r"[^\W\d]{3}", text)) and (" " in text or text.lower() in ("end", "eof", "confidential"))


def is_total(text: str) -> bool:
    return bool(re.search(rf"^(?:{_TOTAL})\b|\b(?:{_TOTAL})$", text.strip(" :*\t").lower()))


def total_likeness(cells: list[str], spec: ExtractSpec, layout: Layout) -> str | None:
    """Whether a last row is a total: "surely", "if it adds up" (a name like "Total overhead", or none), or None."""
    texts = [cell.strip(" :*\t").lower() for cell in cells]
    kinds = {name: spec.table[name].kind for name in layout.places}
    labels = {
        name: texts[place] if place < len(texts) else ""
        for name, place in layout.places.items()
        if kinds[name] not in ("amount", "share", "whole", "flag")
    }
    loose = [text for text in texts if is_total(text)]
    # A spreadsheet's sum row may add up years, too, or count the rows; but it has no second name and no date.
    others = [text for name, text in labels.items() if text and text not in loose and not text.isdecimal()]
    if others and not (loose and all(text in ("all", "-") for text in others)):
        return None
    if not loose:
        return "if it adds up" if labels and not any(labels.values()) else None
    if any(labels[name].isdecimal() for name in labels if kinds[name] in ("date", "timestamp")):
        return None
    incomplete = any(not text and spec.table[name].required for name, text in labels.items())
    in_a_label = any(text in loose for text in labels.values())
    if any(text.isdecimal() for text in labels.values()) and not incomplete:
        return "if it adds up" if in_a_label else None
    return "surely" if incomplete or any(re.fullmatch(_TOTAL, text) for text in loose) else "if it adds up"
