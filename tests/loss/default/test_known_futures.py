"""The shipped default on simulated claims whose future is known, from `benchmarks/adaptive.py kinds`."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from known_futures import KINDS, casualty, standard_book

from reserveflow.loss.default.fit import fit_default
from reserveflow.loss.estimate import LEVELS
from reserveflow.loss.ranges.selected_range import as_one_estimate


@pytest.fixture(scope="module")
def outcomes():
    rows = []
    for kind, book in ((kind, standard_book(kind, seed)) for seed in range(1000, 1005) for kind in KINDS):
        estimate, unpaid = as_one_estimate(fit_default(book.experience)), book.unpaid
        level = np.interp(unpaid, estimate.percentiles, LEVELS)
        sizes = estimate.table("loss_changes").set_index("subject")["size"]
        rows.append({"kind": kind, "error": estimate.total / unpaid - 1, "level": level, **sizes})
    return pd.DataFrame(rows)


@pytest.mark.slow
def test_the_range_is_neither_too_narrow_nor_too_wide(outcomes):
    # Of 40 outcomes, a sound range fails either limit by chance less than once in a hundred.
    assert outcomes["level"].between(5, 95).sum() >= 31
    assert 12 <= outcomes["level"].between(25, 75).sum() <= 28


@pytest.mark.slow
def test_the_reserve_is_near_the_truth_and_unbiased(outcomes):
    assert outcomes["error"].abs().mean() < 0.075
    assert abs(outcomes["error"].mean()) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "subject", "size"),
    [
        ("stronger case reserves", "case_adequacy", 0.45),
        ("weaker case reserves", "case_adequacy", -0.3),
        ("faster settlement", "settlement", 0.4),
        ("slower settlement", "settlement", -0.3),
    ],
)
def test_it_finds_most_of_a_change_that_was_made_and_little_where_none_was(outcomes, kind, subject, size):
    by_kind = outcomes.groupby("kind")[subject]
    assert 0.6 < by_kind.mean()[kind] / size < 1.2
    assert outcomes.query("kind in ('steady', 'growing')")[subject].abs().mean() < 0.01


@pytest.mark.slow
def test_it_finds_only_part_of_an_inflation_shock(outcomes):
    found = outcomes.groupby("kind")["inflation"].mean()
    assert 1 / 3 < found["inflation shock"] / (1.08**2 - 1) < 1
    assert found[["steady", "growing"]].abs().max() < 0.01


@pytest.mark.parametrize("kind", ["steady", "faster settlement"])
def test_claims_earn_their_weight_and_a_narrower_range(kind):
    default = fit_default(standard_book(kind, 1000).experience)
    steps = pd.DataFrame(default.account).set_index("subject")
    speed, years = abs(np.log1p(steps.at["settlement", "size"])), default.claims.claim_years
    weight = 0.4 * years / (years + 300) * (1 - 0.75 * min(speed / 0.3, 1))
    assert default.weights["adaptive_claims"] == pytest.approx(weight, rel=0.03)

    whole = default.estimate
    noise = (
        np.prod([each.factors.errors(whole.ultimate - whole.tail, None)[1] for each in default.patterns.values()])
        ** 0.5
    )
    development = 0.27 * (noise * np.hypot(np.abs(whole.reserve).sum(), noise)) ** 0.5
    assert as_one_estimate(default).table("loss_uncertainty").at[0, "std_error"] == pytest.approx(development)


def test_the_size_of_a_change_in_speed_is_measured_through_the_noise():
    steps = pd.DataFrame(fit_default(standard_book("faster settlement", 1000).experience).account).set_index("subject")
    assert steps.at["settlement", "size"] == pytest.approx(0.4, abs=0.15)


def test_a_quarter_of_the_allowance_for_a_part_period_is_in_doubt():
    as_of = date(2025, 12, 31)
    from_july = casualty(1000, 1_500, as_of, 0.0, KINDS["steady"]).valued(as_of, 2022 * 12 + 6)
    estimate = as_one_estimate(fit_default(from_july.experience))
    effect = estimate.table("loss_changes").set_index("subject")["effect"]
    doubts = effect[["part_period", "settlement", "case_adequacy", "inflation"]] * [0.25, 0.2, 0.15, 1]
    assert effect["part_period"] < 0
    assert estimate.table("loss_uncertainty").iloc[-1].tolist() == ["changes", pytest.approx(np.linalg.norm(doubts))]
