"""The tail curves, as factors to choose from and drawn against the selected ones."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.patterns.development import Development, develop
from reserveflow.loss.patterns.judgment import DevelopmentOptions, Tail
from reserveflow.loss.patterns.link_ratios import LinkRatios
from reserveflow.loss.patterns.tails import curve_growth, curve_points
from reserveflow.report.exhibits import Chart, Row, Series
from reserveflow.report.formats import words
from reserveflow.review.actions.development import curve_like, spans
from reserveflow.review.screens.blocks import Json, Screen, grid, label, note, row

CURVES = get_args(get_args(Tail.model_fields["curve"].annotation)[0])
AGES = {
    "fit_from_age_months": "Fit from age",
    "fit_to_age_months": "Fit to age",
    "from_age_months": "Tail starts at age",
    "to_age_months": "Ends at age",
}
YEARS_DRAWN = 6  # past the last age


def tail_blocks(screen: Screen, name: str, links: LinkRatios, factors: Sequence[Row]) -> list[Json]:
    options = screen.segment.developed[name]
    if options.benchmark and options.benchmark.segments:
        return [note("pooled", "This estimate pools several segments, and its tail is fitted to the pool.")]
    tail, lines, curves = options.tail, [], {}
    none = {"do": "pick_tail", "estimate": name, "text": ""}
    lines.append(row([label("None", "" if tail else "chosen", click=none), label("", click=none)]))
    for curve in CURVES:
        entry = {"do": "fit_tail", "estimate": name, "curve": curve}
        mark = "chosen" if tail and tail.curve == curve else ""
        try:
            curves[curve] = _with_tail(links, options, curve_like(tail, curve))
            shown = screen.figure(curves[curve].tail, "factor", mark=mark, click=entry)
        except (CannotFit, ValueError) as cause:
            shown = screen.figure(None, mark="faint", tip=str(cause), click=entry) | {"text": "no fit"}
        lines.append(row([label(words(curve), mark, click=entry), shown]))
    for index, (key, title) in enumerate(AGES.items()):
        entry = {"do": "set_tail_age", "estimate": name, "key": key}
        lines.append(
            row([label(title), screen.figure(getattr(tail, key, None), "count", edit=entry)], "rule" * (not index))
        )
    choices = grid("tails", "Tail", [label("Curve"), "Factor"], lines, f"past age {links.ages[-1]}")
    return [*screen.chart("curves", _chart(links, factors, curves)), choices]


def fit_points(screen: Screen, name: str, links: LinkRatios, factors: Sequence[Row]) -> list[Json]:
    """The factors that the chosen curve is fitted to, each of which can be clicked out of it."""
    tail, selected = screen.segment.developed[name].tail, [each.get("selected") or np.nan for each in factors[:-1]]
    if not tail or tail.curve in (None, "bondy") or len(links.ages) < 3:
        return []
    ages, selected = links.ages.astype(float), selected or links.averages.tolist()
    points = curve_points(ages, np.cumprod([1, *np.nan_to_num(selected, nan=1.0)]), tail, links.triangle.origin_months)
    cells = [
        screen.figure(
            factor,
            "factor",
            mark="" if used else "excluded",
            left_out=not used,
            click={"do": "leave_out_of_fit", "estimate": name, "ages": span, "back": not used},
        )
        for span, factor, used in zip(spans(links), selected, points.fitted, strict=True)
    ]
    hint = "Click a factor to leave it out of the fit, or to put it back."
    return [
        grid(
            "points",
            "The curve is fitted to",
            [label("Ages"), *spans(links)],
            [row([label("Factor"), *cells])],
            note=hint,
        )
    ]


def _with_tail(links: LinkRatios, options: DevelopmentOptions, tail: Json) -> Development:
    return develop(links.triangle, options.model_copy(update={"tail": Tail.model_validate(tail)}))


def _chart(links: LinkRatios, factors: Sequence[Row], curves: dict[str, Development]) -> Chart:
    """The later ages only: the first factors would flatten the rest."""
    ages, selected = links.ages, [each.get("selected") for each in factors[:-1]]
    if len(ages) < 3:
        return Chart("", [])
    step, first = int(np.median(np.diff(ages))), len(ages) // 3
    starts = np.arange(ages[first], ages[-1] + 12 * YEARS_DRAWN, step)
    series = [Series("Selected", ages[first:-1].tolist(), selected[first:], "points")]
    for curve, development in curves.items():
        if fitted := development.tail_parameters:
            drawn, growth = starts, curve_growth(curve, fitted["tail_intercept"], fitted["tail_slope"], starts / step)
        else:
            drawn = starts[starts >= ages[-1] - step]
            growth = development.pattern.factor(drawn, drawn + step) - 1
        series.append(Series(words(curve), drawn.tolist(), (1 + growth).tolist()))
    return Chart("Tail curves against the factors", series, "From age, in months", "", "count", "factor")
