"""Sound ledgers that look like faulty ones pass, and the faulty ones still stop."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.ledgers import CLAIMS, ROWS, book, errors, gate
from support.slips import outcome, replace_in

slow = pytest.mark.slow
RUNNING = {"transactions.looks_cumulative"}


def paid_in(shares):
    """The sound ledger, with each claim's cost paid in these shares. Each payment releases its own amount."""
    turn = ROWS.groupby("claim_id").cumcount().to_numpy()
    cost = ROWS.groupby("claim_id")["case_change"].transform("first")
    paid = (cost * np.choose(turn, [0, *shares])).round(2)
    return ROWS.assign(paid=paid, case_change=np.where(turn, -paid, cost))


def random_shares():
    each = np.random.default_rng(2).uniform(0.1, 0.3, (2, len(CLAIMS)))[:, ROWS.groupby("claim_id").ngroup()]
    return [*each, 0, 1 - each.sum(axis=0)]


def running(rows):
    return rows.assign(paid=rows.groupby("claim_id")["paid"].cumsum().round(2))


LEDGERS = {
    "one advance": paid_in([0.3, 0, 0, 0.7]),
    "rising advances": paid_in([0.1, 0.2, 0.3, 0.4]),
    "advances, and no case reserves": paid_in(
        np.where(ROWS.groupby("claim_id").ngroup() % 3, [[0.3], [0], [0], [0.7]], np.broadcast_arrays(*random_shares()))
    ).drop(columns="case_change"),
}


@pytest.mark.parametrize(
    "name", [each if each == "rising advances" else pytest.param(each, marks=slow) for each in LEDGERS]
)
def test_a_settlement_after_advances_is_no_running_total(tmp_path, name):
    assert gate(book(tmp_path / "sound", rows=LEDGERS[name])) == {}
    assert errors(gate(book(tmp_path / "running", rows=running(LEDGERS[name])))) == RUNNING


@slow
def test_case_balances_tell_the_two_apart_too(tmp_path):
    rows = LEDGERS["one advance"]
    rows = rows.assign(case_reserve=rows.groupby("claim_id")["case_change"].cumsum().round(2)).drop(
        columns="case_change"
    )
    assert gate(book(tmp_path / "sound", rows=rows)) == {}
    assert errors(gate(book(tmp_path / "running", rows=running(rows)))) == RUNNING


@slow
def test_single_payments_that_are_read_as_totals_stop(tmp_path):
    rows = ROWS[ROWS["paid"] > 0][["claim_id", "date", "paid"]].rename(columns={"paid": "paid_to_date"})
    assert "transactions.total_keeps_falling" in errors(gate(book(tmp_path, rows=rows)))


@pytest.mark.parametrize("size", [0.03, pytest.param(0.003, marks=slow)])
def test_one_review_of_every_case_reserve_is_not_out_of_line(tmp_path, size):
    day = pd.Timestamp(2024, 12, 15)
    held = ROWS[ROWS["claim_id"].isin(CLAIMS["claim_id"][CLAIMS["close_date"].isna()]) & (ROWS["date"] <= day)]
    review = (held.groupby("claim_id")["case_change"].sum() * size).round(2).reset_index().assign(date=day, paid=0.0)
    assert gate(book(tmp_path, rows=pd.concat([ROWS, review]))) == {}


@slow
def test_a_year_of_case_changes_in_other_units_still_stops(tmp_path):
    rows = ROWS.assign(case_change=ROWS["case_change"].mask(ROWS["date"].dt.year == 2023, ROWS["case_change"] / 1000))
    assert "transactions.period_out_of_scale" in errors(gate(book(tmp_path, rows=rows)))


def reported_on(days):
    claims = pd.DataFrame({"segment": "crop", "accident_date": days, "report_date": days + pd.Timedelta(days=1)})
    return claims.assign(claim_id=claims.index)


DAYS = pd.date_range("2021-01-01", "2024-12-29")


@slow
@pytest.mark.parametrize(
    ("days", "found"),
    [(DAYS[~DAYS.month.isin([1, 2])], False), (DAYS[~DAYS.to_series().between("2023-05-30", "2023-06-30")], True)],
)
def test_a_slack_season_is_no_missing_month(tmp_path, days, found):
    (tmp_path / "claims.csv").write_text(reported_on(days).to_csv(index=False))
    (tmp_path / "book.toml").write_text('as_of = 2024-12-31\ninputs.claims = "claims.csv"')
    assert errors(gate(tmp_path)) == ({"claims.missing_month"} if found else set())


CODED = Path(__file__).parent / "cases/coded-reserve-released-twice"


def test_a_reserve_that_is_released_twice_stops(tmp_path):
    found = gate(shutil.copytree(CODED, tmp_path / "book"))
    assert set(found) == errors(found) == {"transactions.case_released_twice"}


@slow
def test_the_remedy_for_that_gives_the_right_reserve(tmp_path):
    folder = shutil.copytree(CODED, tmp_path / "book")
    replace_in(folder / "book.toml", '{ plus = ["RC"], minus = ["LP"] }', '["RC"]')
    assert outcome(folder).total == pytest.approx(2_101_166, rel=0.01)
