"""A simulated claim-level book with treaties, closed and signed at three year ends."""

import shutil
from datetime import date

import pandas as pd
import pytest

from reserveflow.flows.replay import verify
from reserveflow.runs.run import Run
from reserveflow.simulate import Simulation
from support.books import run_book
from support.filings import schedule

pytestmark = [pytest.mark.slow, pytest.mark.long]

YEARS = (2023, 2024, 2025)
FILINGS = """
[[reinsurance.treaties]]
name = "Layer"
kind = "excess"
start = 2010-01-01
retention = 75_000
limit = 400_000
reinsurers = { A = 1.0 }
[[reinsurance.treaties]]
name = "Cover"
kind = "adverse_development"
start = 2024-01-01
retention = 1_000_000
limit = 5_000_000
[reinsurance.reinsurers.A]
default_probability = 0.01
[booking]
margin = 0
[[filings.booked]]
as_of = 2024-12-31
segment = "auto_liability"
gross = 2_000_000
[filings.schedule_p]
lines = { D = ["workers_comp"], B = ["auto_liability"] }
[filings.ifrs17]
cost_of_capital = 0.06
yield_curve = { 1 = 0.03, 5 = 0.04 }
[filings.solvency2]
lines = { workers_compensation = ["workers_comp"], motor_liability = ["auto_liability"] }
discount_rate = 0.03
scr = { 2023-12-31 = 4e6, 2024-12-31 = 4e6, 2025-12-31 = 4e6 }
"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = Simulation(claims=3000, segments=2, as_of=date(2025, 12, 31)).write_book(tmp_path_factory.mktemp("signed"))
    with (folder / "book.toml").open("a", encoding="utf-8") as file:
        file.write(FILINGS)
    return folder


@pytest.fixture(scope="module")
def runs(book):
    signed = {}
    for year in YEARS:
        signed[year] = run_book(book, book / "runs", date(year, 12, 31))
        signed[year].finalize("The actuary")
    return signed


def test_every_cross_check_holds(runs):
    for run in runs.values():
        assert set(run.tables.table("filing_checks")["outcome"]) <= {"passed", "not_checked"}
    assert set(runs[2025].tables.table("filing_checks")["outcome"]) == {"passed"}


@pytest.mark.parametrize("year", YEARS[1:])
def test_earlier_columns_equal_the_filing_of_the_year_before(runs, year):
    now, then = (
        runs[each].tables.table("schedule_p").query("part in ['2', '3', '4', '5']") for each in (year, year - 1)
    )
    then = then[then["column"].astype(int) <= 10].dropna(subset="value")
    both = then.assign(column=(then["column"].astype(int) - 1).astype(str)).merge(
        now, on=["line", "part", "section", "year", "column"]
    )
    assert set(both["part"]) == {"2", "3", "4", "5"}
    assert list(both["value_y"]) == list(both["value_x"])


def test_years_before_the_first_signed_run_stay_blank(runs):
    assert list(pd.isna(schedule(runs[2025])(2, 2020, 6, 7, 8, 9, 10))) == [True, True, False, False, False]


@pytest.mark.parametrize("year", YEARS[1:])
@pytest.mark.parametrize(
    ("side", "table"), [("liability", "ifrs17_movement"), ("reinsurance", "ifrs17_reinsurance_movement")]
)
def test_each_opening_balance_is_the_last_closing_one(runs, year, side, table):
    steps = runs[year].tables.table(table)
    for each, rows in ((year - 1, steps.query("step == 'opening'")), (year, steps)):
        balances = runs[each].tables.table("ifrs17_balances").query("side == @side").groupby("segment")
        expected = balances[["present_value", "risk_adjustment"]].sum().stack().to_dict()
        assert rows.groupby(["segment", "component"])["amount"].sum().to_dict() == pytest.approx(expected)


def test_payments_and_counts_are_those_of_the_extracts(book, runs):
    claims = pd.read_csv(book / "claims.csv").query("segment == 'workers_comp' and '2021' < accident_date < '2022'")
    rows = pd.read_csv(book / "transactions.csv").merge(claims).query("date < '2026'")
    paid = rows["paid"].sum() - (rows["recovery"].sum() if "recovery" in rows else 0)
    events = rows.dropna(subset="event").groupby("claim_id")["event"].last()
    closed = rows.groupby("claim_id")["paid"].sum()[events.index[events == "close"]]
    cells = schedule(runs[2025], "D")
    assert cells(1, 2021, 4, 6) == pytest.approx([paid / 1000, rows["dcc_paid"].sum() / 1000], abs=0.5)
    assert cells(3, 2021, 11, 12) == [(closed > 0.005).sum(), (closed < 0.005).sum()]


def test_schedule_p_takes_no_credit_for_the_adverse_development_cover(runs):
    reserves = runs[2025].tables.table("net_reserves")
    cells = runs[2025].tables.table("schedule_p").query("line == 'summary' and part == '1' and column == '24'")
    assert reserves["retroactive"].sum() > 50_000
    assert cells["value"].sum() == pytest.approx((reserves["net"] + reserves["retroactive"]).sum() / 1000, abs=10)


def test_the_allocation_of_ulae_shares_the_table(runs):
    table = runs[2025].tables.table("schedule_p")
    assert (table["segment"].isna() == table["line"].notna()).all()
    assert table.loc[table["line"].isna(), "unpaid"].sum() == pytest.approx(runs[2025].manifest.totals["ulae"])


def test_it_verifies_without_the_earlier_runs(runs, tmp_path):
    alone = Run.open(shutil.copytree(runs[2025].path, tmp_path / runs[2025].path.name))
    assert verify(alone, lambda title: None).differences == []
