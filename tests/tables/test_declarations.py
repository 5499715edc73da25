from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from reserveflow.report.about import About
from reserveflow.report.results import Results
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.declaration import topics
from reserveflow.tables.reserves import TOTALS
from support.table_list import reference_page


def test_the_reference_page_is_current():
    page = (Path(__file__).parents[2] / "docs/tables.md").read_text(encoding="utf-8")
    assert page == reference_page(), "run: python tests/support/table_list.py"


def test_each_table_is_declared_once_and_explains_itself():
    tables = [table for each in topics().values() for table in each]
    assert len(set(tables)) == len(tables)
    assert all(table.meaning and all(column.meaning for column in table.columns.values()) for table in tables)


@pytest.mark.parametrize(
    ("table", "row", "error", "complaint"),
    [
        ("totls", {"reserve": 1.0}, KeyError, "no table named totls"),
        (TOTALS, {"reserv": 1.0}, KeyError, "totals declares no column reserv"),
        (TOTALS, {"reserve": "much"}, pa.ArrowException, "much"),
    ],
)
def test_a_stage_cannot_write_what_is_not_declared(tmp_path, table, row, error, complaint):
    with pytest.raises(error, match=complaint):
        write_tables(tmp_path, {table: pd.DataFrame([row])})


def test_the_report_tells_a_misspelt_column_from_an_absent_one(tmp_path):
    write_tables(tmp_path, {TOTALS: pd.DataFrame([{"segment": "auto", "reserve": 1}])})
    results = Results(Folder.at(tmp_path), About("Acme", date(2024, 12, 31)))
    assert results.one(TOTALS, "auto").get("std_error") is None
    for misspelt in (
        lambda: results.one(TOTALS).get("std_eror"),
        lambda: results.rows(TOTALS, estimat="selected"),
        lambda: results.rows("totls"),
    ):
        with pytest.raises(KeyError):
            misspelt()
