"""Files that cannot be read say why, and none is read in part without a word."""

import gzip
import io
import zipfile

import pyarrow as pa
import pytest
from pydantic import ValidationError

from reserveflow.ingest import limits
from reserveflow.ingest.formats import text_files
from reserveflow.ingest.settings import Inputs
from support.extracts import ingested, parquet, read, save, workbook

NAMES = ["claim_id", "date", "paid"]
HEADER, ROW = "claim_id,date,paid\n", "A,2024-01-01,1\n"


def rewritten(book, old, new):
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(data, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return data.getvalue()


FORMULA = workbook(S=[NAMES, ["A", 45382, ("=1+1", 2)]])
FAULTS = {
    "no bytes": (b"", "empty_extract", "no rows"),
    "only a header": (HEADER, "empty_extract", "no rows"),
    "only empty rows": (HEADER + ",,\n\n", "empty_extract", "no rows"),
    "an empty workbook": (workbook(S=[]), "empty_extract", "no rows"),
    "no header": (ROW, "missing_column", "claim_id, date, paid"),
    "a missing column": ("claim_id,date,Paid Amt\n" + ROW, "missing_column", 'columns = { paid = "Paid Amt" }'),
    "a column twice": ("claim_id,date,paid,PAID\nA,2024-01-01,1,2\n", "repeated_column", "'paid'"),
    "a misspelt optional column": ("claim_id,date,paid,case_changes\nA,45382,1,2\n", "unused_column", "case_change"),
    "an unquoted thousand": (HEADER + ROW + "B,2024-01-01,1,234.50\n", "long_row", "line 3: 4 fields"),
    "a shift into a blank": (HEADER[:-1] + ",x\nA,45382,1,\nA,45382,2,\nB,45382,1,234,\n", "long_row", "line 4"),
    "a short row": (HEADER + "B,2024-01-01\n" + ROW, "short_row", "line 2"),
    "a file cut short": (HEADER + ROW * 3 + "B,2024-0", "cut_short", "line 5"),
    "an open quote": (HEADER + ROW + '"' + ROW * 2, "unclosed_quote", "line 3"),
    "ditto marks": ("x," + HEADER + f'",{ROW}y,{ROW}",{ROW}', "unclosed_quote", "line 2"),
    "two stray quotes": ("x," + HEADER + f'"big,{ROW}y,{ROW}"tall,{ROW}', "unclosed_quote", "line 2"),
    "a gzip cut short": (gzip.compress((HEADER + ROW).encode())[:-9], "unreadable_file", "gzip"),
    "a parquet cut short": (parquet(pa.table({"paid": [1]}))[:-9], "unreadable_file", "parquet"),
    "a workbook cut short": (FORMULA[:-99], "unreadable_file", "workbook"),
    "an old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "unreadable_file", ".xls"),
    "a program": (b"\x7fELF\x02\x01\x00\x00\x03", "unreadable_file", "not CSV"),
    "an error cell": (
        workbook(S=[NAMES, ["A", 45382, ("=1/0", "#DIV/0!")]]),
        "not_a_number",
        "line 2: paid = '#DIV/0!'",
    ),
    "a formula never calculated": (
        rewritten(FORMULA, b"</f><v>2</v>", b"</f><v></v>"),
        "not_a_number",
        "NOT CALCULATED",
    ),
    "too many columns": (HEADER[:-1] + ",x" * limits.COLUMNS + "\n" + ROW, "limit", "2,000 columns"),
    "too long a line": (HEADER + ROW + "x" * (limits.LINE_BYTES + 9) + "\n" + ROW, "limit", "131,072 characters"),
    "a cell in the far corner": (rewritten(FORMULA, b'r="C2"', b'r="XFD1048576"'), "limit", "cells"),
    "too long a claim number": (HEADER + "9" * 201 + ROW, "not_a_claim_number", "limit of 200"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(tmp_path, fault):
    content, rule, words = FAULTS[fault]
    assert words in read(tmp_path, "transactions", content).faults[rule]


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    assert "limit of 1,000 bytes" in read(tmp_path, "transactions", FORMULA).faults["limit"]


def test_too_many_origins_are_refused(tmp_path):
    rows = "".join(f"a,{1950 + month // 12}-{month % 12 + 1:02},1\n" for month in range(limits.ORIGINS + 1))
    assert "600 origins" in read(tmp_path, "exposure", "segment,origin,earned_premium\n" + rows).faults["limit"]


@pytest.mark.parametrize("path", ["gone.csv", "gone/*.csv"])
def test_a_missing_file(tmp_path, path):
    assert "missing_file" in read(tmp_path, "overhead", path=path).faults


def test_faults_among_a_tables_files(tmp_path):
    for name, text in {"a": HEADER + ROW, "b": HEADER + ROW, "c": HEADER, "d": f"dcc_paid,{HEADER}2,{ROW}"}.items():
        save(tmp_path, f"{name}.csv", text)
    faults = read(tmp_path, "transactions", path="*.csv").faults
    assert "b.csv: the same as a.csv" in faults["duplicate_file"]
    assert "c.csv" in faults["empty_file"]
    assert "a.csv: no dcc_paid" in faults["columns_differ"]


def test_a_constant_that_cannot_be_read(tmp_path):
    result = read(tmp_path, "transactions", "claim_id,date\nA,45382\n", constants={"paid": "none"})
    assert "paid = 'none'" in result.faults["wrong_constant"]


@pytest.fixture
def many_blocks(monkeypatch):
    monkeypatch.setattr(text_files, "BLOCK_CHARACTERS", 50_001)


@pytest.mark.usefixtures("many_blocks")
@pytest.mark.parametrize(("end", "note"), [("\n", "x"), ("\r\n", '"x, y"'), ("\r", '5" x'), ("\n", '"x\ny"')])
@pytest.mark.slow
def test_the_last_row_of_a_long_file_settles_its_dates_and_numbers(tmp_path, end, note):
    rows = [f"{number};03/04/2024;1.250;{note}" for number in range(9000)]
    rows[4000] = "4000;03/04/2024;abc;x"
    lines = ["claim_id;date;paid;note", *rows, "é;13/04/2024;0,5;x", f"Total;;{8999 * 1250},5;"]
    result = read(tmp_path, "transactions", end.join(lines).encode("cp1252"), encoding="cp1252")
    assert result.column("claim_id") == [*map(str, range(9000)), "é"]
    assert {day.month for day in result.column("date")} == {4}
    assert set(result.column("paid")) == {1250, None, 0.5}
    assert set(result.faults) == {"not_a_number", "total_row"}
    assert f"line {2 + 4000 * (1 + note.count(chr(10)))}: paid = 'abc'" in result.faults["not_a_number"]


def test_unused_columns_reach_no_file(tmp_path):
    claims = "name,claim_id,segment,accident_date,report_date\nSECRET,1,a,45382,oops\nSECRET,2,a,45382,45382,SECRET\n"
    folder = ingested(tmp_path, claims=claims, overhead="SECRET,1\n")
    assert set(folder.table("findings")["rule"]) == {"not_a_date", "long_row", "missing_column"}
    assert not any("SECRET" in folder.table(name).to_csv() for name in folder.names())


def test_paths_headers_and_values_stay_text(tmp_path):
    sql = "x'); drop table claims; --"
    folder = tmp_path / "it's [a] b?ok*" / "segment=b"
    save(folder, f"{sql}[1].csv", f'"{sql}",origin,earned_premium\n"{sql}",2024,1\n')
    result = read(folder, "exposure", path=f"{sql}[1].csv", columns={"segment": sql})
    assert (result.column("segment"), result.faults) == ([sql], {})


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"claim": "x"}, "did you mean 'claims'"),
        ({"triangles": "x"}, "cumulative = true"),
        ({"claims": {"path": "x", "columns": {"ClaimNo": "claim_id"}}}, "ours comes first"),
        ({"claims": {"path": "x", "columns": {"segment": "a"}, "constants": {"segment": "a"}}}, "both"),
        ({"claims": {"path": "x", "date_format": "european"}}, "not a date format"),
        ({"claims": {"path": "x", "encoding": "hex"}}, "unknown encoding"),
        ({"transactions": {"path": "x", "types": {"paid": ["LP"], "case_change": ["RC", "LP"]}}}, "LP .* count twice"),
        ({"claims": {"path": "x", "layout": "wide"}}, "unknown key 'layout'"),
    ],
)
def test_wrong_settings(inputs, words):
    with pytest.raises(ValidationError, match=words):
        Inputs.model_validate(inputs)
