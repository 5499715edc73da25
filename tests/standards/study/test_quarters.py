"""A log that never stops, in a department so regular that each quarter can be costed by hand."""

import shutil
from datetime import date

import pandas as pd
import pytest
from pytest import approx

from support.books import run_book, write_book
from support.study import Studied

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared_cache")]
KEYS = """as_of = 2025-06-30
[inputs]
claims = "claims.csv"
activity = "activity.csv"
positions = "positions.csv"
availability = "availability.csv"
[study]
hours_per_year = 2000
duration_cap = "none"
[ulae]
inflation = 0
[ulae.estimates.standard_cost]
method = "standard_cost"
"""
# A minute costs 1 of a clerk, and 2 of an adjuster until the rise of a tenth in 2025.
POSITIONS = "position,staff,salary,start\nClerk,1,120000,\nAdjuster,1,240000,\nAdjuster,1,264000,2025-01-01\n"
# Each claim takes so many minutes a month, of the clerk and the adjuster, in the six quarters.
MINUTES = [(10, 10), (10, 10), (10, 10), (10, 10), (15, 15), (6, 24)]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    reports = pd.date_range("2019-01-01", "2025-06-01", freq="MS").repeat(3)
    claims = pd.DataFrame({"segment": "auto", "accident_date": reports, "report_date": reports}).rename_axis("claim_id")
    claims["close_date"] = reports + pd.DateOffset(months=11, days=25)
    days = pd.date_range("2024-01-01", "2025-06-30", freq="MS")
    log = [
        (claim, "North", position, day + pd.Timedelta(days=claim % day.days_in_month), length)
        for month, day in enumerate(days)
        for claim in claims.index[(claims["report_date"] <= day) & (claims["close_date"] >= day)]
        for position, length in zip(("Clerk", "Adjuster"), MINUTES[month // 3], strict=True)
    ]
    return write_book(
        tmp_path_factory.mktemp("book"),
        KEYS,
        claims=claims.assign(close_date=claims["close_date"].where(claims["close_date"] < "2025-07-01")).to_csv(),
        activity=pd.DataFrame(log, columns=["claim_id", "office", "position", "started_at", "minutes"]).to_csv(
            index=False
        ),
        positions=POSITIONS,
        availability="office,position,recorded_share\nNorth,Clerk,1\nNorth,Adjuster,1\n",
    )


def test_each_change_is_split_into_pay_minutes_and_mix(book):
    study = Studied(book)
    table = study["study_quarters"].query("age_band == ''")
    assert table["fully_loaded"].tolist() == approx([30, 30, 30, 30, 48, 58.8])
    assert table["minutes"].tolist() == approx([20, 20, 20, 20, 30, 30])
    assert table[["pay_change", "minutes_change", "mix_change"]].to_numpy()[3:].ravel() == approx(
        [0, 0, 0, 3, 15, 0, 0, 0, 10.8], abs=1e-6
    )
    assert table["changed"].tolist() == [False] * 4 + [True] * 2
    assert "quarters = 1" in study.findings["standards_changed"].message


def test_the_selected_standard_is_of_the_latest_quarters_unless_the_study_has_an_end(book):
    pay = (132 * 2 + 129 * 2.2) / 261  # by the weekdays of each rate, from July to June
    assert Studied(book).standards("selected")["os2"] == approx((10 + 10 + 15 + 6) / 4 + (10 + 10 + 15 + 24) / 4 * pay)
    latest = Studied(book, quarters=1)
    assert latest.standards("selected")["os2"] == approx(58.8) and "standards_changed" not in latest.findings
    assert Studied(book, end=date(2024, 12, 31)).standards("selected")["os2"] == approx(30)
    assert "study_setting_unused" in Studied(book, end=date(2024, 12, 31), quarters=2).stops


def test_the_roll_has_its_own_step(book, tmp_path):
    book = shutil.copytree(book, tmp_path / "book", ignore=shutil.ignore_patterns("runs"))
    (book / "book.toml").write_text((book / "book.toml").read_text().replace("[study]", "[study]\nquarters = 1"))
    run_book(book, tmp_path, date(2025, 3, 31))
    run = run_book(book, tmp_path)
    drivers = {row["driver"]: row["amount"] for row in run.tables.rows("ulae_drivers")}
    assert drivers["rolled_standards"] == approx(run.manifest.totals["ulae"] * (1 - 48 / 58.8))
    assert [drivers[name] for name in ("standards", "inflation", "method")] == approx([0, 0, 0], abs=1e-6)
