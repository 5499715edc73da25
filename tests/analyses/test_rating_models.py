"""Insurance charges, retrospective plans, limits, expense loads and experience rating, against their papers."""

import numpy as np
import pytest
from pytest import approx

from support.analyses import answer, changed, published

RATIOS = [0.25, 0.5, 1, 1.25, 2]
TABLES = {  # Arata's, which mix a nominal mean with a sample's; then exact
    "M": ([0.766, 0.532, 0.089, 0.010, 0], [0.750, 0.500, 0.057, 0.007, 0]),
    "L": ([0.766, 0.532, 0.217, 0.217, 0.217], [0.750, 0.500, 0.227, 0.227, 0.227]),
}


@pytest.mark.parametrize(
    ("computation", "tolerance"), [("fft", 0.001), pytest.param("simulation", 0.005, marks=pytest.mark.slow)]
)
def test_aratas_tables_m_and_l(computation, tolerance):
    found = changed(
        "arata", "charges", entry_ratios=RATIOS, computation=computation, simulations=20_000, loss_ratio=0.6
    )
    for table, (paper, exact) in TABLES.items():
        charges = found.column(f"charge: Table {table}")
        assert charges == approx(exact, abs=tolerance) and charges == approx(paper, abs=0.035)
        assert found.column(f"savings: Table {table}") == approx(np.add(exact, RATIOS) - 1, abs=tolerance)
    assert found["excess_loss_premium_factor"] == approx(0.227 * 0.6, abs=0.001)


def test_simulated_charges_are_within_their_stated_error_of_the_transform():
    keys = {"count_cv": 0.7, "claim_cv": 1, "entry_ratios": [0.5, 1, 2]}
    exact, found = (changed("fiebrink", "tables", computation=each, **keys) for each in ("fft", "simulation"))
    errors = np.array(found.column("charge: Table M", "std_error"))
    assert (np.abs(np.subtract(found.column("charge: Table M"), exact.column("charge: Table M"))) < 3 * errors).all()
    assert errors.max() < 0.003


def test_charges_from_a_sample_of_risks():
    found = answer(
        method="insurance_charges", losses=[20, 80, 200], limited_losses=[20, 80, 110], entry_ratios=[0.5, 1.5]
    )
    assert found.column("charge: Table M") == approx([0.6, 50 / 300])
    assert found.column("charge: Table L") == approx([0.6, 0.3])


@pytest.mark.parametrize("claims", [0.05, 100_000])
def test_charges_of_a_tiny_risk_and_of_a_huge_one(claims):
    found = answer(method="insurance_charges", expected_claims=claims, claim_mean=1, claim_cv=0.3, entry_ratios=1)
    # One claim passes the mean; a great many are normal.
    expected = np.exp(-claims) if claims < 1 else (1.09 / claims / 2 / np.pi) ** 0.5
    assert found["charge: Table M", 1] == approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("figure", "paper", "exact"),
    [
        ("loss_ratio_at_maximum", [0.718, 0.778, 0.812], [0.7181, 0.7776, 0.8123]),
        ("loss_ratio_at_minimum", [0.205, 0.265, 0.300], [0.2053, 0.2648, 0.2995]),
        ("average_premium", [0.905, 0.850, 0.818], [0.9053, 0.8490, 0.8182]),
    ],
)
def test_fiebrinks_appendix(figure, paper, exact):
    found = published("fiebrink", "poisson").column(figure)
    assert found == approx(paper, abs=0.0015) and found == approx(exact, abs=0.0001)


@pytest.mark.parametrize(
    ("count", "tolerance", "paper", "exact"),
    [
        (
            "poisson",
            0.003,
            [0.187, 0.146, 0.134, 0.180, 0.134, 0.122],
            [0.1891, 0.1464, 0.1334, 0.1824, 0.1354, 0.1211],
        ),
        (
            "negative_binomial",
            0.015,
            [0.298, 0.217, 0.151, 0.282, 0.167, 0.078],
            [0.3111, 0.2205, 0.1481, 0.2894, 0.1673, 0.0654],
        ),
    ],
)
def test_fiebrinks_exhibit_3(count, tolerance, paper, exact):
    found = published("fiebrink", count)
    charges = found.column("net_insurance_charge")
    assert charges == approx(paper, abs=tolerance) and charges == approx(exact, abs=0.001)
    assert (found["expenses"], found["average_premium"], found["expected_claims"]) == approx((0.1375, 0.845, 30))
    assert found["excess_loss_premium_factor"] == approx(0.1184, abs=0.0001)


def test_the_overlap_is_that_of_fiebrinks_situation_a():
    assert published("fiebrink", "poisson")["overlap"] == approx(0.905 - 0.845, abs=0.01)


def test_robertsons_trends():
    found = published("robertson", "hundredfold")
    figures = ("basic_factor", "linear_relative_trend", "exponential_relative_trend")
    assert [found[each, 10_000] for each in figures] == approx([10, 0.0909, 0.5], abs=0.0001)
    assert "by +400.0% a year, and those above it by a factor of 35,000,000.\nAlmost none of the cost" in found.message
    found = published("robertson", "ten_percent")
    assert [found[each, 50_000] for each in (*figures, "excess_factor")] == approx(
        [1.0767, 0.7668, 0.7752, 1.1881], abs=0.0001
    )


def test_with_no_trend_both_relative_trends_take_their_limit():
    found = answer(method="limited_trend", curve="observed", claims=[50, 95, 200], limits=100, cost_factor=1)
    assert [found[f"{each}_relative_trend", 100] for each in ("linear", "exponential")] == approx([145 / 245] * 2)


def test_the_trend_of_a_list_of_claims():
    found = answer(method="limited_trend", curve="observed", claims=[50, 95, 200], limits=100, cost_factor=1.1)
    assert (found["basic_factor", 100], found["excess_factor", 100]) == approx((255 / 245, 124.5 / 100))


def test_philbrick_and_jurschaks_curves():
    heavy, lighter = published("robertson", "heavy_pareto"), published("robertson", "lighter_pareto")
    assert 1 - heavy["larger: Pareto", 8000] == approx(0.93853, abs=1e-5) and "infinite" in heavy.message
    assert [lighter["larger: Pareto", size] for size in (100_000, 1_000_000)] == approx([0.08617, 0.00294], abs=1e-5)
    assert (lighter["5th_percentile"], lighter["95th_percentile"]) == approx((909.93, 151_136.4), rel=1e-5)
    claims = [1, 909.93, *[5_000] * 17, 151_136.4, 1e6]
    matched = answer(method="claim_sizes", claims=claims, threshold=100, fit="percentiles")
    assert (matched["two_parameter_scale"], matched["two_parameter_shape"]) == approx((28_339, 1.623), rel=1e-4)


def test_a_pareto_fitted_to_claims_and_the_cost_of_a_layer():
    assert published("robertson", "five_claims")["shape"] == approx(0.7668, abs=0.0001)
    assert changed("robertson", "five_claims", policy_limits=None)["shape"] == approx(0.9585, abs=0.0001)
    assert published("robertson", "layer")["cost: Pareto", "150 xs 100"] == approx(9.1886, abs=0.0001)


def test_a_true_pareto_has_one_shape_at_every_threshold():
    claims = 1000 * ((np.arange(2000) + 0.5) / 2000) ** (-1 / 1.4)
    found = answer(method="claim_sizes", claims=list(claims), threshold=1000)
    assert found.column("shape") == approx([1.4] * 6, abs=0.02) and not found.message
    assert "does not hold steady" in answer(method="claim_sizes", claims=list(claims + 1000), threshold=2000).message


def test_a_fitted_tail_prices_a_layer_beyond_the_largest_claim():
    claims = list(1000 * ((np.arange(200) + 0.5) / 200) ** (-1 / 2.5))  # a Pareto, of which 11,000 is the largest
    keys = {"method": "insurance_charges", "claims": claims, "expected_claims": 1, "limit": 12_000}
    assert answer(**keys, curve="observed")["share_above_the_limit"] == 0
    assert answer(**keys)["share_above_the_limit"] == approx(12**-1.5 / 2.5, rel=0.1)


def test_stergious_rate_changes():
    few, more = published("stergiou", "few_fixed"), published("stergiou", "more_fixed")
    found = [few["traditional_change"], few["split_change"], more["split_change"]]
    assert found == approx([0.167, 0.150, 0.131], abs=0.0005) and found == approx([0.1667, 0.1504, 0.1307], abs=0.0001)


@pytest.mark.parametrize(
    ("figure", "unit", "paper", "exact"),
    [
        ("discounted_payout", 100, [70.41, 68.02], [70.425, 68.030]),
        ("present_value_of_outgo", 1, [74.44, 72.38], [74.453, 72.383]),
        ("present_value_of_premium", 1, [98.29, 98.11], [98.291, 98.112]),
        ("offset", 1, [23.85, 25.73], [23.838, 25.729]),
    ],
)
def test_stergious_offset(figure, unit, paper, exact):
    found = published("stergiou", "few_fixed")
    values = unit * np.array(found.column(figure))
    assert values == approx(paper, abs=0.02) and values == approx(exact, abs=0.001)
    assert found.column("offset_to_losses") == approx([0.2772, 0.2992], abs=0.0001)


def test_expense_inflation_and_a_policy_fee():
    found = changed(
        "stergiou", "more_fixed", expense_inflation=0.1, class_loss_costs={"a": 300}, fixed_cost_per_policy=6
    )
    assert (found["split_change"], found["class_premium", "a"]) == approx((0.8815 / 0.765 - 1, 400))


def test_experience_and_schedule_rating():
    found = published("carlson", "account")
    assert found.column("primary_part") == approx([4463.13, 2120, 500], abs=0.01)
    assert (found["modification"], found["schedule_factor"]) == approx((1.07333, 0.75), abs=1e-5)
    assert found["premium"] == approx(15_000 * 1.07333 * 0.75, abs=0.1)


def test_no_claims_no_split_and_the_limits_of_a_split():
    plain = {"method": "experience_rating", "expected_losses": 1000, "credibility_constant": 3000}
    assert answer(**plain, claims=[])["modification"] == 0.75
    for ratio, most in ((0, 1000), (0.8, 5000)):
        split = {"step": 1000, "ratio": ratio, "excess_constant": 1}
        assert changed("carlson", "account", claims=[400, 1e6], split=split).column("primary_part") == approx(
            [most, 400]
        )
    one_credit = {"premises": {"change": -0.2, "limit": 0.05}}
    assert answer(**plain, claims=[], schedule=one_credit)["schedule_factor"] == 0.95
