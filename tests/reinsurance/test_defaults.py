"""The defaults behind ceded IBNR, each against what the guide says of it."""

from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from reserveflow.periods import month_of
from reserveflow.reinsurance.ibnr.claim_sizes import size_model
from reserveflow.reinsurance.ibnr.open_claims import Steps, resampled
from reserveflow.reinsurance.indexation import index_ratio
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.reinsurance.treaty import IndexClause, Treaty
from support.books import write_book
from support.net import CLAIM_INPUTS, csv, ladder, netted, treaty


def fitted(count):
    sizes = 1000 * (1 - (np.arange(count) + 0.5) / count) ** -0.5  # evenly spread points of a Pareto with shape 2
    return size_model(sizes, np.ones(count), np.zeros(count, bool), ClaimSizeSettings(), 1e12)


@pytest.mark.parametrize(("claims", "in_tail"), [(10_000, 200), (1_000, 50), (30, 15), (16, 0)])
def test_the_curve_is_fitted_to_two_percent_of_claims_at_least_fifty_and_at_most_half(claims, in_tail):
    assert fitted(claims).claims_above == approx(in_tail, abs=1)


def test_the_index_goes_on_growing_as_in_the_last_three_years():
    values = dict(zip((date(year, 1, 1) for year in range(2020, 2025)), (50, 100, 101, 102, 133.1), strict=True))
    next_year = np.array([month_of(date(2025, 12, 31))])
    assert index_ratio(IndexClause(values=values), date(2024, 1, 1), next_year, date(2024, 12, 31)) == approx([1.1])


@pytest.mark.parametrize(("retention", "is_ratio"), [(10, True), (10.5, False)])
def test_stop_loss_terms_up_to_ten_are_loss_ratios(retention, is_ratio):
    assert Treaty(name="Stop", kind="stop_loss", start=date(2024, 1, 1), retention=retention).on_premium == is_ratio


def steps_of(claims, paid):
    """Claims with a case reserve of 100, which close a year later for `paid`."""
    size, to_date = np.tile([100.0, 0, 0, 0, 0], (claims, 1)), np.tile([0, 0, 0, 0, paid], (claims, 1))
    return Steps.of(size, to_date, np.tile(np.arange(0, 15, 3), (claims, 1)), np.ones(claims))


def test_a_larger_claim_borrows_a_fall_in_full_and_a_rise_by_the_square_root():
    def unpaid(paid):
        return resampled(
            steps_of(60, paid), np.array([400.0]), np.zeros(1), np.zeros(1, int), 1, np.random.default_rng(0)
        )

    assert (unpaid(80.0).item(), unpaid(150.0).item()) == approx((400 - 4 * 20, 400 + 2 * 50))
    assert steps_of(59, 80.0) is None


def one_open_claim(folder, ultimate, terms, **keys):
    """A claim of 2024 with a case reserve of 1,000, beside a closed one of 10 in 2023."""
    claims = [(1, "a", "2023-03-01", "2023-03-02"), (2, "a", "2024-03-01", "2024-03-02")]
    toml = f"as_of = 2024-12-31\n{CLAIM_INPUTS}{ladder('incurred')}[loss.origins.2024]\nultimate = {ultimate}\n"
    book = write_book(
        folder,
        toml + "[claim_sizes]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()) + treaty("Layer", **terms),
        claims=csv("claim_id,segment,accident_date,report_date", claims),
        transactions=csv("claim_id,date,paid,case_change", [(1, "2023-06-01", 10, 0), (2, "2024-06-01", 0, 1000)]),
    )
    return netted(book)


def test_with_no_history_an_open_claim_is_lognormal_with_a_coefficient_of_variation_of_one(tmp_path):
    results = one_open_claim(tmp_path, 1000, {"retention": 1000, "limit": 1000}, policy_limit=1e6)
    size = stats.lognorm(np.log(2) ** 0.5, scale=1000 / 2**0.5)
    expected = size.expect(lambda x: x - 1000, lb=1000, ub=2000) + 1000 * size.sf(2000)
    assert results("ceded_reserves")["reserve"].sum() == approx(expected, rel=0.01)


def test_what_a_policy_limit_keeps_from_the_claims_stays_net_and_is_named(tmp_path):
    results = one_open_claim(tmp_path, 5000, {"retention": 500}, policy_limit=2000, open_claim_cv=0)
    assert results("ceded_reserves")["reserve"].sum() == approx(2000 - 500)
    (message,) = results("findings").query("rule == 'reserve_on_no_claim'")["message"]
    assert "for 2024, 3,000 belongs to no claim" in message


def test_with_no_policy_limit_a_claim_is_held_to_twice_the_largest_and_then_scaled(tmp_path):
    results = one_open_claim(tmp_path, 5000, {"retention": 8000})
    # A layer raises that bound to twice its retention.
    size = stats.lognorm(np.log(2) ** 0.5, scale=1000 / 2**0.5)
    scale = 5000 / size.expect(lambda x: min(x, 16_000))
    expected = size.expect(lambda x: scale * min(x, 16_000) - 8000, lb=8000 / scale)
    assert results("ceded_reserves")["reserve"].sum() == approx(expected, rel=0.01)
