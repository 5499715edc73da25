"""A segment on each origin basis, from claims to the second quarter's workbook. Expected values are summed here."""

import re
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from reserveflow.book.load import load_book
from reserveflow.flows.backtest import backtest_book
from reserveflow.simulate import Simulation
from support.books import run_book, runner
from support.report_workbook import summary

pytestmark = [pytest.mark.slow, pytest.mark.long]

DATES = {"auto_liability": "policy_inception", "workers_comp": "report_date", "property": "accident_date"}
BASES = '[segments.auto_liability]\norigin_basis = "policy"\n[segments.workers_comp]\norigin_basis = "report"\n'
JUNE, SEPTEMBER, FIRST = date(2025, 6, 30), date(2025, 9, 30), date(2023, 1, 1)


@pytest.fixture(scope="module", params=["half", "month"])
def closed(request, tmp_path_factory):
    """The runs of two quarters, and every transaction with its claim's dates and origin."""
    grain, folder = request.param, tmp_path_factory.mktemp("origins")
    months = {"half": 6, "month": 1}[grain]
    Simulation(claims=8_000, months_past=0).write_book(folder)
    claims = pd.read_csv(folder / "claims.csv", parse_dates=["accident_date", "report_date"])
    in_force = pd.to_timedelta(np.random.default_rng(0).integers(0, 365, len(claims)), "D")
    claims["policy_inception"] = claims["accident_date"] - in_force
    claims.to_csv(folder / "claims.csv", index=False)
    kept = re.findall(r"(?m)^(?:format|name|as_of) =.*\n", (folder / "book.toml").read_text(encoding="utf-8"))[:3]
    inputs = "".join(f'inputs.{name} = "{name}.csv"\n' for name in ("claims", "transactions", "expenses"))
    costs = "study.selected = { intake = 300, os1 = 150, os2 = 60, os3 = 20 }\nulae.inflation = 0.03\n"
    costs += 'quality.rules.reserves.standards_miss_expenses.waiver = "The standards are made up."\n'
    keys = f'origin_grain = "{grain}"\nfirst_origin = {FIRST}\n'
    (folder / "book.toml").write_text("".join(kept) + keys + inputs + costs + BASES, encoding="utf-8")

    days = [row[DATES[row["segment"]]] for row in claims.to_dict("records")]
    claims["origin"] = [date(day.year, day.month - (day.month - 1) % months, 1) for day in days]
    ledger = pd.read_csv(folder / "transactions.csv", parse_dates=["date"]).merge(claims)
    return *(run_book(folder, folder / "runs", as_of) for as_of in (JUNE, SEPTEMBER)), ledger, folder


def selected(run, kind):
    totals = run.tables.table("totals").query(f"kind == '{kind}' and estimate == 'selected'")
    return totals.set_index("segment")["reserve"].to_dict()


def test_each_claim_is_in_the_origin_of_its_segments_date(closed):
    _, run, ledger, _ = closed
    paid = run.tables.table("loss_reserves").query("estimate == 'selected' and paid != 0")
    # A segment's origins before the first are one row, unless they are all settled.
    oldest = ledger["segment"].map(run.tables.table("loss_reserves").groupby("segment")["origin"].min())
    ledger = ledger.assign(origin=np.maximum(ledger["origin"], oldest))[(ledger["origin"] >= FIRST) | (oldest < FIRST)]
    expected = ledger.groupby(["segment", "origin"])["paid"].sum().loc[lambda each: each != 0]
    assert paid.set_index(["segment", "origin"])["paid"].to_dict() == approx(expected.to_dict(), abs=0.005)


def test_claims_made_cover_has_no_handling_of_late_claims(closed):
    parts = closed[1].tables.table("ulae_reserves").query("component == 'ibnr' and estimate == 'selected'")
    assert set(parts.loc[parts["reserve"] > 0, "segment"]) == {"auto_liability", "property"}


def test_the_roll_forward_and_the_workbook_agree_with_the_ledger_and_both_runs(closed):
    before, run, ledger, _ = closed
    steps = run.tables.table("roll_forward")
    workbook = openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True)
    for kind, column in (("loss", "Loss reserve"), ("ulae", "ULAE")):
        own = steps[steps["kind"] == kind].pivot(index="segment", columns="step", values="amount")
        assert own["opening"].to_dict() == approx(selected(before, kind))
        assert own.sum(axis=1).to_dict() == approx(selected(run, kind))
        assert own["restated_data"].tolist() == approx([0, 0, 0], abs=0.005)
        assert summary(workbook, column)["Total"] == approx(own.sum().sum())
    paid = steps.query("kind == 'loss' and step == 'payments'").set_index("segment")["amount"]
    reserved = run.tables.table("loss_prior_years")["segment"]
    ledger = ledger[(ledger["origin"] >= FIRST) | ledger["segment"].isin(reserved)]
    assert (-paid).to_dict() == approx(ledger[ledger["date"] > str(JUNE)].groupby("segment")["paid"].sum().to_dict())


@pytest.mark.parametrize("closed", ["half"], indirect=True)
def test_a_backtest_scores_only_the_losses_that_had_happened(closed):
    *_, ledger, folder = closed
    day = date(2024, 9, 30)
    kept = backtest_book(runner(folder / "runs"), load_book(folder), folder / "runs", [day]).folder
    scores = pd.read_parquet(next(kept.rglob("backtest_scores.parquet")))
    actual = scores.query("kind == 'loss' and estimate == 'selected'").set_index("segment")["actual"]
    happened = ledger["accident_date"].where(ledger["segment"] != "workers_comp", ledger["report_date"])
    later = ledger[(ledger["origin"] >= FIRST) & (happened <= str(day)) & (ledger["date"] > str(day))]
    assert actual.to_dict() == approx(later.groupby("segment")["paid"].sum().to_dict())
