"""Robertson's discussion (1981) of Finger, "A Note on Basic Limits Trend Factors"."""

import numpy as np
from pydantic import field_validator

from reserveflow.analyses.figures import Rows, factor, percent
from reserveflow.analyses.keys import Positive, Positives
from reserveflow.analyses.known.close import Known
from reserveflow.analyses.registry import analysis
from reserveflow.analyses.risks import SizeOptions, size_curve
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.loss.fitting.size_curves import limit_trend


class LimitedTrendOptions(SizeOptions):
    """`cost_factor` is a year's change in every claim: 1.06 for 6%."""

    cost_factor: Positive
    years: Positive = 1.0
    limits: Positives | None = None

    @field_validator("cost_factor")
    @classmethod
    def _no_rate(cls, given: float) -> float:
        if given < 0.5:
            raise ValueError(f"this is a factor and not a rate; write {given * 100:g}% as {1 + given:g}")
        return given


@analysis(LimitedTrendOptions)
def limited_trend(options: LimitedTrendOptions, sheet: Worksheet) -> None:
    """What is the trend below a limit, and above it?

    Robertson (1981), on Finger: if every claim grows by one factor, losses below a fixed limit grow more slowly, and
    those above it faster. Finger gives one name to two relative trends, which are told apart here.
    """
    curve = size_curve(sheet, options, with_dcc=False)
    multiples = tuple(float(f"{curve.mean * times:.1g}") for times in (1, 2.5, 5, 10, 25, 50))
    given = sheet.take("limits", options.limits, lambda _: Known(multiples, "Round multiples of the mean claim."))
    limits = np.array(sorted(set(given)))
    trends = [limit_trend(curve, limit, options.cost_factor, options.years) for limit in limits]
    at = len(limits) // 2
    above = f", and those above it {_trend(trends[at].excess)}" if np.isfinite(trends[at].excess) else ""
    sheet.say(f"Losses below {limits[at]:,.10g} change {_trend(trends[at].basic)} a year{above}.")
    if above and curve.limited_mean(limits)[at] > 0.9995 * curve.mean:
        sheet.say("Almost none of the cost is above that limit at the start, so the trend there means little.")
    sheet.table(
        "A year's cost factor at each limit",
        Rows("Limit", limits, "whole"),
        "Linear is (basic − 1) ÷ (total − 1), and exponential is ln basic ÷ ln total, both over the whole period.",
        share_of_cost_below=percent(curve.limited_mean(limits) / curve.mean),
        basic_factor=factor([each.basic for each in trends]),
        total_factor=factor(options.cost_factor),
        excess_factor=factor([each.excess for each in trends], gaps=True),
        linear_relative_trend=factor([each.linear for each in trends]),
        exponential_relative_trend=factor([each.exponential for each in trends]),
    )
    title = "Trend below and above a limit"
    sheet.chart(title, "Yearly factor", basic_factor="line", excess_factor="line", total_factor="dashed")


def _trend(yearly: float) -> str:
    return f"by {yearly - 1:+.1%}" if yearly < 11 else f"by a factor of {float(f'{yearly:.3g}'):,.15g}"
