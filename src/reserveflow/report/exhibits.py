"""What a report is made of. An exhibit is described once here, then rendered to HTML and to Excel.

All text is plain text, and all numbers are in the units of the inputs: escaping and rounding are the renderers' job.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from reserveflow.report.formats import Kind, Style, is_missing, words

Row = Mapping[str, Any]
Heading = str | tuple[str, Kind]


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Link:
    """A cell that leads to the page with this key."""

    text: str
    page: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Message:
    """`verbatim` keeps its spaces and lines, as rows of an extract need."""

    level: Literal["error", "warning", "good", "note"]
    title: str
    body: str = ""
    verbatim: str = ""
    link: Link | None = None


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Figures:
    """Headline tiles."""

    figures: Sequence[Figure]


@dataclass(frozen=True)
class Facts:
    """Terms, each with a sentence or a paragraph."""

    title: str
    facts: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Column:
    title: str
    kind: Kind = "text"


@dataclass(frozen=True)
class Table:
    """`total` and then `footer` come under the rows. A `folded` table is closed on screen until it is asked for.

    `marks` are by (row, column): `low3` to `high3` for heat, `excluded`, `picked` and `strong`, joined by spaces.
    `row_kinds` replace the columns' kinds in a row. Rows are counted through `rows`, `total` and `footer`.
    """

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    total: Sequence[Any] | None = None
    note: str = ""
    footer: Sequence[Sequence[Any]] = ()
    marks: Mapping[tuple[int, int], str] = field(default_factory=dict)
    folded: bool = False
    row_kinds: Mapping[int, Kind] = field(default_factory=dict)

    @property
    def closing_rows(self) -> list[Sequence[Any]]:
        return [*([] if self.total is None else [self.total]), *self.footer]


@dataclass(frozen=True)
class Series:
    """A `band` lies between `y` and `y_high`; `points` with `y_low` and `y_high` have whiskers.

    A `waterfall` has changes, and last their total.
    """

    name: str
    x: Sequence[Any]
    y: Sequence[float | None]
    kind: Literal["line", "points", "bars", "dashed", "band", "waterfall"] = "line"
    y_high: Sequence[float | None] = ()
    y_low: Sequence[float | None] = ()


@dataclass(frozen=True)
class Chart:
    """`horizontal` lays x down the side, for long labels. `ordered` shades the series from first to last."""

    title: str
    series: Sequence[Series]
    x_title: str = ""
    y_title: str = ""
    x_kind: Kind = "text"
    y_kind: Kind = "amount"
    note: str = ""
    stacked: bool = False
    horizontal: bool = False
    ordered: bool = False


@dataclass(frozen=True)
class Beside:
    """Two columns of exhibits."""

    left: Sequence["Exhibit"]
    right: Sequence["Exhibit"]


@dataclass(frozen=True)
class Subheading:
    text: str


Exhibit = Text | Message | Figures | Facts | Table | Chart | Beside | Subheading


@dataclass(frozen=True)
class Section:
    title: str
    exhibits: Sequence[Exhibit]


@dataclass(frozen=True)
class Page:
    """One entry in the side bar. `key` is ours, never a user's text; `style` replaces the document's.

    A page of amounts has a `basis`, from `report.basis`, which is printed under its title.
    """

    key: str
    title: str
    sections: Sequence[Section]
    group: str = ""
    badge: str = ""
    style: Style | None = None
    basis: str = ""


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    pages: Sequence[Page]
    style: Style = field(default_factory=Style)
    footer: str = ""


def section(title: str, *exhibits: Exhibit | None) -> list[Section]:
    """The section with those exhibits that have something to show, or no section."""
    shown = present(exhibits)
    return [Section(title, shown)] if shown else []


def present(exhibits: Iterable[Exhibit | None]) -> list[Exhibit]:
    return [exhibit for exhibit in exhibits if exhibit is not None and not _empty(exhibit)]


def _empty(exhibit: Exhibit) -> bool:
    match exhibit:
        case Table():
            return not exhibit.rows
        case Chart():
            return all(is_missing(y) for series in exhibit.series for y in series.y)
        case Facts():
            return not exhibit.facts
        case Text():
            return not exhibit.text
    return False


def table_of(
    title: str,
    rows: pd.DataFrame | Sequence[Row],
    columns: Mapping[str, Heading],
    *,
    total: Sequence[str] | Row = (),
    note: str = "",
    folded: bool = False,
) -> Table:
    """A table of the named columns, leaving out those with nothing in them.

    `total` names the columns to add up, or is the total row itself. A column with a gap has no total.
    """
    records: Sequence[Row] = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    names = [name for name in columns if any(not is_missing(row.get(name)) and row[name] != "" for row in records)]
    headings = [columns[name] for name in names]
    sums = total if isinstance(total, Mapping) else {name: sum_of(records, name) for name in total}
    return Table(
        title,
        [Column(heading) if isinstance(heading, str) else Column(*heading) for heading in headings],
        [[row.get(name) for name in names] for row in records],
        [sums.get(names[0], "Total"), *(sums.get(name) for name in names[1:])] if sums and len(records) > 1 else None,
        note,
        folded=folded,
    )


def amount_columns(names: Iterable[str]) -> dict[str, Heading]:
    """Columns of amounts, headed by their own names."""
    return {name: (words(name), "amount") for name in names}


def sum_of(rows: Iterable[Row], name: str) -> float | None:
    """None if any row lacks the figure: a total never quietly leaves something out."""
    values = [row.get(name) for row in rows]
    return None if not values or any(map(is_missing, values)) else sum(values)  # type: ignore[arg-type]
