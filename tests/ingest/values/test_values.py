"""Numbers, dates, flags and claim numbers, however they are spelt."""

from datetime import date, datetime

import pyarrow as pa
import pytest

from reserveflow.ingest.values.labels import claim_keys
from support.extracts import read, save


def amounts(folder, values, **settings):
    return read(folder, "overhead", "category|annual_cost\n" + "".join(f"x|{each}\n" for each in values), **settings)


def moments(folder, values, **settings):
    text = "claim_id|date|paid\n" + "".join(f"x|{each}|1\n" for each in values)
    return read(folder, "transactions", text, **settings)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234,567.89", 1234567.89),
        ("1.234.567,89", 1234567.89),
        ("1 234 567,89", 1234567.89),
        ("1\u202f234,5", 1234.5),
        ("1'234'567.89", 1234567.89),
        ("12,34,567.89", 1234567.89),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        (".5", 0.5),
        ("+7", 7),
        ("$1,234", 1234),
        ("-$1,234.50", -1234.5),
        ("$ (1,234.50)", -1234.5),
        ("(€1.234,50)", -1234.5),
        ("1.234,50 €", 1234.5),
        ("USD 12", 12),
        ("£12.50-", -12.5),
        ("\u221212.5", -12.5),
        ("$ -", 0),
        ("66.6%", 0.666),
        ("66,625 %", 0.66625),
        ("1.5E+06", 1.5e6),
        ("-1,25e-2", -0.0125),
        ("0.30000000000000004", 0.30000000000000004),
    ],
)
def test_a_number(tmp_path, text, value):
    result = amounts(tmp_path, [text])
    assert (result.column("annual_cost"), result.faults) == ([value], {})


@pytest.mark.parametrize(
    "text",
    [
        "abc",
        "n/a",
        "nan",
        "inf",
        "#REF!",
        "1_000",
        "0x10",
        "12k",
        "1,23,4",
        "1.2.3",
        "(-5)",
        "5-3",
        "1e30",
        "-12 CR",
        "\uff11",
    ],
)
def test_text_in_an_amount_is_an_error_with_its_line_and_value(tmp_path, text):
    assert f"x.csv line 3: annual_cost = {text!r}" in amounts(tmp_path, ["1.5", text]).faults["not_a_number"]


@pytest.mark.parametrize(
    ("last", "first"), [("2,50", 1.234), ("1,000,000", 1234.0), ("12.5", None), ("7", "ambiguous")], ids=str
)
def test_the_whole_column_decides_the_decimal_mark(tmp_path, last, first):
    result = amounts(tmp_path, ["1,234"] * 50 + [last])
    if first == "ambiguous":
        assert 'decimal = ","' in result.faults["ambiguous_numbers"]
        assert amounts(tmp_path, ["1,234"], decimal=",").column("annual_cost") == [1.234]
    else:
        assert (result.column("annual_cost")[0], result.faults) == (first or 1234.0, {})


def test_two_decimal_marks_in_a_column_are_an_error(tmp_path):
    assert "line 4: annual_cost = '3,5'" in amounts(tmp_path, ["1.5", "2.5", "3,5"]).faults["not_a_number"]


def test_another_column_settles_the_decimal_mark(tmp_path):
    result = read(tmp_path, "transactions", "claim_id;date;paid;case_change\nA;2024-01-01;1.250;10,5\n")
    assert result.rows("paid", "case_change") == [(1250.0, 10.5)]
    assert "decimal comma" in result.notes[0]


@pytest.mark.parametrize(
    ("text", "second"),
    [
        *(
            (text, 0)
            for text in [
                "2024-03-31",
                "2024/3/31",
                "2024.03.31",
                "3/31/2024",
                "03-31-2024",
                "3/31/24",
                "31/03/2024",
                "31.3.2024",
                "31.03.24",
                "20240331",
                "31032024",
                "03312024",
                "31MAR2024",
                "31-Mar-24",
                "31 March 2024",
                "March 31, 2024",
                "Sunday, March 31st, 2024",
                "31. März 2024",
                "2024-Mar-31",
                "45382",
                "45382.0",
                "2024-03-31 00:00:00.000",
                "3/31/2024 12:00:00 AM",
            ]
        ),
        ("2024-03-31T14:30:15", 52215),
        ("2024-03-31T23:30:00-05:00", 84600),
        ("2024-03-31T10:30:15.25Z", 37815),
        ("3/31/2024 2:30 PM", 52200),
        ("31.03.2024 14:30", 52200),
        ("31MAR2024:14:30:15", 52215),
        ("2024-03-31-14.30.15.000000", 52215),
        ("20240331143015", 52215),
        ("45382.75", 64800),
        ("45382,75", 64800),
    ],
)
def test_a_date(tmp_path, text, second):
    result = moments(tmp_path, [text])
    assert (result.rows("date", "second_of_day"), result.faults) == ([(date(2024, 3, 31), second)], {})


@pytest.mark.parametrize(
    "text", ["2024-02-30", "13/13/2024", "2024", "2024-03", "0024-03-31", "soon", "12", "2024-03-31 25:00", "240331"]
)
def test_what_is_not_a_date_is_an_error(tmp_path, text):
    assert f"line 3: date = {text!r}" in moments(tmp_path, ["2024-01-01", text]).faults["not_a_date"]


def test_a_timestamp_keeps_its_time(tmp_path):
    text = "claim_id,office,position,activity,started_at,minutes\n,A,B,C,3/31/2024 12:05 PM,1\n,A,B,C,4/1/2024,1\n"
    assert read(tmp_path, "activity", text).column("started_at") == [datetime(2024, 3, 31, 12, 5), datetime(2024, 4, 1)]


def test_dates_that_can_be_read_both_ways_stop_and_name_the_setting(tmp_path):
    assert 'date_format = "%d/%m/%Y"' in moments(tmp_path, ["03/04/2024", "05/05/2024"]).faults["ambiguous_dates"]
    assert not moments(tmp_path, ["05/05/2024"]).faults


@pytest.mark.parametrize(
    ("text", "date_format", "month"),
    [
        ("03/04/2024", "%d/%m/%Y", 4),
        ("03/04/2024", "MM/DD/YYYY", 3),
        ("3-4-24 10:00", "dd/mm/yyyy hh:mm", 4),
        ("03/04/2024", {"date": "%m/%d/%Y"}, 3),
        ("240403", "%y%m%d", 4),
        ("2024-04-03", "%m/%d/%Y", 4),
    ],
)
def test_date_format(tmp_path, text, date_format, month):
    result = moments(tmp_path, [text], date_format=date_format)
    assert (result.column("date"), result.faults) == ([date(2024, month, 7 - month)], {})


def test_a_date_against_the_declared_order_is_an_error(tmp_path):
    assert "not_a_date" in moments(tmp_path, ["03/31/2024"], date_format="%d/%m/%Y").faults


def test_both_orders_in_a_column_are_an_error(tmp_path):
    assert (
        "line 4: date = '03/31/2024'"
        in moments(tmp_path, ["13/01/2024", "14/01/2024", "03/31/2024"]).faults["not_a_date"]
    )


@pytest.mark.parametrize(
    ("row", "report"),
    [
        ("25/03/2024,03/04/2024,", date(2024, 4, 3)),
        ("02/25/2024,03/04/2024,", date(2024, 3, 4)),
        ("2024-01-01,03.04.2024,", None),
        ("25.01.2024,03/04/2024,", None),
        ("25/01/2024,03/04/2024,12/31/2024", None),
    ],
)
def test_the_other_columns_settle_the_order_only_if_they_are_spelt_alike_and_agree(tmp_path, row, report):
    result = read(tmp_path, "claims", f"claim_id,segment,accident_date,report_date,close_date\n1,a,{row}\n")
    assert set(result.faults) == (set() if report else {"ambiguous_dates"})
    assert not report or result.column("report_date") == [report]


def test_the_other_files_settle_the_order(tmp_path):
    save(tmp_path, "a.csv", "claim_id,date,paid\n1,03/04/2024,1\n")
    save(tmp_path, "b.csv", "claim_id,date,paid\n1,23/04/2024,1\n")
    assert read(tmp_path, "transactions", path="?.csv").column("date") == [date(2024, 4, 3), date(2024, 4, 23)]


@pytest.mark.parametrize("text", ["NULL", "00/00/0000", "0", "N/A"])
def test_a_stand_in_for_no_date_is_blank_and_reported(tmp_path, text):
    result = read(
        tmp_path, "claims", f"claim_id,segment,accident_date,report_date,close_date\n1,NA,45382,45382,{text}\n"
    )
    assert (result.rows("segment", "close_date"), set(result.faults)) == ([("NA", None)], {"placeholder"})


def test_flags(tmp_path):
    flags = {"yes": True, "TRUE": True, "1": True, "X": True, "y": True, "No": False, "0": False, "": False, "?": None}
    result = read(tmp_path, "positions", "position,staff,in_study,salary\n" + "".join(f"p,1,{x},1\n" for x in flags))
    assert result.column("in_study") == list(flags.values())
    assert "in_study = '?'" in result.faults["not_a_flag"]


def test_claim_numbers_keep_their_zeros_and_a_rounded_one_is_an_error(tmp_path):
    ids = ["007", "7", " 0070 ", "12.0", "1E5", "1.23457E+11"]
    result = read(tmp_path, "transactions", "claim_id,date,paid\n" + "".join(f"{x},2024-01-01,1\n" for x in ids))
    assert result.column("claim_id") == ["007", "7", "0070", "12", "1E5", None]
    assert "line 7" in result.faults["not_a_claim_number"]


def splitmix_key(text):
    data, mask = text.encode(), 2**64 - 1
    key = len(data) * 0x9E3779B97F4A7C15 & mask
    for start in range(0, len(data), 8):
        key ^= int.from_bytes(data[start : start + 8], "little")
        key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 & mask
        key = (key ^ key >> 27) * 0x94D049BB133111EB & mask
        key ^= key >> 31
    return key - (key >> 63 << 64)


def test_a_claims_key_depends_on_its_number_alone_and_never_changes():
    ids = ["1", "12345678", "123456789", "WC-21007-0012345-É", None]
    expected = [text and splitmix_key(text) for text in ids]
    assert claim_keys(pa.array(ids)).to_pylist() == expected
    assert claim_keys(pa.array(ids)[1:2]).to_pylist() == expected[1:2]


def test_structured_claim_numbers_get_different_keys():
    ids = [f"WC-2{1000 + number % 30}-00{number // 30:05}" for number in range(30_000)]
    assert len(claim_keys(pa.array(ids)).unique()) == len(ids)
