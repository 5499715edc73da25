from datetime import date

import pytest
from pydantic import ValidationError

from reserveflow.book.compare import dotted
from reserveflow.report.formats import Style, change, figure, ordinal, setting
from reserveflow.report.pages.disclosures import disclosures_page
from reserveflow.report.settings import ReportSettings
from reserveflow.wording import listed
from support.report_results import results_of, table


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


def test_a_change_from_nearly_nothing_has_no_string_of_digits():
    shares = (0.043, 9.5, 34_998_250.693, -12.0)
    assert list(map(change, shares)) == ["+4.3%", "+950.0%", "over +999%", "under −999%"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (
            [{"name": "First", "limit": 150_000, "reinsurers": {"A": 0.6, "B": 0.4}}, {"segments": ["a", "b"]}],
            "name: First; limit: 150,000; reinsurers: (A: 0.6; B: 0.4)\nsegments: (a; b)",
        ),
        ([{"origin": 2019, "apart": True}], "origin: 2019; apart: true"),
        ([["a", "b", 0.5], ["a", "c", 0.25]], "(a; b; 0.5)\n(a; c; 0.25)"),
        (["entity", "state"], "entity; state"),
        ({}, "(with its defaults)"),
        ([], "(none)"),
        ("[Draft] as agreed", "[Draft] as agreed"),
    ],
)
def test_a_setting_is_put_into_words(value, text):
    assert [setting(*each) for each in dotted({"key": value}).items()] == [text]


def test_a_setting_names_no_claim_however_deep_it_lies():
    files = [{"path": "a.csv", "where": {"claim_id": {"not": ["C-17"]}}}]
    book = {"inputs": {"claims": files}, "events": {"hail": {"claims": ["C-17"]}}}
    shown = " ".join(setting(*each) for each in dotted(book).items())
    assert "a.csv" in shown and "C-17" not in shown


def test_a_misspelt_key_is_refused():
    with pytest.raises(ValidationError, match="did you mean 'currency'"):
        ReportSettings(curency="$")


def test_the_disclosures_give_each_treaty_a_line(tmp_path):
    book = {"reinsurance": {"treaties": [{"name": "First", "limit": 150_000}, {"name": "Second"}]}}
    page = disclosures_page(results_of(tmp_path, {"assumptions": tuple(dotted(book).items())}), [], Style())
    assert table(page, "What the book").rows == [("reinsurance.treaties", "name: First; limit: 150,000\nname: Second")]
