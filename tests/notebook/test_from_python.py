"""Standards and ULAE through the public names alone."""

import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import reserveflow as rf
from reserveflow.simulate import Simulation
from support.books import example, run_book

ROWS = {"paid": [[400, 800, 1000], [600, 1000], [600]], "incurred": [[800, 950, 1000], [1000, 1200], [1100]]}
LOSSES = rf.Experience({measure: rf.Triangle.from_rows(rows, 2022) for measure, rows in ROWS.items()})
PAID_ULAE = {2022: 60, 2023: 100, 2024: 130}
YEAR_END = date(2024, 12, 31)


def test_ratios_on_picked_ultimates_by_hand():
    # 2,600 has been paid and 3,300 incurred, so case reserves are 700 and IBNR 450.
    data = rf.ulae_data(LOSSES, [1000, 1250, 1500], paid_ulae=pd.Series(PAID_ULAE))
    assert rf.classical(data).reserve == approx(290 / 2600 * 800)
    assert rf.kittel(data).reserve == approx(290 / 2950 * 800)
    by_origin = rf.classical(data, ratio=0.1).to_frame().groupby("origin")["reserve"].sum()
    assert by_origin.tolist() == approx([0, 10 + 5, 25 + 40])
    assert "reserve 80 (reported 35, ibnr 45)" in repr(rf.classical(data, ratio=0.1))


def test_a_loss_methods_result_brings_its_timing():
    estimate = rf.classical(rf.ulae_data(LOSSES, rf.chain_ladder(LOSSES)), ratio=0.1)
    assert estimate.reserve == approx(0.1 * (1250 + 1350 - 1600 - 700 / 2))
    assert estimate.payments[:4].sum() == approx(estimate.reserve * (250 + 480) / 1000)


def test_counts_by_report_year_by_hand():
    rows = {"open_count": [[50, 20, 0], [50, 20], [100]], "reported_count": [[100] * 3, [100] * 2, [200]]}
    counts = {measure: rf.Triangle.from_rows(each, 2022) for measure, each in rows.items()}
    standards = rf.Standards.of({"any": 10}, YEAR_END, age_bands={"any": 1})
    with pytest.raises(rf.CannotFit, match=r"inflation=0\.03"):
        rf.standard_cost(rf.ulae_data(by_report=counts, standards=standards, basis="reported"))
    data = rf.ulae_data(by_report=counts, standards=standards, basis="reported", inflation=0)
    # 120 claims are open now, 40 in a year, and none in two.
    assert rf.standard_cost(data).reserve == approx(120 * (80 + 20))
    assert rf.johnson(data, cost=5).reserve == approx(5 * (120 + 40))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rf.ulae_data(LOSSES.triangles["paid"]), "what each triangle holds"),
        (lambda: rf.ulae_data(LOSSES, [1000, 1250]), "each of the 3 origins"),
        (lambda: rf.ulae_data(LOSSES, rf.chain_ladder(LOSSES.triangles["incurred"])), "other triangles"),
        (lambda: rf.ulae_data(LOSSES, inflaton=0.03), "did you mean 'inflation'"),
        (lambda: rf.ulae_data(LOSSES, paid_ulae={"2024Q1": 5}), "each calendar year"),
        (lambda: rf.ulae_data(LOSSES, as_of=date(2025, 3, 31)), "valuation date"),
        (lambda: rf.ulae_data(claims=pd.DataFrame()), "Give as_of"),
        (lambda: rf.measure_standards(YEAR_END, positions="positions.csv"), "must be a pandas DataFrame"),
        (lambda: rf.Standards.of({"intake": 200}, YEAR_END), "each of intake, os1"),
    ],
)
def test_a_wrong_call_is_named(call, message):
    with pytest.raises((rf.ReserveflowError, ValueError), match=message):
        call()


@pytest.mark.slow
def test_the_page_gives_spallas_standards_and_reserve(monkeypatch):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(example("spalla"))
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[2], names := {})
    assert names["study"]["wc_lost_time"].costs == approx((222.42, 111.56, 49.80, 17.00), abs=0.01)
    assert names["estimate"].reserve == approx(21_187_656, rel=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:claims")
def test_a_frame_is_validated_and_expenses_alone_are_the_segments():
    quarters = pd.DataFrame({"period": [f"2024Q{each}" for each in "1234"], "paid_ulae": [30, "30", 30.0, 30]})
    data = rf.ulae_data(LOSSES, [1000, 1250, 1500], expenses=quarters)
    assert rf.classical(data).reserve == approx(120 / 1200 * 800)
    claims = pd.DataFrame({"claim_id": [1, 1], "accident_date": "2024-03-01", "report_date": "2024-04-01"})
    with pytest.raises(rf.CannotFit, match="duplicate"):
        rf.ulae_data(as_of=YEAR_END, claims=claims)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_frames_give_the_figures_of_a_run(tmp_path):
    Simulation(claims=2_000).write_book(tmp_path)
    run = run_book(tmp_path, tmp_path / "runs")
    frames = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in run.manifest.book["inputs"]}
    study = rf.measure_standards(run.as_of, **frames, **run.manifest.book["study"])
    pd.testing.assert_frame_equal(study.tables["standards"], run.tables.table("standards"), check_like=True)

    segment = next(iter(study))
    ultimates = run.tables.table("loss_reserves", segment).query("estimate == 'selected'")["ultimate"]
    given = {name: frames[name] for name in ("claims", "transactions")}
    given |= {"as_of": run.as_of, "standards": study[segment], "inflation": run.manifest.book["ulae"]["inflation"]}
    with pytest.raises(rf.ReserveflowError, match="Give segment, one of"):
        rf.ulae_data(**given)
    expenses = run.tables.table("segment_expenses", segment)
    expenses["period"] = pd.to_datetime(expenses["period"]).dt.to_period("Q")
    data = rf.ulae_data(losses=ultimates, segment=segment, expenses=expenses, **given)
    totals = run.tables.table("totals", segment).query("kind == 'ulae'").set_index("estimate")["reserve"]
    for name in ("standard_cost", "johnson", "kittel", "conger_nolibos"):
        assert getattr(rf, name)(data).reserve == approx(totals[name], rel=1e-9)
