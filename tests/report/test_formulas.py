import math

import pytest

from reserveflow.report.formats import Style
from reserveflow.report.workbook.formulas import Cell, median_where, sumproduct, total
from reserveflow.report.workbook.sheet import Workbook
from support.report_results import AS_OF

A1, A2, A3 = (Cell.at("S", row, 0, value) for row, value in enumerate([8.0, 4.0, 2.0]))
B1, B2, B3 = (Cell.at("S", row, 1, value) for row, value in enumerate([1.0, 0.0, 1.0]))


@pytest.mark.parametrize(
    ("formula", "text", "value"),
    [
        (A1 - (A2 - A3), "=A1-(A2-A3)", 6),
        (A1 - A2 - A3, "=A1-A2-A3", 2),
        (A1 / (A2 * A3), "=A1/(A2*A3)", 1),
        ((A1 + A2) * A3, "=(A1+A2)*A3", 24),
        ((1 + A3) ** A3, "=(1+A3)^A3", 9),
        (A1 * -0.5, "=A1*(-0.5)", -4),
        (total([A1, A2, A3]), "=SUM(A1:A3)", 14),
        (total([A1, B1, A2, A3]), "=SUM(A1:B1,A2:A3)", 15),
        (total([A1, A3]), "=SUM(A1,A3)", 10),
        (sumproduct([A1, A2, A3], [B1, B2, B3]), "=SUMPRODUCT(A1:A3,B1:B3)", 10),
        (sumproduct([A1, B1], [A2, A3]), "=A1*A2+B1*A3", 34),
        (median_where([B1, B2, B3], [A1, A2, A3]), "=MEDIAN(IF(B1:B3=1,A1:A3))", 5),
    ],
)
def test_a_formula_and_its_value_say_the_same(formula, text, value):
    assert (formula.on("S"), formula.value) == (text, value)


def test_a_reference_from_another_sheet_is_qualified():
    assert total([A1, A2]).on("T") == "=SUM('S'!A1:A2)"


def test_division_by_zero_has_no_value():
    assert math.isnan((A1 / B2).value)


def test_any_name_gives_a_sheet_name_that_excel_accepts(tmp_path):
    book = Workbook(tmp_path / "x.xlsx", Style(), "x", AS_OF)
    names = ["Auto", "AUTO", "a" * 40, "a" * 41, "'[x]:*?/\\'", "History", " ", "\x07", "😀" * 30, "Straße", "STRASSE"]
    sheets = [book.sheet(name, suffix) for name in names for suffix in ("", "loss")]
    book.close()
    given = [sheet.name for sheet in sheets]
    assert len({name.casefold() for name in given} - {"history"}) == len(given)
    assert all(0 < len(name.encode("utf-16-le")) <= 62 and not set(name) & set("[]:*?/\\'") for name in given)
    assert given[:4] == ["Auto", "Auto loss", "AUTO~2", "AUTO~2 loss"]
