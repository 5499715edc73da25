"""Loss runs: what is done with each claim between them, and that nothing is made up between their dates."""

import pytest

from support.books import run_book, write_book
from support.extracts import by_rule, checked, ingested

HEADER = "valuation_date,claim_id,segment,accident_date,report_date,paid,incurred,status\n"
RUNS = """\
2022-12-31,steady,a,2022-02-01,2022-03-01,10,50,Open
2023-12-31,steady,a,2022-02-01,2022-03-01,30,60,Open
2024-12-31,steady,a,2022-02-01,2022-03-01,70,70,Closed
2022-12-31,dropped,a,2022-02-01,2022-03-01,100,100,C
2022-12-31,reopens,a,2022-02-01,2022-03-01,200,200,C
2023-12-31,reopens,a,2022-02-01,2022-03-01,200,500,R
2024-12-31,reopens,a,2022-02-01,2022-03-01,400,500,R
2022-12-31,skips,a,2022-02-01,2022-03-01,1000,3000,O
2024-12-31,skips,a,2022-02-01,2022-03-01,2000,4000,O
2023-12-31,voided,a,2023-02-01,2023-03-01,5,25,O
2023-12-31,moves,b,2022-02-01,2023-03-01,7,9,O
2024-12-31,moves,a,2023-02-01,2023-03-01,8,9,O
2024-12-31,late,a,2023-02-01,2023-03-01,300,300,C
2024-12-31,new,a,2024-02-01,2024-03-01,0,40,O
"""
BOOK = """
    as_of = {as_of}
    inputs.loss_runs = "runs.csv"
    quality.rules.loss_runs.open_claim_vanished.waiver = "Voided."
    quality.rules.loss_runs.claim_skips_a_run.waiver = "Left out in error."
    quality.rules.loss_runs.claim_listed_late.waiver = "Entered late."
    loss.estimates.paid = {{ method = "chain_ladder", tail = 1 }}
    """


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = write_book(tmp_path_factory.mktemp("book"), BOOK.format(as_of="2024-12-31"), runs=HEADER + RUNS)
    return run_book(folder, folder / "out")


def triangle(run, measure):
    cells = run.tables.table("triangles").query("basis == 'accident' and measure == @measure")
    return {
        origin.year: dict(zip(rows["age_months"], rows["value"], strict=True))
        for origin, rows in cells.groupby("origin")
    }


def test_the_triangles_follow_each_claim(run):
    assert triangle(run, "paid") == {2022: {12: 1310, 24: 1330, 36: 2570}, 2023: {12: 12, 24: 313}, 2024: {12: 0}}
    assert triangle(run, "incurred") == {2022: {12: 3350, 24: 3660, 36: 4670}, 2023: {12: 34, 24: 314}, 2024: {12: 40}}
    assert triangle(run, "closed_count") == {2022: {12: 2, 24: 1, 36: 2}, 2023: {12: 0, 24: 2}, 2024: {12: 0}}


def test_the_run_says_what_it_did_with_each(run):
    findings = run.tables.table("findings").query("table in ('loss_runs', 'claims', 'transactions')")
    assert {row.rule: row.example_rows.split("'")[1] for row in findings.itertuples()} == {
        "open_claim_vanished": "voided",
        "claim_skips_a_run": "skips",
        "claim_listed_late": "late",
        "claim_changes_segment": "moves",
        "claim_changes_accident_date": "moves",
    }
    notes = " ".join(run.tables.table("notes")["message"])
    assert all(words in notes for words in ("1 claim closed and then missing", "1 claim reopened", "Supply close_date"))
    assert run.tables.table("monthly_movements").filter(["paid", "closed_count"]).isna().all(axis=None)


@pytest.mark.slow
def test_year_ends_and_a_mid_year_run_and_none_before_the_first(tmp_path):
    rows = [("2021-12-31", 5), ("2022-12-31", 10), ("2023-12-31", 20), ("2024-06-30", 24)]
    text = "".join(
        f"{day},{year},a,{year}-01-05,{year}-01-09,{paid + 2021 - year},50,O\n"
        for day, paid in rows
        for year in (2020, 2021)
    )
    run = run_book(write_book(tmp_path, BOOK.format(as_of="2024-06-30"), runs=HEADER + text), tmp_path / "out")
    paid = triangle(run, "paid")
    assert run.status == "ok", run.tables.table("findings").query("severity == 'error'")["message"].tolist()
    assert paid[2020] == {24: 6, 36: 11, 48: 21, 54: 25}


def test_faults_in_the_runs_themselves(tmp_path):
    text = "".join(
        f"{day},{claim},a,2022-02-01,2022-03-01,{paid},900,O\n"
        for day, paid in (("2022-12-31", 50), ("2023-06-15", 50), ("2023-12-31", 5))
        for claim in range(20)
    )
    text += "2023-12-31,3,a,2022-02-01,2022-03-01,1,1,denied\n"
    found = {
        rule
        for rule, row in by_rule(checked(ingested(tmp_path, loss_runs=HEADER + text))).items()
        if row.severity == "error"
    }
    rules = "no_run_at_as_of run_not_at_month_end unchanged_run paid_not_to_date duplicate_row unknown_status"
    assert found == {f"loss_runs.{rule}" for rule in rules.split()} | {"claims.only_open_claims"}


def test_a_row_with_no_valuation_date_is_named(tmp_path):
    text = HEADER + ",x,a,2022-02-01,2022-03-01,1,1,O\n" + RUNS
    assert "loss_runs.blank_valuation_date" in by_rule(checked(ingested(tmp_path, loss_runs=text)))
