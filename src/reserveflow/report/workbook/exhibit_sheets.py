"""The report's exhibits as cells and Excel's own charts."""

import math
from collections.abc import Sequence
from itertools import accumulate, groupby
from typing import Any

from reserveflow.report.exhibits import (
    Beside,
    Chart,
    Exhibit,
    Facts,
    Figures,
    Message,
    Page,
    Series,
    Subheading,
    Table,
    Text,
)
from reserveflow.report.formats import NUMERIC, Kind, is_missing
from reserveflow.report.plots import axis_title
from reserveflow.report.workbook.sheet import WIDTH, Sheet

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#6B6B6B", "#B8A800")
PROSE = ("text", "code")
CHART_ROWS = 18
CHART_WIDTH = 520


def write_page(sheet: Sheet, page: Page, subtitle: str, chart_data: Sheet) -> None:
    sheet.start(page.title, f"{subtitle} These are the run’s figures; they do not follow changes.", page.basis)
    for section in page.sections:
        if section.title:
            sheet.section(section.title)
        _write_all(sheet, section.exhibits, chart_data)


def _write_all(sheet: Sheet, exhibits: Sequence[Exhibit], chart_data: Sheet) -> None:
    for is_chart, run in groupby(exhibits, lambda exhibit: isinstance(exhibit, Chart)):
        if not is_chart:
            for exhibit in run:
                write_exhibit(sheet, exhibit, chart_data)
        else:
            charts = [_chart(chart_data, exhibit) for exhibit in run if isinstance(exhibit, Chart)]
            for index, chart in enumerate(charts):
                place = {"x_offset": index % 2 * (CHART_WIDTH + 10), "object_position": 2}
                sheet.worksheet.insert_chart(sheet.row + index // 2 * CHART_ROWS, 0, chart, place)
            sheet.row += (len(charts) + 1) // 2 * CHART_ROWS


def write_exhibit(sheet: Sheet, exhibit: Exhibit, chart_data: Sheet) -> None:
    match exhibit:
        case Beside():
            _write_all(sheet, [*exhibit.left, *exhibit.right], chart_data)
            return
        case Subheading():
            sheet.line(exhibit.text, "strong")
            return
        case Text():
            sheet.paragraph(exhibit.text)
        case Message():
            level = "Passed" if exhibit.level == "good" else exhibit.level.capitalize()
            sheet.paragraph(f"{level}: {exhibit.title}", "strong")
            for text in filter(None, [exhibit.body, exhibit.verbatim]):
                sheet.paragraph(text)
        case Figures():
            _facts(sheet, [(tile.label, f"{tile.value}   {tile.detail}".strip()) for tile in exhibit.figures])
        case Facts():
            if exhibit.title:
                sheet.line(exhibit.title, "strong")
            _facts(sheet, exhibit.facts)
        case Table():
            _table(sheet, exhibit)
    sheet.row += 1


def _facts(sheet: Sheet, facts: Sequence[tuple[str, str]]) -> None:
    for term, text in facts:
        sheet.heighten(max(sheet.wrapped(0, 1, term, "strong top"), sheet.wrapped(1, 8, text, "top")))
        sheet.row += 1


def _table(sheet: Sheet, table: Table) -> None:
    """A column of sentences takes several of the sheet's columns, whose widths all tables share."""
    rows = [*table.rows, *table.closing_rows]
    kinds = [column.kind for column in table.columns]
    spans = [
        min(5, math.ceil(max(len(str(row[at] or "")) + 2 for row in rows) / WIDTH)) if at and kind in PROSE else 1
        for at, kind in enumerate(kinds)
    ]
    starts = [0, *accumulate(spans)]
    titles = dict(zip(starts, (column.title for column in table.columns), strict=False))
    sheet.line(table.title, "strong")
    left = [start for start, kind in zip(starts, kinds, strict=False) if kind not in NUMERIC]
    sheet.heads([titles.get(column, "") for column in range(starts[-1])], left)
    for index, row in enumerate(rows):
        base = "total" if table.total and index == len(table.rows) else "top"
        lines = 1
        for at, value in enumerate(row):
            if value is None and base == "top":
                continue
            roles = f"{base} {table.marks[index, at]}" if (index, at) in table.marks else base
            if at and kinds[at] not in NUMERIC:
                roles += " indent"
            if kinds[at] in PROSE and not is_missing(value):
                lines = max(lines, sheet.wrapped(starts[at], spans[at], str(value), roles))
            else:
                sheet.show(sheet.row, starts[at], value, table.row_kinds.get(index, kinds[at]), roles)
        sheet.heighten(lines)
        sheet.row += 1
    if table.note:
        sheet.paragraph(table.note, "note")


def _chart(data: Sheet, chart: Chart) -> Any:
    bars = any(series.kind in ("bars", "waterfall") for series in chart.series) or chart.horizontal
    scatter = not bars and (chart.x_kind in NUMERIC or chart.x_kind == "date")
    shape = "bar" if chart.horizontal else "column" if bars else "scatter" if scatter else "line"
    drawn = data.book.file.add_chart({"type": shape} | ({"subtype": "stacked"} if bars and chart.stacked else {}))
    data.line(chart.title, "strong")
    labels = list(dict.fromkeys(x for series in chart.series for x in series.x))
    lines = [line for series in chart.series for line in _lines(series)]
    title = [data.name, data.row - 1, 0]  # a reference, since XlsxWriter takes text that looks like one for a formula
    shown_x: Sequence[Any] = ()
    for index, series in enumerate(lines):
        # Only a scatter chart lets each series have x values of its own.
        by_x = dict(zip(series.x, series.y, strict=True))
        x, y = (series.x, series.y) if scatter else (labels, [by_x.get(label) for label in labels])
        if list(x) != list(shown_x[: len(x)]):
            shown_x, (_, x_row, *_) = x, _data_row(data, chart.x_title, x, chart.x_kind)
        drawn.add_series(
            {
                "categories": [data.name, x_row, 1, x_row, len(x)],
                "name": [data.name, data.row, 0],
                "values": _data_row(data, series.name, y, chart.y_kind),
                **_look(series, COLOURS[index % len(COLOURS)], bars),
            }
        )
    style = data.book.style
    along = _axis(axis_title(chart.x_title, chart.x_kind, style), chart.x_kind, data) | {"label_position": "low"}
    across = _axis(axis_title(chart.y_title, chart.y_kind, style), chart.y_kind, data)
    across["major_gridlines"] = {"visible": True, "line": {"color": "#E8ECF0"}}
    drawn.set_x_axis(across if chart.horizontal else along)
    drawn.set_y_axis(along | {"reverse": True, "crossing": "max"} if chart.horizontal else across)
    drawn.set_title({"name": title, "name_font": {"size": 10}})
    drawn.set_legend({"position": "bottom", "font": {"size": 8}} if len(lines) > 1 else {"none": True})
    drawn.set_size({"width": CHART_WIDTH, "height": 19 * CHART_ROWS - 16})
    data.row += 1
    return drawn


def _lines(series: Series) -> list[Series]:
    if series.kind == "band":
        return [
            Series(f"{series.name}, {end}", series.x, y, "dashed")
            for end, y in (("low", series.y), ("high", series.y_high))
        ]
    return [series] if any(not is_missing(y) for y in series.y) else []


def _data_row(data: Sheet, name: str, values: Sequence[Any], kind: Kind) -> list[Any]:
    data.text(data.row, 0, name)
    for column, value in enumerate(values, 1):
        data.show(data.row, column, value, kind)
    data.row += 1
    return [data.name, data.row - 1, 1, data.row - 1, len(values)]


def _look(series: Series, colour: str, bars: bool) -> dict[str, Any]:
    if bars:
        return {"fill": {"color": colour}, "gap": 60}
    if series.kind == "points":
        marker = {"type": "circle", "size": 4, "fill": {"color": colour}, "border": {"color": colour}}
        return {"line": {"none": True}, "marker": marker}
    line = {"color": "#52606D", "dash_type": "dash"} if series.kind == "dashed" else {"color": colour}
    return {"line": line | {"width": 1.5}, "marker": {"type": "none"}}


def _axis(title: str, kind: Kind, data: Sheet) -> dict[str, Any]:
    axis: dict[str, Any] = {"num_font": {"size": 8}, "major_gridlines": {"visible": False}}
    if title:
        axis |= {"name": title, "name_font": {"size": 8, "bold": False}}
    if kind in data.book.number_formats:
        axis["num_format"] = "mmm yyyy" if kind == "date" else data.book.number_formats[kind]
    return axis
