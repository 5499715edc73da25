"""What the claims' accident dates say of an origin that was under way at the prior date."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats

NEW_ACCIDENTS = "_new_accidents"
LEAST_MONTHS = 12  # of accidents behind a factor; the oldest few alone would be mostly chance
LEVEL_MONTHS, MOST_OF_MEDIAN = 24, 3  # a storm's month counts for no more in the usual level


@dataclass(frozen=True, eq=False)
class MonthlyPattern:
    """A chain ladder on months of accident. Both arrays are by the months since an accident, from 0."""

    latest: Floats
    developed: Floats

    @classmethod
    def of(cls, by_accident: pd.DataFrame, by_lag: pd.DataFrame, measure: str, month: int) -> Self:
        """The two margins of the monthly triangle at the end of `month` are all that its factors need."""
        # Before first_origin, the extracts may lack the claims that have closed.
        by_accident, by_lag = (rows[~rows["is_early"]] for rows in (by_accident, by_lag))
        latest = np.bincount((month - by_accident["accident"]).clip(0), by_accident[measure], 1).astype(float)
        moved = np.bincount(by_lag["lag"].clip(0), by_lag[measure], len(latest))[: len(latest)]
        end = moved.cumsum()[1:] - latest.cumsum()[:-1]
        start = end - moved[1:]
        usable = (start > 1e-6) & (end > 1e-6) & (np.arange(len(end)) < len(latest) - LEAST_MONTHS)
        factors = np.divide(end, start, out=np.ones(len(end)), where=usable)
        return cls(latest, 1 / np.append(np.cumprod(factors[::-1])[::-1], 1.0))

    @property
    def level(self) -> float:
        """What a usual month's accidents come to."""
        latest, developed = self.latest[:LEVEL_MONTHS], self.developed[:LEVEL_MONTHS]
        months = latest + (1 - developed) * latest.sum() / developed.sum()
        return float(np.minimum(months, MOST_OF_MEDIAN * np.median(months) or np.inf).mean())

    def developed_of(self, exposure: Floats, ahead: int = 0) -> float:
        """The developed part, so many months ahead, of accidents that are spread over the months like `exposure`."""
        return float(exposure @ self.developed[np.minimum(np.arange(len(exposure)) + ahead, len(self.developed) - 1)])


def exposure_by_month(calendar: Calendar, origin: date) -> Floats:
    """The part of a whole origin period's accidents that fell in each month, the latest first."""
    ages = np.arange(calendar.age(origin) + 1)
    return np.diff(earned_share(ages, calendar.period))[::-1]


def new_accidents(
    by_accident: pd.DataFrame, by_lag: pd.DataFrame, calendar: Calendar, seen: int, earlier: int
) -> pd.DataFrame:
    """The share of each origin's ultimate that is for the accidents after the month `earlier`, by kind.

    Each side is sized by Benktander's method, from its own amount at the end of the month `seen` and a usual month's.
    """
    rows, lags = [], dict(iter(by_lag.groupby("segment")))
    for segment, own in by_accident.groupby("segment"):
        now, months = calendar.of(segment), calendar.month - earlier
        under_way = [origin for origin in own["origin"].unique() if _is_split(now, origin, months)]
        for kind in ("loss", "dcc", "claims") if under_way else ():
            pattern = MonthlyPattern.of(own, lags[segment], kind, seen)
            for origin in under_way:
                exposure, cells = exposure_by_month(now, origin), own[own["origin"] == origin]
                sides = []
                for is_new in (True, False):
                    part = exposure * ((np.arange(len(exposure)) < months) == is_new)
                    known = cells.loc[(cells["accident"] > earlier) == is_new, kind].sum()
                    to_come = 1 - pattern.developed_of(part[calendar.month - seen :]) / part.sum()
                    expected = known + to_come * pattern.level * calendar.origin_months * part.sum()
                    sides.append(max(known + to_come * expected, 0.0))
                rows += [(segment, kind, origin, sides[0] / sum(sides))] if sum(sides) > 0 else []
    return pd.DataFrame(rows, columns=["segment", "kind", "origin", "share"])


def _is_split(calendar: Calendar, origin: date, months: int) -> bool:
    exposure = exposure_by_month(calendar, origin)
    return bool(exposure[:months].any() and exposure[months:].any())
