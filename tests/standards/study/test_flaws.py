"""What the study works out, and what stops a run whose ULAE reserve rests on it."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from reserveflow.standards.findings import Flaw
from reserveflow.standards.settings import Outage
from reserveflow.standards.study.scope import StudyPeriod
from reserveflow.standards.study.silences import allow_for_silences
from reserveflow.standards.study.trend import fit_cost_trend
from support.study import SMALL, Studied, small_book

pytestmark = pytest.mark.usefixtures("shared_cache")

INFLATION = {"ulae": {"inflation": 0}}
SPRING = StudyPeriod(date(2024, 3, 1), date(2024, 5, 31), date(2024, 5, 31))  # 21, 22 and 23 working days


def reserved(folder, tables=None, book=INFLATION, **study):
    return Studied(small_book(folder, **tables or {}), uses=True, book=book, **study)


def total(study, estimate="selected"):
    return study["totals"].set_index("estimate").loc[estimate, "reserve"]


def silences(gaps, every="B", offices=("North", "South")):
    days = pd.date_range(SPRING.start, SPRING.end, freq=every).date
    rows = [(office, day, 20) for office in ("North", "South") for day in days if not gaps(office, day)]
    findings = []
    return allow_for_silences(
        pd.DataFrame(rows, columns=["office", "day", "entries"]), SPRING, offices, findings
    ), findings


def test_a_gap_inside_the_log_becomes_an_outage():
    period, (finding,) = silences(lambda office, day: day.month == 4)
    assert period.share_of_hours("North") == period.share_of_hours("South") == approx(44 / 66)
    assert not isinstance(finding, Flaw)
    period, _ = silences(lambda office, day: day.month == 5 and office == "South")
    assert period.outages == (Outage(start=date(2024, 5, 1), end=date(2024, 5, 31), office="South"),)


def test_a_holiday_and_weekly_time_sheets_are_no_gaps():
    assert silences(lambda office, day: date(2024, 4, 1) <= day <= date(2024, 4, 9)) == (SPRING, [])
    assert silences(lambda office, day: False, every="2W-FRI") == (SPRING, [])
    assert silences(lambda office, day: date(2024, 4, 1) <= day <= date(2024, 4, 10))[0].outages


@pytest.mark.parametrize(("month", "every", "share"), [(3, "B", 21 / 45), (5, "B", 23 / 43), (4, "W-FRI", 1 / 2)])
def test_a_log_that_does_not_fill_the_studys_dates_is_a_flaw(month, every, share):
    period, (flaw,) = silences(lambda office, day: day.month == month, every)
    assert period == SPRING and (flaw.rule, flaw.share) == ("month_without_activity", approx(share))


def index(rate, quarters, wobble=0.0):
    months = [2024 * 12 - 3 * back for back in range(quarters, 0, -1)]
    ratios = [(1 + rate) ** ((month - 2024 * 12) / 12) * (1 + wobble * (-1) ** (month // 3)) for month in months]
    return pd.DataFrame({"period": months, "first_month": months, "period_months": 3, "ratio": ratios})


@pytest.mark.parametrize(
    ("periods", "clear"),
    [
        (index(0.04, 12), True),
        (index(0.04, 20, 0.02), True),
        (index(0.04, 11), False),
        (index(0.04, 20, 0.04), False),
        (index(0.12, 20), False),
        (index(-0.01, 20), False),
    ],
)
def test_a_trend_stands_unasked_only_if_it_is_long_steady_and_usual(periods, clear):
    assert fit_cost_trend(periods, 2024 * 12 - 1, 5)[0].clear == clear


@pytest.mark.slow
def test_with_no_rate_the_reserve_takes_the_one_that_expenses_show(tmp_path):
    claims = "claim_id,segment,accident_date,report_date,close_date\n1,a,2019-01-01,2019-01-01,\n"
    claims += "".join(f"{year},a,{year}-01-01,{year}-01-01,{year}-12-31\n" for year in range(2019, 2024))
    rows = [f"{year},{240 * 1.05 ** (year - 2023):.4f}" for year in range(2019, 2024)]
    tables = {"claims": claims, "activity": None, "positions": None, "expenses": "\n".join(["period,paid_ulae", *rows])}
    keys = {
        "as_of": date(2023, 12, 31),
        "age_bands": {"all": 1},
        "selected": {"all": 10},
        "cost_date": date(2023, 7, 1),
    }
    measured = reserved(tmp_path, tables, {}, **keys)
    assert total(measured) == approx(total(reserved(tmp_path, tables, {"ulae": {"inflation": 0.05}}, **keys)), rel=1e-4)
    assert "rising by 5.0% a year" in measured.notes and not measured.stops


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "study", "rule", "words"),
    [
        ({"availability": None}, {}, "availability_missing", "recorded_share = 1"),
        ({"positions": None}, {}, "ulae_no_data", "the study lacks a table. Supply positions"),
        ({}, {"as_of": date(2023, 12, 31)}, "ulae_no_data", "after the valuation date"),
        ({}, {"recalibrate": True}, "not_recalibrated", "no expenses"),
        ({"expenses": "period,paid_ulae\n2024Q2,1\n"}, {"recalibrate": True}, "standards_miss_expenses", "99.9% below"),
        ({}, {"outages": [{"start": date(2023, 1, 15)}]}, "study_setting_unused", "outside the study"),
        (
            {"availability": SMALL["availability"] + "West,Adjuster,4\n"},
            {"offices": ["North", "West"]},
            "study_setting_unused",
            "no hours from West",
        ),
        ({"activity": None, "positions": None}, {"exclude_offices": ["South"]}, "study_setting_unused", "neither"),
        (
            {"claims": SMALL["claims"].replace("market", "branch")},
            {"split_by": ["market"]},
            "study_setting_unused",
            "market column",
        ),
        ({}, {"hours_per_year": 37.5}, "study_setting_out_of_scale", "1812.5"),
        ({}, {"benefits_load": 0.003}, "study_setting_out_of_scale", "like 0.3"),
        ({}, {"cost_date": date(1924, 2, 1)}, "study_setting_out_of_scale", "Check the year"),
        ({}, {"selected": {"os1": 10_800}}, "study_setting_out_of_scale", "measured 108.00"),
        ({}, {"selected": {"os3": 0.017}}, "study_setting_out_of_scale", "in another"),
    ],
)
def test_what_stops(tmp_path, tables, study, rule, words):
    stops = reserved(tmp_path, tables, **study).stops
    assert list(stops) == [rule] and words in stops[rule].message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "study"),
    [
        ({}, {}),
        ({}, {"selected": {"intake": 300, "os3": 17}, "benefits_load": 0.3}),
        ({"availability": None}, {"selected": {"intake": 300, "os1": 100, "os2": 50, "os3": 17}}),
        ({"availability": None, "expenses": "period,paid_ulae\n2024Q2,600\n"}, {"recalibrate": True}),
        ({"expenses": "period,paid_ulae\n2024Q2,1200\n"}, {}),
        ({"expenses": "period,paid_ulae\n2024Q1,1400\n2024Q2,1400\n"}, {}),  # the year is within a quarter
    ],
)
def test_what_does_not_stop(tmp_path, tables, study):
    assert not reserved(tmp_path, tables, **study).stops


@pytest.mark.slow
def test_standards_far_from_a_years_expenses_are_sized_by_the_gap(tmp_path):
    study = reserved(tmp_path, {"expenses": "period,paid_ulae\n2024Q2,1263.60\n"})  # 972 is indicated
    assert study.stops["standards_miss_expenses"].at_stake == approx(0.3 * total(study))


@pytest.mark.slow
def test_benefits_given_twice_are_sized(tmp_path):
    positions = "position,staff,in_study,salary,benefits\nAdjuster,1,true,100000,30000\n"
    study = reserved(tmp_path, {"positions": positions}, benefits_load=0.3)
    assert study.stops["benefits_twice"].at_stake == approx(total(study) * 30 / 160)


@pytest.mark.slow
def test_a_position_with_no_availability_takes_the_other_staffs_share(tmp_path):
    activity = SMALL["activity"].replace("South,Adjuster", "South,Clerk")
    positions, availability = (
        SMALL["positions"] + "Clerk,1,true,120000\n",
        "office,position,available_hours\nNorth,Adjuster,4\n",
    )
    book = small_book(tmp_path, activity=activity, positions=positions, availability=availability)
    assert Studied(book).standards()["intake"] == approx((120 + 180) / 2)


@pytest.mark.slow
def test_field_expenses_gain_the_home_offices_share(tmp_path):
    tables = {"expenses": "period,paid_ulae\n2024Q2,810\n"}
    whole, field = reserved(tmp_path, tables), reserved(tmp_path, tables, expenses_cover="field")
    assert total(field, "johnson") == approx(1.2 * total(whole, "johnson"))
    assert field["segment_expenses"]["paid_ulae"].sum() == 810
    unknown = reserved(tmp_path, tables | {"activity": None, "positions": None}, expenses_cover="field")
    assert list(unknown.stops) == ["overhead_left_out"]


@pytest.mark.slow
def test_a_start_after_the_log_is_a_slip(tmp_path):
    finding = Studied(small_book(tmp_path), start=date(2042, 1, 1), end=None).findings["study_not_usable"]
    assert finding.severity == "error" and "log ends on 2024-02-29" in finding.message
