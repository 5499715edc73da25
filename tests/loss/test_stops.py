"""A loss reserve that omits something, or rests on a choice that cannot be meant, stops the run."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from reserveflow.loss.segment import SegmentData, segment_tables
from reserveflow.loss.selection.slips import SharedChoices
from reserveflow.loss.settings import LossSettings
from reserveflow.periods import Calendar
from support.triangles import TAYLOR_ASHE

CELLS = TAYLOR_ASHE.to_frame().assign(basis="accident", measure="paid")
YEARS = CELLS["origin"].map(lambda origin: origin.year)
PREMIUM = pd.DataFrame({"origin": TAYLOR_ASHE.origins, "earned_premium": 8e6})
LADDER = {"method": "chain_ladder", "tail": 1}


def stops(cells=CELLS, exposure=None, as_of=TAYLOR_ASHE.as_of, shared=None, **settings):
    settings = LossSettings.model_validate({"estimates": {"paid": LADDER}} | settings)
    findings = segment_tables(SegmentData("a", Calendar(as_of), cells, exposure), settings, shared)["findings"]
    return {row["rule"]: row for row in findings[findings["table"] == "reserves"].to_dict("records")}


def estimate(**options):
    return {"estimates": {"paid": LADDER | options}}


def plan(ratio):
    return {"estimates": {"plan": {"method": "bornhuetter_ferguson", "tail": 1, "loss_ratio": ratio}}}


def test_a_missing_origin_is_sized_by_its_neighbours():
    # Mack (1993), table 2: the origins on either side have reserves of 0.985 and 2.178 million.
    assert stops(CELLS[YEARS != 2006])["missing_origin"]["at_stake"] == pytest.approx(1.58e6, rel=0.1)
    assert stops(CELLS[YEARS != 2010])["missing_origin"]["at_stake"] == 0


def test_an_origin_without_business_is_not_missing():
    none_written = PREMIUM.assign(earned_premium=np.where(np.arange(10) == 5, 0, 8e6))
    assert not stops(CELLS[YEARS != 2006], none_written)
    assert not stops(CELLS[YEARS < 2008])
    assert "missing_origin" in stops(CELLS[YEARS < 2008], PREMIUM)


def test_premium_before_the_triangle_stops_only_where_there_is_a_tail():
    assert "2001" in stops(CELLS[YEARS > 2001], PREMIUM, **estimate(tail=1.2))["missing_origin"]["message"]
    assert not stops(CELLS[YEARS > 2001], PREMIUM)


def test_paid_that_ends_before_the_valuation_date():
    cut = CELLS[YEARS + CELLS["age_months"] // 12 <= 2010]
    half_a_year = stops(cut, as_of=date(2010, 6, 30))["stale_value"]
    # The chain ladder has about 5 million paid in a whole year.
    assert "ends at 2009-12-31" in half_a_year["message"] and 2e6 < half_a_year["at_stake"] < 3.2e6


def test_origins_that_have_outgrown_the_ages_stop_only_where_they_hold_a_tail():
    cut = CELLS[CELLS["age_months"] <= 84]
    assert "ends at 84 months" in stops(cut, **estimate(tail=1.2))["stale_value"]["message"]
    assert not stops(cut)


def test_a_reserve_without_paid_losses():
    assert "reserve_is_ibnr" in stops(CELLS.assign(measure="incurred"), **estimate(measure="incurred"))
    assert stops(None, PREMIUM)["no_loss_triangle"]["at_stake"] == 8e7
    for cells in CELLS.assign(basis="report"), CELLS.assign(measure="dcc_paid"), CELLS.assign(measure="open_count"):
        assert "no_loss_triangle" in stops(cells)


@pytest.mark.parametrize(
    "settings",
    [
        {"origins": {"2100": {"ultimate": 5e6}}},
        {"origins": {"2000": {"ultimate": 5e6}}},
        {"origins": {"2020..": {"selected": {"paid": 1}}}},
        estimate(exclude=[{"origin": 1905}]),
        estimate(exclude=[{"diagonal": date(2018, 12, 31)}]),
        estimate(exclude=[{"origin": 2005, "ages": "1-2"}]),
        estimate(factors={"1-2": 3.5}),
        estimate(latest={"1-3": 3}),
        plan({"..2010": 0.6, "2100": 0.7}),
        {"large_claims": {"cap": 100_000}},
    ],
)
def test_a_choice_that_matches_nothing(settings):
    assert "unmatched_selection" in stops(exposure=PREMIUM, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"origins": {"2010": {"ultimate": 5_000}}},
        {"origins": {"2010": {"ultimate": 5e9}}},
        plan(70),
        plan(7),
        plan({"..2009": 0.6, "2010": 0.007}),
        estimate(factors={"96-108": 105}),
        estimate(factors={"96-108": 0.05}),
        estimate(factors={"24-36": 0.75}),
        estimate(tail=105),
        estimate(tail=5),
        estimate(tail=0.05),
        estimate(tail={"factor": 1.02, "from_age_months": 10}),
        {"to_age_months": 10},
    ],
)
def test_a_figure_that_is_out_of_scale(settings):
    assert "choice_out_of_scale" in stops(exposure=PREMIUM, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"origins": {"2010": {"ultimate": 9e6}}},
        plan(1.4),
        {"estimates": {"glm": {"method": "glm"}, "paid": LADDER}},
        plan({str(year): 0.6 for year in range(2001, 2012)}),
        estimate(factors={"12-24": 6, "96-108": 0.98, "120-132": 1.02}, tail=1.5),
        {"estimates": {"paid": LADDER, "shown": LADDER | {"tail": 105}}, "selected": {"paid": 1}},
    ],
)
def test_bold_judgment_and_an_estimate_that_is_only_shown_stop_nothing(settings):
    assert not stops(exposure=PREMIUM, **settings)


def test_a_choice_for_all_segments_need_match_in_only_one():
    def shared(origin):
        settings = estimate(exclude=[{"origin": origin}]) | {"origins": {str(origin): {"selected": {"paid": 1}}}}
        return settings | {"shared": SharedChoices(LossSettings.model_validate(settings), date(1995, 1, 1), 0, False)}

    assert not stops(**shared(1997))
    assert "unmatched_selection" in stops(**shared(1977))


def test_a_misspelt_peer():
    estimates = {"paid": LADDER, "pooled": LADDER | {"benchmark": {"segments": ["nrth"]}}}
    assert "pooled" in stops(estimates=estimates)["reweighted"]["message"]
