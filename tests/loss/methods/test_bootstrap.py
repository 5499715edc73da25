from datetime import date

import numpy as np
import pytest

from reserveflow import Experience, bootstrap, chain_ladder, glm
from reserveflow.errors import CannotFit
from reserveflow.triangles.triangle import Triangle
from support.triangles import RAA, TAYLOR_ASHE, rules

SEPTEMBER = Triangle(TAYLOR_ASHE.origins, tuple(range(9, 120, 12)), TAYLOR_ASHE.values, date(2010, 9, 30))


def simulated_mean(estimate):
    return estimate.table("loss_parameters").set_index("parameter")["value"]["simulated_mean"]


def test_it_agrees_with_the_analytic_error():
    estimate = bootstrap(TAYLOR_ASHE)
    assert estimate.total == pytest.approx(18_680_856, abs=1)
    assert simulated_mean(estimate) == pytest.approx(18_680_856, rel=0.02)
    assert estimate.total_std_error == pytest.approx(2_945_661, rel=0.03)  # R's ChainLadder documentation, glmReserve
    assert estimate.std_error == pytest.approx(glm(TAYLOR_ASHE).std_error, rel=0.06)
    assert (np.diff(estimate.percentiles) > 0).all()
    assert estimate.percentiles[49] < estimate.total < estimate.percentiles[59]


@pytest.mark.parametrize(
    "experience", [Experience({"paid": SEPTEMBER}), Experience({"paid": TAYLOR_ASHE}, to_age_months=48)]
)
def test_part_years_and_horizons_agree_with_the_analytic_error(experience):
    estimate = bootstrap(experience)
    assert estimate.std_error == pytest.approx(glm(experience).std_error, rel=0.06)
    assert simulated_mean(estimate) == pytest.approx(estimate.total, rel=0.02)


@pytest.mark.parametrize("options", [{"factors": {"24-36": 2.2}}, {"tail": 1.2}, {"latest": 3, "average": "simple"}])
def test_simulations_follow_the_selected_factors(options):
    estimate = bootstrap(TAYLOR_ASHE, simulations=4000, **options)
    assert estimate.total == chain_ladder(TAYLOR_ASHE, **options).total
    assert simulated_mean(estimate) == pytest.approx(estimate.total, rel=0.025)


def test_an_excluded_outlier_does_not_widen_the_range():
    values = TAYLOR_ASHE.values.copy()
    values[3, 3:] += 1e7
    spoiled, exclude = TAYLOR_ASHE.with_values(values), [{"origin": 2004}]
    scales = [
        bootstrap(each, exclude=exclude, simulations=100).table("loss_parameters")["value"][0]
        for each in (spoiled, TAYLOR_ASHE)
    ]
    assert scales[0] == pytest.approx(scales[1])


def test_the_numbers_depend_on_the_seed_alone():
    def draw(seed=0, **names):
        return bootstrap(Experience({"paid": RAA}, **names), simulations=300, seed=seed).percentiles.tolist()

    assert draw(segment="a") == draw(segment="b") != draw(segment="a", seed=1)


def test_falling_amounts_are_simulated_with_a_finding():
    falling = Triangle.from_rows([[100, 150, 140, 135], [110, 170, 155], [90, 130], [120]], 2020)
    estimate = bootstrap(falling, simulations=4000)
    assert "negative_increments" in rules(estimate)
    assert simulated_mean(estimate) == pytest.approx(estimate.total, abs=1)


def test_thin_data_is_flagged_or_refused():
    erratic = Triangle.from_rows([[1, 50, 51, 90], [30, 31, 80], [2, 40], [10]], 2020)
    with pytest.raises(CannotFit, match="too thin or erratic"):
        bootstrap(erratic, simulations=1000)
    assert "unstable_bootstrap" in rules(bootstrap(Triangle.from_rows(erratic.values + 30, 2020)))
    with pytest.raises(CannotFit, match="no residuals"):
        bootstrap(Triangle.from_rows([[10, 20], [10]], 2020))
