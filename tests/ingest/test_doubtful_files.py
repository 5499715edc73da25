"""What could make a total wrong stops the run; what real files also look like only warns."""

from datetime import date

import pytest

from support.extracts import by_rule, checked, ingested, read

LEDGER = "claim_id,date,paid,case_change,event\n"
WHOLE = "".join(f"{claim},2024-01-05,10,5,\n" for claim in range(40))
LINES = "segment,origin,earned_premium\nauto,2024,5\nhome,2024,6\nAll lines,2024,11\n"


def severities(folder, table, content, **keys):
    tables = checked(ingested(folder, inputs={table: {"path": f"{table}.csv", **keys}}, **{table: content}))
    return {name.partition(".")[2]: row.severity for name, row in by_rule(tables).items()}


@pytest.mark.parametrize("row", ["X,2024-01-05,5,", "X,2024-01-05,10"])
def test_a_row_that_may_have_lost_an_amount_stops(tmp_path, row):
    assert severities(tmp_path, "transactions", f"{LEDGER}{row}\n{WHOLE}")["lost_field"] == "error"


@pytest.mark.parametrize("rows", [f"X,2024-01-05,10,5\n{WHOLE}", WHOLE.replace(",5,\n", "\n", 9)])
def test_blanks_left_off_the_end_of_rows_are_blank(tmp_path, rows):
    result = read(tmp_path, "transactions", LEDGER + rows)
    assert (set(result.faults), set(result.column("paid"))) == ({"short_row"}, {10})


@pytest.mark.parametrize(
    ("header", "rule", "severity"),
    [
        ("case_chnage", "misspelt_column", "error"),
        ("Recovry", "misspelt_column", "error"),
        ("Recovery Date", "unused_column", "warning"),
        ("LAE Reserve", "unused_column", "warning"),
    ],
)
def test_only_a_misspelt_column_of_money_stops(tmp_path, header, rule, severity):
    found = severities(tmp_path, "transactions", f"claim_id,date,paid,{header}\nA,2024-01-05,1,2\n")
    assert {name: found[name] for name in found if name.endswith("_column")} == {rule: severity}


@pytest.mark.parametrize(
    ("where", "severity"),
    [
        (["auto", "hoem"], "error"),
        ({"not": ["All line"]}, "error"),
        ({"not": ["All lines", "marine"]}, None),
        (["auto", "home", "All lines", "marine"], None),
    ],
)
def test_a_where_that_matches_nothing_stops_if_rows_are_at_stake(tmp_path, where, severity):
    assert severities(tmp_path, "exposure", LINES, where={"segment": where}).get("unmatched_where") == severity


@pytest.mark.parametrize("separator", ",\t;")
def test_dotted_dates_have_the_day_first_only_between_semicolons(tmp_path, separator):
    result = read(tmp_path, "transactions", "claim_id,date,paid\nA,03.04.2024,1\n".replace(",", separator))
    if separator == ";":
        assert (result.column("date"), result.faults) == ([date(2024, 4, 3)], {})
    else:
        assert set(result.faults) == {"ambiguous_dates"}


def test_money_with_three_decimals_needs_the_books_word(tmp_path):
    header = "segment,origin,earned_premium,expected_loss_ratio\n"
    assert set(read(tmp_path, "exposure", header + "a,2023,980,\na,2024,12.500,\n").faults) == {"ambiguous_numbers"}
    result = read(tmp_path, "exposure", header + 'a,2024,"12,500",1.050\n')
    assert (result.rows("earned_premium", "expected_loss_ratio"), result.faults) == ([(12_500, 1.05)], {})


@pytest.mark.parametrize(
    ("moment", "warns"),
    [
        ("2025-01-01T03:00:00Z", True),
        ("2024-12-31 23:00:00+00:00", True),
        ("2025-01-01T00:00:00Z", False),
        ("2024-12-15T23:00:00Z", False),
        ("2024-12-31T23:00:00-05:00", False),
    ],
)
def test_a_time_in_utc_warns_only_where_the_month_is_in_doubt(tmp_path, moment, warns):
    result = read(tmp_path, "transactions", f"claim_id,date,paid\nA,{moment},1\nB,,1\n")
    assert (result.column("date")[0], set(result.faults)) == (
        date.fromisoformat(moment[:10]),
        {"utc_time"} if warns else set(),
    )


@pytest.mark.parametrize(("below", "stops"), [("2022,1.6,1.1\n2023,1.5,", False), ("2024,7,,", True)])
def test_a_new_origin_below_a_triangles_end_stops(tmp_path, below, stops):
    text = f"AY,12,24,36\n2022,5,8,9\n2023,6,9,\n\nAverage,5.5,8.5,9\n{below}\n"
    keys = {"layout": "wide", "cumulative": True, "constants": {"segment": "a", "measure": "paid"}}
    result = read(tmp_path, "triangles", text, **keys)
    assert (result.column("value"), "range_cuts_block" in result.faults) == ([5, 8, 9, 6, 9], stops)


def test_a_utf8_file_is_not_garbled_by_last_quarters_encoding(tmp_path):
    found = severities(tmp_path, "overhead", "category,annual_cost\nMontréal,1\n", encoding="cp1252")
    assert found["guessed_encoding"] == "error"
    result = read(tmp_path, "overhead", "category,annual_cost\nPlzeň,1\n", encoding="cp1250")
    assert "It is UTF-8, not cp1250" in result.faults["unreadable_file"]
