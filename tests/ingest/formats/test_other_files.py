"""Other kinds of workbook, zips of extracts, and parquet from pandas."""

import io
import shutil
import subprocess
import zipfile
from datetime import date

import pandas as pd
import pytest

from support.extracts import read, save, workbook

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
HEADER = ["claim_id", "date", "paid"]
CSV = "claim_id,date,paid\n{},2024-01-05,{}\n"


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def assert_read_with_its_error_cell(result):
    assert result.rows(*HEADER)[:2] == [("007", date(2024, 1, 5), 1.234), ("8", date(2024, 2, 1), -20)]
    assert "line 4" in "".join(result.faults.values()) and "#N/A" in "".join(result.faults.values())


@pytest.mark.parametrize("parts", [("[Content_Types].xml", "xl/workbook.bin"), ("mimetype", "content.xml")])
def test_xlsb_and_ods_are_refused_with_the_remedy(tmp_path, parts):
    assert (
        "Save it as .xlsx" in read(tmp_path, "transactions", zipped(dict.fromkeys(parts, ""))).faults["unreadable_file"]
    )


@pytest.mark.slow
@pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed, so it cannot save these formats")
@pytest.mark.parametrize("ending", ["xls", "xlsx"])
def test_as_libreoffice_saves_them(tmp_path, ending):
    days = date(2024, 1, 5), date(2024, 2, 1)
    rows = [HEADER, ["007", days[0], 1.234], [8, days[1], -20], [9, days[1], ("=NA()", "#N/A")]]
    save(tmp_path / "given", "book.xlsx", workbook(Notes=[["Read me"]], Ledger=[[None, *row] for row in rows]))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", ending, "given/book.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    saved = (tmp_path / f"book.{ending}").read_bytes()
    assert_read_with_its_error_cell(read(tmp_path, "transactions", saved))
    assert "unreadable_file" in read(tmp_path, "transactions", saved[: len(saved) // 2]).faults


def test_the_periods_of_pandas_are_not_taken_for_numbers(tmp_path):
    def saved(frequency):
        days = pd.PeriodIndex(["2024-01-05"], freq=frequency)
        return pd.DataFrame({"claim_id": ["A"], "date": days, "paid": 1}).to_parquet()

    assert read(tmp_path, "transactions", saved("D")).column("date") == [date(2024, 1, 5)]
    assert "Export them as dates" in read(tmp_path, "transactions", saved("Q-MAR")).faults["unreadable_file"]


EXTRACTS = {
    "Q4/transactions.csv": CSV.format("A", 1),
    "Q4/ledger/10.csv": CSV.format("C", 3),
    "Q4/ledger/2.xlsx": workbook(Sheet=[HEADER, ["B", "2024-01-05", 2]]),
    "__MACOSX/Q4/ledger/._10.csv": b"\0\5\26\7",
}


@pytest.mark.parametrize(
    ("path", "members", "claims"),
    [
        ("x.zip", EXTRACTS, ["A"]),
        ("x.zip/Q4/ledger/*", EXTRACTS, ["B", "C"]),
        ("*.zip\\q4\\ledger\\10.csv", EXTRACTS, ["C"]),
        ("x.zip", {"jan.csv": CSV.format("A", 1), "../feb.csv": CSV.format("B", 2)}, ["B", "A"]),
    ],
)
def test_a_zip_is_read_like_a_folder(tmp_path, path, members, claims):
    save(tmp_path, "x.zip", zipped(members))
    result = read(tmp_path, "transactions", path=path)
    assert (result.column("claim_id"), result.faults) == (claims, {})
    assert all(name.startswith("x.zip/") for name in result.column("source_file"))
    assert sorted(each.name for each in tmp_path.rglob("*")) == ["_transactions.parquet", "out", "x.zip"]


@pytest.mark.parametrize(
    ("path", "content", "rule", "words"),
    [
        ("x.zip/claims.csv", zipped(EXTRACTS), "missing_file", "It holds 'Q4/transactions.csv'"),
        ("x.zip", zipped(EXTRACTS)[:-30], "unreadable_file", "damaged or unfinished zip"),
        ("x.zip", zipped({"a.csv": b"0" * 5_000_000}), "limit", "times its size"),
    ],
    ids=["no such member", "cut short", "packed beyond belief"],
)
def test_a_faulty_zip_is_named(tmp_path, path, content, rule, words):
    save(tmp_path, "x.zip", content)
    assert words in read(tmp_path, "transactions", path=path).faults[rule]
