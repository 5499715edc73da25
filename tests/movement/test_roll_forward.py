"""The steps between two runs, on a triangle small enough to work by hand."""

from datetime import date

import pytest

from reserveflow.movement.what_ifs import with_prior_selections
from reserveflow.simulate import Simulation
from support.books import run_book, write_book

BOOK = """
[inputs.triangles]
path = "paid.csv"
layout = "wide"
cumulative = true
constants = { segment = "a", measure = "paid" }
[loss.estimates]
ladder = { method = "chain_ladder", measure = "paid", tail = 1 }
"""
# At the end of 2022 the factors are 2 and 1.5, and the reserve is 100 + 200.
PAID = "origin,12,24,36\n2020,100,200,300\n2021,100,200,300\n2022,100,260,\n2023,150,,\n"


def roll(tmp_path, book=BOOK, paid=PAID, first=BOOK):
    run_book(write_book(tmp_path, first, paid=PAID), tmp_path / "runs", date(2022, 12, 31))
    run = run_book(write_book(tmp_path, book, paid=paid), tmp_path / "runs", date(2023, 12, 31))
    assert run.status == "ok", run.tables.rows("findings", severity="error")
    steps = run.tables.table("roll_forward").set_index("step")["amount"]
    assert steps.sum() == pytest.approx(run.manifest.totals["loss"])
    return {step: amount for step, amount in steps.items() if abs(amount) > 1e-9}, run.tables


def test_a_year_passes(tmp_path):
    statement = "[statement.booked_loss_reserves]\n2021-12-31 = 250\n"
    steps, tables = roll(tmp_path, BOOK + statement)
    # The first factor is now 660 / 300. 2022 ends at 260 x 1.5, not 300.
    assert steps == pytest.approx(
        {"opening": 300, "payments": -(100 + 160 + 150), "new_exposure": 150 * 2.2 * 1.5, "actual_vs_expected": 90}
    )
    assert tables.table("actual_vs_expected").to_numpy().tolist() == [["a", "loss_paid", pytest.approx(200), 260]]
    runoff = tables.table("reserve_runoff")[["source", "booked", "paid_since", "unpaid_now", "deficiency"]]
    assert runoff.round(6).to_numpy().tolist() == [["statement", 250, 300, 0, 50], ["run", 300, 260, 130, 90]]


def test_restated_history_and_a_changed_selection_each_have_their_step(tmp_path):
    paid = PAID.replace("2022,100,260", "2022,110,260")
    first = BOOK + '[quality.rules.reserves.stale_value]\nwaiver = "2020 has paid nothing since 36 months."\n'
    steps, tables = roll(tmp_path, first.replace("tail = 1 }", "tail = 1.1 }"), paid, first)
    newest = 150 * 660 / 310 * 1.5
    assert steps["restated_data"] == pytest.approx(10 * (3 - 1))
    assert steps["payments"] == pytest.approx(-(100 + 150 + 150))
    assert steps["changed_selections"] == pytest.approx(0.1 * (300 + 300 + 390 + newest))
    assert "changed_assumptions" not in steps
    assert tables.table("setting_changes").to_numpy().tolist() == [["loss.estimates.ladder.tail", "1", "1.1"]]
    assert tables.table("input_changes").to_numpy().tolist() == [["triangles", "paid.csv", "changed"]]


def test_a_changed_assumption(tmp_path):
    steps, _ = roll(tmp_path, BOOK + "[loss]\nto_age_months = 24\n")
    assert steps["changed_assumptions"] == pytest.approx(-(130 + 165))
    assert "changed_selections" not in steps


def test_an_origin_that_leaves_the_extract_is_no_payment(tmp_path):
    steps, _ = roll(tmp_path, paid=PAID.replace("2020,100,200,300\n", ""))
    assert steps["payments"] == pytest.approx(-410)


@pytest.mark.slow
def test_a_quarter_of_a_claim_department(tmp_path):
    simulation = Simulation(claims=6_000, seed=3, segments=1)
    book = simulation.write_book(tmp_path)
    june, september = date(2025, 6, 30), date(2025, 9, 30)
    before = run_book(book, book / "runs", june)
    toml = book / "book.toml"
    assert toml.read_text().count("inflation = 0.03") == 1
    booked = "[statement.booked_loss_reserves]\n2023-12-31 = 20_000_000\n"
    toml.write_text(toml.read_text().replace("inflation = 0.03", "inflation = 0.05") + booked)
    run = run_book(book, book / "runs", september)

    then, now = (simulation.truth(day).iloc[0] for day in (june, september))
    assert run.tables.table("ledger_totals").set_index("measure")["value"].to_dict() == pytest.approx(
        now[["paid", "incurred", "dcc_paid", "reported_count", "closed_count", "open_count"]].to_dict(),
        abs=0.005,
        rel=0,
    )
    steps = run.tables.table("roll_forward").pivot(index="step", columns="kind", values="amount")
    assert steps.sum().to_dict() == pytest.approx({kind: run.manifest.totals[kind] for kind in ("loss", "ulae")})
    assert run.tables.table("dcc_roll_forward")["amount"].sum() == pytest.approx(run.manifest.totals["dcc"])
    assert steps.loc["opening"].to_dict() == {kind: before.manifest.totals[kind] for kind in ("loss", "ulae")}
    assert steps.at["payments", "loss"] == pytest.approx(then["paid"] - now["paid"], abs=0.005, rel=0)
    assert steps.at["changed_assumptions", "ulae"] > 0 == steps.at["changed_assumptions", "loss"]
    assert not steps.loc[["restated_data", "changed_selections"]].any(axis=None)

    # A year end is on no diagonal of a September triangle.
    year_end = date(2023, 12, 31)
    paid = simulation.truth(september, by_origin=True).query("origin <= @year_end")["paid"].sum()
    paid_since = paid - simulation.truth(year_end)["paid"].sum()
    assert run.tables.table("reserve_runoff")["paid_since"].tolist() == pytest.approx([paid_since], abs=0.005, rel=0)

    drivers = run.tables.table("ulae_drivers").set_index("driver")["amount"]
    assert drivers.sum() == pytest.approx(run.manifest.totals["ulae"] - before.manifest.totals["ulae"])
    assert drivers["inflation"] > steps.at["changed_assumptions", "ulae"] and drivers["method"] == pytest.approx(0)


def test_the_users_own_change_of_default_is_a_changed_selection():
    today = {"loss": {"default": "blend", "to_age_months": 120}}
    assert with_prior_selections(today, {})["loss"] == {"to_age_months": 120}
