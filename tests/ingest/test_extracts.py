from datetime import date

import pytest

from reserveflow.ingest.extracts import Extracts
from support.extracts import YEAR_END, ingested


@pytest.fixture(scope="module")
def extracts(tmp_path_factory):
    folder = ingested(
        tmp_path_factory.mktemp("book [1]"),
        claims="""
            claim_id,segment,accident_date,report_date,close_date
            closed,a,2024-01-01,2024-01-02,2024-12-31
            closes later,a,2024-01-01,2024-12-31,2025-01-01
            reported later,a,2024-01-01,2025-01-01,
            closed,b,2024-01-01,2024-01-02,
            no segment,,2024-01-01,2024-01-02,
            disordered,a,2024-03-01,2024-02-01,2024-01-01
        """,
        transactions="""
            claim_id,date,paid,case_reserve
            closed,2024-06-01 16:00,0.1,5
            closed,2024-06-01 09:00,0.2,9
            closed,2025-01-01 00:00,7,0
        """,
        triangles="segment,measure,origin,age_months,value\na,paid,2024,12,1\na,paid,2024,24,2\na,paid,2024,12,3\n",
    )
    with Extracts(folder, YEAR_END) as opened:
        yield opened


def test_views_are_cut_at_the_valuation_date_and_hold_only_usable_rows(extracts):
    assert extracts.frame(
        "select claim_id, report_date, close_date from claims order by source_row"
    ).values.tolist() == [
        ["closed", date(2024, 1, 2), date(2024, 12, 31)],
        ["closes later", date(2024, 12, 31), None],
        ["disordered", date(2024, 3, 1), date(2024, 3, 1)],
    ]
    assert extracts.execute("select age_months, value from triangles").fetchall() == [(12, 1)]
    assert extracts.execute("select count(*) from uncut_transactions").fetchall() == [(3,)]


def test_an_absent_column_is_null_and_not_supplied(extracts):
    assert extracts.execute("select count(office) from claims").fetchall() == [(0,)]
    supplied = [("claims",), ("claims", "close_date"), ("claims", "office"), ("activity",)]
    assert [extracts.has(*each) for each in supplied] == [True, True, False, False]


def test_the_time_of_day_orders_a_days_rows(extracts):
    assert extracts.execute("select arg_max(case_reserve, sequence) from transactions").fetchall() == [(5,)]


def test_exact_sum(extracts):
    assert extracts.execute("select exact_sum(paid), exact_sum(1e14) from transactions").fetchall() == [(0.3, 2e14)]


@pytest.mark.parametrize(("place", "parameters"), [("?", ["a"]), ("$segment", {"segment": "a"})])
def test_a_query_is_written_and_viewed(extracts, tmp_path, place, parameters):
    path = tmp_path / "it's.parquet"
    extracts.write(f"select 1 as one from claims where segment = {place}", path, parameters)
    extracts.view("written", path)
    assert extracts.frame("select sum(one) as total from written")["total"].tolist() == [3]


def test_a_column_left_blank_is_not_supplied(tmp_path):
    folder = ingested(tmp_path, transactions="claim_id,date,paid,case_change,case_reserve,event\nA,45382,1,,5,\n")
    with Extracts(folder, YEAR_END) as opened:
        supplied = [opened.has("transactions", name) for name in ("case_change", "case_reserve", "event")]
    assert supplied == [False, True, False]
