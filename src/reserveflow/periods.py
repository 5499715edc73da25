"""Months, origin periods and ages.

A month is an integer, `year * 12 + month - 1`, in Python and in SQL alike, so that ages are differences.
"""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from math import ceil
from typing import Any, Self

GRAIN_MONTHS = {"month": 1, "quarter": 3, "half": 6, "year": 12}
GRAIN_NAMES = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def month_start(month: int) -> date:
    year, index = divmod(int(month), 12)
    return date(year, index + 1, 1)


@cache
def month_end(month: int) -> date:
    first = month_start(month)
    return first.replace(day=monthrange(first.year, first.month)[1])


def is_month_end(day: date) -> bool:
    return day == month_end(month_of(day))


def last_quarter_end(today: date, year_end_month: int = 12) -> date:
    """The latest fiscal quarter end that is over by `today`."""
    month = month_of(today)
    return month_end(month - (month - year_end_month) % 3 - 1)


def age_at(origin: date, valuation: date) -> int:
    """Months from the first day of an origin period to a month end: 12 at the end of its first year."""
    return month_of(valuation) - month_of(origin) + 1


@dataclass(frozen=True)
class OriginBasis:
    """Which date puts a claim in an origin period: its `accident`, its `report` or the start of its `policy`.

    Policies run for `policy_months`. `policy_starts` weighs the calendar months in which they are written.
    """

    name: str = "accident"
    policy_months: int = 12
    policy_starts: tuple[float, ...] = (1.0,) * 12

    def earned(self, months: int) -> float:
        """The part that is earned of one month's policies, by so many months from that month's first day."""
        return min(1.0, max(0.0, (months - 0.5) / self.policy_months if self.name == "policy" else months))


class PolicyPeriod(int):
    """The months in a policy period, whose accidents go on after its end. `earned` is their share at each age.

    It stands wherever an accident period's months do, so every pattern and method knows when accidents happen.
    """

    earned: tuple[float, ...]

    @classmethod
    def of(cls, months: int, first_month: int, basis: OriginBasis) -> Self:
        period = cls(months)
        written = [basis.policy_starts[(first_month + month) % 12] for month in range(months)]
        period.earned = tuple(
            sum(weight * basis.earned(age - month) for month, weight in enumerate(written)) / sum(written)
            for age in range(months + basis.policy_months + 1)
        )
        return period


def exposed_months(origin_months: int) -> int:
    """The age by which all of an origin period's accidents have happened."""
    return len(origin_months.earned) - 1 if isinstance(origin_months, PolicyPeriod) else origin_months


@dataclass(frozen=True)
class Calendar:
    """The valuation date and the book's way of cutting time into origin periods. `of` gives one segment's.

    `data_through` is set only for an early close, whose extracts end before `as_of`.
    """

    as_of: date
    year_end_month: int = 12
    origin_months: int = 12
    first_origin: date | None = None
    basis: OriginBasis = OriginBasis()
    segment_bases: Mapping[str, OriginBasis] = field(default_factory=dict, hash=False)
    data_through: date | None = None

    @property
    def known_to(self) -> date:
        """The last day whose entries count."""
        return min(self.data_through or self.as_of, self.as_of)

    @property
    def gap_months(self) -> float:
        """From the end of the extracts to the valuation date."""
        month = month_of(self.known_to)
        return self.month - month + 1 - self.known_to.day / month_end(month).day

    @property
    def at_cut(self) -> Self:
        """Of the month in which the extracts end."""
        return replace(self, as_of=month_end(month_of(self.known_to)))

    @property
    def at_whole_month(self) -> Self:
        """Of the last month that the extracts hold whole."""
        return replace(self, as_of=month_end(self.month - ceil(self.gap_months)), data_through=None)

    def of(self, segment: str) -> Self:
        return replace(self, basis=self.segment_bases.get(segment, self.basis), segment_bases={})

    @property
    def origin_basis(self) -> str:
        return self.basis.name

    @property
    def origin_bases(self) -> set[str]:
        """Those of the book and of every segment."""
        return {basis.name for basis in (self.basis, *self.segment_bases.values())}

    @cached_property
    def period(self) -> int:
        """`origin_months`, as a triangle on this basis takes it."""
        if self.origin_basis != "policy":
            return self.origin_months
        return PolicyPeriod.of(self.origin_months, self.year_end_month, self.basis)

    @property
    def month(self) -> int:
        """The month of the valuation date."""
        return month_of(self.as_of)

    def period_start(self, month: int, months: int | None = None) -> int:
        """The first month of the origin period (or of the fiscal period of `months`) that holds `month`."""
        return month - (month - self.year_end_month) % (months or self.origin_months)

    def origin_of(self, day: date) -> date:
        return month_start(self.period_start(month_of(day)))

    def holds(self, day: date) -> bool:
        """Whether a day lies between the first origin and the valuation date."""
        return (self.first_origin or date.min) <= day <= self.as_of

    def age(self, origin: date) -> int:
        return age_at(origin, self.as_of)

    def exposure_share(self, origin: date) -> float:
        """The part of an origin period's accidents that has happened: 0.75 for this accident year at 30 September."""
        if isinstance(self.period, PolicyPeriod):
            return self.period.earned[min(max(self.age(origin), 0), exposed_months(self.period))]
        return min(1.0, self.age(origin) / self.origin_months)


def year_of(month: Any, calendar: Calendar) -> Any:
    """The fiscal year of a month, or of many, named for the calendar year in which it ends."""
    return (calendar.period_start(month, 12) + 11) // 12
