"""The report and the workbook of a finished run are sent on, so they name no claim."""

import re
import zipfile

import pandas as pd
import pytest

from reserveflow.simulate import Simulation
from support.books import run_book


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """A reinsured book with a payment on no known claim, so that a finding has example rows."""
    book = Simulation(claims=2_500, seed=3, segments=1, reinsured=True).write_book(tmp_path_factory.mktemp("book"))
    entries = pd.read_csv(book / "transactions.csv", dtype=str)
    stray = entries.iloc[[0]].assign(claim_id="STRAY-77", paid="10", case_change="0")
    pd.concat([entries, stray]).to_csv(book / "transactions.csv", index=False)
    return run_book(book, book / "runs"), {*entries["claim_id"], "STRAY-77"}


def test_the_report_and_workbook_name_no_claim_and_the_tables_do(closed):
    run, claims = closed
    assert run.manifest.status == "ok"
    with zipfile.ZipFile(run.path / "reserves.xlsx") as workbook:
        texts = [workbook.read("xl/sharedStrings.xml").decode(), (run.path / "report.html").read_text("utf-8")]
    for text in texts:
        assert not claims & set(re.findall(r"[\w-]+", text))
        assert "only in the run’s findings table" in text
    assert "STRAY-77" in "".join(run.tables.table("findings")["example_rows"])
    assert run.tables.table("claim_reserves")["furthest_off"].sum() == 10
