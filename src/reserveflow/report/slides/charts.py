"""The report's charts as PowerPoint's own, each with its data in a sheet."""

from typing import Any

from pptx.chart.data import CategoryChartData, XyChartData
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE
from pptx.util import Pt

from reserveflow.report.exhibits import Chart
from reserveflow.report.formats import NUMERIC, Kind, Style, is_missing
from reserveflow.report.slides.shapes import CAPTION, FAINT, FONT, INK, NAVY, Box, add_text, caption, colour
from reserveflow.report.workbook.exhibit_sheets import COLOURS

UP, DOWN = "#D55E00", "#009E73"
GRID = "E4E7EB"


def add_chart(slide: Any, box: Box, chart: Chart, style: Style) -> None:
    add_text(slide, box, caption(chart.title, style.unit()), 14, NAVY, bold=True)
    box = box.below(CAPTION)
    drawn = (_lines if chart.x_kind in NUMERIC else _bars)(slide, box, chart, style)
    drawn.has_title, drawn.font.size, drawn.font.color.rgb = False, Pt(12), colour(INK)
    drawn.font.name = FONT
    drawn.has_legend = len(chart.series) > 1
    if drawn.has_legend:
        drawn.legend.position, drawn.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
    for axis, kind in ((drawn.category_axis, chart.x_kind), (drawn.value_axis, chart.y_kind)):
        axis.major_tick_mark, axis.tick_label_position = XL_TICK_MARK.NONE, XL_TICK_LABEL_POSITION.LOW
        axis.has_major_gridlines, axis.format.line.color.rgb = False, colour(FAINT)
        if kind in NUMERIC:
            axis.tick_labels.number_format, axis.tick_labels.number_format_is_linked = _format(kind, style), False
    if drawn.value_axis.visible:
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
    """Changes are coloured by their sign, and carry their figures in place of a scale."""
    first, figures = chart.series[0], _format(chart.y_kind, style)
    data = CategoryChartData(number_format=figures)
    data.categories = [_label(style.writer(chart.x_kind)(x)) for x in first.x]
    for each in chart.series:
        data.add_series(each.name or chart.y_title, [_scaled(y, chart.y_kind, style) for y in each.y])
    are_changes = chart.y_title == "Change"
    shape = XL_CHART_TYPE.BAR_CLUSTERED if chart.horizontal else XL_CHART_TYPE.COLUMN_CLUSTERED
    if not are_changes:
        shape = XL_CHART_TYPE.BAR_STACKED if chart.horizontal else XL_CHART_TYPE.COLUMN_STACKED
    drawn = slide.shapes.add_chart(shape, *box.place, data).chart
    plot, scale = drawn.plots[0], drawn.value_axis
    drawn.category_axis.reverse_order, plot.gap_width, plot.overlap, plot.vary_by_categories = (
        chart.horizontal,
        60,
        100,
        False,
    )
    sizes = [[_scaled(y, chart.y_kind, style) or 0.0 for y in each.y] for each in chart.series]
    for at, (bars, own) in enumerate(zip(plot.series, sizes, strict=True)):
        bars.invert_if_negative = False
        _fill(bars, (UP if sum(own) > 0 else DOWN) if are_changes else COLOURS[at % len(COLOURS)])
        if are_changes:
            labels, least = bars.data_labels, 0.5 / 10**style.decimals
            labels.show_value, labels.position = True, XL_LABEL_POSITION.OUTSIDE_END
            labels.number_format, labels.number_format_is_linked = (
                f"[>={least}]+{figures};[<=-{least}]-{figures};",
                False,
            )
        for place, size in enumerate(own if are_changes and len(sizes) == 1 else ()):
            is_total = first.kind == "waterfall" and place == len(own) - 1
            _fill(bars.points[place], NAVY if is_total else UP if size > 0 else DOWN)
    low, high = min(0.0, *map(min, sizes)), max(0.0, *map(max, sizes))
    if are_changes and high > low:  # with room for the figures
        room = (high - low) * (0.3 if chart.horizontal else 0.1)
        scale.visible, scale.minimum_scale, scale.maximum_scale = (
            False,
            low - room * (low < 0),
            high + room * (high > 0),
        )
    elif tallest := max(map(abs, map(sum, zip(*sizes, strict=True)))):
        scale.major_unit = float(f"{tallest / 3.5:.0e}")
    return drawn


def _fill(bars: Any, code: str) -> None:
    bars.format.fill.solid()
    bars.format.fill.fore_color.rgb = colour(code)


def _lines(slide: Any, box: Box, chart: Chart, style: Style) -> Any:
    data, across = XyChartData(), []
    for each in chart.series:
        points = data.add_series(each.name)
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
