"""The report's charts as PowerPoint's own, each with its data in a sheet."""

from itertools import accumulate
from typing import Any

from pptx.chart.data import CategoryChartData, XyChartData
from pptx.enum.chart import XL_CHART_TYPE, XL_LEGEND_POSITION, XL_MARKER_STYLE, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.dml import MSO_LINE
from pptx.util import Pt

from reserveflow.report.exhibits import Chart, Series
from reserveflow.report.formats import NUMERIC, Kind, Style, is_missing
from reserveflow.report.slides.shapes import CAPTION, FAINT, INK, NAVY, Box, add_text, caption, colour
from reserveflow.report.workbook.exhibit_sheets import COLOURS

UP, DOWN = "#D55E00", "#009E73"
GRID = "E4E7EB"


def add_chart(slide: Any, box: Box, chart: Chart, style: Style) -> None:
    add_text(slide, box, caption(chart.title, style.unit()), 14, NAVY, bold=True)
    box = box.below(CAPTION)
    drawn = (_lines if chart.x_kind in NUMERIC else _bars)(slide, box, chart, style)
    drawn.has_title, drawn.font.size, drawn.font.color.rgb = False, Pt(12), colour(INK)
    drawn.has_legend = len(chart.series) > 1
    if drawn.has_legend:
        drawn.legend.position, drawn.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
    for axis, kind in ((drawn.category_axis, chart.x_kind), (drawn.value_axis, chart.y_kind)):
        axis.major_tick_mark, axis.tick_label_position = XL_TICK_MARK.NONE, XL_TICK_LABEL_POSITION.LOW
        axis.has_major_gridlines, axis.format.line.color.rgb = False, colour(FAINT)
        if kind in NUMERIC:
            axis.tick_labels.number_format, axis.tick_labels.number_format_is_linked = _format(kind, style), False
    drawn.value_axis.has_major_gridlines = True
    drawn.value_axis.major_gridlines.format.line.color.rgb = colour(GRID)
    drawn.value_axis.format.line.fill.background()


def _format(kind: Kind, style: Style) -> str:
    return "0%" if kind == "percent" else "#,##0" + f".{'0' * style.decimals}" * bool(style.decimals)


def _scaled(value: float | None, kind: Kind, style: Style) -> float | None:
    return None if value is None or is_missing(value) else value * (style.scale if kind == "amount" else 1)


def _label(text: str) -> str:
    """The chart's sheet would take these for a formula or a link."""
    return f" {text}" if text.startswith(("=", "{=")) or ":" in text.partition(" ")[0] else text


def _bars(slide: Any, box: Box, chart: Chart, style: Style) -> Any:
    first = chart.series[0]
    series = _steps(first) if first.kind == "waterfall" else chart.series
    data = CategoryChartData(number_format=_format(chart.y_kind, style))  # type: ignore[no-untyped-call]
    data.categories = [_label(style.writer(chart.x_kind)(x)) for x in first.x]
    for each in series:
        data.add_series(each.name or chart.y_title, [_scaled(y, chart.y_kind, style) for y in each.y])  # type: ignore[no-untyped-call]
    shape = XL_CHART_TYPE.BAR_STACKED if chart.horizontal else XL_CHART_TYPE.COLUMN_STACKED
    drawn = slide.shapes.add_chart(shape, *box.place, data).chart
    drawn.category_axis.reverse_order, drawn.plots[0].gap_width = chart.horizontal, 55
    if chart.horizontal:
        drawn.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.HIGH
    own = {"Up": UP, "Higher reserve": UP, "Down": DOWN, "Lower reserve": DOWN, "Total": NAVY}
    for at, (each, bars) in enumerate(zip(series, drawn.plots[0].series, strict=True)):
        bars.invert_if_negative = False
        if each.name == "Base":
            bars.format.fill.background()
        else:
            bars.format.fill.solid()
            bars.format.fill.fore_color.rgb = colour(own.get(each.name, COLOURS[at % len(COLOURS)]))
    return drawn


def _steps(series: Series) -> list[Series]:
    """A waterfall as stacked bars on an unseen base. A step that crosses zero has a part on each side."""
    *moves, total = (y or 0.0 for y in series.y)
    ends = list(accumulate(moves, initial=0.0))
    spans = [(min(pair), max(pair), move) for *pair, move in zip(ends, ends[1:], moves, strict=False)]
    parts = [Series("Base", series.x, [*(max(low, 0) + min(high, 0) for low, high, _ in spans), None])]
    for name, sign in (("Up", 1), ("Down", -1)):
        above = [max(high, 0) - max(low, 0) if move * sign > 0 else None for low, high, move in spans]
        below = [min(low, 0) - min(high, 0) if move * sign > 0 else None for low, high, move in spans]
        parts += [Series(name, series.x, [*each, None]) for each in (above, below) if any(each)]
    return [*parts, Series("Total", series.x, [*[None] * len(moves), total])]


def _lines(slide: Any, box: Box, chart: Chart, style: Style) -> Any:
    data, across = XyChartData(), []  # type: ignore[no-untyped-call]
    for each in chart.series:
        points = data.add_series(each.name)  # type: ignore[no-untyped-call]
        for x, y in zip(each.x, each.y, strict=True):
            across.append(_scaled(x, chart.x_kind, style) or 0.0)
            points.add_data_point(across[-1], _scaled(y, chart.y_kind, style))
    drawn = slide.shapes.add_chart(XL_CHART_TYPE.XY_SCATTER_LINES_NO_MARKERS, *box.place, data).chart
    if (width := max(across) - min(across)) > 0:
        step = float(f"{width / 4:.0e}")
        drawn.category_axis.minimum_scale, drawn.category_axis.major_unit = min(across) // step * step, step
    if chart.y_kind == "percent":
        drawn.value_axis.maximum_scale = 1
    for at, (each, line) in enumerate(zip(chart.series, drawn.plots[0].series, strict=True)):
        line.smooth, line.marker.style = False, XL_MARKER_STYLE.NONE
        line.format.line.color.rgb, line.format.line.width = colour(COLOURS[at % len(COLOURS)]), Pt(2.25)
        line.format.line.dash_style = MSO_LINE.DASH if each.kind == "dashed" else MSO_LINE.SOLID
    return drawn
