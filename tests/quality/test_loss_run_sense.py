"""Loss runs get the protection of a ledger. Each test spoils the sound runs of `loss-runs-with-premium`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from support.books import write_book
from support.ledgers import errors, gate, read_book
from support.slips import outcome

slow = pytest.mark.slow
CASES = Path(__file__).parent / "cases"
RUNS = pd.concat(
    [
        pd.read_csv(path).assign(valuation_date=f"{year}-12-31")
        for year, path in enumerate(sorted((CASES / "loss-runs-with-premium/loss_runs").iterdir()), 2021)
    ],
    ignore_index=True,
)
LATEST, OPEN = RUNS["valuation_date"] == "2025-12-31", RUNS["status"] == "open"
BOOK = """as_of = 2025-12-31
loss.estimates.incurred = { method = "chain_ladder", measure = "incurred", tail = 1 }
inputs.loss_runs = "runs.csv"
"""


def book(folder, runs):
    return write_book(folder, BOOK, runs=runs.to_csv(index=False))


def chain_ladder(runs):
    origin, year = (pd.to_datetime(runs[name]).dt.year for name in ("accident_date", "valuation_date"))
    cells = runs["incurred"].groupby([origin, year - origin]).sum().unstack().astype(float)
    for age in cells.columns[1:]:
        cells[age] = cells[age].fillna(cells[age - 1] * cells[age].sum() / cells[age - 1][cells[age].notna()].sum())
    return cells.iloc[:, -1].sum() - runs["paid"][year == 2025].sum()


def renumbered(runs, claims, since="2025-12-31"):
    is_new = runs["claim_id"].isin(claims) & (runs["valuation_date"] >= since)
    return runs.assign(claim_id=runs["claim_id"].mask(is_new, runs["claim_id"] + "R"))


def test_loss_runs_are_read_beside_a_table_of_periods(tmp_path):
    assert gate(shutil.copytree(CASES / "loss-runs-with-premium", tmp_path / "book")) == {}


@slow
@pytest.mark.parametrize(
    ("name", "right"), [("loss-runs-with-premium", 2_101_166), ("loss-run-rising-payments", 1_059_014)]
)
def test_sound_loss_runs_are_reserved_with_no_waiver(tmp_path, name, right):
    """The figures are the default's for the same claims as a ledger, or with the rule waived, in release 0.1.0."""
    assert outcome(shutil.copytree(CASES / name, tmp_path / "book")).total == pytest.approx(right, rel=0.01)


@slow
def test_renumbered_claims_count_once(tmp_path):
    runs = renumbered(RUNS, ["C0140", "C0184", "C0244"])
    assert outcome(book(tmp_path, runs)).total == pytest.approx(chain_ladder(RUNS))


def test_a_new_numbering_of_every_claim_is_followed_twice(tmp_path):
    """Open claims that share their dates cannot be told apart, so those keep their numbers here."""
    unique = RUNS["claim_id"][LATEST & ~RUNS.duplicated(["accident_date", "report_date", "valuation_date"], keep=False)]
    runs = renumbered(RUNS, unique, "2024-12-31")
    extracts = read_book(book(tmp_path, renumbered(runs, unique + "R")))
    claims = pd.read_parquet(extracts.file("_claims"))
    assert sorted(claims["claim_id"]) == sorted([*unique + "RR", *RUNS["claim_id"][LATEST].drop(unique.index)])
    assert pd.read_parquet(extracts.file("_transactions"))["paid"].sum() == RUNS["paid"][LATEST].sum()
    assert "changed number between loss runs" in "".join(extracts.table("notes")["message"])


def with_case(runs=RUNS):
    return runs.assign(case_reserve=runs["incurred"] - runs["paid"]).drop(columns="incurred")


def blank(runs, column, rows):
    return runs.assign(**{column: runs[column].mask(rows)})


SOME = RUNS.index % 10 == 0
REDATED = renumbered(RUNS, ["C0140", "C0184", "C0244"]).pipe(
    lambda runs: runs.assign(
        report_date=runs["report_date"].mask(runs["claim_id"].str.endswith("R"), runs["accident_date"])
    )
)
SLIPS = {
    "incurred is blank on open claims": (blank(RUNS, "incurred", LATEST & OPEN), "loss_runs.amount_left_blank"),
    "the newest claims are cut off": (RUNS[RUNS["report_date"] < "2025-10-15"], "loss_runs.run_cut_short"),
    "incurred is blank on a few": (blank(RUNS, "incurred", LATEST & OPEN & SOME), "loss_runs.amount_left_blank"),
    "paid is blank on a few": (blank(RUNS, "paid", LATEST & SOME), "loss_runs.amount_left_blank"),
    "case is blank beside zeros": (
        blank(with_case(), "case_reserve", LATEST & OPEN & SOME),
        "loss_runs.amount_left_blank",
    ),
    "a run has no case column": (blank(with_case(), "case_reserve", LATEST), "loss_runs.reserves_missing"),
    "incurred is paid, with no status": (
        RUNS.assign(incurred=RUNS["incurred"].mask(LATEST, RUNS["paid"])).drop(columns="status"),
        "loss_runs.reserves_missing",
    ),
    "incurred is the case reserve": (
        RUNS.assign(incurred=RUNS["incurred"] - RUNS["paid"]),
        "transactions.case_released_twice",
    ),
    "incurred has more than paid and case": (
        with_case().assign(incurred=RUNS["incurred"] * 1.2),
        "loss_runs.case_differs",
    ),
    "renumbered and redated": (REDATED, "loss_runs.claim_listed_late"),
    "an earlier run lacks rows": (
        RUNS[(RUNS["valuation_date"] != "2024-12-31") | (RUNS.index % 2 == 0)],
        "loss_runs.claim_skips_a_run",
    ),
    "only closed claims": (
        RUNS[RUNS["claim_id"].isin(RUNS["claim_id"][LATEST & ~OPEN]) & ~OPEN],
        "claims.no_claim_open",
    ),
    "the latest accidents are left out": (RUNS[RUNS["accident_date"] < "2025-07-01"], "claims.missing_span"),
}


@pytest.mark.parametrize(
    "slip", [each if place < 2 else pytest.param(each, marks=slow) for place, each in enumerate(SLIPS)]
)
def test_a_slip_stops_the_run_with_advice_for_loss_runs(tmp_path, slip):
    runs, rule = SLIPS[slip]
    found = gate(book(tmp_path, runs))
    assert rule in errors(found) and found[rule].file == "runs.csv"
    assert not any("inputs.transactions" in each.message for each in found.values())


@slow
@pytest.mark.parametrize("slip", ["incurred is blank on open claims", "the newest claims are cut off"])
def test_the_stake_is_near_what_is_lost(tmp_path, slip):
    runs, rule = SLIPS[slip]
    lost = chain_ladder(RUNS) - chain_ladder(runs.assign(incurred=runs["incurred"].fillna(runs["paid"])))
    assert lost / 2 < gate(book(tmp_path, runs))[rule].at_stake < 2 * lost


WITH_DCC = with_case().assign(dcc_paid=RUNS["paid"] / 10, incurred=RUNS["incurred"] + RUNS["paid"] / 10)
SOUND = {
    "blank for no case reserve": blank(with_case(), "case_reserve", ~OPEN),
    "blank for nothing paid": blank(RUNS, "paid", RUNS["paid"] == 0),
    "incurred includes DCC": WITH_DCC,
    "claims of the last fortnight are entered late": RUNS[
        LATEST | (pd.to_datetime(RUNS["valuation_date"]) - pd.to_datetime(RUNS["report_date"]) > "14 days")
    ],
}


@slow
@pytest.mark.parametrize("habit", SOUND)
def test_what_real_loss_runs_do_is_no_error(tmp_path, habit):
    assert errors(gate(book(tmp_path, SOUND[habit]))) == set()
