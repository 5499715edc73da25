import math
import re
import zipfile

import openpyxl
import pytest

from reserveflow.report.formats import Style
from reserveflow.report.workbook.formulas import (
    Cell,
    cape_cod_ratio,
    geometric_mean,
    median_where,
    rounded,
    sumproduct,
    total,
)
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
        (rounded(A1 + 54.25, 1), "=ROUND(A1+54.25,1)", 62.3),
        (rounded(A1 - 10.5, 0), "=ROUND(A1-10.5,0)", -3),
        (rounded(B1 * 1.005, 2), "=ROUND(B1*1.005,2)", 1.01),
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


def column(place, values, top=0):
    return [Cell.at("S", row, place, value) for row, value in enumerate(values, top)]


def test_a_decay_of_zero_leaves_an_origin_its_own_loss_ratio_and_never_raises_zero_to_zero():
    years, latest, used_up = column(0, [0, 1, 2]), column(1, [50, 60, 70]), column(2, [100, 80, 40])
    ratio = cape_cod_ratio(years[1], years, latest, used_up, None, Cell.at("S", 0, 3, 0.0))
    weight = "(D1+(A2=A1:A3))^ABS(A2-A1:A3)*(C1:C3>0)"
    assert (ratio.on("S"), ratio.value) == (f"=SUMPRODUCT({weight}*B1:B3)/SUMPRODUCT({weight}*C1:C3)", 60 / 80)


def test_a_formula_that_is_too_long_for_excel_is_carried_and_listed(tmp_path):
    book = Workbook(tmp_path / "x.xlsx", Style(), "x", AS_OF)
    sheet = book.sheet("S")
    for row, origins in enumerate((400, 600)):  # at 16 characters each, on either side of 8,192
        mean = geometric_mean(column(30, [1.0] * origins, 20_000), column(30, [1.5] * origins, 10_000))
        assert sheet.checked(row, 1, mean, 1.5, "factor").value == pytest.approx(1.5)
    book.close()
    written = openpyxl.load_workbook(tmp_path / "x.xlsx")["S"]
    assert written["B1"].data_type == "f" and sheet.missed == ["'S'!B2"]
    assert written["B2"].value == pytest.approx(1.5) and written["B2"].font.italic


def test_the_window_fits_a_screen_and_no_cell_has_two_rules_on_green_marks(tmp_path):
    book = Workbook(tmp_path / "x.xlsx", Style(), "x", AS_OF)
    sheet = book.sheet("S")
    sheet.start("Paid", "At year end", "")
    sheet.heads(["Origin", "12", "24"])
    sheet.labelled("2024", total([B1, B2]), "amount")
    book.close()
    with zipfile.ZipFile(tmp_path / "x.xlsx") as file:
        window, cells = (file.read(f"xl/{name}.xml").decode() for name in ("workbook", "worksheets/sheet1"))
    assert 'windowWidth="27900" windowHeight="15900"' in window  # 1,860 by 1,060 pixels, of 15 twips each
    assert re.findall(r'<ignoredError sqref="(.*?)" (\w+)', cells) == [
        ("A1:A1048576 B4:XFD4", "numberStoredAsText"),
        ("B1:XFD3 B5:XFD1048576", "formulaRange"),
    ]
