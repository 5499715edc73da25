"""Mistyped bookings and figures stop the filings. The loss reserve is 113.33 + 813.02 thousand, by the chain ladder."""

from datetime import date

import pytest
from pytest import approx

from reserveflow.company.curves import curve_fault
from support.books import run_book, write_book
from support.net import ladder, triangle_book

PAID, SELECTED = [[1e6, 1.5e6, 1.6e6], [1.1e6, 1.7e6], [1.3e6]], 926_349
US = '[filings.schedule_p]\nlines = { B = ["a"] }\n'
SOLVENCY = '[filings.solvency2]\nlines = { motor_liability = ["a"] }\ndiscount_rate = 0.03\n'
IFRS = "[filings.ifrs17]\ndiscount_rate = 0.03\ncoefficient_of_variation = 0.2\n"
slow = pytest.mark.slow


def booked(as_of="2024-12-31", kind="loss", **amounts):
    keys = "".join(f"{basis} = {amount}\n" for basis, amount in amounts.items())
    return f'[[booking.amounts]]\nas_of = {as_of}\nsegment = "a"\nkind = "{kind}"\n{keys}'


NO_ULAE, SCR = booked(kind="ulae", gross=0), "scr.2024-12-31 = 400_000\n"


def close(folder, toml, as_of=None):
    return run_book(triangle_book(folder, ladder() + "tail = 1\n" + toml, 2022, paid=PAID), folder / "runs", as_of)


def errors(run):
    return {row.rule: row for row in run.tables.table("findings").query("severity == 'error'").itertuples()}


def test_a_reserve_that_is_booked_in_thousands_stops(tmp_path):
    run = close(tmp_path, US + booked(gross=1_000))
    assert run.status == "blocked" and errors(run)["booked_in_other_units"].at_stake == approx(SELECTED - 1_000, abs=1)


@slow
@pytest.mark.parametrize(
    ("toml", "rule", "words"),
    [
        (US + booked(gross=10_000_000), "booked_in_other_units", "10,000,000"),
        (US + booked(kind="ulae", gross=50), "booked_in_other_units", "beside a loss reserve"),
        (US + booked(gross=800_000, net=1_000_000), "booked_net_above_gross", "swapped"),
        (US + booked("2024-12-30", gross=1_000_000), "booking_not_used", "2024-12-30"),
        (US + booked("2204-12-31", gross=1_000_000), "booking_not_used", "2204-12-31"),
        (US + booked("2023-12-31", gross=1_000_000), "booking_not_used", "2023-12-31"),
        (US + "surplus.2024-12-31 = 700", "filing_settings", "Surplus is about 700"),
        (US + "surplus = { 2022-12-31 = 7e5, 2023-12-31 = 7e6, 2024-12-31 = 8e5 }", "filing_settings", "7,000,000"),
        (US + "surplus.2024-12-30 = 7e5", "filing_settings", "never used"),
        (US + "range.2024-12-31.net = [850, 1_050]", "filing_settings", "850 to 1,050"),
        (SOLVENCY + NO_ULAE, "no_scr", "too low"),
        (SOLVENCY + "scr.2024-12-31 = 400\n" + NO_ULAE, "filing_settings", "`scr`"),
        (SOLVENCY + SCR, "filing_leaves_out_reserve", "ULAE reserve of a"),
        (SOLVENCY.replace("0.03", "0.5") + SCR + NO_ULAE, "discount_rates", "50% a year"),
        (IFRS + "cost_of_capital = 0.6\n" + NO_ULAE, "filing_settings", "cost_of_capital"),
        (IFRS + "confidence = 0.5\n" + NO_ULAE, "negative_risk_adjustment", "below the mean"),
    ],
)
def test_a_slip_stops_with_its_cause(tmp_path_factory, toml, rule, words):
    found = errors(close(tmp_path_factory.getbasetemp() / "filing-slips", toml))
    assert list(found) == [rule] and words in found[rule].message


@slow
def test_bookings_of_other_quarters_are_honest(tmp_path):
    toml = US + booked("2023-12-31", gross=700_000) + booked(kind="ulae", gross=50_000)
    assert close(tmp_path, toml, date(2023, 12, 31)).status == "ok"
    run = close(tmp_path, toml)
    assert run.status == "ok" and run.manifest.totals["booked"] == approx(SELECTED + 150_000 + 50_000, abs=1)


@slow
def test_a_complete_filing_passes(tmp_path):
    assert close(tmp_path, US + SOLVENCY + SCR + IFRS + "confidence = 0.75\n" + NO_ULAE).status == "ok"


@slow
@pytest.mark.parametrize(
    ("row", "rule"),
    [
        ("a,loss,2023,2023-12-31,700000", None),
        ("a,loss,2023,2023-12-31,700000000", "booked_in_other_units"),
        ("aa,loss,2023,2023-12-31,700000", "booking_not_used"),
        ("a,loss,2013,2023-12-31,700000", "booking_not_used"),
    ],
)
def test_slips_in_the_table_of_earlier_bookings(tmp_path, row, rule):
    triangle_book(tmp_path, 'booked_reserves = "booked.csv"\n' + ladder() + "tail = 1\n" + US, 2022, paid=PAID)
    toml = (tmp_path / "book.toml").read_text(encoding="utf-8").split("\n", 2)[2]
    write_book(tmp_path, toml, booked=f"segment,kind,origin,valuation_date,net\na,loss,2022,2023-12-31,90000\n{row}\n")
    assert list(errors(run_book(tmp_path, tmp_path / "runs"))) == [rule] * bool(rule)


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ({1: 0.5, 5: 0.9}, "90% a year"),
        ({12: 0.04, 60: 0.043, 120: 0.046}, "not in months"),
        ({1: 0.04, 5: 0.0043, 10: 0.046}, "0.43% at 5 years"),
    ],
)
def test_a_curve_that_cannot_be_meant(curve, words):
    assert words in curve_fault(curve)


def test_negative_inverted_and_high_curves_are_real():
    curves = [{1: -0.006, 10: -0.002, 150: 0.03}, {0.25: 0.055, 2: 0.045, 10: 0.039, 30: 0.041}, {1: 0.18}]
    assert list(map(curve_fault, curves)) == ["", "", ""]
