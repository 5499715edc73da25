"""Any saved form of a table reads back equal, and no bytes make the reader crash."""

import csv
import gzip
import io
from datetime import date

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from support.extracts import parquet, read, workbook

NAMES = ["claim_id", "date", "paid"]
seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)

rows = st.lists(
    st.tuples(
        st.text("0123456789ABé-/ ,;", min_size=1, max_size=12).map(lambda text: f"0{text}1"),
        st.dates(date(1951, 1, 1), date(2049, 12, 31)),
        st.integers(-(10**11), 10**11).map(lambda cents: cents / 100),
    ),
    min_size=1,
    max_size=30,
)
date_formats = st.sampled_from(
    [
        "%Y-%m-%d",
        "%m/%d/%Y",
        "%d/%m/%Y",
        "%d.%m.%Y",
        "%d-%m-%y",
        "%Y%m%d",
        "%d%b%Y",
        "%b %d, %Y",
        "%m/%d/%Y 1:05 PM",
        "",
    ]
)


@st.composite
def number_spellings(draw):
    group, mark = draw(st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u00a0", ",")]))
    money = draw(st.sampled_from(["{}", "${}", "{} €", "EUR {}"]))
    negative = draw(st.sampled_from(["-{}", "({})", "{}-"]))

    def spelt(amount):
        text = money.format(f"{abs(amount):,.2f}".translate({ord(","): group, ord("."): mark}))
        return negative.format(text) if amount < 0 else text

    return spelt


@st.composite
def files(draw, header, cells):
    kind = draw(st.sampled_from(["text"] * 6 + ["workbook", "parquet"]))
    if kind == "parquet":
        return parquet(pa.table(list(zip(*cells, strict=True)), header))
    lines = [*draw(st.sampled_from([[], [["Payments, all lines"], []]])), header, *cells]
    lines.insert(draw(st.integers(1, len(lines))), [])
    if kind == "workbook":
        return workbook(S=lines)
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(lines)
    data = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])))
    return gzip.compress(data) if draw(st.booleans()) else data


@seeded
@given(rows, date_formats, number_spellings(), st.sampled_from([str, str.upper, str.title]), st.data())
def test_any_saved_form_reads_back_equal_or_stops(tmp_path_factory, table, date_format, spelt, case, data):
    def day(value):
        return value.strftime(date_format) if date_format else str((value - date(1899, 12, 30)).days)

    header = [case(name).replace("_", " ") for name in NAMES]
    content = data.draw(files(header, [[claim, day(when), spelt(paid)] for claim, when, paid in table]))
    result = read(tmp_path_factory.getbasetemp() / "forms", "transactions", content)

    days = [when for _, when, _ in table]
    undecidable = date_format[:5] in ("%m/%d", "%d/%m", "%d-%m") and max(each.day for each in days) <= 12
    if undecidable and any(each.day != each.month for each in days):
        assert set(result.faults) == {"ambiguous_dates"}
    else:
        assert (result.rows(*NAMES), result.faults) == (table, {})


PIECES = [*',;"\n\r\t -.%()$:/eE0é\0\uff11', "1", "12", "2024", "2024-03-31", "Total", "NULL", "1,234", "31MAR"]


@seeded
@given(
    st.lists(st.lists(st.lists(st.sampled_from(PIECES), max_size=4).map("".join), min_size=3, max_size=3), max_size=5)
)
def test_scrambled_cells_give_rows_or_a_fault(tmp_path_factory, cells):
    text = "claim_id,date,paid\n" + "".join(",".join(row) + "\n" for row in cells)
    result = read(tmp_path_factory.getbasetemp() / "scrambled", "transactions", text.encode())
    assert result.records or result.faults
