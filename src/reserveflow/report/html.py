"""A document as one HTML file that loads nothing and runs only its own scripts."""

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby
from pathlib import Path

import jinja2

from reserveflow.report.exhibits import (
    Beside,
    Chart,
    Document,
    Exhibit,
    Facts,
    Figures,
    Message,
    Page,
    Subheading,
    Table,
    Text,
)
from reserveflow.report.formats import Style
from reserveflow.report.html_tables import html_link, html_note, html_table, is_small
from reserveflow.report.plots import plot, plotly_js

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
        css=_asset("screen.css") + _asset("print.css") + _sheet_margins(document),
        scripts=scripts,
        script_hashes=" ".join(map(_csp_hash, scripts)),
    )


def _asset(name: str) -> str:
    return (files("reserveflow.report") / "assets" / name).read_text(encoding="utf-8")


def _csp_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _sheet_margins(document: Document) -> str:
    """Every printed sheet says whose it is, and which page of the report it belongs to."""

    def margin(box: str, text: str) -> str:
        escaped = "".join(c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in text)
        return f'{{ @{box} {{ content: "{escaped}"; }} }}'

    rules = [f"@page {margin('bottom-left', f'{_cut(document.title, 50)} · {document.subtitle}')}"]
    for number, page in enumerate(document.pages[1:], 2):
        selector = f"article:nth-of-type({number})" + (", footer" if number == len(document.pages) else "")
        rules.append(f"body:not(.print-one) :is({selector}) {{ page: p{number}; }}")
        rules.append(f"@page p{number} {margin('top-right', _cut(page.title, 64))}")
    return "\n".join(rules)


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _page(page: Page, style: Style) -> str:
    parts = [html_note(page.basis)]
    for index, section in enumerate(page.sections):
        heading = f"<h3>{escape(section.title)}</h3>" if section.title else ""
        parts.append(f'<section id="{escape(page.key)}.{index}">{heading}{_all(section.exhibits, style)}</section>')
    return "\n".join(parts)


def _all(exhibits: Sequence[Exhibit], style: Style) -> str:
    parts = []
    for layout, run in groupby(exhibits, lambda exhibit: _layout(exhibit, style)):
        body = "\n".join(_exhibit(exhibit, style) for exhibit in run)
        parts.append(f'<div class="{layout}">{body}</div>' if layout else body)
    return "\n".join(parts)


def _layout(exhibit: Exhibit, style: Style) -> str:
    """Charts and small tables sit two abreast; folded ones only on paper, where they are open."""
    if isinstance(exhibit, Table) and is_small(exhibit, style):
        return "halves folded" if exhibit.folded else "halves"
    return "halves" if isinstance(exhibit, Chart) else ""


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
            return html_table(exhibit, style)
        case Chart():
            return _chart(exhibit, style)


def _message(message: Message) -> str:
    body = " ".join(filter(None, [escape(message.body), html_link(message.link) if message.link else ""]))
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
        f"{html_note(chart.note)}</figure>"
    )
