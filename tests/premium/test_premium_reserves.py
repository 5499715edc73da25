from datetime import date

import pandas as pd
import pytest

from reserveflow.errors import CannotFit
from reserveflow.periods import Calendar
from reserveflow.premium.deficiency import deficiency_tables, recent_loss_ratio, unexpired_cover
from reserveflow.premium.on_level import Change, Levels
from reserveflow.premium.retro import retro_premium, retro_ratios
from reserveflow.premium.segment import PremiumData
from reserveflow.premium.settings import DeficiencySettings, PremiumSettings, RetroSettings

PLAN = RetroSettings(
    basic_premium=0.2,
    loss_conversion=1.2,
    tax_multiplier=1.03,
    expected_loss_ratio=0.7,
    emergence=[0.784, 0.093, 0.044, 0.029, 0.030, 0.020],
    capping=[0.85, 0.58, 0.45, 0.40, 0.30, 0],
)


def cover(basis, claims, segment="a", group=""):
    """PwC, Insurance Contracts, Figure IG 7-1, whose claims are 550."""
    shares = {"maintenance": 0.05, "deferred_acquisition": 0.2, "dividends": 0.025, "investment_income": 0.05}
    settings = DeficiencySettings(basis=basis, ulae_ratio=75 / claims, group=group, **shares)
    return unexpired_cover(segment, 1000, claims / 1000, 0, settings)


@pytest.mark.parametrize(
    ("basis", "claims", "margin", "written_off", "liability"),
    [("us_gaap", 550, 150, 0, 0), ("us_gaap", 950, -250, 200, 50), ("us_statutory", 950, -25, 0, 25)],
)
def test_the_deficiency_test(basis, claims, margin, written_off, liability):
    _, groups = deficiency_tables([cover(basis, claims)])
    assert list(groups.loc[0, ["margin", "written_off", "liability"]]) == pytest.approx(
        [margin, written_off, liability]
    )


def test_a_margin_offsets_a_deficiency_only_within_its_group():
    for group, deficiency in (("", 250), ("both", 100)):
        _, groups = deficiency_tables([cover("us_gaap", 550, "a", group), cover("us_gaap", 950, "b", group)])
        assert groups["deficiency"].sum() == pytest.approx(deficiency)


def test_the_unexpired_loss_ratio_is_at_its_own_rates_and_costs():
    rows = pd.DataFrame({"origin": [date(2026, 1, 1)], "earned_premium": [1000.0], "ultimate": [700.0]})
    levels = Levels.of([Change(date(2026, 7, 1), 0.1)], 12)
    ratio = recent_loss_ratio(rows, levels, PremiumSettings(loss_trend=0.06), Calendar(date(2026, 12, 31)), 4)
    # An eighth of the year's earned premium is at the new rates, and three quarters of the unearned.
    assert ratio == pytest.approx(0.7 * 1.0125 / 1.075 * 1.06 ** (10 / 12))


def test_teng_and_perkins():
    ratios = retro_ratios(PLAN, None)
    assert list(ratios["pdld"]) == pytest.approx([1.4260, 0.7169, 0.5562, 0.4944, 0.3708, 0], abs=5e-5)
    assert list(ratios["cumulative_pdld"]) == pytest.approx([1.2346, 0.5398, 0.4060, 0.3223, 0.2225, 0], abs=5e-5)
    policies = pd.DataFrame(
        [(1, 700, 0, 0, 1000), (2, 680, 540, 770, 775), (3, 720, 640, 905, 905), (7, 720, 700, 950, 940)],
        columns=["next_adjustment", "ultimate_loss", "last_loss", "last_premium", "booked_premium"],
    )
    reserve = retro_premium(policies, ratios)
    assert list(reserve["future_premium"]) == pytest.approx([864.19, 75.58, 32.48, 0], abs=0.005)
    assert list(reserve["asset"]) == pytest.approx([-135.81, 70.58, 32.48, 10], abs=0.005)


def test_history_pairs_losses_with_the_premium_booked_after_them():
    rows = [(2020, 18, 800, 0), (2020, 27, 0, 1100), (2020, 30, 1000, 0), (2020, 39, 0, 1220)]
    rows += [(2021, 18, 400, 0), (2021, 27, 0, 580), (2021, 30, 500, 0)]
    history = pd.DataFrame(rows, columns=["origin", "age_months", "loss", "premium"]).replace(0, float("nan"))
    ratios = retro_ratios(RetroSettings(), history)
    assert list(ratios["emergence"]) == pytest.approx([0.8, 0.2])
    assert list(ratios["pdld"]) == pytest.approx([1680 / 1200, 120 / 200])
    with pytest.raises(CannotFit, match="no premium at 24 months"):
        retro_ratios(RetroSettings(premium_lag_months=6), history)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"emergence": [0.8, 1.0]}, "add up to 1"),
        ({"emergence": [0.8, 0.2], "pdld": [1.4]}, "each of the 2 adjustments"),
        ({"basic_premium": 0.2}, "need capping"),
    ],
)
def test_a_plan_that_cannot_be_right_is_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        RetroSettings(**keys)


def test_the_default_loss_ratio_is_of_three_years_and_is_trended_a_third_of_a_term_ahead():
    """Unearned premium falls in a straight line to nothing in a year, so its average accident is four months ahead."""
    rows = pd.DataFrame({"origin": [date(year, 1, 1) for year in range(2021, 2025)], "estimate": "selected"})
    rows = rows.assign(earned_premium=1000.0, ultimate=[900, 500, 600, 700])
    test = DeficiencySettings(basis="us_gaap", ulae_ratio=0, maintenance=0)
    settings = PremiumSettings(loss_trend=0.1, unearned={date(2024, 12, 31): 500}, deficiency=test)
    (found,) = PremiumData("a", Calendar(date(2024, 12, 31)), settings, exposure=rows, reserves=rows).unexpired([])
    assert found.loss_ratio == pytest.approx((500 * 1.1**2 + 600 * 1.1 + 700) / 3000 * 1.1 ** (10 / 12))
