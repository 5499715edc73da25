"""Every ordinary way to save a table reads as the clean file does."""

import gzip
from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from support.extracts import parquet, read, save, workbook

CLEAN = "claim_id,date,paid\n007,2024-03-31,1234.5\nÉ-2,2024-04-02,-20\n3,2024-12-01,0.25\n"
ROWS = [("007", date(2024, 3, 31), 1234.5), ("É-2", date(2024, 4, 2), -20.0), ("3", date(2024, 12, 1), 0.25)]
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
NAMES = ["claim_id", "date", "paid"]
IDS, DAYS, AMOUNTS = map(list, zip(*ROWS, strict=True))

FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzipped utf-16 with tabs": gzip.compress(CLEAN.replace(",", "\t").encode("utf-16")),
    "windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "doubled returns": CLEAN.replace("\n", "\r\r\n").encode(),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).encode(),
    "no last line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "a sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "padded": CLEAN.replace(",", " , "),
    "a separator ends each row": CLEAN.replace("\n", ",\n"),
    "a separator ends each row but the header": HEADER + BODY.replace("\n", ",\n"),
    "title rows": "Payments by date, 2024\nRun on;1/5/2025\n\n" + CLEAN,
    "empty rows": HEADER + "\n" + LINES[0] + ",,\n" + LINES[1] + "  \n" + LINES[2] + "\n,,\n\n",
    "a ruled line": HEADER + "--------,----,----\n" + BODY,
    "headers in capitals with spaces": " CLAIM ID ,Date,  PAID\n" + BODY,
    "columns in another order": "paid,x,claim_id,date\n" + "".join(f"{p},x,{c},{d}\n" for c, d, p in ROWS),
    "notes with line breaks": "note," + HEADER + "".join(f'"a, ""b""\nc",{line}' for line in LINES),
    "inch marks": "note," + HEADER + "".join(f'5" pipe,{line}' for line in LINES),
    "guarded claim numbers": CLEAN.replace("007", '="007"').replace("\n3,", "\n'3,"),
    "workbook": workbook(Sheet1=[NAMES, *ROWS]),
    "workbook with a cover and margins": workbook(
        Cover=[["Payments"]], Data=[[], [None, "Payments"], [], [None, *NAMES], *([None, *row] for row in ROWS)]
    ),
    "workbook with numbers as text": workbook(S=[NAMES, ["007", "31/03/2024", "1,234.50"], ROWS[1], [3, 45627, 0.25]]),
    "parquet": parquet(pa.table([IDS, DAYS, AMOUNTS], NAMES)),
    "parquet of text": parquet(pa.table([IDS, list(map(str, DAYS)), list(map(str, AMOUNTS))], NAMES)),
    "parquet of other types": parquet(
        pa.table(
            [
                pa.array(IDS, pa.large_string()).dictionary_encode(),
                pa.array([datetime(*day.timetuple()[:3], 23, 30) for day in DAYS], pa.timestamp("ns")),
                [Decimal(str(amount)) for amount in AMOUNTS],
            ],
            NAMES,
        )
    ),
    "parquet with dates as numbers": parquet(pa.table([IDS, [20240331, 20240402, 20241201], AMOUNTS], NAMES)),
}
WITH_A_FINDING = {
    "a total": (CLEAN + "Total,,1214.75\n", {"total_row"}),
    "a grand total after a gap": (CLEAN + '\n,Grand Total:,"1,214.75"\n\n', {"total_row"}),
    "a total with no label": (CLEAN + ",,1214.75\n", {"total_row"}),
    "a total that is wrong": (CLEAN + "TOTAL,,9214.75\n", {"total_row", "total_row_differs"}),
    "a total in a workbook": (workbook(S=[NAMES, *ROWS, ["Total", None, ("=SUM(C2:C4)", 1214.75)]]), {"total_row"}),
    "a row count": (CLEAN + "\n(3 rows affected)\n", {"footnote"}),
    "a total and a source": (CLEAN + "Total,,1214.75\nSource: the ledger,,\n", {"total_row", "footnote"}),
    "files that were joined": (HEADER + LINES[0] + HEADER + LINES[1] + LINES[2], {"repeated_header"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_reads_as_the_clean_file(tmp_path, form):
    result = read(tmp_path, "transactions", FORMS[form])
    assert (result.rows(*NAMES), result.faults) == (ROWS, {})


@pytest.mark.parametrize("form", WITH_A_FINDING)
def test_a_row_that_is_not_data_is_left_out_and_reported(tmp_path, form):
    content, rules = WITH_A_FINDING[form]
    result = read(tmp_path, "transactions", content)
    assert (result.rows(*NAMES), set(result.faults)) == (ROWS, rules)


@pytest.mark.parametrize(
    ("last_row", "categories"),
    [("Total,300", 2), ("Total overhead,300", 2), ("Total Rewards,40", 3), ("Summer interns,300", 3)],
)
def test_a_name_like_a_total_is_one_only_if_it_adds_up(tmp_path, last_row, categories):
    assert (
        len(read(tmp_path, "overhead", f"category,annual_cost\nIT,100\nLegal,200\n{last_row}\n").records) == categories
    )


def test_lines_are_those_that_an_editor_shows(tmp_path):
    text = 'Title\n\nnote,claim_id,date,paid\n"two\nlines",A,2024-01-01,1\n\nx,B,2024-01-01,2\n'
    assert read(tmp_path, "transactions", text).rows("claim_id", "source_line") == [("A", 4), ("B", 7)]


def test_a_workbooks_lines_are_its_rows(tmp_path):
    content = workbook(S=[[], [], [None, *NAMES], [], [None, *ROWS[0]]])
    assert read(tmp_path, "transactions", content).column("source_line") == [5]


def test_several_files_each_have_their_own_form_and_come_in_natural_order(tmp_path):
    save(tmp_path, "m10.csv", "Paid;Date;Claim ID\n0,25;01.12.2024;3\n")
    save(tmp_path, "m2.xlsx", workbook(S=[NAMES, ROWS[1]]))
    save(tmp_path, "m1.csv", HEADER + LINES[0])
    result = read(tmp_path, "transactions", path="m*")
    assert result.rows(*NAMES) == ROWS
    assert result.column("source_file") == ["m1.csv", "m2.xlsx", "m10.csv"]


def test_columns_and_constants(tmp_path):
    result = read(
        tmp_path,
        "claims",
        "No,When,state\n1,2024-01-05,open\n",
        columns={"claim_id": "No", "accident_date": "When", "report_date": "when", "market": "state"},
        constants={"segment": "auto", "claimant_age": 40},
    )
    day = date(2024, 1, 5)
    assert result.rows("segment", "accident_date", "report_date", "market", "claimant_age") == [
        ("auto", day, day, "open", 40.0)
    ]
    assert "state" not in result.records[0]


@pytest.mark.parametrize(
    ("name", "encoding", "letters"),
    [
        ("Zürich – Genève", "cp1252", "ü – è"),
        ("Plzeň", "cp1250", "ň"),
        ("İzmir", "cp1254", "İ"),
        ("Москва", "cp1251", "М о с к в а"),  # noqa: RUF001
        ("東京損害サービス部", "cp932", "東 京"),
    ],
)
@pytest.mark.parametrize("rows_before", [0, 50_000])
def test_a_file_that_is_not_unicode_stops_until_the_book_names_its_code_page(
    tmp_path, name, encoding, letters, rows_before
):
    content = ("category,annual_cost\n" + "Legal,1\n" * rows_before + f"{name},1\n").encode(encoding)
    message = read(tmp_path, "overhead", content).faults["unreadable_file"]
    assert f"in {encoding} as {letters}" in message and '\n    encoding = "cp' in message and name not in message
    assert read(tmp_path, "overhead", content, encoding=encoding).column("category")[-1] == name


def test_a_byte_order_mark_goes_before_the_books_code_page(tmp_path):
    content = "category,annual_cost\nPlzeň,1\n".encode("utf-8-sig")
    assert read(tmp_path, "overhead", content, encoding="cp1252").column("category") == ["Plzeň"]


def test_a_sheet_is_chosen_by_name(tmp_path):
    content = workbook(Old=[NAMES, ROWS[0]], New=[NAMES, *ROWS])
    assert 'sheet = "Old"' in read(tmp_path, "transactions", content).faults["missing_sheet"]
    assert read(tmp_path, "transactions", content, sheet="new").rows(*NAMES) == ROWS
    assert "unknown sheet 'Newer'" in read(tmp_path, "transactions", content, sheet="Newer").faults["missing_sheet"]


def test_a_number_in_a_workbook_is_never_ambiguous(tmp_path):
    content = workbook(S=[["category", "annual_cost"], ["IT", 1.234], [2024, 12.345]])
    assert read(tmp_path, "overhead", content).rows("category", "annual_cost") == [("IT", 1.234), ("2024", 12.345)]
