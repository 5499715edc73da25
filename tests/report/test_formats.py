from datetime import date

import pytest
from pydantic import ValidationError

from reserveflow.report.formats import Style, figure, ordinal
from reserveflow.report.settings import ReportSettings
from reserveflow.wording import listed


@pytest.mark.parametrize(
    ("style", "amount", "text"),
    [
        (Style("$"), 18_680_856, "$18.7 million"),
        (Style("$"), -2_345_678, "−$2.35 million"),
        (Style("$"), 999_999.7, "$1.00 million"),
        (Style("$"), 999_960_000, "$1.00 billion"),
        (Style("EUR"), 52_135.2, "EUR 52,135"),
        (Style(), 12.3, "12.30"),
        (Style("$"), -0.001, "$0.00"),
        (Style("$", given=1_000), 52_135, "$52.1 million"),
    ],
)
def test_money_in_a_sentence(style, amount, text):
    assert style.money(amount) == text


def test_a_range_names_its_scale_once_only_if_both_ends_share_it():
    assert Style("$").between(10.1e6, 12.3e6) == "$10.1 to $12.3 million"
    assert Style("$").between(900e6, 1.2e9) == "$900.0 million to $1.20 billion"


@pytest.mark.parametrize(
    ("settings", "largest", "unit", "cell"),
    [
        ({}, 4_321_000, "$", "4,321,000"),
        ({}, 43_210_000, "$ thousands", "43,210"),
        ({}, 43_210_000_000, "$ millions", "43,210"),
        ({}, 43.21, "$", "43.21"),
        ({"units": "millions"}, 43_210_000, "$ millions", "43.21"),
        ({"amounts_in": "thousands"}, 4_321, "$ thousands", "4,321"),
        ({"amounts_in": "thousands", "units": "ones"}, 4_321, "$", "4,321,000"),
    ],
)
def test_a_table_says_its_unit_and_keeps_enough_digits(settings, largest, unit, cell):
    style = Style.of(ReportSettings(currency="$", **settings), largest)
    assert (style.unit(), style.writer("amount")(largest)) == (unit, cell)


def test_zero_unknown_and_nearly_zero_read_differently():
    write = Style().writer("amount")
    assert [write(value) for value in (0.0, None, float("nan"), -0.2, -1200.0)] == ["0", "", "", "0", "−1,200"]


@pytest.mark.parametrize(
    ("style", "first_day", "label"),
    [
        (Style(), date(2024, 1, 1), "2024"),
        (Style(year_end_month=6), date(1999, 7, 1), "1999/00"),
        (Style(origin_months=3), date(2024, 7, 1), "2024 Q3"),
        (Style(year_end_month=6, origin_months=3), date(2024, 7, 1), "Jul 2024"),
    ],
)
def test_origin_labels(style, first_day, label):
    assert style.origin(first_day) == label


def test_words():
    assert [listed(names, 3) for names in ("", "a", "ab", "abcdef")] == ["", "a", "a and b", "a, b, c and 3 more"]
    assert [ordinal(level) for level in (1, 11, 75, 92, 99.5)] == ["1st", "11th", "75th", "92nd", "99.5th"]
    assert [figure(value) for value in (0.0, 0.0123456, 52601.36)] == ["0", "0.01235", "52,601"]


def test_a_misspelt_key_is_refused():
    with pytest.raises(ValidationError, match="did you mean 'currency'"):
        ReportSettings(curency="$")
