"""A document as one HTML file that loads nothing and runs only its own scripts."""

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2

from reserveflow.report.exhibits import (
    Beside,
    Chart,
    Document,
    Exhibit,
    Facts,
    Figures,
    Link,
    Message,
    Page,
    Subheading,
    Table,
    Text,
)
from reserveflow.report.formats import NUMERIC, Style
from reserveflow.report.plots import plot, plotly_js

WIDEST = 13  # columns that fit across a sheet of paper
HALF_WIDTH = 62  # characters that fit across half of one
LONG = 24  # rows; a longer table may break across sheets
PARSED_AT_ONCE = 30  # in a longer document, a grouped page is parsed only when it is opened
LEVELS = {"error": "Error", "warning": "Warning", "good": "Passed", "note": "Note"}


def write_html(path: Path, document: Document) -> None:
    with path.open("wb") as file:
        file.writelines(part.encode() for part in render_html(document))


def render_html(document: Document) -> Iterator[str]:
    """A page at a time, since a large book's report is tens of megabytes."""
    scripts = [_asset("charts.js"), _asset("pages.js"), plotly_js()]
    many = len(document.pages) > PARSED_AT_ONCE
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return templates.from_string(_asset("page.html")).generate(
        document=document,
        groups=[(group, list(pages)) for group, pages in groupby(document.pages, lambda page: page.group)],
        bodies=((page, _page(page, page.style or document.style), many and page.group) for page in document.pages),
        css=_asset("screen.css") + _asset("print.css") + _running_feet(document),
        scripts=scripts,
        script_hashes=" ".join(map(_csp_hash, scripts)),
    )


def _asset(name: str) -> str:
    return (files("reserveflow.report") / "assets" / name).read_text(encoding="utf-8")


def _csp_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _running_feet(document: Document) -> str:
    """Every printed sheet says whose it is, and which page of the report it belongs to."""

    def foot(*parts: str) -> str:
        text = " · ".join(part if len(part) <= 45 else f"{part[:44]}…" for part in parts)
        escaped = "".join(c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in text)
        return f'{{ @bottom-left {{ content: "{escaped}"; }} }}'

    rules = [f"@page {foot(document.title, document.subtitle)}"]
    for number, page in enumerate(document.pages[1:], 2):
        selector = f"article:nth-of-type({number})" + (", footer" if number == len(document.pages) else "")
        rules.append(f"body:not(.print-one) :is({selector}) {{ page: p{number}; }}")
        rules.append(f"@page p{number} {foot(document.title, document.subtitle, page.title)}")
    return "\n".join(rules)


def _page(page: Page, style: Style) -> str:
    parts = []
    for index, section in enumerate(page.sections):
        heading = f"<h3>{escape(section.title)}</h3>" if section.title else ""
        parts.append(f'<section id="{escape(page.key)}.{index}">{heading}{_all(section.exhibits, style)}</section>')
    return "\n".join(parts)


def _all(exhibits: Sequence[Exhibit], style: Style) -> str:
    parts = []
    for halves, run in groupby(exhibits, lambda exhibit: _is_half(exhibit, style)):
        body = "\n".join(_exhibit(exhibit, style) for exhibit in run)
        parts.append(f'<div class="halves">{body}</div>' if halves else body)
    return "\n".join(parts)


def _is_half(exhibit: Exhibit, style: Style) -> bool:
    """Charts and small tables sit two abreast."""
    if not isinstance(exhibit, Table):
        return isinstance(exhibit, Chart)
    if exhibit.folded or len(exhibit.columns) > 6 or len(exhibit.rows) > LONG:
        return False
    width = 0
    for at, column in enumerate(exhibit.columns):
        cells = map(style.writer(column.kind), (row[at] for row in [*exhibit.rows, *exhibit.closing_rows]))
        width += 3 + max(map(len, [*cells, *column.title.split()]))
    return width <= HALF_WIDTH


def _exhibit(exhibit: Exhibit, style: Style) -> str:
    match exhibit:
        case Text():
            return f'<p class="text">{escape(exhibit.text)}</p>'
        case Subheading():
            return f"<h4>{escape(exhibit.text)}</h4>"
        case Message():
            return _message(exhibit)
        case Figures():
            tiles = "".join(
                f"<div><dt>{escape(tile.label)}</dt><dd>{escape(tile.value)}<small>{escape(tile.detail)}</small></dd></div>"
                for tile in exhibit.figures
            )
            return f'<dl class="figures">{tiles}</dl>'
        case Facts():
            facts = "".join(
                f"<div><dt>{escape(term)}</dt><dd>{escape(text)}</dd></div>" for term, text in exhibit.facts
            )
            return (f"<h4>{escape(exhibit.title)}</h4>" if exhibit.title else "") + f'<dl class="facts">{facts}</dl>'
        case Beside():
            left, right = _all(exhibit.left, style), _all(exhibit.right, style)
            return f'<div class="beside"><div>{left}</div><div>{right}</div></div>'
        case Table():
            return _table(exhibit, style)
        case Chart():
            return _chart(exhibit, style)


def _link(link: Link) -> str:
    return f'<a href="#{escape(link.page)}">{escape(link.text)}</a>'


def _note(note: str) -> str:
    return f'<p class="note">{escape(note)}</p>' if note else ""


def _message(message: Message) -> str:
    body = " ".join(filter(None, [escape(message.body), _link(message.link) if message.link else ""]))
    return (
        f'<div class="message is-{message.level}"><p><span class="level">{LEVELS[message.level]}</span> '
        f"<strong>{escape(message.title)}</strong> {body}</p>"
        + (f"<pre>{escape(message.verbatim)}</pre>" if message.verbatim else "")
        + "</div>"
    )


def _chart(chart: Chart, style: Style) -> str:
    data = json.dumps(plot(chart, style), separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    attribute = escape(data, quote=False).replace("'", "&#39;")
    return (
        f"<figure><figcaption>{escape(chart.title)}</figcaption>"
        f'<div class="chart" role="img" aria-label="{escape(chart.title)}" data-plot=\'{attribute}\'></div>'
        f"{_note(chart.note)}</figure>"
    )


def _table(table: Table, style: Style) -> str:
    unit = table_unit(table, style)
    title = escape(table.title) + (f' <span class="unit">{escape(unit)}</span>' if unit else "")
    continued = f'<p class="caption continued">{escape(table.title)}, continued</p>'
    body = continued.join(_panel(table, columns, style) for columns in _panels(len(table.columns))) + _note(table.note)
    size = " long" if len(table.rows) > LONG or len(table.columns) > WIDEST else ""
    if table.folded:
        return f'<details class="table{size}"><summary>{title}</summary>{body}</details>'
    return f'<div class="table{size}"><p class="caption">{title}</p>{body}</div>'


def table_unit(table: Table, style: Style) -> str:
    kinds = {column.kind for column in table.columns}
    if "amount" not in kinds:
        return style.unit("price") if kinds & {"price", "whole"} else ""
    mixed = "price" in kinds and style.shown > 1
    return style.unit() + ("; unit costs in full" if mixed else "")


def _panels(width: int) -> Iterator[list[int]]:
    """A wide table's columns in even panels, each starting with the first column."""
    panels = max(1, -(-(width - 1) // (WIDEST - 1)))
    size = max(1, -(-(width - 1) // panels))
    for first in range(1, max(2, width), size):
        yield [0, *range(first, min(width, first + size))]


def _panel(table: Table, columns: list[int], style: Style) -> str:
    writers = [style.writer(column.kind) for column in table.columns]
    # Numbers are most of a report, so theirs is the cell that needs no class.
    classes = ["" if column.kind in NUMERIC else column.kind for column in table.columns]
    openings = [f'<td class="{name}">' if name else "<td>" for name in classes]
    partial, marks = len(columns) < len(table.columns), table.marks

    def line(index: int, row: Sequence[Any]) -> str:
        if partial and all(row[at] is None for at in columns[1:]):
            return ""
        cells = []
        own = style.writer(table.row_kinds[index]) if index in table.row_kinds else None
        for at in columns:
            value, opening = row[at], openings[at]
            if value is None:
                text = ""
            elif isinstance(value, float):
                text = (own or writers[at])(value)
            else:
                text = _link(value) if isinstance(value, Link) else escape((own or writers[at])(value))
            if marks and (mark := marks.get((index, at))):
                opening = f'<td class="{f"{classes[at]} {mark}".strip()}">'
            cells.append(f"{opening}{text}</td>")
        return f"<tr>{''.join(cells)}</tr>"

    titles = {at: escape(table.columns[at].title).replace("_", "_<wbr>") for at in columns}  # a long name may wrap
    head = "".join(f'<th scope="col" class="{classes[at]}">{title}</th>' for at, title in titles.items())
    body = "".join(line(index, row) for index, row in enumerate(table.rows))
    foot = "".join(line(index, row) for index, row in enumerate(table.closing_rows, len(table.rows)))
    closing = f'<tbody class="{"totals" if table.total else "footer"}">{foot}</tbody>' if foot else ""
    return (
        f'<div class="{"scroll panel" if partial else "scroll"}"><table class="{"dense" if len(columns) > 8 else ""}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>{closing}</table></div>"
    )
