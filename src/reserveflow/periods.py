"""Months, origin periods and ages.

A month is an integer, `year * 12 + month - 1`, in Python and in SQL alike, so that ages are differences.
"""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def month_start(month: int) -> date:
    year, index = divmod(int(month), 12)
    return date(year, index + 1, 1)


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
class Calendar:
    """The valuation date and the book's way of cutting time into origin periods."""

    as_of: date
    year_end_month: int = 12
    origin_months: int = 12
    first_origin: date | None = None

    @property
    def month(self) -> int:
        """The month of the valuation date."""
        return month_of(self.as_of)

    def period_start(self, month: int, months: int | None = None) -> int:
        """The first month of the origin period (or of the fiscal period of `months`) that holds `month`."""
        return month - (month - self.year_end_month) % (months or self.origin_months)

    def origin_of(self, day: date) -> date:
        return month_start(self.period_start(month_of(day)))

    def age(self, origin: date) -> int:
        return age_at(origin, self.as_of)

    def exposure_share(self, origin: date) -> float:
        """The part of an origin period that has passed: 0.75 for this accident year at 30 September."""
        return min(1.0, self.age(origin) / self.origin_months)
