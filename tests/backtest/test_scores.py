from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest, lognorm

from reserveflow.backtest.dates import past_dates
from reserveflow.backtest.hindsight import expenses_at, exposure_at, settings_at
from reserveflow.backtest.outcomes import ulae_paid, workload_in_triangles
from reserveflow.backtest.scores import ks_distance, score, summarize
from reserveflow.company.aggregation import Reserve
from reserveflow.errors import BookError
from reserveflow.periods import Calendar, month_of

NOW = Calendar(date(2024, 9, 30))


def test_a_final_outcome_is_placed_in_the_whole_range():
    variance = np.log(1.04)
    truth = lognorm(np.sqrt(variance), scale=100 * np.exp(-variance / 2))
    scored = score(Reserve("a", 100, 20), expected=100, actual=125)
    assert scored["final"]
    assert scored["error"] == pytest.approx(-0.2)
    assert scored["percentile"] == pytest.approx(100 * truth.cdf(125), abs=0.01)
    assert (scored["low"], scored["high"]) == pytest.approx(truth.ppf([0.05, 0.95]), rel=1e-3)


def test_the_range_of_a_part_is_in_proportion_to_it():
    whole, part = (score(Reserve("a", 100, 20), expected, 30) for expected in (100, 25))
    assert not part["final"]
    assert (part["low"], part["high"]) == pytest.approx((whole["low"] / 4, whole["high"] / 4))


def test_ks_distance_is_scipys():
    placed = np.random.default_rng(1).beta(2, 3, 40)
    assert ks_distance(100 * placed) == pytest.approx(100 * kstest(placed, "uniform").statistic)


def test_the_summary_counts_a_reserve_for_nothing_as_an_error():
    pairs = [(110, 100), (80, 100), (50, 0)]
    scores = pd.DataFrame([score(Reserve("a", e, 0.15 * e), e, a) | {"kind": "loss"} for e, a in pairs])
    row = summarize(scores, ["kind"]).iloc[0]
    assert (row.bias, row.weighted_error, row.median_error) == pytest.approx((0.2, 0.4, 0.2))
    assert (row.inside_50, row.inside_90) == pytest.approx((1 / 3, 2 / 3))


def test_default_dates_are_anniversaries_with_three_origins():
    assert past_dates(NOW, date(2020, 1, 1), [], 5) == [date(2022, 9, 30), date(2023, 9, 30)]


@pytest.mark.parametrize("asked", [[date(2023, 9, 29)], [date(2024, 9, 30)], [date(2019, 12, 31)], []])
def test_a_date_that_cannot_be_scored_is_refused(asked):
    with pytest.raises(BookError, match="--at"):
        past_dates(NOW, date(2023, 1, 1), asked, 5)


def test_premium_of_an_unfinished_year_is_projected_and_not_read():
    years = [date(year, 1, 1) for year in range(2020, 2024)]
    rows = pd.DataFrame({"segment": "a", "origin": years, "origin_months": 12, "earned_premium": [100.0, 110, 999, 5]})
    assert exposure_at(rows, date(2022, 9, 30))["earned_premium"].tolist() == pytest.approx([100, 110, 121])
    assert exposure_at(rows, date(2022, 12, 31))["earned_premium"].tolist() == [100, 110, 999]
    expenses = pd.DataFrame({"period": years, "period_months": 12})
    assert expenses_at(expenses, date(2022, 9, 30))["period"].tolist() == years[:2]


def test_picks_are_set_aside_and_methods_stay():
    picked = {"method": "chain_ladder", "latest": 5, "factors": {"12-24": 2}}
    given = {
        "study": {"selected": {"intake": 5}},
        "loss": {"origins": {"2020": {"ultimate": 1}}},
        "segments": {"a": {"loss": {"estimates": {"x": picked}}}},
    }
    then, removed = settings_at(given, with_study=False)
    assert removed == ["loss.origins", "study.selected", "segments.a.loss.estimates.x.factors"]
    assert then["segments"]["a"]["loss"]["estimates"]["x"] == {"method": "chain_ladder", "latest": 5}
    assert "factors" in picked
    assert settings_at(given, with_study=True)[0]["study"] == given["study"]


def test_expenses_are_split_by_the_work_in_triangles_and_stop_at_a_gap():
    cells = [(2020, 12, 50), (2020, 24, 80), (2020, 36, 90), (2021, 12, 90), (2021, 24, 100)]
    triangles = pd.DataFrame([(date(y, 1, 1), a, v) for y, a, v in cells], columns=["origin", "age_months", "value"])
    triangles, then = triangles.assign(basis="accident", measure="paid"), Calendar(date(2020, 12, 31))
    months = range(then.month - 11, then.month + 37)
    work, basis = workload_in_triangles(triangles, then, months)
    expenses = pd.DataFrame({"period": [date(2021, 1, 1), date(2023, 1, 1)], "period_months": 12, "paid_ulae": 12.0})
    assert basis == "paid losses"
    assert ulae_paid(expenses, work, then.month) == (month_of(date(2021, 12, 1)), pytest.approx(12 * 30 / 120))
    assert workload_in_triangles(triangles, Calendar(date(2021, 9, 30)), months) is None
