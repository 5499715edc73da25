"""A chart as the plain data that `assets/charts.js` hands to plotly.js."""

import html
from collections.abc import Sequence
from typing import Any

from plotly.offline import get_plotlyjs

from reserveflow.report.exhibits import Chart
from reserveflow.report.formats import NUMERIC, Kind, Style, is_missing

HOVER = {"amount": ",.0f", "price": ",.2f", "count": ",.0f", "number": ",.2f", "factor": ".3f", "figure": ",.4r"}


def plotly_js() -> str:
    # Inside a script element these two would end it or change how it is parsed.
    return get_plotlyjs().replace("</script", r"<\/script").replace("<!--", r"\x3c!--")


def axis_title(title: str, kind: Kind, style: Style) -> str:
    unit = style.unit(kind) if kind in ("amount", "price") else ""
    return f"{title} ({unit})" if title and unit else title or unit


def plot(chart: Chart, style: Style) -> dict[str, Any]:
    return {
        "x": _axis(chart.x_title, chart.x_kind, style),
        "y": _axis(chart.y_title, chart.y_kind, style),
        "stacked": chart.stacked,
        "horizontal": chart.horizontal,
        "ordered": chart.ordered,
        "series": [
            {
                "name": _label(series.name),
                "kind": series.kind,
                "x": _values(series.x, chart.x_kind, style),
                "y": _values(series.y, chart.y_kind, style),
                "low": _values(series.y_low, chart.y_kind, style),
                "high": _values(series.y_high, chart.y_kind, style),
            }
            for series in chart.series
        ],
    }


def _label(text: str) -> str:
    # plotly.js would turn tags in a label into links and styles.
    return html.escape(text, quote=False)


def _axis(title: str, kind: Kind, style: Style) -> dict[str, Any]:
    return {
        "title": _label(axis_title(title, kind, style)),
        "type": "linear" if kind in NUMERIC else "date" if kind == "date" else "category",
        "percent": kind in ("percent", "change"),
        "hover": f",.{style.decimals}f" if kind == "amount" else HOVER.get(kind, ".1%"),
    }


def _values(values: Sequence[Any], kind: Kind, style: Style) -> list[Any]:
    if kind in NUMERIC:
        scale = style.scale if kind == "amount" else style.given if kind == "price" else 1
        return [None if is_missing(value) else _rounded(value * scale) for value in values]
    if kind == "date":
        return [day.isoformat() for day in values]
    write = style.writer(kind)
    return [_label(write(value)) for value in values]


def _rounded(value: float) -> float:
    """Short, to keep the file small, but with every digit that a label can show."""
    return float(f"{value:.8g}" if abs(value) < 10_000 else f"{value:.4f}")
