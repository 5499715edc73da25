from datetime import date

import pytest

from reserveflow.periods import Calendar, last_quarter_end


@pytest.mark.parametrize(
    ("today", "year_end_month", "expected"),
    [
        (date(2026, 10, 1), 12, date(2026, 9, 30)),
        (date(2026, 9, 30), 12, date(2026, 6, 30)),
        (date(2024, 1, 15), 12, date(2023, 12, 31)),
        (date(2024, 3, 5), 11, date(2024, 2, 29)),
        (date(2024, 3, 5), 1, date(2024, 1, 31)),
    ],
)
def test_last_quarter_end(today, year_end_month, expected):
    assert last_quarter_end(today, year_end_month) == expected


def test_a_fiscal_year_starts_after_its_year_end_month():
    calendar = Calendar(date(2024, 9, 30), year_end_month=6)
    assert calendar.origin_of(date(2024, 6, 30)) == date(2023, 7, 1)
    assert calendar.origin_of(date(2024, 7, 1)) == date(2024, 7, 1)
    assert calendar.age(date(2023, 7, 1)) == 15
    assert calendar.exposure_share(date(2024, 7, 1)) == 0.25
