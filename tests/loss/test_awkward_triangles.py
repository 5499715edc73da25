"""Every awkward shape gives a sound number or says why it cannot."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserveflow import Experience, chain_ladder, mack
from reserveflow.errors import CannotFit
from reserveflow.loss.diagnostics.diagnosis import diagnose
from reserveflow.loss.reserving import reserve_segment
from reserveflow.loss.settings import LossSettings
from reserveflow.loss.tables import loss_tables
from reserveflow.triangles.triangle import Triangle
from support.tables import as_frames
from support.triangles import RAA, TAYLOR_ASHE, paid_share, premiums, rules, steady_book

YEAR_END, SEPTEMBER = date(2025, 12, 31), date(2025, 9, 30)
STEADY, TRUTH = steady_book(YEAR_END, first=2016, mean_delay=9)
DIAGONAL = np.add.outer(np.arange(10), np.arange(10))
ESTIMATES = {
    **{name: {} for name in ("chain_ladder", "mack", "glm", "clark", "munich", "cape_cod", "frequency_severity")},
    **{name: {"loss_ratio": 0.5} for name in ("expected_loss_ratio", "bornhuetter_ferguson", "benktander")},
    "bootstrap": {"simulations": 100},
    "case_adequacy": {"severity_trend": 0.0},
    "settlement_rate": {},
}


def without(triangle, cells, value=np.nan):
    return triangle.with_values(np.where(cells & triangle.known, value, triangle.values))


def year_ends_and_one_september():
    monthly, truth = steady_book(SEPTEMBER, first=2016, step=3, mean_delay=9)
    ages = np.array(monthly.ages)
    ragged = without(monthly, (ages % 12 > 0) & (ages != monthly.current_ages[:, None]))
    return Triangle.from_frame(ragged.to_frame(), SEPTEMBER), truth


SHAPES = {
    "quarterly ages": steady_book(SEPTEMBER, first=2021, step=3)[0],
    "year ends and one September": year_ends_and_one_september()[0],
    "fiscal years": Triangle.from_rows(RAA.values, date(2001, 7, 1)),
    "quarterly origins": Triangle.from_rows(RAA.values, 2020, origin_months=3),
    "a single cell": Triangle.from_rows([[5]], 2025),
    "a single origin": Triangle.from_rows([[5, 8, 9, 9.5]], 2022),
    "a single diagonal": without(STEADY, DIAGONAL < 9),
    "a missing origin": without(STEADY, (np.arange(10) == 4)[:, None]),
    "more origins than ages": replace(STEADY, ages=STEADY.ages[:5], values=STEADY.values[:, :5]),
    "early diagonals missing": without(STEADY, DIAGONAL < 6),
    "a hole": without(STEADY, (DIAGONAL == 5) & (np.arange(10) == 2)),
    "a zero-loss year": without(TAYLOR_ASHE, (np.arange(10) == 7)[:, None], 0),
    "a zero-loss first year": without(TAYLOR_ASHE, (np.arange(10) == 0)[:, None], 0),
    "nothing at the first age": without(TAYLOR_ASHE, np.arange(10) == 0, 0),
    "nothing at all": without(STEADY, DIAGONAL >= 0, 0),
    "one payment": Triangle.from_rows([[0, 0, 0], [0, 7], [0]], 2023),
    "identical rows": STEADY,
    "negative amounts": Triangle.from_rows([[5, -3, 4, 6], [8, 9, -2], [-4, 1], [3]], 2022),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_method_gives_finite_figures_or_a_cause(shape):
    paid = SHAPES[shape]
    amounts = np.abs(paid.values)
    others = {"incurred": paid.values + amounts**0.7, "reported_count": amounts**0.3, "closed_count": amounts**0.25}
    triangles = {"paid": paid, **{measure: paid.with_values(values) for measure, values in others.items()}}
    experience = Experience(triangles, premiums(paid, 2 * np.nanmax(amounts) + 1))
    settings = LossSettings(estimates={name: {"method": name, **options} for name, options in ESTIMATES.items()})
    reserves = reserve_segment(experience, settings)
    tables = as_frames(loss_tables(experience, reserves, settings, *diagnose(reserves, settings)))

    assert {*reserves.estimates, *reserves.failures} == {*ESTIMATES, "selected"}
    assert np.isfinite(tables["loss_reserves"][["latest", "ultimate", "reserve"]]).all(axis=None)
    for name, cause in reserves.failures.items():
        assert "finite number" not in cause
        assert tables["findings"]["message"].str.contains(f"{name!r} cannot be fitted").any()
    for estimate in reserves.estimates.values():
        assert estimate.payments.sum(axis=1) == pytest.approx(estimate.reserve, abs=1e-6)
        assert estimate.total != 0 or estimate.remarks


@pytest.mark.parametrize("shape", ["early diagonals missing", "a hole", "identical rows"])
def test_unknown_cells_do_not_move_the_answer(shape):
    assert chain_ladder(SHAPES[shape]).reserve == pytest.approx(TRUTH, abs=0.01)


def test_a_lone_mid_year_diagonal_is_placed_by_interpolation():
    triangle, truth = year_ends_and_one_september()
    estimate = mack(triangle)
    assert estimate.reserve == pytest.approx(truth, abs=0.05)
    assert "pattern_extrapolated" in rules(estimate)


def test_origins_past_the_last_age_are_final():
    estimate = chain_ladder(SHAPES["more origins than ages"])
    assert estimate.reserve == pytest.approx(1000 * (paid_share(60, 9) - paid_share(STEADY.current_ages, 9)).clip(0))


@pytest.mark.parametrize(
    ("triangle", "cause"),
    [
        (SHAPES["a single cell"], "no origin shows how an amount develops"),
        (SHAPES["a single diagonal"], "no origin is known at both ages"),
        (Triangle.from_rows([[5, -3], [8]], 2024), "change sign"),
        (steady_book(SEPTEMBER, first=2025, step=3)[0], "end of its period"),
        (Triangle.from_rows([[0, 0, 0], [0, 0], [9]], 2023), "no origin shows how an amount develops"),
    ],
)
def test_no_number_is_made_up(triangle, cause):
    with pytest.raises(CannotFit, match=cause):
        chain_ladder(triangle)


def test_an_origin_that_one_measure_lacks_is_named():
    experience = Experience({"paid": STEADY, "incurred": SHAPES["a missing origin"]})
    with pytest.raises(CannotFit, match="incurred triangle has no value for origin 2020"):
        chain_ladder(experience, measure="incurred")
