"""The past dates at which a book is valued."""

from collections.abc import Sequence
from datetime import date

from reserveflow.errors import BookError
from reserveflow.periods import Calendar, is_month_end, month_end

LEAST_HISTORY_MONTHS = 25  # more than two years, so that a yearly book has three origins


def past_dates(calendar: Calendar, first_origin: date, asked: Sequence[date], years: int) -> list[date]:
    """The dates asked for, or else `as_of` in each of the last `years` years, as far as there is history."""
    for day in asked:
        if not is_month_end(day):
            raise BookError(f"--at {day} is not the last day of a month.")
        if day >= calendar.as_of:
            raise BookError(
                f"--at {day} leaves no outcome to score: payments are read up to {calendar.as_of}. "
                "Name an earlier date, or if the extracts run on, a later --as-of."
            )
        if day < first_origin:
            raise BookError(f"--at {day} is before the book's first origin, {first_origin}.")
    longest = (calendar.age(first_origin) - LEAST_HISTORY_MONTHS) // 12
    dates = asked or [month_end(calendar.month - 12 * back) for back in range(1, min(years, longest) + 1)]
    if not dates:
        raise BookError(
            f"The book starts on {first_origin}, too recently to be valued a year before {calendar.as_of}. "
            "Name a date with --at."
        )
    return sorted(set(dates))
