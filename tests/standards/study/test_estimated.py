"""Standards with no study, from claims and paid expenses."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.book.load import load_book
from reserveflow.ingest.tables import STUDY_TABLES
from reserveflow.simulate import Simulation
from reserveflow.standards.study.from_expenses import Spending, fit_costs
from support.study import Studied, small_book

CELLS = pd.DataFrame({"segment": "a", "from_month": [1, 4], "shape": [4.0, 1.0]})
YEARS = (np.arange(20) - 19.5) / 4


def fitted(new, old, paid):
    return fit_costs(Spending(paid, np.column_stack([new, old]), YEARS, np.full(20, 3.0)), CELLS)


def test_a_book_whose_mix_never_changes_keeps_the_shape_and_all_its_doubt():
    volume = 1.1**YEARS
    fit = fitted(100 * volume, 1_000 * volume, 70_000 * volume)
    assert fit.costs == approx([200, 50])
    assert fit.credibility == approx([0, 0], abs=1e-4)


def test_the_shape_moves_as_far_as_the_expenses_show():
    rng, old = np.random.default_rng(0), np.full(20, 1_000.0)
    new = 100 * np.tile([0.5, 1, 2, 1], 5)
    exact = 100 * new + 50 * old
    clear, noisy = fitted(new, old, exact), fitted(new, old, exact * rng.lognormal(0, 0.2, 20))
    assert clear.costs == approx([100, 50], rel=0.03)
    assert (noisy.credibility < clear.credibility).all() and (noisy.relative_error > 3 * clear.relative_error).all()


def test_expense_on_claims_that_the_extract_lacks_does_not_move_the_shape():
    old = np.minimum(1, np.arange(1, 21) / 8) ** 3 * 1_000
    fit = fitted(np.full(20, 100.0), old, np.full(20, 70_000.0))
    assert fit.costs == approx([200, 50], rel=0.1) and fit.periods < 20


def no_study(folder, expenses="period,paid_ulae\n2024Q1,1000\n2024Q2,1000\n", **tables):
    return small_book(
        folder, activity=None, availability=None, positions=None, overhead=None, expenses=expenses, **tables
    )


def test_the_standards_add_up_to_the_expenses_and_price_claims(tmp_path):
    study = Studied(no_study(tmp_path), uses=True, book={"ulae": {"inflation": 0}})
    # January to June: A and C are new and then in os1 for two months each; they, B and D have 12 months in os2.
    assert study.standards("claim_months") == {"intake": 2, "os1": 4, "os2": 12, "os3": 0}
    costs = study.standards("selected")
    assert 2 * costs["intake"] + 4 * costs["os1"] + 12 * costs["os2"] == approx(2_000)
    assert study.standards("complement")["os2"] == approx(2_000 * 49.80 / (2 * 222.42 + 4 * 111.56 + 12 * 49.80))
    assert set(study.standards("source").values()) == {"estimated"}
    assert study["ulae_estimates"].query("weight > 0")["estimate"].tolist() == ["standard_cost"]
    total = study["totals"].query("estimate == 'selected'").iloc[0]
    assert total["std_error"] > 0.25 * total["reserve"]
    assert all(map(study.has, ("claim_prices", "budget", "paid_allocation")))


@pytest.mark.slow
def test_typing_over_one_band_leaves_the_others(tmp_path):
    book, keys = no_study(tmp_path), {"start": None, "end": None}
    before, after = (Studied(book, selected=picks, **keys).standards("selected") for picks in (None, {"os2": 70}))
    assert after == approx(before | {"os2": 70})


@pytest.mark.slow
def test_field_expenses_alone_stop_the_run(tmp_path):
    study = Studied(no_study(tmp_path), uses=True, expenses_cover="field", book={"ulae": {"inflation": 0}})
    assert "overhead_left_out" in study.stops


@pytest.mark.slow
@pytest.mark.parametrize("growth", [pytest.param(-0.15, marks=pytest.mark.long), 0.15])
def test_a_simulated_book_comes_near_what_its_study_gives(tmp_path, growth):
    """Both price the same run-off, so the chance in the claims' own futures drops out."""
    book = Simulation(claims=15_000, seed=11, growth=growth, as_of=date(2025, 12, 31)).write_book(tmp_path)
    inputs = {name: path for name, path in load_book(book).given["inputs"].items() if name not in STUDY_TABLES}
    measured, estimated = (
        Studied(book, uses=True, book=keys)["totals"].groupby("estimate")["reserve"].sum()
        for keys in ({}, {"inputs": inputs, "study": {}})
    )
    errors = (estimated / measured["selected"] - 1).abs()
    assert errors["selected"] < min(0.05, errors["johnson"])
