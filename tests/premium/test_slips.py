"""Mistyped rates and premium settings stop, and steep ones that the data bears out do not."""

from datetime import date

import pandas as pd
import pytest

from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.premium.from_tables import level_tables, premium_tables
from reserveflow.premium.settings import PremiumSettings

CALENDAR = Calendar(date(2024, 12, 31))
ORIGINS = [date(year, 1, 1) for year in range(2020, 2025)]
LEVEL, TEST = [650, 660, 640, 655, 645], {"basis": "us_gaap", "ulae_ratio": 0.1, "maintenance": 0.05}
NO_TABLES = dict.fromkeys(["rate_changes", "premiums", "retro_policies", "retro_history"])


def by_origin(**columns):
    return pd.DataFrame({"segment": "a", "origin": ORIGINS, **columns})


def level_rules(losses=LEVEL, premium=1000, changes=(), **keys):
    rows = pd.DataFrame(changes, columns=["date", "change"]).assign(segment="a", applies_to="in_force")
    cells = by_origin(measure="paid", age_months=12, value=losses)
    exposure = None if premium is None else by_origin(earned_premium=premium)
    settings = BySegment(PremiumSettings(**keys))
    tables = level_tables(cells, exposure, rows if changes else None, CALENDAR, settings, CALENDAR.as_of)
    return list(tables["findings"]["rule"])


@pytest.mark.parametrize(
    ("book", "rule"),
    [
        ({"loss_trend": 0.4}, "rate_out_of_scale"),
        ({"premium_trend": 0.0004}, "rate_out_of_scale"),
        ({"changes": [(date(2023, 1, 1), 0.5)]}, "rate_out_of_scale"),
        ({"changes": [(date(2022, 1, 1), 0.0005), (date(2023, 1, 1), 0.001)]}, "rate_out_of_scale"),
        ({"changes": [(date(2203, 1, 1), 0.05)]}, "rate_change_not_used"),
        ({"changes": [(date(1923, 1, 1), 0.05)]}, "rate_change_not_used"),
        ({"changes": [(date(2023, 1, 1), 0.05)], "premium": None}, "rate_change_not_used"),
    ],
)
def test_a_rate_that_cannot_be_meant(book, rule):
    assert level_rules(**book) == [rule]


@pytest.mark.parametrize(
    "book",
    [
        {"loss_trend": 0.12, "changes": [(date(2010, 1, 1), 0.1), (date(2023, 1, 1), 0.3), (date(2025, 7, 1), 0.6)]},
        {"loss_trend": 0.4, "losses": [200 * 1.4**year for year in range(5)]},
        {"changes": [(date(2023, 1, 1), 0.5)], "premium": [1000, 1000, 1000, 1500, 1500]},
    ],
)
def test_honest_rates_pass(book):
    assert level_rules(**book) == []


def reserve_rules(premium=1000, ultimate=LEVEL, **keys):
    reserves = {"a": (by_origin(estimate="selected", ultimate=ultimate), None)}
    settings = BySegment(PremiumSettings.model_validate(keys))
    tables = premium_tables(NO_TABLES, by_origin(earned_premium=premium), reserves, CALENDAR, settings)
    return list(tables["findings"]["rule"])


@pytest.mark.parametrize(
    ("unearned", "keys", "rules"),
    [
        ({"2024-12-31": 500}, {"loss_ratio": 0.9}, []),
        ({"2024-12-30": 500}, {}, ["no_unearned_premium"]),
        ({"2024-12-31": 0.5}, {}, ["premium_settings"]),
        ({"2024-12-31": 500_000}, {}, ["premium_settings"]),
        ({"2024-12-31": 500}, {"loss_ratio": 0.065}, ["premium_settings"]),
        ({"2024-12-31": 500}, {"ulae_ratio": 0.8}, ["premium_settings"]),
        ({"2024-12-31": 500}, {"future_instalments": 25}, ["premium_settings"]),
    ],
)
def test_the_keys_of_the_deficiency_test(unearned, keys, rules):
    assert reserve_rules(unearned=unearned, deficiency=TEST | keys) == rules


def test_a_segment_in_run_off_needs_no_unearned_premium():
    assert reserve_rules([1000, 1000, 1000, 500, 0], [650, 650, 650, 300, 0], deficiency=TEST) == []


def test_a_retrospective_plan_needs_its_policies():
    assert reserve_rules(retro={"emergence": [1], "pdld": [1.4]}) == ["no_retro_premium"]
