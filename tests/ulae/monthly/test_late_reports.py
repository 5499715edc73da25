from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.errors import CannotFit
from reserveflow.periods import Calendar
from reserveflow.triangles.triangle import Triangle
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.monthly.late_reports import late_reports
from support.ulae import NOW, SEPTEMBER, claim_data, ibnr_counts, lives, rules


def steady(by_lag, months=40):
    rows = [(NOW - age, NOW - age + lag) for age in range(months) for lag, n in enumerate(by_lag) for _ in range(n)]
    return pd.DataFrame(rows, columns=["accident", "report"]).assign(close=lambda d: d["report"], again=-1, reclose=-1)


def counts(rows, first_year, calendar):
    return UlaeData(calendar, triangles={("accident", "reported_count"): Triangle.from_rows(rows, first_year)})


@pytest.mark.parametrize("by_lag", [(50, 30, 20), (0, 30, 20)])
def test_a_steady_book_is_projected_exactly_even_if_nothing_comes_at_first(by_lag):
    late = late_reports(claim_data(steady(by_lag)))
    assert late.origins[-1] == date(2025, 1, 1)
    assert late.claims[-1, :3] == approx([30 + 20, 20, 0])
    assert late.total == approx(70)


def test_a_catastrophe_in_the_last_month_is_believed():
    claims = pd.concat([steady((50, 30, 20)), steady((1000, 600, 400), months=1)])
    assert late_reports(claim_data(claims)).total == approx(1070, rel=0.02)


def test_a_book_in_run_off_has_no_late_reports():
    claims = steady((50, 30, 20)).query("accident < @NOW - 6")
    assert late_reports(claim_data(claims)).total == 0


@pytest.mark.parametrize("growth", [-0.3, 0.3])
def test_slow_reports_follow_growth(growth):
    claims = lives(30_000, 2, months=93, lag=0.15, growth=growth)
    late = late_reports(claim_data(claims))
    assert late.total == approx((claims["report"] > NOW).sum(), abs=2.5 * late.variance**0.5)
    assert late.variance**0.5 < 0.08 * late.total


def test_claims_taken_over_by_a_new_system_do_not_lengthen_the_lags():
    claims = steady((50, 30, 20))
    converted = claims.assign(report=claims["report"].clip(lower=NOW - 20), close=NOW - 20 + claims.index % 50)
    converted.loc[converted.index[-1], "report"] = NOW - 37
    converted["close"] = converted[["report", "close"]].max(axis=1)
    assert late_reports(claim_data(converted)).total == approx(70)


def test_a_young_book_sizes_the_reports_at_lags_that_it_has_not_seen():
    claims = lives(3000, 1, months=12, lag=0.1)
    late = late_reports(claim_data(claims))
    assert late.later == approx((claims["report"] - claims["accident"] >= 12).sum(), rel=0.35)
    (finding,) = late.beyond_history(100)
    assert (finding.table, finding.at_stake) == ("reserves", approx(100 * late.later))
    assert not late_reports(claim_data(lives(3000, 1))).later


def test_a_triangle_is_a_chain_ladder():
    late = late_reports(counts([[80, 100, 101], [120, 140], [50]], 2022, Calendar(date(2024, 12, 31))))
    assert late.claims.sum(axis=1) == approx([0, 1.4, 50 * (1.2 * 1.01 - 1)], abs=1e-4)
    assert late.claims[2, :12].sum() == approx(10)


def test_a_triangle_at_september_leaves_out_the_accidents_to_come():
    values = np.array([[60, 100], [60, np.nan]])
    triangle = Triangle((date(2024, 1, 1), date(2025, 1, 1)), (9, 21), values, SEPTEMBER.as_of)
    late = late_reports(UlaeData(SEPTEMBER, triangles={("accident", "reported_count"): triangle}))
    assert late.total == approx(75 - 60, abs=1e-4)


def test_a_triangle_without_its_latest_diagonal_is_refused():
    with pytest.raises(CannotFit, match="2023-01-01 has no reported_count"):
        late_reports(counts([[80, 100, 101], [120, np.nan], [50]], 2022, Calendar(date(2024, 12, 31))))


def test_ibnr_counts_replace_the_projection():
    given = ibnr_counts([(2025, 12, 30), (2025, 24, 24), (2024, 36, 12), (2024, 12, 7), (2020, 72, 3)])
    data = claim_data(lives(500, 1), ibnr_counts=given, calendar=replace(SEPTEMBER, first_origin=date(2021, 1, 1)))
    late = late_reports(data)
    assert late.origins == (date(2024, 1, 1), date(2025, 1, 1))
    assert late.claims.sum(axis=0)[:16] == approx([10] * 3 + [2 + 1] * 12 + [0])
    assert rules(late) == {"ulae_stale_ibnr_counts"}
