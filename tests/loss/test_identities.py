"""What must hold on any triangle, tried on seeded random ones."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import reserveflow
from reserveflow import Experience
from support.triangles import paid_share, premiums, steady_book

METHODS = [
    ("chain_ladder", {"average": "median", "tail": "bondy"}),
    ("chain_ladder", {"measure": "incurred", "latest": 3, "factors": {"12-24": 1.3}}),
    ("mack", {"tail": 1.03}),
    ("bootstrap", {"simulations": 100}),
    ("glm", {"variance_power": 1.4, "development": "hoerl", "max_age_months": 150}),
    ("glm", {"lognormal": True, "origin_degrees_of_freedom": 2}),
    ("clark", {"curve": "weibull"}),
    ("munich", {}),
    ("expected_loss_ratio", {"loss_ratio": 0.7}),
    ("bornhuetter_ferguson", {"loss_ratio": 0.7}),
    ("benktander", {"loss_ratio": 0.7, "measure": "incurred"}),
    ("cape_cod", {"trend": 0.02, "decay": 0.8}),
    ("frequency_severity", {"severity_trend": 0.03}),
    ("case_adequacy", {"severity_trend": 0.03}),
    ("settlement_rate", {"interpolation": "exponential"}),
]


def random_experience(seed, scale=1.0):
    random = np.random.default_rng(seed)
    as_of = [date(2025, 12, 31), date(2025, 9, 30), date(2025, 3, 31), date(2025, 6, 30)][seed % 4]
    shape, _ = steady_book(as_of, first=int(random.integers(2016, 2021)))

    def emerging(mean_delay, size):
        increments = np.diff(paid_share(shape.ages, mean_delay), prepend=0) * random.gamma(
            30, size / 30, shape.values.shape
        )
        return np.where(shape.known, increments.cumsum(axis=1), np.nan)

    paid, closed = emerging(24, 1000), emerging(20, 80)
    case = 1000 * (1 - paid_share(shape.ages, 24)) * paid_share(shape.ages, 3) * random.uniform(0.5, 1.5, paid.shape)
    amounts = {"paid": paid * scale, "incurred": (paid + case) * scale}
    counts = {"closed_count": closed, "reported_count": closed + emerging(2, 90) * (1 - paid_share(shape.ages, 20))}
    triangles = {measure: shape.with_values(values) for measure, values in (amounts | counts).items()}
    return Experience(triangles, premiums(shape, 1500 * scale * shape.exposure_share))


@pytest.mark.parametrize(("name", "options"), METHODS)
@pytest.mark.parametrize("seed", range(2))
def test_scale_invariance_and_payments(name, options, seed):
    method, experience = getattr(reserveflow, name), random_experience(seed)
    estimate, scaled = method(experience, **options), method(random_experience(seed, 1e6), **options)
    for figure in ("reserve", "std_error", "total_std_error", "one_year_std_error", "percentiles", "tail"):
        if getattr(estimate, figure) is not None:
            assert getattr(scaled, figure) == pytest.approx(1e6 * getattr(estimate, figure), rel=1e-4, abs=1e-3)
    assert estimate.payments.sum(axis=1) == pytest.approx(estimate.reserve, abs=1e-9)
    assert estimate.reserve == pytest.approx(estimate.ultimate - experience.latest("paid"))

    stopped = method(replace(experience, to_age_months=36), **options)
    assert stopped.payments.sum(axis=1) == pytest.approx(stopped.reserve)
    assert not stopped.reserve[experience.shape.current_ages >= 36].any()
    assert 0 < stopped.total < estimate.total


@pytest.mark.parametrize("seed", range(12))
def test_the_poisson_glm_is_the_chain_ladder(seed):
    experience = random_experience(seed)
    assert reserveflow.glm(experience).reserve == pytest.approx(reserveflow.chain_ladder(experience).reserve, rel=1e-8)
    assert reserveflow.glm(experience).payments == pytest.approx(
        reserveflow.chain_ladder(experience).payments, rel=1e-6
    )


def test_an_unknown_name_is_not_a_method():
    with pytest.raises(AttributeError, match="macks"):
        _ = reserveflow.macks
