"""Cost trend, weighted by credibility against no trend at all (Van Slyke 1981).

Z = n / (n + 1 + (X − mean X)² / (SSx / n)), and the estimate at X is mean Y + Z × slope × (X − mean X).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from reserveflow.errors import CannotFit

FEWEST_POINTS = 3
# A rate is taken from the expenses unasked only if they cover this long, and give it this closely and in this range.
CLEAR_MONTHS, CLEAR_ERROR, USUAL_RATES = 36, 0.005, (0.0, 0.10)


@dataclass(frozen=True)
class TrendLine:
    n: int
    mean_x: float
    mean_y: float
    ss_x: float
    ss_xy: float

    @classmethod
    def fit(cls, x: ArrayLike, y: ArrayLike) -> Self:
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if len(set(x)) < FEWEST_POINTS:
            raise CannotFit(f"a trend needs {FEWEST_POINTS} periods of expenses and claims, not {len(set(x))}")
        dx = x - x.mean()
        return cls(len(x), float(x.mean()), float(y.mean()), float(dx @ dx), float(dx @ (y - y.mean())))

    @property
    def slope(self) -> float:
        return self.ss_xy / self.ss_x

    def credibility(self, x: float) -> float:
        return self.n / (self.n + 1 + (x - self.mean_x) ** 2 / (self.ss_x / self.n))

    def estimate(self, x: float) -> float:
        return self.mean_y + self.credibility(x) * self.slope * (x - self.mean_x)


@dataclass(frozen=True)
class CostTrend:
    """`rate` is `fitted_rate` weighted by `credibility`. `clear` says that the fitted rate can stand on its own."""

    rate: float
    fitted_rate: float
    credibility: float
    points: int
    clear: bool


def fit_cost_trend(periods: pd.DataFrame, month: int, years: int) -> tuple[CostTrend, pd.DataFrame]:
    """Fit the log of actual expense over the untrended standards, and weigh it for a year after `month`.

    `periods` is `validation.company_periods` at no trend. Volume and the mix of claims are thus already taken out.
    """
    recent = periods[(periods["first_month"] > month - 12 * years) & (periods["ratio"] > 0)]
    x = ((recent["first_month"] + recent["period_months"] / 2) / 12).to_numpy()
    line = TrendLine.fit(x, np.log(recent["ratio"]))
    z = line.credibility((month + 1) / 12 + 1)
    index = recent[["period", "period_months"]].assign(
        cost_index=recent["ratio"], fitted=np.exp(line.mean_y + line.slope * (x - line.mean_x))
    )
    fitted_rate = float(np.expm1(line.slope))
    misses = np.log(index["cost_index"] / index["fitted"])
    # Two standard errors at 95%, or more when the periods are few.
    error = np.sqrt(misses @ misses / (line.n - 2) / line.ss_x) * stdtrit(line.n - 2, 0.975) / 2
    clear = recent["period_months"].sum() >= CLEAR_MONTHS and error <= CLEAR_ERROR
    clear = clear and USUAL_RATES[0] <= round(fitted_rate, 4) <= USUAL_RATES[1]
    return CostTrend(float(np.expm1(z * line.slope)), fitted_rate, z, line.n, bool(clear)), index
