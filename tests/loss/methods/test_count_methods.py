from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserveflow import Experience, case_adequacy, chain_ladder, frequency_severity, settlement_rate
from reserveflow.errors import CannotFit
from reserveflow.triangles.triangle import Triangle
from support.triangles import FASTER_SETTLEMENT, STRONGER_CASE, paid_share, steady_book


def first_column(estimate):
    return estimate.table("loss_link_ratios").query("age_months == 12")["from_value"].tolist()


def ultimates(rows):
    """The exhibits' chain ladder on simple averages, without their rounding."""
    factors = [np.mean([row[d + 1] / row[d] for row in rows if len(row) > d + 1]) for d in range(len(rows) - 1)]
    return [row[-1] * np.prod(factors[len(row) - 1 :]) for row in rows]


def test_case_adequacy_exhibit_v():
    estimate = case_adequacy(STRONGER_CASE, severity_trend=0.10, average="simple")
    # The exhibit rounds averages to the dollar and factors to three places.
    assert first_column(estimate) == pytest.approx([319_150, 372_300, 374_350, 385_500], abs=25)
    assert estimate.total == pytest.approx(1_105_687, rel=0.002)
    paid, incurred, claims = (STRONGER_CASE.triangle(name).values for name in ("paid", "incurred", "open_count"))
    last = len(paid) - 1
    average = [
        (incurred - paid)[last - d, d] / claims[last - d, d] if claims[last - d, d] else 0 for d in range(last + 1)
    ]
    adjusted = [
        [paid[w, d] + claims[w, d] * average[d] / 1.1 ** (last - w - d) for d in range(last + 1 - w)]
        for w in range(last + 1)
    ]
    assert estimate.total == pytest.approx(sum(ultimates(adjusted)) - sum(paid[w, last - w] for w in range(last + 1)))


def test_open_claims_can_come_from_reported_and_closed():
    triangles = dict(STRONGER_CASE.triangles)
    open_claims = triangles.pop("open_count")
    triangles["reported_count"] = open_claims.with_values(open_claims.values * 0 + 100)
    triangles["closed_count"] = open_claims.with_values(100 - open_claims.values)
    assert (
        case_adequacy(Experience(triangles), severity_trend=0.1).total
        == case_adequacy(STRONGER_CASE, severity_trend=0.1).total
    )


def test_settlement_rate_exhibit_vii():
    estimate = settlement_rate(FASTER_SETTLEMENT, average="simple")
    assert first_column(estimate) == pytest.approx([200_000, 240_000, 233_333, 231_667], abs=0.5)
    assert estimate.total == pytest.approx(521_559, rel=0.004)
    paid, closed, reported = (
        FASTER_SETTLEMENT.triangle(name).values for name in ("paid", "closed_count", "reported_count")
    )
    last = len(paid) - 1
    counts = [reported[w, : last + 1 - w] for w in range(last + 1)]
    share = closed / np.array(ultimates(counts))[:, None]
    adjusted = [
        [
            np.interp(share[last - d, d], [0, *share[w, : last + 1 - w]], [0, *paid[w, : last + 1 - w]])
            for d in range(last - w)
        ]
        + [paid[w, last - w]]
        for w in range(last + 1)
    ]
    assert estimate.total == pytest.approx(sum(ultimates(adjusted)) - sum(row[-1] for row in adjusted))


def test_exponential_interpolation():
    estimate = settlement_rate(FASTER_SETTLEMENT, interpolation="exponential")
    assert first_column(estimate)[0] == pytest.approx(100_000 * 2.5 ** (2 / 3))


@pytest.mark.parametrize("interpolation", ["linear", "exponential"])
def test_a_steady_rate_needs_no_adjustment_even_after_the_last_closing(interpolation):
    paid = Triangle.from_rows([[10, 30, 33, 34], [12, 31, 36], [9, 29], [11]], 2020)
    counts = {
        "reported_count": paid.with_values(paid.values * 0 + 8),
        "closed_count": paid.with_values(paid.values * 0 + [4, 8, 8, 8]),
    }
    assert settlement_rate(Experience({"paid": paid, **counts}), interpolation=interpolation).reserve == pytest.approx(
        chain_ladder(paid).reserve
    )


COUNTED = Experience(
    {
        "paid": Triangle.from_rows([[80, 200], [160, 400], [240]], 2020),
        "reported_count": Triangle.from_rows([[8, 10], [16, 20], [8]], 2020),
    }
)


def test_frequency_times_severity():
    assert frequency_severity(COUNTED).ultimate == pytest.approx([200, 400, 10 * 30 * 2])


def test_an_immature_severity_leans_on_the_trended_average():
    average = (10 * 20 * 1.1**2 + 20 * 20 * 1.1 + 4 * 60) / 34  # 40% of the latest year has emerged
    assert frequency_severity(COUNTED, severity_trend=0.1).ultimate[2] == pytest.approx(10 * (0.4 * 60 + 0.6 * average))


def test_frequency_severity_at_mid_year():
    paid, truth = steady_book(date(2025, 9, 30))
    reported = paid.with_values(np.where(paid.known, 50 * paid_share(paid.ages, 2), np.nan))
    assert frequency_severity(Experience({"paid": paid, "reported_count": reported})).reserve == pytest.approx(
        truth, abs=0.01
    )


def test_counts_that_stop_a_diagonal_short_are_refused():
    short = COUNTED.triangle("reported_count").with_values([[8, 10], [16, np.nan], [8, np.nan]])
    with pytest.raises(CannotFit, match="different diagonals"):
        frequency_severity(replace(COUNTED, triangles={**COUNTED.triangles, "reported_count": short}))
