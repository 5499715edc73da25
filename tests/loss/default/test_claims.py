"""Single claims: their steps, their reserves, and both through the stages of a run."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from reserveflow.book.load import load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.ledger import claim_entries
from reserveflow.loss.claims.model import fit_claims
from reserveflow.loss.claims.steps import Entries, Followed, follow
from reserveflow.periods import month_end
from reserveflow.simulate import Changes, Simulation
from reserveflow.tasks.history import claim_history
from support.books import run_book, runner, write_book

INPUTS = 'as_of = 2024-12-31\n[inputs]\nclaims = "claims.csv"\ntransactions = "entries.csv"\n'


def losses(folder, out, as_of=None):
    run, book = runner(out), load_book(folder, as_of)
    ingested = read_extracts(run, book)
    return reserve_losses(
        run, book, ingested, run(claim_history, ingested, book.calendar, book.settings.latest_premium)
    )


def totals(folder):
    return folder.table("totals").set_index("estimate")["reserve"]


def test_a_claim_is_followed_through_quiet_years_until_it_closes():
    rows = [(1, 3, 0, 0.3), (0, 1, 0.1, -0.1), (0, 3, 0, 0.3), (1, 2, 0.5, -0.3), (0, 1, 0, 0.1)]
    steps = follow(Entries(*map(np.array, zip(*rows, strict=True))))
    assert (steps.claim.tolist(), steps.ago.tolist()) == ([0, 0, 0, 0, 1, 1], [3, 2, 1, 0, 3, 2])
    assert (steps.paid.tolist(), steps.case.tolist()) == ([0, 0, 0.1, 0.1, 0, 0.5], [0.3] * 5 + [0])
    assert steps.was_open.tolist() == [False, True, True, True, False, True]


def followed(lives, years=6, each=400):
    """So many claims of each life a year. A life is the years to its report, then its payments and case reserves."""
    rows, reported, accident = [], [], []
    for year, (lag, *life), _ in ((y, one, n) for y in range(years) for one in lives for n in range(each)):
        if lag <= year:
            changes = np.diff([case for _, case in life], prepend=0)
            rows += [(len(reported), year - lag - at, life[at][0], changes[at]) for at in range(len(life))]
            reported, accident = [*reported, 12 * (year - lag) + 11], [*accident, 12 * year + 11]
    steps = follow(Entries(*map(np.array, zip(*(row for row in rows if row[1] >= 0), strict=True))))
    return Followed(steps, np.array(reported), np.array(accident), np.array(accident) // 12, np.ones(len(reported)))


def test_claims_with_one_case_reserve_are_told_apart_by_age_and_payments_and_late_ones_are_added():
    quiet, busy, late = [0, (0, 100), (120, 0)], [0, (50, 100), (100, 100), (90, 0)], [2, (30, 0)]
    claims = followed([quiet, busy, late])
    fitted, paid = fit_claims(claims), claims.steps.paid[claims.open_now]
    for so_far, to_come in ((0, 120), (50, 190), (150, 90)):
        assert fitted.reserves[paid == so_far] == pytest.approx(np.full(400, to_come), rel=0.01)
    assert fitted.late == pytest.approx(2 * 400 * 30, rel=0.01)


def test_token_case_reserves_do_not_hold_the_reserves_down():
    claims = followed([[0, (0, 1), (900, 0)], [0, (0, 1), (1100, 0)]])
    assert fit_claims(claims).reserves.mean() == pytest.approx(1000, rel=0.02)


def test_past_the_oldest_claims_their_case_reserves_develop_four_fifths_as_far_each_year():
    claims = followed([[0, (0, 100), (150, 0)], [0, (0, 100), (0, 100)]], years=2, each=140)
    trust = 280 / (280 + 20)  # against the case reserves as they stand

    def reserve(a_year_on):
        return 100 + trust * ((150 + a_year_on) / 2 - 100)

    later = 100
    for _ in range(50):
        later = 100 + 0.8 * (reserve(later) - 100)
    assert fit_claims(claims).reserves.mean() == pytest.approx(reserve(later), rel=0.002)


def test_what_claims_did_a_year_earlier_counts_85_percent_as_much():
    ago = np.repeat([2, 1, 0], 1000)
    number, closing = np.arange(3000), ago > 0
    paid = np.append(0 * ago, np.where(ago == 2, 100, 200)[closing])
    case = np.repeat([100, -100], [3000, 2000])
    steps = follow(Entries(np.append(number, number[closing]), np.append(ago, ago[closing] - 1), paid, case))
    claims = Followed(steps, 12 * ago + 11, 12 * ago + 11, ago, np.ones(3000))
    assert fit_claims(claims).reserves.mean() == pytest.approx((200 + 0.85 * 100) / 1.85, rel=0.005)


def test_a_tiny_book_keeps_its_case_reserves_and_says_so(tmp_path):
    claims = """
        claim_id,segment,accident_date,report_date,close_date
        a,s,2023-02-01,2023-02-02,2023-06-01
        b,s,2024-03-01,2024-03-05,2025-02-01
        c,s,2024-11-01,2025-01-05,
    """
    entries = """
        claim_id,date,paid,case_reserve
        a,2023-02-02,0,100
        a,2023-06-01,90,0
        b,2024-03-05,0,500
        b,2024-08-01,200,350
        b,2025-02-01,900,0
        c,2025-01-05,0,70
    """
    found = losses(write_book(tmp_path, INPUTS, claims=claims, entries=entries), tmp_path / "runs")["s"]
    assert found.table("claim_reserves").to_numpy().tolist() == [["s", "b", 10, 200, 350, 200, 0, 350, False]]
    assert found.table("notes")["message"].str.contains("Only 0 open claims could be followed").any()
    assert "adaptive_claims" not in totals(found)


def test_a_line_that_began_in_july_is_not_taken_to_develop_faster_than_one_that_began_in_january(tmp_path):
    shares = {1: 0.2, 4: 0.25, 8: 0.2, 14: 0.15, 22: 0.12, 32: 0.08}
    months = [
        (name, month) for name, first in (("jan", 0), ("jul", 6)) for month in range(2021 * 12 + first, 2025 * 12)
    ]
    claims = "claim_id,segment,accident_date,report_date\n"
    claims += "".join(f"{name}{month},{name},{month_end(month)},{month_end(month)}\n" for name, month in months)
    entries = "claim_id,date,paid\n" + "".join(
        f"{name}{month},{month_end(month + lag)},{10_000 * share}\n"
        for name, month in months
        for lag, share in shares.items()
    )
    found = losses(write_book(tmp_path, INPUTS, claims=claims, entries=entries), tmp_path / "runs")
    gaps = (totals(found["jul"]) - totals(found["jan"])).abs()  # each owes 101,000
    assert gaps[["selected", "paid_development"]].max() < 0.03 * 101_000
    assert "part_period" not in set(found["jul"].table("loss_changes")["subject"])  # it is not allowed for twice
    assert not found["jan"].has("claim_reserves")


@pytest.fixture(scope="module")
def strengthened(tmp_path_factory):
    simulation = Simulation(claims=8_000, seed=5, segments=1, months_past=0, changes=Changes(case_adequacy=0.45))
    book = simulation.write_book(tmp_path_factory.mktemp("strengthened"))
    return simulation, book, losses(book, book / "runs")["workers_comp"]


def test_every_open_claim_has_a_reserve_and_stronger_case_reserves_mislead_neither_them_nor_the_default(strengthened):
    simulation, _, found = strengthened
    truth, claims, reserves = simulation.truth().iloc[0], found.table("claim_reserves"), totals(found)
    assert len(claims) == claims["claim_id"].nunique() == truth["open_count"]
    assert claims["case"].sum() == pytest.approx(truth["incurred"] - truth["paid"])
    assert reserves["incurred_mack"] > 1.2 * truth["unpaid_loss"]
    assert reserves[["selected", "adaptive_claims"]].tolist() == pytest.approx([truth["unpaid_loss"]] * 2, rel=0.07)
    late = found.table("claim_reserve_totals").at[0, "late_reports"]
    assert claims["reserve"].sum() + late == pytest.approx(reserves["adaptive_claims"])
    gaps = (claims["reserve"] - claims["case"]).abs()
    assert set(gaps.nlargest(10).index) == set(claims.index[claims["furthest_off"]])


def test_the_claims_weigh_less_when_they_settle_faster_than_they_did(strengthened, tmp_path):
    simulation = Simulation(claims=8_000, seed=5, segments=1, months_past=0, changes=Changes(settlement_speed=0.4))
    found = strengthened[2], losses(simulation.write_book(tmp_path), tmp_path / "runs")["workers_comp"]
    usual, faster = (each.table("loss_changes").iloc[-1] for each in found)
    assert 0 < faster["size"] < usual["size"] / 2
    assert "less than usual" in faster["message"] and "less than usual" not in usual["message"]


@pytest.mark.slow
def test_neither_later_entries_nor_the_order_of_the_rows_change_a_claims_reserve(strengthened, tmp_path):
    book, then = strengthened[1], date(2023, 12, 31)
    claims, entries = (pd.read_csv(book / f"{name}.csv", dtype=str) for name in ("claims", "transactions"))
    for name, rows in {
        "whole": (claims, entries),
        "cut": (claims[::-1], entries[entries["date"] <= str(then)]),
    }.items():
        write_book(tmp_path / name, INPUTS, claims=rows[0].to_csv(index=False), entries=rows[1].to_csv(index=False))
    whole, cut = (losses(tmp_path / name, tmp_path / "runs", then)["workers_comp"] for name in ("whole", "cut"))
    pd.testing.assert_frame_equal(whole.table("claim_reserves"), cut.table("claim_reserves"), check_exact=True)


def test_a_sample_of_a_large_segment_still_reserves_every_open_claim(strengthened, tmp_path, monkeypatch):
    monkeypatch.setattr(claim_entries, "MOST_CLAIMS", 4_000)
    whole, drawn = strengthened[2], losses(strengthened[1], tmp_path)["workers_comp"]
    facts = ["claim_id", "age_months", "paid", "case", "paid_in_year", "case_year_ago"]
    pd.testing.assert_frame_equal(drawn.table("claim_reserves")[facts], whole.table("claim_reserves")[facts])
    years = [each.table("claim_reserve_totals").at[0, "claim_years"] for each in (drawn, whole)]
    assert years[0] == pytest.approx(years[1] / 2, rel=0.1)
    assert totals(drawn)["adaptive_claims"] == pytest.approx(totals(whole)["adaptive_claims"], rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("keys", ["large_claims = { cap = 150_000 }", "to_age_months = 120"])
def test_claims_have_reserves_but_no_weight_where_the_default_is_not_of_whole_claims(strengthened, tmp_path, keys):
    files = INPUTS.replace('"claims.csv"', f"'{strengthened[1] / 'claims.csv'}'")
    files = files.replace('"entries.csv"', f"'{strengthened[1] / 'transactions.csv'}'")
    found = losses(write_book(tmp_path, f"{files}[loss]\n{keys}\n"), tmp_path / "runs")["workers_comp"]
    assert found.has("claim_reserves") and "adaptive_claims" not in totals(found)


@pytest.mark.slow
def test_the_report_says_what_was_seen(strengthened):
    run = run_book(strengthened[1], strengthened[1] / "runs")
    page = (run.path / "report.html").read_text(encoding="utf-8")
    assert "Case reserves have strengthened" in page and "the weight on paid" in page
