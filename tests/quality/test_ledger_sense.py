"""One slip at a time in a sound ledger of 480 claims. Where the message gives keys, they must undo the slip."""

import logging
from datetime import date

import numpy as np
import pandas as pd
import pytest

from reserveflow import progress
from support.ledgers import CLAIMS, ROWS, book, coded, loss_runs
from support.slips import outcome, replace_in

slow = pytest.mark.slow


def rules(folder):
    return {each.rule for each in outcome(folder, value=False).findings}


def to_date(column):
    return ROWS.groupby("claim_id")[column].cumsum().round(2)


def in_2023(factor):
    return ROWS.assign(paid=ROWS["paid"].where(ROWS["date"].dt.year != 2023, ROWS["paid"] * factor))


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    return outcome(book(tmp_path_factory.mktemp("sound"))).total


def test_cents_left_on_closed_claims_are_no_finding(tmp_path):
    assert rules(book(tmp_path, rows=ROWS.assign(case_change=ROWS["case_change"] - 0.01))) == set()


ADVISED = {
    "case_looks_like_balances": (ROWS.assign(case_change=to_date("case_change")), '{ case_reserve = "case_change" }'),
    "case_looks_like_changes": (
        ROWS.rename(columns={"case_change": "case_reserve"}),
        '{ case_change = "case_reserve" }',
    ),
    "case_holds_incurred": (
        ROWS.assign(case_change=ROWS["case_change"] + ROWS["paid"] + 0.01),
        '{ case_change = { plus = ["case_change"], minus = ["paid"] } }',
    ),
    "signs_differ": (ROWS.assign(case_change=-ROWS["case_change"]), '{ case_change = { minus = ["case_change"] } }'),
}


@slow
@pytest.mark.parametrize("rule", ADVISED)
def test_the_keys_in_the_message_undo_the_slip(tmp_path, right, rule):
    rows, columns = ADVISED[rule]
    stopped = outcome(book(tmp_path, rows=rows))
    assert rule in stopped.errors and f"columns = {columns}" in stopped.said(rule)
    assert outcome(book(tmp_path, rows=rows, keys=f"columns = {columns}")).total == pytest.approx(right, abs=25)


@slow
def test_first_origin_gets_round_a_ledger_that_starts_late(tmp_path):
    late, whole = book(tmp_path / "late", rows=ROWS[ROWS["date"].dt.year > 2021]), book(tmp_path / "whole")
    assert "set first_origin" in outcome(late).said("starts_late")
    for folder in late, whole:
        replace_in(folder / "book.toml", "as_of", f"first_origin = {date(2022, 1, 1)}\nas_of")
    assert outcome(late).total == pytest.approx(outcome(whole).total)


REOPENED = ROWS.assign(event=np.where(ROWS.index == 1, "reopen", None))
SLIPS = {
    "missing_span": {"rows": ROWS[~ROWS["date"].between("2023-04-01", "2023-06-30")]},
    "repeated_rows": {"rows": pd.concat([ROWS, ROWS[ROWS["date"] > "2024-09-30"]])},
    "period_out_of_scale": {"rows": in_2023(100)},
    "signs_differ": {"rows": in_2023(-1)},
    "units_differ": {"rows": ROWS.assign(case_change=ROWS["case_change"] / 1000)},
    "claims_without_transactions": {"rows": ROWS[~ROWS["claim_id"].isin(CLAIMS["claim_id"][300:330])]},
    "rows_lost": {"rows": ROWS.sample(frac=0.8, random_state=1)},
    "outsized_payment": {"rows": ROWS.assign(paid=ROWS["paid"].where(ROWS.index != 1501, ROWS["paid"] * 100))},
    "only_open_claims": {"claims": CLAIMS[(CLAIMS.index % 8 == 0)].assign(close_date=None), "rows": REOPENED},
    "no_claim_open": {"claims": CLAIMS[CLAIMS["close_date"].notna()]},
    "no_report_lag": {"claims": CLAIMS.assign(accident_date=CLAIMS["report_date"])},
}


@slow
@pytest.mark.parametrize("rule", SLIPS)
def test_a_slip_is_named(tmp_path, rule):
    assert rule in rules(book(tmp_path, **SLIPS[rule]))


def test_each_duplicate_names_the_row_that_it_repeats(tmp_path):
    found = outcome(book(tmp_path, rows=pd.concat([ROWS, ROWS.iloc[[1, 701, 1402]]])), value=False)
    (finding,) = (each for each in found.findings if each.rule == "duplicate_transaction")
    assert [line.rpartition(" ")[2] for line in finding.example_rows.split("\n")] == ["3", "703", "1404"]


def test_validation_says_how_far_it_is(tmp_path, caplog):
    logger = logging.getLogger(progress.LOGGER)
    with caplog.at_level(logging.DEBUG, logger.name):
        logger.addHandler(caplog.handler)
        rules(book(tmp_path))
        logger.removeHandler(caplog.handler)
    assert "searching transactions for duplicates" in caplog.messages
    assert "accounting for every row" in caplog.messages


@slow
@pytest.mark.parametrize(
    ("rows", "found"),
    [
        (ROWS, None),
        (ROWS.assign(paid=to_date("paid")), "looks_cumulative"),
        (ROWS.assign(case_change=to_date("case_change")), "case_looks_like_balances"),
        (in_2023(100), "period_out_of_scale"),
    ],
)
def test_transactions_with_a_code(tmp_path, right, rows, found):
    result = outcome(book(tmp_path, rows=coded(rows), keys='types = { paid = ["LP"], case_change = ["RC"] }'))
    assert found in result.errors if found else result.total == pytest.approx(right)
    moved = {"looks_cumulative": ("{ paid", "{ paid_to_date"), "case_looks_like_balances": ("_change", "_reserve")}
    if found in moved:
        assert "with types, move its codes there" in result.said(found).lower()
        replace_in(tmp_path / "book.toml", *moved[found])
        assert outcome(tmp_path).total == pytest.approx(right)


def run_times(year, factor):
    def change(runs):
        runs.loc[runs["valuation_date"].dt.year == year, ["paid", "case_reserve"]] *= factor
        return runs

    return change


RUN_SLIPS = {
    "a run in cents": (run_times(2024, 100), "run_out_of_scale"),
    "a run in thousands": (run_times(2023, 0.001), "run_out_of_scale"),
    "case in thousands": (lambda runs: runs.assign(case_reserve=runs["case_reserve"] / 1000), "units_differ"),
    "case is incurred": (
        lambda runs: runs.assign(case_reserve=runs["case_reserve"] + runs["paid"]),
        "case_holds_incurred",
    ),
    "case is negative": (lambda runs: runs.assign(case_reserve=-runs["case_reserve"]), "signs_differ"),
    "a year's claims are missing": (lambda runs: runs[runs["accident_date"].dt.year != 2022], "missing_span"),
    "only open claims": (lambda runs: runs[runs["close_date"].isna()], "open_claim_vanished"),
}


@slow
def test_sound_loss_runs(tmp_path, right):
    result = outcome(loss_runs(tmp_path))
    assert result.total == pytest.approx(right) and {each.rule for each in result.findings} <= {"no_tail"}


@slow
@pytest.mark.parametrize("slip", RUN_SLIPS)
def test_a_slip_in_loss_runs(tmp_path, slip):
    change, rule = RUN_SLIPS[slip]
    assert rule in rules(loss_runs(tmp_path, change))
