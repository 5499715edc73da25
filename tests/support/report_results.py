"""Results for the report to show: from a book, or from tables written by hand."""

import re
import shutil
from datetime import date
from html import unescape

import pandas as pd

from reserveflow.book.compare import dotted
from reserveflow.book.load import load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.movement import explain_movement
from reserveflow.flows.valuation import value_book
from reserveflow.report.about import About
from reserveflow.report.exhibits import Beside, Table
from reserveflow.report.results import Results
from reserveflow.report.settings import ReportSettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tasks.publish import run_tables
from support.books import runner

AS_OF = date(2025, 9, 30)


def valued(folder, out):
    """A book's tables and `About`, by the real stages but without the data checks, which are slow."""
    book, run = load_book(folder), runner(out)
    ingested = read_extracts(run, book)
    valuation = value_book(run, book, ingested)
    explain_movement(run, book, ingested, valuation, None)
    about = About(
        book.settings.name,
        book.as_of,
        year_end_month=book.calendar.year_end_month,
        origin_months=book.calendar.origin_months,
        settings=book.settings.report,
        assumptions=tuple(dotted(book.kept).items()),
    )
    return run(run_tables, tuple(run.results), True, book.settings.quality, book.as_of), about


def folder_of(path, base=None, **tables):
    """A folder of these tables, over a copy of `base`. A table of None is taken away."""
    if base:
        shutil.copytree(base.path, path, copy_function=shutil.copyfile)
    path.mkdir(exist_ok=True)
    for name in [name for name, rows in tables.items() if rows is None]:
        (path / f"{name}.parquet").unlink()
    write_tables(path, {name: pd.DataFrame(rows) for name, rows in tables.items() if rows is not None})
    return Folder.at(path)


def results_of(tmp_path, about=None, **tables):
    facts = {"name": "Test", "as_of": AS_OF, "settings": ReportSettings(currency="$")} | (about or {})
    return Results(folder_of(tmp_path / "tables", **tables), About(**facts))


def rows(columns, *lines):
    return [dict(zip(columns.split(), line, strict=True)) for line in lines]


def exhibits(page):
    for section in page.sections:
        for exhibit in section.exhibits:
            yield from [*exhibit.left, *exhibit.right] if isinstance(exhibit, Beside) else [exhibit]


def table(page, title):
    """The first table whose title starts so."""
    return next(each for each in exhibits(page) if isinstance(each, Table) and each.title.startswith(title))


def page_of(document, title):
    return next(page for page in document.pages if page.title == title)


def text_of(html, key):
    """What one page of the rendered report says."""
    article = html.split(f'<article id="{key}">')[1].split("</article>")[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", article.replace("<wbr>", ""))).split())
