"""A first origin that began late is younger than its age says, so its link ratios are too high.

Had the business begun on the period's first day, the missing months would have had accidents like the others, only
older. So a whole period's amount at any age is the average of this origin's amounts then and up to `late` months on.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import ceil

import numpy as np
import pandas as pd

from reserveflow.loss.estimate import Remark, assumed
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import origin_name
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.triangles.triangle import Floats, Triangle


@dataclass(frozen=True)
class PartPeriod:
    """The `origin` whose accidents begin `late` months into it."""

    origin: date
    late: int
    calendar: Calendar

    def restated(self, triangles: Mapping[str, Triangle], movements: pd.DataFrame | None) -> dict[str, Triangle]:
        """The origin develops as a whole period would, and ends on the amount that it has today.

        `movements` has the origin's change in some measures by `month`. Others follow a curve through its cells.
        """
        restated = dict(triangles)
        for measure, triangle in triangles.items():
            if self.origin in triangle.origins and measure != "open_count":
                row = triangle.origins.index(self.origin)
                if triangle.known[row].sum() > 1 and triangle.latest[row]:
                    by_month = self._by_month(triangle, row, movements, measure)
                    restated[measure] = self._as_whole(triangle, row, by_month)
        if {"reported_count", "closed_count", "open_count"} <= set(triangles):
            reported, closed, given = (restated[f"{each}_count"] for each in ("reported", "closed", "open"))
            if reported.values.shape == closed.values.shape == given.values.shape:
                restated["open_count"] = given.with_values(np.maximum(reported.values - closed.values, 0))
        return restated

    def _by_month(self, triangle: Triangle, row: int, movements: pd.DataFrame | None, measure: str) -> Floats:
        """The amount to date at every age from 0 months to the latest."""
        ages, values = np.array(triangle.ages)[triangle.known[row]], triangle.values[row, triangle.known[row]]
        if movements is not None and measure in movements:
            at = movements["month"].to_numpy(int) - month_of(self.origin) + 1
            by_month = np.bincount(at, movements[measure].to_numpy(float), ages[-1] + 1).cumsum()[: ages[-1] + 1]
            if np.allclose(by_month[ages], values):
                return by_month
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        begun = ages > self.late
        curve = PchipInterpolator([0, self.late, *ages[begun]], [0, 0, *values[begun]])
        return np.asarray(curve(np.arange(ages[-1] + 1)))

    def _as_whole(self, triangle: Triangle, row: int, by_month: Floats) -> Triangle:
        months, ages = self.calendar.origin_months, np.array(triangle.ages)
        shifts = np.linspace(0, self.late, ceil(months / (months - self.late)))
        by_month = _carried_on(by_month, self.late)
        whole = np.interp(ages[:, None] + shifts, np.arange(len(by_month)), by_month).mean(axis=1)
        # While the period is under way, the shifted months need not cover it evenly.
        covered = np.mean([self._earned(ages + shift, self.late) for shift in shifts], axis=0)
        whole *= np.divide(self._earned(ages, 0), covered, out=np.ones(len(ages)), where=covered > 0)
        last = triangle.latest_index[row]
        if whole[last] * triangle.latest[row] <= 0:
            return triangle
        values = triangle.values.copy()
        values[row, :last] = np.where(triangle.known[row], whole * triangle.latest[row] / whole[last], np.nan)[:last]
        return triangle.with_values(values)

    def _earned(self, ages: Floats, first: int) -> Floats:
        months = range(first, self.calendar.origin_months)
        return np.array([np.mean([self.calendar.basis.earned(age - month) for month in months]) for age in ages])

    @property
    def note(self) -> Remark:
        name, begins = (
            origin_name(self.origin, self.calendar.origin_months),
            month_start(month_of(self.origin) + self.late),
        )
        return assumed(
            f"{name} is a part period: its claims begin in {begins:%Y-%m}, so it is younger than its age says. Its "
            "earlier amounts are restated to develop as a whole period's would, and its latest are left as they are."
        )


def as_whole_period(experience: Experience, part: PartPeriod, movements: pd.DataFrame | None) -> Experience:
    claims = experience.claims
    if claims and part.origin in experience.origins:
        claims = claims.without_part_period(experience.origins.index(part.origin))
    return replace(experience, triangles=part.restated(experience.triangles, movements), claims=claims)


def _carried_on(by_month: Floats, months: int) -> Floats:
    """With so many more months, in which growth goes on falling as it has lately."""
    step = ceil(months / 2)
    before, latest = np.diff(by_month[np.maximum(len(by_month) - 1 - step * np.array([2, 1, 0]), 0)])
    decay = float(np.clip(latest / before, 0, 1)) if before else 0.0
    growth = latest / step * decay ** np.ceil(np.arange(1, months + 1) / step)
    return np.append(by_month, by_month[-1] + growth.cumsum())
