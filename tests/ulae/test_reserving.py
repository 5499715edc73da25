"""Which estimates run, how they are weighted, and what a run says of them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from reserveflow.findings import Finding, Note
from reserveflow.ulae.experience import Losses, UlaeData
from reserveflow.ulae.reserving import reserve_segment
from reserveflow.ulae.settings import UlaeSettings
from reserveflow.ulae.tables import percentiles, ulae_tables
from support.tables import as_frames
from support.ulae import SEPTEMBER, claim_data, expenses, lives, spalla

LOSSES = Losses((date(1997, 1, 1),), [0], [400e6], [200e6], payments=np.ones(24))
DATA = spalla(losses=LOSSES)
PAPER = {"method": "standard_cost", "average": "simple", "latest": 3, "ibnr_cost": 1015, "tail": "none"}
RATIO = {"method": "classical", "ratio": 0.1, "method_error": 0, "reason": "From the last study."}
PAPERS_RESERVE = 19_276_694 + 1_910_606


def reserve(data=DATA, **settings):
    return reserve_segment(data, UlaeSettings(**settings))


def findings(reserves, severity="warning"):
    return {each.rule: each.message for each in reserves.remarks if getattr(each, "severity", "") == severity}


def test_standard_cost_is_selected_and_the_others_stand_beside_it():
    reserves = reserve(replace(DATA, expenses=expenses([14e6, 15e6], 1996)))
    assert reserves.weights == {"standard_cost": 1.0}
    assert list(reserves.estimates) == ["standard_cost", "johnson", "selected"]
    assert not findings(reserves)
    assert any(isinstance(each, Note) and "Kittel" in each.message for each in reserves.remarks)


def test_without_standards_the_next_in_order_is_selected():
    reserves = reserve(replace(DATA, standards=None, expenses=expenses([14e6, 15e6], 1996)))
    assert reserves.weights == {"johnson": 1.0}
    assert "first in the default order" in reserves.reason


def test_named_estimates_share_equally_and_payments_meet_on_quarters():
    reserves = reserve(estimates={"paper": PAPER, "old": RATIO})
    selected, paper = reserves.estimates["selected"], reserves.estimates["paper"]
    assert selected.reserve == approx((PAPERS_RESERVE + 30e6) / 2, abs=1)
    assert selected.period_months == 3
    assert selected.payments[0] == approx((paper.payments[0] / 4 + 30e6 / 8) / 2)
    assert selected.payments.sum() == approx(selected.reserve)
    assert selected.std_error / selected.reserve == approx(paper.std_error / paper.reserve)
    assert "standard_cost" not in reserves.options


def test_weights_are_relative_and_may_name_a_default():
    reserves = reserve(estimates={"paper": PAPER, "old": RATIO}, selected={"old": 3, "standard_cost": 1, "paper": 0})
    assert reserves.weights == {"old": 0.75, "standard_cost": 0.25}


def test_a_selection_with_no_range_of_its_own_borrows_one():
    reserves = reserve(estimates={"old": RATIO})
    selected, lender = reserves.estimates["selected"], reserves.estimates["standard_cost"]
    assert selected.std_error == approx(30e6 * lender.std_error / lender.reserve)
    assert not findings(reserves)


def test_a_mean_that_lacks_a_named_estimate_is_a_misstatement():
    reserves = reserve(estimates={"paper": PAPER, "k": {"method": "kittel"}})
    assert reserves.weights == {"paper": 1.0}
    assert "leaves out estimate 'k'" in findings(reserves)["ulae_reweighted"]
    assert "`expenses`" in findings(reserves)["ulae_cannot_fit"]


@pytest.mark.parametrize(
    "settings", [{"selected": {"standard_cost": 1, "kittel": 1}}, {"estimates": {"k": {"method": "kittel"}}}]
)
def test_a_selection_that_cannot_be_made_is_an_error(settings):
    reserves = reserve(**settings)
    assert "selected" not in reserves.estimates
    assert "`expenses`" in findings(reserves, "error")["ulae_no_selection"]


def test_data_that_supports_nothing_is_an_error_and_no_data_is_a_note():
    never_closed = lives(50, 1).assign(close=10**6)
    assert "no claim closed" in findings(reserve(claim_data(never_closed)), "error")["ulae_no_selection"]
    reserves = reserve(UlaeData(SEPTEMBER))
    assert not reserves.estimates
    assert [type(each) for each in reserves.remarks] == [Note]
    assert [type(each) for each in reserve(replace(DATA, triangles={})).remarks] == [Finding]


def test_other_costs_are_their_own_component():
    other = {"share_of_reserve": 0.1, "share_of_unpaid_loss": 0.001, "amount": 5000}
    selected = reserve(estimates={"paper": PAPER}, other_ao=other).estimates["selected"]
    assert selected.component("other_ao") == approx(0.1 * PAPERS_RESERVE + 400_000 + 5000, abs=1)
    assert selected.component("reported") == approx(19_276_694, abs=1)
    assert selected.payments.sum() == approx(selected.reserve)


def test_percentiles_are_lognormal_about_the_reserve():
    estimate = reserve().estimates["selected"]
    levels = percentiles(estimate)
    shape = np.log(levels[83] / levels[49]) / 0.994457883  # the normal's 84th percentile
    assert levels[49] * np.exp(shape**2 / 2) == approx(estimate.reserve)
    assert estimate.reserve * np.expm1(shape**2) ** 0.5 == approx(estimate.std_error)


def test_tables_carry_weights_and_reasons():
    settings = UlaeSettings(estimates={"paper": PAPER, "old": RATIO}, selected={"paper": 1}, reason="Counts are sound.")
    tables = as_frames(ulae_tables("wc", reserve_segment(DATA, settings), settings, DATA.calendar))
    rows = tables["ulae_estimates"].set_index("estimate")
    assert rows.loc["old", ["weight", "reason", "fitted"]].tolist() == [0, "From the last study.", True]
    assert rows.loc["paper", ["weight", "selection_reason"]].tolist() == [1, "Counts are sound."]
    assert not rows.loc["kittel", "fitted"]
    totals = tables["totals"].set_index("estimate")["reserve"].to_dict()
    assert tables["ulae_reserves"].groupby("estimate")["reserve"].sum().to_dict() == approx(totals)
    assert tables["cash_flows"].groupby("estimate")["payment"].sum().to_dict() == approx(totals)
    assert list(tables["percentiles"].query("estimate == 'selected'")["level"]) == [*range(1, 100), 99.5]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"estimates": {"a": {"method": "kitel"}}}, "did you mean 'kittel'"),
        ({"estimates": {"a": {"method": "kittel", "ration": 1}}}, "did you mean 'ratio'"),
        ({"estimates": {"a": {}}}, "a table with a `method`"),
        ({"estimates": {"selected": RATIO}}, "cannot be named"),
        ({"estimates": {"a": {**PAPER, "grain": "month"}}}, 'only for grain = "year"'),
        ({"estimates": {"a": {**PAPER, "ibnr_cost_latest": 5}}}, "not both"),
        ({"estimates": {"a": {**PAPER, "claimant_age": 45}}}, 'needs tail = "mortality"'),
        ({"estimates": {"a": {"method": "conger_nolibos", "weights": [0.5, 0.4, 0]}}}, "add up to 1"),
        ({"selected": {"jonson": 1}}, "did you mean 'johnson'"),
        ({"selected": {"johnson": 0}}, "above zero"),
        ({"inflation": 3}, "less than 1"),
    ],
)
def test_wrong_settings_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        UlaeSettings(**given)


def test_settings_dump_every_option_and_load_again():
    settings = UlaeSettings(estimates={"paper": {**PAPER, "picks": {"24": 0.24}}, "cn": {"method": "conger_nolibos"}})
    dumped = settings.model_dump(mode="json")
    assert dumped["estimates"]["cn"]["weights"] == [0.6, 0.4, 0]
    assert UlaeSettings(**dumped).model_dump(mode="json") == dumped
