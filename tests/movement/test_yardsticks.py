"""Salzmann, "RLS Yardsticks to Identify Financial Weakness" (1981)."""

import pytest

from reserveflow.movement.settings import LiquidityFigures, SurplusFigures
from reserveflow.movement.yardsticks import K_FACTORS, k_factor, liquidity_position, surplus_position

OTHER_LINES = [70.3, 75.3, 80.1, 76.7, 71.6, 70.7, 73.0, 74.1]
EXHIBIT_S_1 = {
    "allied": ([45.5, 64.0, 59.4, 52.6, 48.1, 57.5, 69.0, 71.6], 32.40),
    "farmowners": ([68.2, 84.2, 82.0, 72.3, 67.5, 66.5, 64.2, 80.6], 35.00),
    "homeowners": ([59.6, 72.0, 73.3, 65.4, 60.3, 60.2, 67.6, 73.9], 14.14),
    "reinsurance": ([72.5, 82.1, 82.0, 75.8, 76.9, 74.7, 74.4, 76.1], 4.11),
}
PREMIUM = 90_815_455
VOLATILE = {"allied": 1_516_847, "farmowners": 530_107, "homeowners": 9_276_151, "reinsurance": 3_379_827}


@pytest.mark.parametrize("line", EXHIBIT_S_1)
def test_exhibit_s_1(line):
    ratios, printed = EXHIBIT_S_1[line]
    k = k_factor([ratio / 100 for ratio in ratios], [ratio / 100 for ratio in OTHER_LINES])
    assert 100 * k == pytest.approx(printed, abs=0.02)  # she rounds her 8.36 standard deviations
    assert round(k, 3) == K_FACTORS[line]


def industry(premium_to_surplus, pure_premium=0.73, volatile=VOLATILE):
    figures = SurplusFigures(
        unpaid=pure_premium * PREMIUM,
        paid=0,
        earned_premium=PREMIUM,
        surplus=PREMIUM / premium_to_surplus,
        volatile_premium=volatile,
        restated_prior_unpaid=0,
    )
    return surplus_position(figures, 0, figures.unpaid)


def test_exhibit_s_2():
    assert industry(3).numerator["K, for the more volatile lines"] == pytest.approx(-2_123_506, abs=1)
    assert round(industry(3).value, 2) == 1.04 == industry(3).desired
    assert round(industry(4).value, 3) == 0.957 == industry(4).floor
    assert round(industry(6, 0.79, {}).value, 3) == 0.957


def test_a_pure_premium_above_79_percent_raises_the_denominator():
    assert industry(6, 1.58, {}).value == pytest.approx((1.58 + 1 / 6) / 2)


def test_exhibit_l():
    figures = LiquidityFigures(
        unearned_premium=50, other_liabilities=10, bonds_maturing=30, cash=20, stocks=25, one_year_yield=0.1
    )
    assert liquidity_position(figures, 100, 40).value == pytest.approx((30 + 20 + 25 + 6) / (40 + 50 + 10))
