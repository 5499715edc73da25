"""Reserves by unit, on a steady book whose claims belong to two companies."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from support.books import run_book
from support.storms import rules, steady_book, steady_claims, storm_claims, treaty

LADDER = '[loss.estimates.ladder]\nmethod = "chain_ladder"\nmeasure = "incurred"\ntail = 1\n'
BY_ENTITY = '[booking]\nallocate_by = ["Legal entity"]\n'
PREMIUM = 'exposure = { path = "premium.csv", columns = { "Legal entity" = "CO" } }\n'
THIS_YEAR = date(2025, 1, 1)


def owned(claims, owner=None):
    return [each | {"legal_entity": owner or "AB"[n % 3 == 0], "state": "XY"[n % 2]} for n, each in enumerate(claims)]


def with_premium(folder, *more):
    rows = [("home", year, name, amount) for year in range(2021, 2026) for name, amount in (("A", 1e5), ("B", 5e4))]
    pd.DataFrame([*rows, *more], columns=["segment", "origin", "CO", "earned_premium"]).to_csv(
        folder / "premium.csv", index=False
    )
    return folder


def by_unit(run, column, **wanted):
    return pd.DataFrame(run.tables.rows("allocated_reserves", **wanted)).groupby("unit")[column].sum().to_dict()


def test_development_follows_case_reserves_and_late_claims_follow_premium(tmp_path):
    claims = owned(steady_claims())
    folder = with_premium(steady_book(tmp_path, claims, PREMIUM + LADDER + BY_ENTITY), ("home", 2025, "New", 5e4))
    run = run_book(folder, tmp_path / "runs")
    rows = pd.DataFrame(claims).query("report_date <= @date(2025, 12, 31)")
    case = 800.0 * rows.query("close_date > @date(2025, 12, 31)").groupby("legal_entity").size()
    assert by_unit(run, "case") == case.to_dict() | {"New": 0}

    # The share of a year's claims that is reported after its end, from the four earlier years.
    past = rows[rows["accident_date"] < THIS_YEAR]
    late = (past["report_date"].map(lambda day: day.year) > past["accident_date"].map(lambda day: day.year)).mean()
    origin = run.tables.one("loss_reserves", estimate="selected", origin=THIS_YEAR)
    unreported = late * origin["ultimate"]
    development = origin["reserve"] - case.sum() - unreported
    premium = pd.Series({"A": 0.5, "B": 0.25, "New": 0.25})
    expected = (unreported * premium).add(development * case / case.sum(), fill_value=0)
    assert by_unit(run, "ibnr", origin=THIS_YEAR) == approx(expected.to_dict(), abs=0.02)
    assert run.tables.one("exposure", origin=THIS_YEAR)["earned_premium"] == 2e5


@pytest.mark.slow
def test_an_event_and_its_recovery_stay_with_the_unit_that_has_its_claims(tmp_path):
    claims = [*owned(steady_claims(), "A"), *owned(storm_claims(date(2025, 11, 1)), "B")]
    keys = LADDER + BY_ENTITY + "margin = 0.1\n[events.STORM]\nultimate = 200_000\n" + treaty(50_000)
    run = run_book(steady_book(tmp_path, claims, keys), tmp_path / "runs")
    assert by_unit(run, "reserve")["B"] == approx(220_000, abs=0.02)
    assert by_unit(run, "ceded") == approx({"A": 0, "B": 150_000}, abs=0.01)


@pytest.mark.slow
def test_premium_by_one_column_is_split_further_by_claims_and_a_first_journal_needs_no_earlier_allocation(tmp_path):
    claims, keys = owned(steady_claims()), '[booking]\nallocate_by = ["Legal entity", "State"]\n'
    steady_book(tmp_path, claims, LADDER, date(2025, 9, 30))
    before = run_book(tmp_path, tmp_path / "runs")
    with_premium(steady_book(tmp_path, claims, PREMIUM + LADDER + keys), ("home", 2025, "New", 5e4))
    run = run_book(tmp_path, tmp_path / "runs")
    assert set(by_unit(run, "ibnr")) == {"A / X", "A / Y", "B / X", "B / Y", "New / (blank)"}
    charged = run.tables.table("journal").query("account == 'loss_incurred'").eval("debit - credit")
    assert charged.sum() == approx(run.manifest.totals["loss"] - before.manifest.totals["loss"], abs=0.01)
    assert set(run.tables.table("journal")["unit"]) == set(by_unit(run, "ibnr"))


@pytest.mark.slow
def test_slips(tmp_path):
    claims = owned(steady_claims())
    run = run_book(
        steady_book(tmp_path, claims, LADDER + '[booking]\nallocate_by = ["entty", "claim_id"]\n'), tmp_path / "runs"
    )
    said = " ".join(row["message"] for row in run.tables.rows("findings", rule="unit_column", severity="error"))
    assert "'entty'" in said and "'claim_id'" in said

    steady_book(tmp_path, claims, PREMIUM + LADDER + BY_ENTITY)
    slips = {"duplicate_row": ("A", 1e5), "total_among_units": ("Total", 1.5e5), "blank_earned_premium": ("C", None)}
    for rule, row in slips.items():
        assert rule in rules(run_book(with_premium(tmp_path, ("home", 2025, *row)), tmp_path / "runs"))
    claims[0]["legal_entity"] = ""
    steady_book(tmp_path, claims, PREMIUM + LADDER + BY_ENTITY)
    run = run_book(with_premium(tmp_path, ("home", 2025, "a.", 1e3)), tmp_path / "runs")
    assert {"units_differ", "blank_unit"} <= set(rules(run, "warning"))
