"""What becomes of the claims still open at the last age that the data shows (Spalla 2001, section 4D)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reserveflow.errors import CannotFit
from reserveflow.findings import misstatement
from reserveflow.stakes import part_of
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Remark, assumed, warning
from reserveflow.ulae.monthly.reopening import waiting
from reserveflow.ulae.slips import outside

# No claim is handled for more than a century.
LAST_AGE = 1200
OLD_AGE = 90  # a mortality table that ends sooner cuts off a material part of a lifetime


@dataclass(frozen=True, eq=False)
class Mortality:
    """The chance of dying within a year at each age. Nobody outlives the year after the table's last age."""

    ages: Floats
    rates: Floats

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        rows = table.sort_values("age")
        return cls(rows["age"].to_numpy(dtype=float), rows["rate"].to_numpy(dtype=float))

    def check(self) -> list[Remark]:
        if (np.diff(self.ages) <= 0).any() or not ((self.rates >= 0) & (self.rates <= 1)).all():
            raise CannotFit("the `mortality` table needs one rate for each age, between 0 and 1 (not per thousand)")
        remarks: list[Remark] = []
        if (np.diff(self.ages) > 1).any():
            remarks.append(assumed("Rates for the ages missing from the mortality table are interpolated."))
        if self.ages[-1] < 100 and self.rates[-1] < 1:
            message = f"The mortality table ends at age {self.ages[-1]:g}, so every claim is closed a year later."
            finding = misstatement if self.ages[-1] < OLD_AGE else warning
            remarks.append(finding("ulae_short_mortality", f"{message} Extend the table to the end of life."))
        return remarks

    def monthly(self, age_at_report: ArrayLike, months: int) -> Floats:
        """For claimants of each age (rows), the chance of dying in each month of the claim's life (columns)."""
        attained = np.asarray(age_at_report, dtype=float)[:, None] + np.arange(months) / 12
        yearly = np.exp(np.interp(np.floor(attained), self.ages, np.log(np.maximum(self.rates, 1e-12)), right=0.0))
        return np.asarray(1 - (1 - yearly) ** (1 / 12))


def mixed(rates: Floats, weights: Floats) -> Floats:
    """The monthly closure rates of a group whose members (rows) have different ones: the frail leave first."""
    alive = weights[:, None] * waiting(rates)
    total = alive.sum(axis=0)
    return np.divide((alive * rates).sum(axis=0), total, out=np.ones(len(total)), where=total > 0)


def no_tail(last_age: int, still_open: float) -> list[Remark]:
    if still_open < 0.5:
        return []
    message = (
        f'As tail = "none" asks, the reserve stops at {last_age} months, when {still_open:,.0f} claims are '
        "expected to be still open. Remove that key to reserve for their later handling."
    )
    return [warning("ulae_no_tail", message)]


def check_tail_rate(rate: float | None) -> list[Remark]:
    return outside("tail_closure_rate", rate, 0.01, 1, "it is the share that closes in a year, and 20% is written 0.2")


def heavy_tail(last_age: int, tail_cost: float, reserve: float) -> list[Remark]:
    if tail_cost <= 0.25 * reserve:
        return []
    message = (
        f"Handling after {last_age} months, the last age in the data, makes up {part_of(tail_cost, reserve)}. Check "
        "that the oldest open claims are really being worked, and review `tail` and `tail_closure_rate`."
    )
    return [warning("ulae_heavy_tail", message)]
