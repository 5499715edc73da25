from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from reserveflow import chain_ladder
from reserveflow.errors import CannotFit
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.triangles.triangle import Triangle
from support.triangles import TAYLOR_ASHE, paid_share, rules, steady_book

# The first link ratios are 2, 4, 1.5, 3 and 2.5.
SMALL = Triangle.from_rows([[100, 200, 220], [50, 200, 240], [200, 300, 330], [100, 300, 360], [40, 100], [80]], 2015)
QUARTER_ENDS = [date(2024, 12, 31), date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30)]


def factors(triangle, **options):
    return chain_ladder(triangle, **options).table("loss_factors")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 1100 / 490),
        ({"average": "simple"}, 13 / 5),
        ({"average": "median"}, 2.5),
        ({"latest": 2}, 400 / 140),
        ({"exclude_high_low": True}, 600 / 240),
        ({"latest": 4, "exclude_high_low": True, "average": "simple"}, 2.75),
        ({"exclude": [{"origin": 2016, "ages": "12-24"}]}, 900 / 440),
        ({"exclude": [{"origin": "2015..2017"}]}, 400 / 140),
        ({"exclude": [{"diagonal": date(2018, 12, 31)}]}, 800 / 290),
        ({"factors": {"12-24": 2.1}}, 2.1),
        ({"benchmark": {"developed": {12: 0.25, 24: 0.75, 36: 1}, "weight": 0.4}}, 0.4 * 3 + 0.6 * 1100 / 490),
    ],
)
def test_each_choice_gives_the_factor_worked_by_hand(options, expected):
    assert factors(SMALL, **options)["selected"][0] == pytest.approx(expected)


def test_the_link_ratios_say_why_they_are_left_out():
    estimate = chain_ladder(SMALL, latest=4, exclude_high_low=True, exclude=[{"origin": 2019}])
    ratios = estimate.table("loss_link_ratios").query("age_months == 12")
    assert ratios["left_out"].tolist() == ["not_latest", "high", "low", "", "excluded"]
    assert ratios["used"].tolist() == [False, False, False, True, False]


def test_a_true_zero_counts_by_volume_and_is_flagged_in_a_simple_average():
    triangle = Triangle.from_rows([[0, 50], [100, 150], [10]], 2020)
    assert factors(triangle)["selected"][0] == 2
    assert "zero_link_ratio" in rules(chain_ladder(triangle, average="simple"))


@pytest.mark.parametrize(
    "options",
    [
        {"exclude": [{"origin": 1999}]},
        {"exclude": [{"origin": 2019, "ages": "24-36"}]},
        {"exclude": [{"diagonal": date(2030, 12, 31)}]},
        {"factors": {"3-6": 2.0}},
    ],
)
def test_a_choice_that_matches_nothing_is_a_finding(options):
    estimate = chain_ladder(SMALL, **options)
    assert "unmatched_selection" in rules(estimate)
    assert estimate.total == pytest.approx(chain_ladder(SMALL).total)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": {"24-12": 2}}, "two rising ages"),
        ({"factors": {"12-36": 2, "24-48": 1.1}}, "overlap"),
        ({"factors": {"12-24": 0}}, "greater than 0"),
        ({"factors": {"36-48": 1.1}, "tail": {"factor": 1.1, "from_age_months": 36}}, "inside the tail"),
        ({"exclude": [{"ages": "12-24"}]}, "needs an `origin` or a `diagonal`"),
        ({"exclude": [{"diagonal": 2020}]}, "2020-12-31"),
        ({"exclude": [{"origin": "last year"}]}, "is not an origin"),
        ({"averge": "simple"}, "did you mean 'average'"),
    ],
)
def test_a_wrong_choice_is_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        chain_ladder(SMALL, **options)


def test_excluding_every_ratio_needs_a_pick():
    everything = [{"origin": "2015..", "ages": "24-36"}]
    with pytest.raises(CannotFit, match="from age 24 to 36, because every link ratio there is left out"):
        chain_ladder(SMALL, exclude=everything)
    assert chain_ladder(SMALL, exclude=everything, factors={"24-36": 1.1}).reserve[4] == pytest.approx(10)


def test_picks_can_go_past_the_triangle():
    estimate = chain_ladder(SMALL, factors={"36-48": 1.1, "48-60": 1.05}, tail=1.02)
    assert estimate.ultimate[3] == pytest.approx(360 * 1.1 * 1.05 * 1.02)


def test_picks_past_the_triangle_are_not_a_tail():
    assert rules(chain_ladder(SMALL, factors={"36-48": 1.1})) == ["no_tail"]


def test_a_gap_before_a_tail_is_not_filled_in():
    with pytest.raises(CannotFit, match="no factor from age 36 to 120"):
        chain_ladder(SMALL, tail={"factor": 1.02, "from_age_months": 120})


@pytest.mark.parametrize("as_of", QUARTER_ENDS)
def test_year_end_picks_carry_to_every_quarter(as_of):
    """The picks are those of a slower pattern than the data's, so only they can give its factors."""
    triangle, _ = steady_book(as_of, first=2015, mean_delay=20)
    slower = paid_share(np.arange(12, 121, 12), mean_delay=30)
    picks = {f"{12 * k + 12}-{12 * k + 24}": slower[k + 1] / slower[k] for k in range(9)}
    estimate = chain_ladder(triangle, factors=picks, tail={"factor": 1 / slower[-1], "from_age_months": 120})
    projected = estimate.table("loss_projections").query("age_months >= 12")
    assert projected["to_ultimate"].tolist() == pytest.approx(1 / paid_share(projected["age_months"], 30), rel=0.004)
    assert rules(estimate) == []


@pytest.mark.parametrize("as_of", QUARTER_ENDS)
def test_picks_that_agree_with_the_data_change_nothing_at_any_quarter(as_of):
    triangle, truth = steady_book(as_of)
    picks = {f"{age}-{age + 12}": float(paid_share(age + 12) / paid_share(age)) for age in (12, 24)}
    assert chain_ladder(triangle, factors=picks).total == pytest.approx(truth.sum(), rel=1e-4)


def test_an_exclusion_carries_to_the_ratio_that_overlaps_it_most():
    triangle, _ = steady_book(date(2025, 3, 31))
    for exclusion, expected in [
        ({"origin": 2020, "ages": "24-36"}, {(2020, 27)}),
        ({"origin": 2020, "diagonal": date(2022, 12, 31)}, {(2020, 27)}),
        ({"origin": 2020, "diagonal": date(2022, 3, 31)}, {(2020, 15)}),
    ]:
        left_out = chain_ladder(triangle, exclude=[exclusion]).table("loss_link_ratios").query("not used")
        assert {(row.origin.year, row.age_months) for row in left_out.itertuples()} == expected


def test_a_year_names_the_fiscal_year_that_ends_in_it():
    fiscal = Triangle.from_rows([[10, 20], [10, 40], [10]], date(2021, 7, 1))
    assert factors(fiscal, exclude=[{"origin": 2022}])["selected"][0] == 4
    assert factors(fiscal, exclude=[{"origin": date(2022, 7, 1)}])["selected"][0] == 2


def test_a_benchmark_serves_a_single_cell_at_mid_year():
    triangle, truth = steady_book(date(2025, 9, 30), first=2025)
    developed = {age: float(paid_share(age)) for age in (12, 24, 36, 48)}
    estimate = chain_ladder(triangle, benchmark={"developed": developed})
    assert estimate.total == pytest.approx(truth.sum(), rel=1e-4)


@pytest.mark.parametrize(("scale", "shape"), [(30, 1.3), (4, 0.8), (60, 2.5)])
def test_interpolation_is_exact_for_weibull_delays(scale, shape):
    def developed(ages):
        delays = np.maximum(np.array(ages)[:, None] - np.linspace(0, 12, 12_001)[:-1] - 0.0005, 0)
        return (1 - np.exp(-((delays / scale) ** shape))).mean(axis=1)

    pattern = Pattern(np.array([12.0, 24, 36, 48]), np.array([*developed([12, 24, 36]), 1]))
    assert pattern.at([3, 9, 15, 21, 33]) == pytest.approx(developed([3, 9, 15, 21, 33]), rel=1e-3)


def test_interpolation_is_linear_where_no_curve_fits():
    falling = Pattern(np.array([12.0, 24]), np.array([1.2, 1.0]))
    assert falling.at([18, 24, 99]) == pytest.approx([1.1, 1, 1])


def test_the_working_tables_rebuild_the_estimate():
    estimate = chain_ladder(TAYLOR_ASHE, latest=5, factors={"24-36": 1.8}, tail="exponential")
    used = estimate.table("loss_link_ratios").query("used").groupby("age_months")[["from_value", "to_value"]].sum()
    table, projections = estimate.table("loss_factors"), estimate.table("loss_projections")
    assert (used["to_value"] / used["from_value"]).tolist() == pytest.approx(table["computed"][:-1].tolist())
    assert table["source"].tolist() == ["computed", "picked", *["computed"] * 7, "tail"]
    assert projections["latest"].to_numpy() * table["selected"][::-1].cumprod().to_numpy() == pytest.approx(
        estimate.ultimate
    )
