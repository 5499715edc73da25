"""A table as HTML that fits across a sheet of paper or a small screen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import takewhile

from reserveflow.report.exhibits import Link, Table
from reserveflow.report.formats import NUMERIC, Style

WIDEST = 13  # columns in one panel
DENSE = 8  # with more columns than this, they stand closer
LONG = 24  # rows; a longer table may break across sheets
SHORT = 16  # characters; a column of text that is no longer never wraps
LONGEST_WORD = 70  # characters; the style sheet breaks a longer one
# In ems. Type shrinks to fit, and these keep it to about 9 px on paper.
FULL_WIDTH, HALF_WIDTH = 76, 37
LETTER, COMMA = 0.6, 0.3


@dataclass(frozen=True)
class Cells:
    """One column as it is written. `ems` is the least width of its text, and `name` its class."""

    texts: list[str]
    name: str
    ems: float


def html_link(link: Link) -> str:
    return f'<a href="#{escape(link.page)}">{escape(link.text)}</a>'


def html_note(note: str) -> str:
    return f'<p class="note">{escape(note)}</p>' if note else ""


def html_table(table: Table, style: Style) -> str:
    unit = _unit(table, style)
    unit = f' <span class="unit">{escape(unit)}</span>' if unit else ""
    title = escape(table.title) + unit
    continued = f'<p class="caption continued">{escape(table.title)}, continued{unit}</p>'
    columns = _written(table, style)
    panels = _panels(columns)
    body = continued.join(_panel(table, columns, panel) for panel in panels) + html_note(table.note)
    size = " long" if len(table.rows) > LONG or len(panels) > 1 else ""
    if table.folded:
        return f'<details class="table{size}"><summary>{title}</summary>{body}</details>'
    return f'<div class="table{size}"><p class="caption">{title}</p>{body}</div>'


def _unit(table: Table, style: Style) -> str:
    kinds = {column.kind for column in table.columns}
    if "amount" not in kinds:
        return style.unit("price") if kinds & {"price", "whole"} else ""
    mixed = "price" in kinds and style.shown > 1
    return style.unit() + ("; unit costs in full" if mixed else "")


def is_small(table: Table, style: Style) -> bool:
    """Whether it fits across half a sheet, with no cell wrapped."""
    if len(table.columns) > 6 or len(table.rows) > LONG:
        return False
    return sum(max(each.ems, _longest(each.texts)) + 1.5 for each in _written(table, style)) <= HALF_WIDTH


def _written(table: Table, style: Style) -> list[Cells]:
    rows, columns = [*table.rows, *table.closing_rows], []
    own = {index: style.writer(kind) for index, kind in table.row_kinds.items()}
    for at, column in enumerate(table.columns):
        write = style.writer(column.kind)
        texts = ["" if row[at] is None else own.get(index, write)(row[at]) for index, row in enumerate(rows)]
        # Numbers are most of a report, so theirs is the cell that needs no class.
        name: str = "" if column.kind in NUMERIC else column.kind
        ems = _longest(texts)
        if name == "text" and all(len(text) <= SHORT for text in texts):
            name = "short"
        elif name in ("text", "code"):
            words = [word[:LONGEST_WORD] for text in texts for word in text.split()] if name == "text" else []
            ems = max(_longest(words), min(ems, SHORT * LETTER))
        columns.append(Cells(texts, name, max(ems, 0.9 * _longest(column.title.replace("_", "_ ").split()))))
    return columns


def _longest(texts: Sequence[str]) -> float:
    text = max(texts, key=len, default="")
    return LETTER * len(text) - (LETTER - COMMA) * (text.count(",") + text.count("."))


def _width(columns: Sequence[Cells], panel: Sequence[int]) -> float:
    return sum(columns[at].ems + (1 if len(panel) > DENSE else 1.5) for at in panel)


def _panels(columns: Sequence[Cells]) -> list[list[int]]:
    """The columns in the fewest even panels that fit. Each repeats the first columns, which name the rows."""
    naming = len(list(takewhile(lambda each: each.name, columns[:3]))) or 1

    def splits() -> Iterator[list[list[int]]]:
        rest = range(naming, len(columns))
        for count in range(1, len(rest) + 1):
            size = -(-len(rest) // count)
            yield [[*range(naming), *rest[first : first + size]] for first in range(0, len(rest), size)]

    def fits(panel: list[int]) -> bool:
        return len(panel) <= naming + 2 or (len(panel) <= WIDEST and _width(columns, panel) <= FULL_WIDTH)

    return next((panels for panels in splits() if all(map(fits, panels))), [list(range(len(columns)))])


def _panel(table: Table, columns: Sequence[Cells], panel: list[int]) -> str:
    partial, marks = len(panel) < len(columns), table.marks
    openings = {at: f'<td class="{columns[at].name}">' if columns[at].name else "<td>" for at in panel}

    def line(index: int, row: Sequence[object]) -> str:
        if partial and all(row[at] is None for at in panel[1:]):
            return ""
        cells = []
        for at, opening in openings.items():
            value, text = row[at], columns[at].texts[index]
            if text and not isinstance(value, float):
                text = html_link(value) if isinstance(value, Link) else escape(text)
                text = text.replace(".", ".<wbr>") if columns[at].name == "code" else text  # a key breaks at its dots
            if marks and (mark := marks.get((index, at))):
                opening = f'<td class="{f"{columns[at].name} {mark}".strip()}">'
            cells.append(f"{opening}{text}</td>")
        return f"<tr>{''.join(cells)}</tr>"

    titles = {at: escape(table.columns[at].title).replace("_", "_<wbr>") for at in panel}  # a long name may wrap
    head = "".join(f'<th scope="col" class="{columns[at].name}">{title}</th>' for at, title in titles.items())
    body = "".join(line(index, row) for index, row in enumerate(table.rows))
    foot = "".join(line(index, row) for index, row in enumerate(table.closing_rows, len(table.rows)))
    closing = f'<tbody class="{"totals" if table.total else "footer"}">{foot}</tbody>' if foot else ""
    return (
        f'<div class="{"scroll panel" if partial else "scroll"}">'
        f'<table class="{"dense" if len(panel) > DENSE else ""}" style="--ems:{_width(columns, panel):.1f}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>{closing}</table></div>"
    )
