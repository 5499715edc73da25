from datetime import date

import numpy as np
import pandas as pd
import pytest

from reserveflow.events.finding import Burst, bursts, large_occurrences

DAYS = pd.date_range("2019-01-01", "2025-12-31")
END = DAYS[-1].date()


def daily(days, segment="home"):
    counts = pd.Series(days).dt.date.value_counts()
    return pd.DataFrame({"segment": segment, "accident_date": counts.index, "claims": counts.to_numpy()})


def accidents(a_day, seed=1, weights=1.0):
    return DAYS.repeat(np.random.default_rng(seed).poisson(a_day * weights * np.ones(len(DAYS))))


def storm(first, *counts):
    return pd.date_range(first, periods=len(counts)).repeat(counts)


def test_a_burst_is_its_own_days_and_joins_those_of_other_segments():
    home = daily(accidents(2).append(storm("2023-09-12", 200, 60, 15)).append(storm("2023-11-02", 50)))
    auto = daily(accidents(5, 2).append(storm("2023-09-13", 90)), "auto")
    assert bursts(pd.concat([home, auto]), END) == [
        Burst(date(2023, 9, 12), date(2023, 9, 14), ("auto", "home")),
        Burst(date(2023, 11, 2), date(2023, 11, 2), ("home",)),
    ]


def test_a_burst_on_the_last_day_is_found():
    assert bursts(daily(accidents(1).append(storm(END, 30))), END) == [Burst(END, END, ("home",))]


def test_a_burst_too_small_to_matter_stays():
    """150 claims are five times a usual day's, but under 2% of a year's."""
    assert not bursts(daily(accidents(30).append(storm("2023-09-12", 120))), END)


CALM = {
    "steady": lambda days: days,
    "dated by month": lambda days: days.to_period("M").start_time,
    "dated at month ends": lambda days: days.to_period("M").end_time.normalize(),
    "dated by week": lambda days: days.to_period("W").start_time,
    "dated by quarter": lambda days: days.to_period("Q").start_time,
    "dated by year": lambda days: days.to_period("Y").start_time,
    "a tenth on 1 January": lambda days: days.where(np.arange(len(days)) % 10 > 0, days.to_period("Y").start_time),
}


@pytest.mark.parametrize("a_day", [0.05, 0.5, 3, 200])
@pytest.mark.parametrize("dated", CALM)
def test_a_calm_book_has_no_burst_however_its_dates_are_rounded(dated, a_day):
    assert not bursts(daily(CALM[dated](accidents(a_day))), END)


@pytest.mark.parametrize("a_day", [0.3, 3, 200])
def test_a_busy_season_and_fast_growth_are_no_burst(a_day):
    for weights in (np.where(DAYS.month.isin([5, 6, 7]), 4.0, 1.0), np.geomspace(0.05, 5, len(DAYS))):
        assert not bursts(daily(accidents(a_day, weights=weights)), END)


def test_an_occurrence_is_large_by_its_claims_or_by_its_cost():
    others = pd.DataFrame({"segment": "home", "year": [2023, 2024], "claims": [1000, 200], "incurred": [1e7, 2e6]})
    sizes = {"many": (30, 1e4), "costly": (10, 4e5), "neither": (29, 2.9e5)}
    occurrences = pd.DataFrame(
        [(name, "home", 2024, *size) for name, size in sizes.items()],
        columns=["occurrence_id", "segment", "year", "claims", "incurred"],
    )
    assert large_occurrences(occurrences, others) == ["costly", "many"]
