"""The yearly grid, against the exhibits of Spalla (2001) and against sums done by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from reserveflow.errors import CannotFit
from reserveflow.periods import Calendar
from reserveflow.triangles.triangle import Triangle
from reserveflow.ulae.estimate import Part
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.methods.standard_cost import standard_cost
from reserveflow.ulae.tail import Mortality
from support.ulae import (
    FLAT,
    NOW,
    SEPTEMBER,
    STANDARDS,
    claim_data,
    count_triangles,
    ibnr_counts,
    lives,
    report_years,
    rules,
    spalla,
    true_cost,
)

PAPER = {"average": "simple", "latest": 3, "first_year_cost": 444.17, "tail": "none"}


def small(open_rows=((50, 20, 5), (60, 30), (90,)), reported=(100, 100, 200), **changes):
    given = {"triangles": report_years(open_rows, reported, 2022), "standards": FLAT, "basis": "reported"}
    return UlaeData(Calendar(date(2024, 12, 31)), inflation=0, **given | changes)


def without_tail(data, **options):
    return standard_cost(data, tail="none", **options)


def test_the_reserve_is_exhibit_19():
    estimate = standard_cost(spalla(), **PAPER, ibnr_cost=1015)
    assert estimate.component("reported") == approx(19_276_694, abs=1)
    assert estimate.parts[Part("reported", date(1989, 1, 1), "report")] == approx(59_315, abs=1)  # Exhibit 16
    # The paper's 1,910,962 rests on counts that it prints rounded.
    assert estimate.component("ibnr") == approx(1015 * (1527 + 310 * 1.03 + 34 * 1.03**2))
    assert estimate.reserve == approx(21_187_656, abs=400)


def test_open_ratios_and_annual_costs_are_exhibits_9_and_11():
    tables = standard_cost(spalla(), **PAPER).tables
    ratios = tables["ulae_open_ratios"]
    selected = [0.5117, 0.2404, 0.1382, 0.0913, 0.0652, 0.0491, 0.0359, 0.0267, 0.0181, 0.0150]
    assert list(ratios["selected"]) == approx(selected, abs=5e-5)
    assert list(ratios["annual_cost"]) == approx([444.17, 613.04, 597.6, 597.6, 597.6, 384.4, 204, 204, 204, 204])
    counts = tables["ulae_open_counts"]
    latest = counts[counts["origin"] == date(1997, 1, 1)]
    assert list(latest["open_claims"]) == approx([8107, 3612, 2076, 1372, 980, 738, 539, 401, 273, 226], abs=0.5)
    assert list(latest["projected"]) == [False] + [True] * 9


def test_the_weighted_average_is_exhibit_9s():
    ratios = standard_cost(spalla()).tables["ulae_open_ratios"]
    assert list(ratios["selected"][:5]) == approx([0.5125, 0.2430, 0.1476, 0.0959, 0.0673], abs=5e-5)


@pytest.mark.parametrize(("years", "cost"), [(10, 1021), (5, 1015), (3, 1011)])
def test_the_cost_per_ibnr_claim_is_exhibit_13(years, cost):
    estimate = standard_cost(spalla(), **PAPER, ibnr_cost_latest=years)
    assert estimate.figures["cost_per_ibnr_claim"] == approx(cost, abs=0.5)
    history = estimate.tables["ulae_cost_per_claim"]
    # The paper rounds each detrended cost to the cent, and a year has up to 40,000 claims and claim-years.
    assert list(history["total_cost"].iloc[[0, 4, 9]]) == approx([10_923_237, 16_974_995, 14_903_259], abs=200)
    assert list(history["trended_cost_per_claim"][:5]) == approx([966, 965, 1052, 1065, 1090], abs=0.5)


def test_the_workload_reproduces_the_reserve_row_by_row():
    estimate = standard_cost(spalla(), **PAPER | {"tail": "closure"}, ibnr_cost=1015)
    rows = estimate.tables["ulae_workload"]
    priced = rows["claim_months"] * rows["standard"] * rows["trend"]
    for component in ("reported", "ibnr"):
        assert priced[rows["component"] == component].sum() == approx(estimate.component(component))
    assert list(priced.groupby(rows["period_end"]).sum()) == approx(list(estimate.payments))
    assert rows["trend"][rows["period_end"] == date(1998, 12, 31)].to_numpy() == approx(1.03)


def test_there_is_a_tail_unless_the_estimate_says_not():
    assert standard_cost(spalla()).reserve == standard_cost(spalla(), tail="closure").reserve
    assert not rules(standard_cost(spalla()))
    for key in ("none", 1):
        assert rules(standard_cost(spalla(), tail=key)) == {"ulae_no_tail"}


def test_a_tail_that_cannot_be_measured_is_asked_for():
    with pytest.raises(CannotFit, match=r"tail_closure_rate = 0\.2"):
        standard_cost(small(triangles=report_years([[99, 99], [99]], [99, 99], 2023)))


def test_ratio_to_ultimate_by_hand():
    # Ratios are 50 / 200 at 24 months and 5 / 100 at 36; a claim-year costs 120.
    averages = (30 + 5) / 2 + (90 + 50) / 2 + (50 + 10) / 2
    assert without_tail(small()).reserve == approx(120 * averages)


@pytest.mark.parametrize("way", ["link_ratio", "closure_rate"])
def test_links_and_closures_by_hand(way):
    at_24 = 90 * 50 / 110
    averages = (30 + 7.5) / 2 + (90 + at_24) / 2 + (at_24 + at_24 / 4) / 2
    assert without_tail(small(), open_counts=way).reserve == approx(120 * averages)


def test_closure_rates_allow_for_a_count_that_develops():
    rows = {"open_count": [[50, 30], [80]], "reported_count": [[100, 110], [100]]}
    triangles = {("report", name): Triangle.from_rows(values, 2023) for name, values in rows.items()}
    # 30 of the 50 open closed and a tenth more claims joined; the plain link ratio is 30 / 50.
    assert without_tail(small(triangles=triangles), open_counts="closure_rate").reserve == approx(60 * (80 + 32 + 10))
    assert without_tail(small(triangles=triangles), open_counts="link_ratio").reserve == approx(60 * (80 + 48))
    assert without_tail(small(triangles=triangles)).reserve == approx(60 * (80 + 30))


def test_picks_replace_averages():
    assert without_tail(small(), picks={36: 0.1}).reserve == approx(120 * ((30 + 10) / 2 + 70 + (50 + 20) / 2))
    with pytest.raises(CannotFit, match=r"ages \[21\]"):
        standard_cost(small(), picks={21: 0.3})


def test_closed_counts_stand_for_open_ones():
    data = small()
    reported, is_open = data.triangles["report", "reported_count"], data.triangles["report", "open_count"]
    closed = reported.with_values(reported.values - is_open.values)
    other = replace(data, triangles={("report", "reported_count"): reported, ("report", "closed_count"): closed})
    assert standard_cost(other).reserve == approx(standard_cost(data).reserve)


def test_a_closure_tail_is_a_geometric_series():
    estimate = standard_cost(small(), tail_closure_rate=0.5)
    # 5 + 5 + 10 claims reach 36 months, and each then costs 120 x (3/4 + 3/8 + ...).
    assert estimate.figures["tail_cost"] == approx(20 * 120 * 1.5)
    assert estimate.reserve == approx(without_tail(small()).reserve + 3600)


def test_the_tail_continues_the_last_closure_rate():
    data = small(((800, 400, 200), (800, 400), (800,)), (1600,) * 3)
    assert standard_cost(data, tail="closure").figures["tail_closure_rate"] == approx(0.5)


def test_a_mortality_tail_runs_to_the_end_of_the_table():
    table = Mortality(np.arange(0.0, 121), np.full(121, 0.5))
    estimate = standard_cost(small(mortality=table), tail="mortality", claimant_age=40)
    assert estimate.figures["tail_cost"] == approx(3600)
    sudden = Mortality(np.arange(0.0, 46), np.r_[np.zeros(45), 1])
    # Claims are 2.5 years old at 36 months, so claimants are 42.5, and are gone between the second and third year end.
    assert standard_cost(small(mortality=sudden), tail="mortality", claimant_age=40).figures["tail_cost"] == approx(
        6000
    )


def test_a_first_year_cost_from_claims_is_exhibit_18s_sum():
    claims = lives(3000, 1)
    estimate = standard_cost(claim_data(claims), grain="year")
    rates = standard_cost(claim_data(claims)).tables["ulae_closure_rates"].query("kind == 'closure'")["rate"].to_numpy()
    by_report_month = [
        sum(STANDARDS.at(age) * np.prod(1 - rates[: age - 1]) for age in range(1, 14 - month)) for month in range(1, 13)
    ]
    assert estimate.figures["first_year_cost"] == approx(np.mean(by_report_month))
    assert {part.origin_basis for part in estimate.parts} == {"accident"}


def test_a_first_year_cost_from_triangles_is_near_the_papers():
    assert standard_cost(spalla(), average="simple", latest=3).figures["first_year_cost"] == approx(444.17, rel=0.06)


@pytest.fixture(scope="module")
def slow_claims():
    claims = lives(40_000, 1, months=117, closing=0.035)
    cost, reported = true_cost(claims), claims["report"] <= NOW
    return claims, cost[reported].sum(), cost[~reported].sum()


@pytest.mark.parametrize("way", ["ratio_to_ultimate", "link_ratio", "closure_rate"])
@pytest.mark.parametrize("length", [12, 3])
def test_at_mid_year_only_accidents_to_date_count(slow_claims, way, length):
    claims, reported, ibnr = slow_claims
    triangles = count_triangles(claims, "report", length=length) | count_triangles(claims, "accident", length=length)
    data = UlaeData(replace(SEPTEMBER, origin_months=length), STANDARDS, 0.03, triangles=triangles)
    estimate = standard_cost(data, open_counts=way, tail="closure")
    # Three more months of claims would add a tenth to the one and quadruple the other.
    assert estimate.component("reported") == approx(reported, rel=0.04)
    assert estimate.component("ibnr") == approx(ibnr, rel=0.15)


def test_year_end_history_with_one_mid_year_diagonal(slow_claims):
    claims, reported, ibnr = slow_claims
    ages = np.array(sorted({*range(9, 118, 12), *range(12, 109, 12)}))
    triangles = {}
    for basis in ("report", "accident"):
        for key, each in count_triangles(claims, basis, ages=ages.tolist()).items():
            kept = (ages % 12 == 0) | (ages == each.current_ages[:, None])
            triangles[key] = each.with_values(np.where(kept, each.values, np.nan))
    estimate = standard_cost(UlaeData(SEPTEMBER, STANDARDS, 0.03, triangles=triangles), tail="closure")
    assert estimate.component("reported") == approx(reported, rel=0.04)
    assert estimate.component("ibnr") == approx(ibnr, rel=0.15)
    assert "ulae_interpolated_reports" in rules(estimate)


def test_accident_year_counts_give_a_rough_reserve_and_say_so(slow_claims):
    claims, reported, ibnr = slow_claims
    data = UlaeData(SEPTEMBER, STANDARDS, 0.03, triangles=count_triangles(claims, "accident"))
    estimate = standard_cost(data, tail="closure")
    assert estimate.reserve == approx(reported + ibnr, rel=0.06)
    assert rules(estimate) == {"ulae_accident_counts"}


def test_fast_closing_claims_fall_along_a_curve():
    estimate = without_tail(small(triangles=report_years([[30, 1], [30]], [99, 99], 2023)))
    assert estimate.reserve == approx(10 * sum(30 * (1 / 30) ** (month / 12) for month in range(12)))
    assert "ulae_grid_too_coarse" in rules(estimate)
    assert estimate.variances["grid"] ** 0.5 == approx(estimate.reserve * (1 - 29 / np.log(30) / 15.5))
    assert "ulae_grid_too_coarse" not in rules(standard_cost(spalla()))


@pytest.mark.parametrize("length", [12, 3])
def test_a_short_tailed_line_is_reserved_near_its_true_cost(length):
    claims = lives(40_000, 1, months=57, closing=0.25)
    triangles = count_triangles(claims, "report", length=length)
    data = UlaeData(replace(SEPTEMBER, origin_months=length), FLAT, 0, "reported", triangles=triangles)
    assert standard_cost(data).reserve == approx(true_cost(claims, FLAT, 0)[claims["report"] <= NOW].sum(), rel=0.05)


def test_with_no_word_of_late_reports_the_gap_is_a_warning():
    estimate = without_tail(small(basis="all"))
    assert "ulae_no_late_reports" in rules(estimate)
    assert estimate.component("ibnr") == 0


def test_an_earlier_valuations_ratios_run_off_todays_claims():
    earlier = standard_cost(small(((50, 40, 20), (60, 40), (90,)))).tables
    estimate = without_tail(small(closing=earlier))
    assert estimate.reserve == approx(120 * ((30 + 20) / 2 + (90 + 80) / 2 + (80 + 40) / 2))


def test_counts_balance_through_the_run_off():
    flow = standard_cost(spalla(), tail="closure").tables["ulae_claim_flow"]
    for component, opening in (("reported", 19_267), ("ibnr", 0)):
        rows = flow[flow["component"] == component]
        assert list(opening + (rows["reports"] - rows["closures"]).cumsum()) == approx(
            list(rows["open_claims"]), abs=1e-6
        )


def test_the_standard_error_of_one_step_is_binomial():
    # 100 open claims keep half, as measured on 400: process 100 / 4, estimation 100^2 / 4 / 400, each worth 60.
    data = small(triangles=report_years([[400, 200], [100]], [800, 200], 2023))
    assert without_tail(data).std_error == approx(60 * (25 + 6.25) ** 0.5)


def test_a_missing_diagonal_and_impossible_counts_are_named():
    assert "ulae_stale_open_counts" in rules(without_tail(small(((50, 20, 5), (60, np.nan), (90,)))))
    with pytest.raises(CannotFit, match="2023-01-01 has 160 open claims of 100"):
        without_tail(small(((50, 20, 5), (160, 30), (90,))))


@pytest.mark.parametrize("way", ["ratio_to_ultimate", "link_ratio", "closure_rate"])
@pytest.mark.parametrize("tail", ["none", "closure"])
def test_empty_years_and_ages_cost_nothing(way, tail):
    data = small(((10, 0, 0), (0, 0), (4,)), (20, 0, 8), basis="all", ibnr_counts=ibnr_counts([(2024, 24, 0)]))
    assert standard_cost(data, open_counts=way, tail=tail).reserve == approx(120 * 4 / 2)
