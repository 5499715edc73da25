"""The shipped default against the formulas and constants in docs/default.md and docs/ranges.md, worked out again."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import johnsonsu, multivariate_normal

from reserveflow.loss.estimate import LEVELS
from reserveflow.loss.experience import Experience
from reserveflow.triangles.triangle import Triangle
from support.blend import book, changed, department, reserves, selected
from support.triangles import TAYLOR_ASHE


def noisy(experience):
    random = np.random.default_rng(2)
    amounts = changed(experience, lambda values: values * random.normal(1, 0.005, values.shape))
    return replace(experience, triangles={**experience.triangles, **amounts})


def mack(rows, ultimates, recency, held=None, drift=0.25):
    """Factors, their variances, what is unpaid at each age, and Mack's error of the total. `held` are case reserves."""
    size = len(rows)
    links = [
        [(rows[w][d], rows[w][d + 1], recency ** (size - 2 - w - d)) for w in range(size - 1 - d)]
        for d in range(size - 1)
    ]
    factors = np.array([sum(w * end for _, end, w in own) / sum(w * start for start, _, w in own) for own in links])
    squares = np.array(
        [sum((end - f * start) ** 2 / start for start, end, _ in own) for own, f in zip(links, factors, strict=True)]
    )
    freedom = np.array([len(own) - 1 for own in links])
    unpaid = np.array([max(factors[d:].prod() - 1, 0) + 0.005 for d in range(size - 1)])
    if held is not None:
        unpaid += [held[: size - 1 - d, d].sum() / rows[: size - 1 - d, d].sum() for d in range(size - 1)]
    scale = (unpaid + abs(factors - 1)) ** 1.5
    sigma2 = (squares + 3 * scale * (squares / scale).sum() / freedom.sum()) / (freedom + 3)
    variances = sigma2 * [
        sum(w * w * start for start, _, w in own) / sum(w * start for start, _, w in own) ** 2 for own in links
    ]
    if held is not None:  # from 24 months on, incurred factors are drawn towards 1
        spread, years = drift * unpaid[1:], np.arange(size - 2)
        prior = np.outer(spread, spread) * 0.5 ** abs(years[:, None] - years)
        factors[1:] = 1 + prior @ np.linalg.inv(prior + np.diag(variances[1:])) @ (factors[1:] - 1)
    total = 0.0
    for d in range(size - 1):
        passing = ultimates[size - 1 - d :].sum()
        total += (passing * sigma2[d] * factors[d:].prod() + passing**2 * variances[d]) / factors[d] ** 2
    return factors, total**0.5


def both(experience, ultimates, recency):
    paid, incurred = (experience.triangle(measure).values for measure in ("paid", "incurred"))
    return mack(paid, ultimates, recency), mack(incurred, ultimates, recency, incurred - paid)


def sources(estimate):
    return estimate.table("loss_uncertainty").set_index("source")["std_error"]


BOOKS = {
    "without counts": (book(noise=0.1)[0], {"recency": 0.7, "paid_weight": 0.5, "model_error": 0.46}),
    "with counts": (noisy(department()[0]), {"recency": 0.85, "paid_weight": 0.3, "model_error": 0.36}),
}


@pytest.mark.parametrize("name", BOOKS)
def test_the_factors_and_the_weight_on_paid(name):
    experience, constants = BOOKS[name]
    result = reserves(experience)
    parts = [result.estimates[f"adaptive_{measure}"] for measure in ("paid", "incurred")]
    found = both(experience, parts[1].ultimate, constants["recency"])
    for part, (factors, _) in zip(parts, found, strict=True):
        assert part.table("loss_factors")["selected"][:-1].tolist() == pytest.approx(factors)
    share = constants["paid_weight"] * (1 - 1 / parts[0].table("loss_projections")["to_ultimate"].to_numpy())
    odds = share / (1 - share) * (found[1][1] / found[0][1]) ** 1.5
    assert result.weights["selected"].weights["adaptive_paid"] == pytest.approx(odds / (1 + odds), rel=0.005)


@pytest.mark.parametrize("name", BOOKS)
def test_each_source_of_error(name):
    experience, constants = BOOKS[name]
    result = reserves(experience)
    estimate, weight = result.estimates["selected"], result.weights["selected"].weights["adaptive_paid"]
    (_, paid), (_, incurred) = both(experience, estimate.ultimate - estimate.tail, constants["recency"])
    noise, size = (paid * incurred) ** 0.5, abs(estimate.reserve).sum()
    development = constants["model_error"] * (noise * np.hypot(size, noise)) ** 0.5
    apart = abs(result.estimates["adaptive_paid"].reserve - result.estimates["adaptive_incurred"].reserve)
    expected = {
        "development": development,
        "disagreement": apart @ (weight * (1 - weight)) ** 0.5,
        "tail": 2 * (development / size) ** 0.5 * abs(estimate.tail).sum(),
    }
    assert sources(estimate).to_dict() == pytest.approx(expected)


def test_one_triangle_has_a_larger_model_error_and_the_percentiles_are_those_of_johnsons_distribution():
    estimate = selected(Experience({"paid": TAYLOR_ASHE}, to_age_months=120))
    _, noise = mack(TAYLOR_ASHE.values, estimate.ultimate, 0.7)
    error = 1.6 * 0.46 * (noise * np.hypot(estimate.total, noise)) ** 0.5
    assert estimate.total_std_error == pytest.approx(error)
    spread = error / np.hypot(estimate.total, error)
    stretch = np.hypot(0.5, spread)
    shape = johnsonsu(-0.5 * spread / stretch, 1 / stretch)
    assert estimate.percentiles == pytest.approx(
        estimate.total + error * (shape.ppf(LEVELS / 100) - shape.mean()) / shape.std()
    )


@pytest.mark.parametrize("change", [{"case": 0.45}, {"speed": 0.4}, {"shock": 0.2}], ids=str)
def test_the_doubt_in_each_allowance(change):
    estimate = selected(department(**change)[0])
    effect = estimate.table("loss_changes").set_index("subject")["effect"]
    doubts = 0.15 * effect["case_adequacy"], 0.2 * effect["settlement"], effect["inflation"]
    assert sources(estimate)["changes"] == pytest.approx(np.linalg.norm(doubts))


def test_each_later_year_keeps_four_fifths_of_the_extra_inflation():
    experience, _ = department(shock=0.2)
    estimates = reserves(experience).estimates
    projections, steps = (
        estimates["adaptive_paid"].table("loss_projections"),
        estimates["selected"].table("loss_changes"),
    )
    gained = (
        projections["allowance"].sum()
        / (projections["projected"] - projections["allowance"] - projections["latest"]).sum()
    )
    # Of what is unpaid, 96% stays so each month. A year's payments bear half of that year's inflation.
    rate, kept = float(re.search(r"is now ([\d.]+)% a year", " ".join(steps["message"]))[1]) / 100, 0.96**12
    years = sum(
        (1 - kept) * kept**year * (sum(0.8**k for k in range(1, year + 1)) + 0.8 ** (year + 1) / 2)
        for year in range(99)
    )
    assert gained == pytest.approx(np.expm1(rate * years), rel=0.03)


def test_in_the_tail_case_reserves_develop_a_little_over_half_as_fast_each_year():
    # Each year 40% of the reported unpaid loss is paid, after the case reserves have grown by a tenth.
    case = 100 * (0.6 * 1.1) ** np.arange(6)
    paid = 50 + np.append(0, np.cumsum(0.4 * 1.1 * case[:-1]))
    rows = {"paid": paid, "incurred": paid + case}
    triangles = {name: Triangle.from_rows([row[: 6 - year] for year in range(6)], 2010) for name, row in rows.items()}
    factors = reserves(Experience(triangles)).estimates["adaptive_incurred"].table("loss_factors")
    # The last three steps show that growth. They lie on average so many years before the last age.
    years_ago = np.average([3, 2, 1], weights=case[2:5] * [1 + 0.7 + 0.7**2, 1 + 0.7, 1])
    growth = 0.1 * 0.55**years_ago
    development = sum(growth * (0.6 * 0.55 * (1 + growth)) ** year for year in range(99))
    # The three oldest origins say what share is open at the last age.
    last = rows["incurred"][-1]
    still_open = np.mean([(case[at] + last - rows["incurred"][at]) * 0.6 ** (5 - at) for at in (3, 4, 5)]) / last
    assert factors["selected"].iloc[-1] - 1 == pytest.approx(development * still_open)


def test_the_chain_ladder_beside_the_default_lets_incurred_drift_further():
    experience, _ = book(noise=0.1)
    paid, incurred = (experience.triangle(measure).values for measure in ("paid", "incurred"))
    factors, _ = mack(incurred, np.ones(10), 0.7, incurred - paid, drift=0.35)
    shown = reserves(experience).estimates["incurred_development"].table("loss_factors")
    assert shown["selected"][:-1].tolist() == pytest.approx(factors)


def test_the_credibility_of_the_latest_origin_is_that_of_a_normal_model_of_the_log_loss_ratios():
    experience = Experience({"paid": TAYLOR_ASHE}, dict.fromkeys(TAYLOR_ASHE.origins, 1e7))
    estimate = reserves(experience).estimates["adaptive_paid"]
    factors, latest = estimate.table("loss_factors")[:-1], TAYLOR_ASHE.latest
    developed = 1 / estimate.table("loss_projections")["to_ultimate"].to_numpy()
    by_age = developed[::-1]
    dispersion = (factors["sigma"] ** 2).to_numpy() @ (by_age / by_age[-1])[:-1] / (1 - by_age[0])
    ago = np.arange(9, -1, -1)
    nearby = 0.6 ** abs(ago[:, None] - ago)
    guess = (nearby @ latest / (nearby @ developed) + latest / developed) / 2
    noise = 1.5 * dispersion / (guess * developed)
    logs = np.log(guess) + latest / developed / guess - 1
    less, more = np.minimum.outer(ago, ago), np.maximum.outer(ago, ago)

    chances, weights = [], []
    for walk, shock, bend in product((0.025, 0.08, 0.26), (0.02, 0.06, 0.2), (0, 0.02)):
        levels = 4 + 0.05**2 * less * more + walk**2 * less + bend**2 * less**2 * (3 * more - less) / 6
        seen = levels + np.diag(shock**2 + noise)
        given_others = seen[-1, -1] - seen[-1, :-1] @ np.linalg.solve(seen[:-1, :-1], seen[-1, :-1])
        prior = np.exp(-int(walk != 0.08) - int(shock != 0.06))
        chances.append(prior * multivariate_normal(cov=seen).pdf(logs - np.average(logs, weights=1 / noise)))
        weights.append(1 - noise[-1] / given_others)
    shown = estimate.table("loss_projections")["credibility"].iloc[-1]
    assert shown == pytest.approx(np.average(weights, weights=chances), rel=1e-4)


@pytest.mark.parametrize(("trend", "counted"), [(0.04, 4), (0.1, 6)])
def test_faster_payments_escape_the_trend_in_the_cost_of_a_claim_up_to_six_percent(trend, counted):
    experience, _ = department(speed=0.4)
    dearer = changed(experience, lambda values: values * np.exp(trend * np.arange(10))[:, None])
    steps = selected(replace(experience, triangles={**experience.triangles, **dearer})).table("loss_changes")
    found = re.search(r"bear less of the ([\d.]+)%", " ".join(steps["message"]))[1]
    assert float(found) == pytest.approx(counted, abs=0.3)


def test_case_reserves_that_have_never_moved_are_still_paid_at_fifteen_percent_a_year():
    rows = {"paid": 100, "incurred": 300}
    triangles = {name: Triangle.from_rows([[at] * (5 - year) for year in range(5)], 2010) for name, at in rows.items()}
    oldest = reserves(Experience(triangles)).estimates["adaptive_incurred"].payments[0]
    assert oldest[:2] == pytest.approx([0.15 * 200, 0.15 * 170])
