"""The monthly run-off, against a plain walk through each claim's states and against simulated futures."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.errors import CannotFit
from reserveflow.periods import month_start
from reserveflow.ulae.estimate import Part
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.methods.johnson import johnson
from reserveflow.ulae.methods.standard_cost import standard_cost
from reserveflow.ulae.tables import percentiles
from reserveflow.ulae.tail import Mortality
from support.ulae import FLAT, NOW, SEPTEMBER, STANDARDS, claim_data, counts_of, ibnr_counts, lives, rules, true_cost


def walk(states, rates, months=150):
    """Claims as (age, what they wait for, months waited), moved on a month at a time. Gives each month's cost."""
    by_kind = {kind: list(rows["rate"]) for kind, rows in rates.groupby("kind")}
    costs = []
    for ahead in range(months):
        moved, cost = Counter(), 0.0
        for (age, kind, waited), claims in states.items():
            known = by_kind[kind]
            if kind.startswith("reopening"):
                back = claims * known[waited] if waited < len(known) else 0.0
                if waited < len(known):
                    moved[age + 1, kind, waited + 1] += claims - back
                claims, kind, waited = back, "reclosure", 0
                known = by_kind[kind]
            closed = claims * known[min(waited, len(known) - 1)]
            cost += claims * (400, 200, 200, 100, 40)[min(age, 3) + (age >= 60)]
            moved[age + 1, kind, waited + 1] += claims - closed
            moved[age + 1, "reopening" if kind == "closure" else "reopening_again", 0] += closed
        states = {state: claims for state, claims in moved.items() if claims > 1e-10}
        costs.append(cost * 1.03 ** ((15 + ahead + 0.5) / 12))
    return np.array(costs)


def states_of(claims):
    states = Counter()
    for claim in claims[claims["report"] <= NOW].itertuples():
        age = NOW - claim.report + 1
        if claim.close > NOW:
            states[age, "closure", age] += 1
        elif not 0 < claim.again <= NOW:
            states[age, "reopening", NOW - claim.close] += 1
        elif claim.reclose > NOW:
            states[age, "reclosure", NOW - claim.again + 1] += 1
        else:
            states[age, "reopening_again", NOW - claim.reclose] += 1
    return states


def test_the_run_off_is_a_walk_through_every_claims_states():
    claims = lives(150, 3, months=14, closing=0.3, reopening=0.25)
    estimate = standard_cost(claim_data(claims, ibnr_counts=ibnr_counts([(2025, 11, 6)])))
    rates = estimate.tables["ulae_closure_rates"]
    assert rates.groupby("kind")["rate"].max().min() > 0
    years = {year: walk(states_of(rows), rates) for year, rows in claims.groupby(claims["accident"] // 12)}
    for year, costs in years.items():
        assert estimate.parts[Part("reported", date(year, 1, 1))] == approx(costs.sum(), rel=1e-6)
    new = walk({(0, "closure", 0): 3}, rates)
    ibnr = new + np.r_[0, new[:-1]] * 1.03 ** (1 / 12)
    assert estimate.component("ibnr") == approx(ibnr.sum(), rel=1e-6)
    assert estimate.payments[:10] == approx((sum(years.values()) + ibnr).reshape(-1, 3).sum(axis=1)[:10], rel=1e-6)


def test_closure_rates_count_each_month_open_within_the_window():
    claims = lives(20_000, 1)
    rates = standard_cost(claim_data(claims), latest=2).tables["ulae_closure_rates"].query("kind == 'closure'")
    for age in (1, 2, 12):
        month = claims["report"] + age - 1
        at_risk = claims[month.between(NOW - 23, NOW) & (month <= claims["close"])]
        closed = (at_risk["close"] == month[at_risk.index]).sum()
        assert list(rates.iloc[age - 1][["exposure", "events", "rate"]]) == approx(
            [len(at_risk), closed, closed / len(at_risk)]
        )


def test_with_one_rate_and_one_standard_a_claim_costs_their_ratio():
    claims = lives(4, 1).assign(accident=NOW - 2, report=NOW - 2, close=[NOW - 2, NOW - 2, NOW + 1, NOW + 99])
    data = claim_data(claims, standards=FLAT, inflation=0, basis="reported")
    # Two closures in eight claim-months, so each of the two open claims has four months to go, with variance 12.
    estimate = standard_cost(data)
    assert estimate.reserve == approx(2 * 4 * 10)
    assert estimate.variances["closure"] == approx(2 * 12 * 100 + (80 / 0.25) ** 2 * 0.25 * 0.75 / 8, rel=1e-6)
    assert "ulae_thin_closures" in rules(estimate)


@pytest.mark.slow
@pytest.mark.parametrize("growth", [-0.2, 0.0, 0.2])
def test_the_reserve_is_near_the_true_cost(growth):
    claims = lives(60_000, 7, months=93, lag=0.3, closing=0.06, reopening=0.08, growth=growth)
    estimate, cost, reported = standard_cost(claim_data(claims)), true_cost(claims), claims["report"] <= NOW
    assert estimate.component("reported") == approx(cost[reported].sum(), rel=0.025)
    assert estimate.reserve == approx(cost.sum(), rel=0.04)


def test_tables_add_up_and_counts_balance():
    estimate = standard_cost(claim_data(lives(3000, 2, reopening=0.1)))
    rows, flow = estimate.tables["ulae_workload"], estimate.tables["ulae_claim_flow"]
    priced = rows["claim_months"] * rows["standard"] * rows["trend"]
    assert list(priced.groupby(rows["period_end"]).sum()) == approx(list(estimate.payments))
    for component, opening in (("reported", estimate.figures["open_claims"]), ("ibnr", 0)):
        assert priced[rows["component"] == component].sum() == approx(estimate.component(component))
        own = flow[flow["component"] == component]
        balance = opening + (own["reports"] + own["reopenings"] - own["closures"]).cumsum()
        assert list(balance) == approx(list(own["open_claims"]), abs=1e-6)
    life = estimate.tables["_survival"]
    new_claim = life["open_share"] * STANDARDS.at(life["age"]) * 1.03 ** ((14.5 + life["age"]) / 12)
    assert new_claim.sum() == approx(estimate.figures["cost_per_ibnr_claim"], rel=1e-5)


def test_reopenings_that_fade_are_not_spread_over_old_closed_claims():
    claims = lives(20_000, 4, months=117, closing=0.5, reopening=0.05)
    flow = standard_cost(claim_data(claims, basis="reported")).tables["ulae_claim_flow"]
    coming = ((claims["again"] > NOW) & (claims["report"] <= NOW)).sum()
    assert flow["reopenings"].sum() == approx(coming, abs=3 * coming**0.5)


def test_the_reported_basis_has_no_ibnr():
    data = claim_data(lives(2000, 1))
    whole, own = standard_cost(data), standard_cost(replace(data, basis="reported"))
    assert own.reserve == approx(whole.component("reported"))
    assert whole.component("ibnr") > 0
    assert "late_reports" not in own.variances


def test_errors_in_the_standards_add_to_the_range():
    data = claim_data(lives(2000, 1), standards=replace(STANDARDS, std_errors=(None, None, 5.0, None)))
    estimate = standard_cost(data)
    in_band = estimate.tables["ulae_workload"].query("age_band == 'os2'")["payment"].sum()
    assert estimate.variances["standards"] ** 0.5 == approx(0.05 * in_band)
    assert "no standard error (intake, os1, os3)" in estimate.range_basis


@pytest.mark.slow
def test_the_range_holds_the_true_cost_as_often_as_it_says():
    misses, inside = [], 0
    for seed in range(150):
        claims = lives(3000, seed, lag=0.3, closing=0.1, reopening=0.08)
        estimate, cost = standard_cost(claim_data(claims)), true_cost(claims).sum()
        misses.append((estimate.reserve - cost) / estimate.std_error)
        inside += percentiles(estimate)[4] <= cost <= percentiles(estimate)[94]
    assert abs(np.mean(misses)) < 0.3
    assert 0.8 < np.std(misses) < 1.2
    assert 125 <= inside <= 146


def lifetime(ages):
    """Two years of history, at whose end a claim is open for a claimant of each age."""
    closed = lives(300, 1, months=24, lag=1, closing=0.9).query("close <= @NOW").assign(age=-1)
    start = NOW - 23
    old = pd.DataFrame({"accident": start, "report": start, "close": NOW + 1, "again": -1, "reclose": -1, "age": ages})
    return claim_data(pd.concat([closed, old], ignore_index=True), standards=FLAT, inflation=0.0, basis="reported")


def test_tails_by_closure_rate_and_none():
    data = lifetime([-1, -1])
    assert standard_cost(data, tail_closure_rate=1 - 0.98**12).reserve == approx(2 * 10 / 0.02, rel=1e-6)
    assert "ulae_heavy_tail" in rules(standard_cost(data))
    estimate = standard_cost(data, tail="none")
    assert estimate.reserve == 0
    assert "24 months, when 2 claims" in next(each.message for each in estimate.remarks if "tail" in each.message)


def test_a_mortality_tail_follows_each_claimants_age():
    dies_at_80 = Mortality(np.arange(0.0, 81), np.r_[np.zeros(80), 1])
    data = replace(lifetime([30, 70, -1]), mortality=dies_at_80)
    # Each is handled from month 25 through the first month at 80. The third takes the option, or else the others' mix.
    months = {age: 12 * (80 - age) + 1 - 24 for age in (30, 70, 60)}
    assert standard_cost(data, tail="mortality", claimant_age=60).reserve == approx(10 * sum(months.values()))
    assert standard_cost(data, tail="mortality").reserve == approx(10 * 1.5 * (months[30] + months[70]))


def test_a_mortality_tail_says_what_it_lacks():
    data = lifetime([-1])
    with pytest.raises(MissingData, match="`mortality` table"):
        standard_cost(data, tail="mortality", claimant_age=50)
    short = replace(data, mortality=Mortality(np.array([40.0, 50, 60]), np.array([0.002, 0.005, 0.01])))
    with pytest.raises(MissingData, match="claimant_age"):
        standard_cost(short, tail="mortality")
    assert "ulae_short_mortality" in rules(standard_cost(short, tail="mortality", claimant_age=50))
    with pytest.raises(CannotFit, match="not per thousand"):
        standard_cost(replace(data, mortality=Mortality(np.array([40.0]), np.array([2.1]))), tail="mortality")


def test_an_extract_without_its_early_closed_claims_gives_the_same_reserve():
    claims = lives(30_000, 5, months=93, lag=0.3, closing=0.06, reopening=0.1)
    whole = standard_cost(claim_data(claims), latest=2)
    survivors = claim_data(claims[np.maximum(claims["close"], claims["reclose"]) > NOW - 36])
    estimate = standard_cost(survivors)
    assert "ulae_truncated_claims" in rules(estimate) - rules(whole)
    assert estimate.component("reported") == approx(whole.component("reported"), rel=0.02)
    assert estimate.component("ibnr") == approx(whole.component("ibnr"), rel=0.04)
    with pytest.raises(CannotFit, match="first_origin"):
        standard_cost(survivors, grain="year")


def test_open_claims_from_before_first_origin_are_reserved_unless_left_out_on_purpose():
    claims = lives(8000, 6, closing=0.08)
    early = claims["accident"] < 2023 * 12
    still_open = early & (claims["report"] <= NOW) & (claims["close"] > NOW)
    calendar = replace(SEPTEMBER, first_origin=date(2023, 1, 1))
    # The second extract holds only the open claims of the early years, and must give them the same cost.
    whole, cut = (claim_data(each, calendar=calendar) for each in (claims, claims[~early | still_open]))
    without = standard_cost(whole, earlier_origins=False)
    assert min(part.origin for part in without.parts) == date(2023, 1, 1) and not rules(without)
    cost = standard_cost(whole).reserve - without.reserve
    assert cost == approx(true_cost(claims)[still_open].sum(), rel=0.25)
    assert standard_cost(cut).reserve - without.reserve == approx(cost)
    assert any(
        f"{still_open.sum()} open claims" in each.message and f"{cost:,.0f}" in each.message for each in without.remarks
    )
    own_rates = standard_cost(whole, earlier_origins=True).parts
    assert sum(own_rates[part] for part in own_rates if part.origin.year < 2023) == approx(
        true_cost(claims)[still_open].sum(), rel=0.25
    )
    for on_the_grid in standard_cost(whole, grain="year"), johnson(whole, cost=500):
        (finding,) = (each for each in on_the_grid.remarks if getattr(each, "table", "") == "reserves")
        assert (finding.rule, finding.count) == ("ulae_before_first_origin", still_open.sum())
        assert cost / 2 < finding.at_stake < 2 * cost


def test_a_segment_with_no_closures_leans_on_the_company():
    own = pd.DataFrame({"accident": [NOW - 1], "report": NOW, "close": NOW + 5, "again": -1, "reclose": -1})
    with pytest.raises(CannotFit, match="no claim closed"):
        standard_cost(claim_data(own))
    claims = counts_of(own, company=counts_of(lives(5000, 1, closing=0.2)))
    estimate = standard_cost(UlaeData(SEPTEMBER, FLAT, 0, claims=claims))
    assert estimate.component("reported") == approx(10 / 0.2, rel=0.05)
    assert "ulae_thin_closures" in rules(estimate)


def test_an_earlier_valuations_rates_run_off_todays_claims():
    today = claim_data(lives(4000, 1, closing=0.2, reopening=0.05), standards=FLAT, inflation=0.0, basis="reported")
    own = standard_cost(today)
    assert standard_cost(replace(today, closing=own.tables)).reserve == own.reserve
    earlier = pd.DataFrame({"kind": ["closure", "reclosure", "reopening", "reopening_again"], "month": 1})
    slower = standard_cost(replace(today, closing={"ulae_closure_rates": earlier.assign(rate=[0.1, 0.1, 0, 0])}))
    assert slower.reserve == approx(own.figures["open_claims"] * 10 / 0.1, rel=1e-6)


@pytest.mark.parametrize("count", [1, 3, 20])
@pytest.mark.parametrize("grain", ["month", "year"])
def test_tiny_books_give_a_sound_number_or_a_reason(count, grain):
    fitted = 0
    for seed in range(4):
        claims = lives(count, seed, months=(3, 20, 50, 90)[seed], lag=0.4, closing=0.2, reopening=0.3)
        try:
            estimate = standard_cost(claim_data(claims), grain=grain, tail="closure")
        except CannotFit:
            continue
        fitted += 1
        assert 0 <= estimate.reserve < 20_000 * count
        assert estimate.payments.sum() == approx(estimate.reserve, rel=1e-6, abs=1e-3)
        assert np.isfinite(estimate.std_error)
        assert all(part.origin >= month_start(claims["accident"].min() // 12 * 12) for part in estimate.parts)
    assert fitted
