"""The study on a simulated book, against a direct calculation from its CSV files and against the truth."""

from collections import Counter, defaultdict
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.simulate import Simulation
from reserveflow.simulate.company import OFFICES
from support.study import Studied

STUDY_MONTHS = ["2024-06", "2024-07", "2024-08", "2024-09"]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return Simulation(claims=4_000, seed=3).write_book(tmp_path_factory.mktemp("book"))


@pytest.fixture(scope="module")
def study(book):
    return Studied(book)


@pytest.fixture(scope="module")
def used(book):
    return Studied(book, uses=True)


def band(report_date, month):
    age = 12 * (int(month[:4]) - int(report_date[:4])) + int(month[5:7]) - int(report_date[5:7]) + 1
    return "intake" if age == 1 else "os1" if age <= 3 else "os2" if age <= 60 else "os3"


@pytest.fixture(scope="module")
def direct(book):
    """Cost and claim-months by (segment, band) and claim, one row at a time, as the paper describes them."""
    read = {path.stem: pd.read_csv(path) for path in book.glob("*.csv")}
    claims = {claim.claim_id: claim for claim in read["claims"].itertuples()}
    changes = {name: [claim.report_date[:7]] for name, claim in claims.items()}
    for event in read["transactions"].dropna(subset="event").itertuples():
        changes[event.claim_id].append(event.date[:7])
    months = defaultdict(Counter)
    for name, dates in changes.items():
        for month in STUDY_MONTHS:
            if any(a <= month <= b for a, b in zip(dates[::2], [*dates[1::2], "9999"], strict=False)):
                months[claims[name].segment, band(claims[name].report_date, month)][name] += 1

    log = read["activity"]
    kinds = log.groupby("activity")["minutes"]
    log["minutes"] = np.minimum(log["minutes"], kinds.transform("mean") + 3 * kinds.transform("std"))
    log = log.dropna(subset="claim_id")
    recorded = (log.groupby(["office", "position"])["minutes"].sum() / 60).to_dict()
    available = read["availability"].set_index(["office", "position"])["available_hours"].to_dict()
    staff = read["positions"].set_index("position")
    annual = staff["salary"] * 1.3 + staff["other"]
    hourly = (annual / staff["staff"] / 1_800).to_dict()
    loading = (annual.sum() + read["overhead"]["annual_cost"].sum()) / annual[staff["in_study"]].sum()
    costs = defaultdict(Counter)
    for row in log.itertuples():
        claim, who = claims[row.claim_id], (row.office, row.position)
        cost = row.minutes / 60 * hourly[row.position] * available[who] / recorded[who] * loading
        costs[claim.segment, band(claim.report_date, row.started_at)][row.claim_id] += cost
    return costs, months


def test_standards_equal_a_direct_calculation(study, direct):
    costs, months = direct
    measured = study["standards"].dropna(subset="fully_loaded").set_index(["segment", "age_band"])
    assert measured["claim_months"].to_dict() == {cell: counts.total() for cell, counts in months.items()}
    assert measured["fully_loaded"].to_dict() == approx(
        {c: costs[c].total() / months[c].total() for c in months}, rel=1e-7
    )


def test_the_standard_error_counts_claims_not_months(study, direct):
    costs, months = (each["workers_comp", "os2"] for each in direct)
    standard, claims = costs.total() / months.total(), set(costs) | set(months)
    squares = sum((costs[claim] - standard * months[claim]) ** 2 for claim in claims)
    row = study["standards"].set_index(["segment", "age_band"]).loc["workers_comp", "os2"]
    error = (squares * len(claims) / (len(claims) - 1)) ** 0.5 / months.total()
    assert row["std_error"] == approx(
        np.hypot(error / standard * row["selected"], row["selected"] - standard), rel=1e-6
    )


def test_cost_is_conserved(study, book):
    hours = pd.read_csv(book / "availability.csv").merge(study["study_positions"])
    standards = study["standards"]
    paid = hours["available_hours"] @ hours["hourly_cost"]
    assert standards["selected"] @ standards["claim_months"] == approx(paid * 1.45 * 1.32)  # after credibility too
    assert (standards["with_field_overhead"] * standards["claim_months"]).sum() == approx(paid * 1.45)


@pytest.mark.slow
def test_allocations_balance_to_the_ledger(used, book):
    ledger = pd.read_csv(book / "expenses.csv").groupby("office")["paid_ulae"].sum().round(2)
    assert used["paid_allocation"].groupby("office")["paid_ulae"].sum().round(2).to_dict() == ledger.to_dict()
    totals = [
        used["segment_expenses"]["paid_ulae"],
        *(used["schedule_p"][c] for c in ("paid_to_date", "paid_to_date_45_5")),
    ]
    assert [round(total.sum(), 2) for total in totals] == [round(ledger.sum(), 2)] * 3


@pytest.mark.slow
def test_the_budget_for_existing_claims_is_the_reserves_cash_flow(used):
    budget = used["budget"].query("component != 'new'").groupby("period_end")["cost"].sum()
    flows = used["cash_flows"].query("estimate == 'standard_cost'").groupby("period_end")["payment"].sum()
    assert budget.tolist() == approx(flows.iloc[:4].tolist(), rel=1e-4)


@pytest.mark.long
@pytest.mark.slow
def test_a_large_book_gives_back_the_truth(tmp_path):
    simulation = Simulation(claims=150_000, seed=5, months_past=12)
    book = simulation.write_book(tmp_path)
    study = Studied(book, uses=True, trend="fitted", split_by=["market"])
    assert not study.findings

    both = study["standards"].merge(simulation.true_standards(), on=["segment", "age_band"], suffixes=("", "_true"))
    assert (abs(both["fully_loaded"] - both["fully_loaded_true"]) < 3 * both["std_error"]).all()
    assert study["cost_trend"]["fitted_rate"].iloc[0] == approx(0.03, abs=0.003)
    markets = study["split_standards"].query("segment == 'workers_comp' and age_band == 'os2'").set_index("value")
    assert markets.loc["national", "selected"] / markets.loc["middle_market", "selected"] == approx(0.8, abs=0.05)

    offices = study["office_comparison"]
    assert offices["study_cost_ratio"].tolist() == approx([office.cost for office in OFFICES], rel=0.04)
    assert offices["closing_speed"].tolist() == approx([1 / office.duration for office in OFFICES], rel=0.06)

    truth = simulation.truth(by_origin=True).set_index(["segment", "origin"])["ulae_paid"]
    allocated = study["schedule_p"].query("not prior").set_index(["segment", "origin"])
    assert abs(allocated["paid_to_date"] - truth).sum() / truth.sum() < 0.02

    spent = simulation.truth(date(2026, 9, 30))["ulae_paid"].sum() - truth.sum()
    assert study["budget"]["cost"].sum() == approx(spent, rel=0.03)
