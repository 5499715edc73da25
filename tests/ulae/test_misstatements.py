"""What stops a run because the ULAE reserve omits something, or rests on a key that cannot be meant."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from reserveflow.errors import CannotFit
from reserveflow.periods import Calendar
from reserveflow.quality.rules import result_rules
from reserveflow.standards.findings import Flaw
from reserveflow.triangles.triangle import Triangle
from reserveflow.ulae.experience import Losses, UlaeData
from reserveflow.ulae.methods.classical import classical
from reserveflow.ulae.methods.kittel import kittel
from reserveflow.ulae.methods.standard_cost import standard_cost
from reserveflow.ulae.reserving import reserve_segment
from reserveflow.ulae.settings import UlaeSettings
from reserveflow.ulae.tail import Mortality
from support.ulae import SEPTEMBER, SPALLA_IBNR, claim_data, expenses, ibnr_counts, lives, rules, spalla

PAID = Triangle.from_rows([[100e6, 200e6], [100e6]], 1996)
LOSSES = Losses(PAID.origins, PAID.latest, [200e6, 500e6], [0, 200e6])
BOOK = spalla(losses=LOSSES, expenses=expenses([14e6, 15e6], 1996))
BOOK = replace(BOOK, triangles={**BOOK.triangles, ("accident", "paid"): PAID})


def stops(data=BOOK, **settings):
    remarks = reserve_segment(data, UlaeSettings(**settings)).remarks
    found = {each.rule: each for each in remarks if getattr(each, "table", "") == "reserves"}
    assert set(found) <= set(result_rules())
    return found


def only(method, **options):
    return {"estimates": {"mine": {"method": method, **options}}}


@pytest.mark.parametrize("settings", [{}, only("johnson"), only("classical"), only("standard_cost", tail="none")])
def test_a_sound_book_does_not_stop(settings):
    assert not stops(**settings)


def test_no_inflation_stops_and_says_what_a_point_would_add():
    finding = stops(replace(BOOK, inflation=None))["ulae_no_inflation"]
    level, rising = (standard_cost(replace(BOOK, inflation=rate)).reserve for rate in (0, 0.01))
    assert finding.at_stake == 0 and "inflation = 0.03" in finding.message
    assert f"about {rising - level:,.0f}"[:11] in finding.message


def test_inflation_is_needed_only_where_the_selection_prices_counts():
    unknown = replace(BOOK, inflation=None)
    assert list(stops(unknown, **only("johnson"))) == ["ulae_no_inflation"]
    assert not stops(replace(BOOK, inflation=0))
    assert not stops(unknown, **only("johnson", trend=0))
    assert not stops(unknown, selected={"classical": 1}, **only("standard_cost"))


@pytest.mark.parametrize("rate", [0.3, -0.3, 0.0003])
def test_an_inflation_rate_out_of_scale_stops(rate):
    assert "0.03" in stops(replace(BOOK, inflation=rate))["ulae_setting_out_of_scale"].message


@pytest.mark.parametrize(
    ("method", "key", "sound", "slips"),
    [
        ("classical", "ratio", 0.045, [4.5, 0.00045]),
        ("classical", "pure_ibnr", 19e6, [19_000]),
        ("classical", "pure_ibnr_share", 0.05, [0.0005]),
        ("johnson", "cost", 300, [0.3, 30_000]),
        ("johnson", "trend", 0.2, [0.0002]),
        ("standard_cost", "first_year_cost", 444, [0.444, 44_400]),
        ("standard_cost", "ibnr_cost", 1015, [1.015, 101_500]),
        ("standard_cost", "tail_closure_rate", 0.2, [0.002]),
        ("standard_cost", "picks", {24: 0.24}, [{24: 0.0024}]),
    ],
)
def test_an_option_out_by_a_hundred_or_a_thousand_stops(method, key, sound, slips):
    assert not stops(**only(method, **{key: sound}))
    for slip in slips:
        assert key in stops(**only(method, **{key: slip}))["ulae_setting_out_of_scale"].message
        assert not stops(selected={"classical": 1}, **only(method, **{key: slip}))


def test_a_picked_ratio_with_no_history_is_still_a_share():
    assert (
        "0.06" in stops(replace(BOOK, expenses=None), **only("classical", ratio=4))["ulae_setting_out_of_scale"].message
    )


def test_paid_ulae_in_thousands_stops():
    form = {"form": "development", "pure_ibnr": 19e6, "ratio": 0.05}
    assert not stops(**only("conger_nolibos", **form, paid_ulae=29e6))
    assert "paid_ulae" in stops(**only("conger_nolibos", **form, paid_ulae=29e3))["ulae_setting_out_of_scale"].message


@pytest.mark.parametrize(("way", "pick"), [("ratio_to_ultimate", 1.5), ("closure_rate", 50), ("link_ratio", 47)])
def test_a_pick_typed_as_a_percentage_cannot_be_fitted(way, pick):
    with pytest.raises(CannotFit, match="24% is written"):
        standard_cost(BOOK, open_counts=way, picks={24: pick})


@pytest.mark.parametrize(
    ("key", "sound", "slip"),
    [("share_of_reserve", 0.5, 5), ("share_of_unpaid_loss", 0.05, 0.5), ("amount", 500e3, 500), ("amount", 5e6, 5e9)],
)
def test_other_costs_out_of_scale_stop(key, sound, slip):
    assert not stops(other_ao={key: sound})
    assert key in stops(other_ao={key: slip})["ulae_setting_out_of_scale"].message


def test_yearly_keys_on_the_monthly_run_off_stop():
    assert list(stops(claim_data(lives(500, 1)), **only("standard_cost", ibnr_cost=900))) == ["ulae_unused_options"]


def test_unreported_claims_are_reserved_or_left_out_on_purpose():
    assert list(stops(replace(BOOK, ibnr_counts=None))) == ["ulae_no_late_reports"]
    assert not stops(replace(BOOK, ibnr_counts=None, basis="reported"))


def test_last_years_ibnr_counts_stop():
    old = [row for row in SPALLA_IBNR if row[0] < 1997]
    assert list(stops(replace(BOOK, ibnr_counts=ibnr_counts(old)))) == ["ulae_ibnr_counts_incomplete"]
    assert not stops(replace(BOOK, ibnr_counts=ibnr_counts([*old, (1997, 24, 0)])))


def test_reports_past_a_short_triangle_are_sized():
    # 70%, 20% and 10% came in the three years, so another 5%, 2.5%, ... of the 300 claims will follow.
    reported = {("accident", "reported_count"): Triangle.from_rows([[70, 90, 100], [70, 90], [70]], 1995)}
    data = replace(BOOK, ibnr_counts=None, triangles={**BOOK.triangles, **reported})
    finding = stops(data, **only("standard_cost", ibnr_cost=1000))["ulae_short_report_history"]
    assert finding.at_stake == approx(30 * 1000, rel=1e-5)
    mixed = stops(data, selected={"mine": 1, "classical": 3}, **only("standard_cost", ibnr_cost=1000))
    assert mixed["ulae_short_report_history"].at_stake == approx(30 * 1000 / 4, rel=1e-5)


@pytest.mark.parametrize(("last_age", "stopped"), [(65, True), (95, False)])
def test_a_mortality_table_that_ends_at_retirement_stops(last_age, stopped):
    table = Mortality(np.arange(last_age + 1.0), np.full(last_age + 1, 0.02))
    found = stops(replace(BOOK, mortality=table), **only("standard_cost", tail="mortality", claimant_age=45))
    assert list(found) == ["ulae_short_mortality"] * stopped


def test_a_negative_selection_stops_and_a_reweighted_one_too():
    settings = only("classical", ratio=0.1)
    over_reserved = replace(LOSSES, ultimate=[200e6, 150e6])
    assert stops(replace(BOOK, losses=over_reserved), **settings)["ulae_negative"].at_stake == approx(0.1 * 50e6)
    settings["estimates"]["other"] = {"method": "kittel"}
    assert "incurred" in stops(**settings)["ulae_reweighted"].message


ABSENT = Flaw("warning", "standards", "study_incomplete", "A study needs positions.", affects="absence")
LOSS_ONLY = UlaeData(BOOK.calendar, triangles={("accident", "paid"): PAID}, losses=replace(LOSSES, case=None))


@pytest.mark.parametrize(
    ("given", "settings"),
    [
        ({"expenses": BOOK.expenses}, {}),
        ({"standards": BOOK.standards}, {}),
        ({"ibnr_counts": BOOK.ibnr_counts}, {}),
        ({"flaws": (ABSENT,)}, {}),
        ({}, {"other_ao": {"amount": 5000}}),
        ({}, only("johnson")),
    ],
)
def test_a_book_that_supplies_or_asks_for_ulae_and_gets_none_stops(given, settings):
    assert list(stops(replace(LOSS_ONLY, **given), **settings)) == ["ulae_no_data"]


def test_a_loss_only_book_and_a_study_alone_do_not_stop():
    assert not stops(LOSS_ONLY, inflation=0.03)
    assert not stops(UlaeData(SEPTEMBER, BOOK.standards, expenses=BOOK.expenses))
    assert not stops(replace(BOOK, standards=None, flaws=(ABSENT,)))  # johnson stands in


def test_a_flaw_of_the_study_is_sized_by_what_rests_on_it():
    flaws = (
        Flaw("warning", "", "benefits_twice", "Twice.", share=0.2),
        Flaw("warning", "", "overhead_left_out", "Field.", affects="overhead"),
    )
    data = replace(BOOK, flaws=flaws)
    assert list(stops(data)) == ["benefits_twice"]
    both = stops(data, selected={"standard_cost": 1, "johnson": 1})
    assert both["benefits_twice"].at_stake == approx(0.2 * standard_cost(data).reserve / 2)
    assert both["overhead_left_out"].at_stake == 0
    assert not stops(data, **only("classical", ratio=0.05))
    assert not stops(data, other_ao={"share_of_reserve": 0.3}, **only("classical"))


def steady_book(first_expenses):
    """The latest three origins of a book that has long paid 1,000 an origin, and 100 of ULAE a year."""
    shares = {"paid": [200, 400, 600], "incurred": [600, 800, 900]}
    triangles = {("accident", name): Triangle.from_rows([row, row[:2], row[:1]], 2022) for name, row in shares.items()}
    paid = triangles["accident", "paid"]
    losses = Losses(paid.origins, paid.latest, [1000] * 3, triangles["accident", "incurred"].latest - paid.latest)
    spent = expenses([100] * (2025 - first_expenses), first_expenses)
    return UlaeData(Calendar(date(2024, 12, 31)), triangles=triangles, losses=losses, expenses=spent)


@pytest.mark.parametrize("method", [classical, kittel])
def test_the_ratio_allows_for_origins_older_than_the_triangle(method):
    estimate = method(steady_book(2021))
    assert estimate.figures["ratio"] == approx(100 / 1000) and not rules(estimate)


def test_with_no_sign_of_older_origins_the_ratio_stands_with_a_warning():
    estimate = classical(steady_book(2022))
    assert estimate.figures["ratio"] == approx(300 / 1200)
    assert "150% too high" in next(each.message for each in estimate.remarks if each.rule == "ulae_short_triangle")


def test_a_row_for_the_prior_years_shows_that_there_are_older_origins():
    data = steady_book(2022)
    old = data.losses
    losses = Losses((date(2021, 1, 1), *old.origins), [9000, *old.paid], [9300, *old.ultimate], [200, *old.case])
    assert classical(replace(data, losses=losses)).figures["ratio"] == approx(100 / 1000)


def test_the_open_claims_of_a_prior_row_are_sized():
    one = standard_cost(BOOK).component("reported") / 19_267  # Exhibit 9's open claims
    assert stops(replace(BOOK, prior_open=500))["ulae_before_first_origin"].at_stake == approx(500 * one)
    assert not stops(replace(BOOK, prior_open=500), **only("standard_cost", earlier_origins=False))
