"""The two stages as a run calls them."""

import pytest

from reserveflow.book.load import load_book
from reserveflow.flows.extracts import check_extracts, read_extracts
from support.books import runner, write_book

BOOK = """
    as_of = "2024-12-31"
    [inputs.claims]
    path = 'extracts\\all.csv'
    columns = { accident_date = "date", report_date = "date" }
    constants = { segment = "auto" }
    [inputs.transactions]
    path = "extracts/*.csv"
"""


def book_in(folder, text=BOOK):
    (folder / "extracts").mkdir(exist_ok=True)
    return load_book(write_book(folder, text, **{"extracts/all": "claim_id,date,paid\n1,2024-12-30,5\n"}))


def test_one_file_is_two_tables_and_is_read_once_for_any_valuation_date(tmp_path):
    book, run = book_in(tmp_path), runner(tmp_path / "runs")
    assert {table: [each.name for each in files] for table, files in book.sources().items()} == {
        "claims": ["extracts/all.csv"],
        "transactions": ["extracts/all.csv"],
    }
    ingested = read_extracts(run, book)
    assert ingested.table("extracts")["rows"].tolist() == [1, 1]
    assert read_extracts(run, book.at(book.as_of.replace(year=2025))) == ingested
    assert [step.cached for step in run.done] == [False, True]


@pytest.mark.slow
def test_a_missing_file_is_one_error_and_the_rest_is_still_checked(tmp_path, capfd):
    book, run = book_in(tmp_path, BOOK.replace("all.csv", "gone.csv")), runner(tmp_path / "runs")
    ingested = read_extracts(run, book)
    checked = check_extracts(run, book, ingested, None)
    assert ingested.table("findings")[["severity", "rule"]].values.tolist() == [["error", "missing_file"]]
    assert not checked.has("findings")
    assert "passed" in set(checked.table("rules_checked").query("table == 'transactions'")["outcome"])
    assert capfd.readouterr() == ("", "")
