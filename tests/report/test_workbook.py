"""The workbook as a reader that does not recalculate sees it."""

import zipfile

import openpyxl
import pytest

from reserveflow.simulate import Simulation
from reserveflow.tasks.report import report_and_workbook
from support.books import run_book, write_book
from support.report_book import CAPPED, DEFAULT, JUDGED, OFFICE
from support.report_results import folder_of, results_of, rows, valued
from support.report_workbook import cells, labelled, sheet_of, summary, with_total


@pytest.fixture(scope="module")
def formulas(claim_book):
    return openpyxl.load_workbook(claim_book.workbook)


def says(book, words):
    return any(words in str(cell.value) for cell in cells(book["Summary"]))


def test_the_stored_values_are_the_runs_totals(claim_book):
    book = openpyxl.load_workbook(claim_book.workbook, data_only=True)
    assert summary(book, "Loss reserve") == pytest.approx(with_total(claim_book.selected("loss")), rel=1e-9)
    assert summary(book, "ULAE") == pytest.approx(with_total(claim_book.selected("ulae")), rel=1e-9)
    assert set(summary(book, "Your changes").values()) == {0}


def test_no_formula_had_to_give_way_to_a_figure_of_the_run(formulas, spalla, taylor_ashe):
    for book in (formulas, openpyxl.load_workbook(spalla.workbook), openpyxl.load_workbook(taylor_ashe.workbook)):
        assert not says(book, "misses the run’s figure")


def test_nothing_that_stays_nothing_is_no_disagreement(tmp_path):
    paid = {2020: [0, 0, 0, 0], 2021: [0, 0, 0], 2022: [100, 150], 2023: [120]}
    lines = [f"auto,paid,{year},{12 * at},{value}" for year, row in paid.items() for at, value in enumerate(row, 1)]
    toml = 'as_of = 2023-12-31\ninputs.triangles = { path = "paid.csv", cumulative = true }'
    book = write_book(tmp_path / "book", toml, paid="\n".join(["segment,measure,origin,age_months,value", *lines]))
    report_and_workbook.work(tmp_path, *valued(book, tmp_path / "out"))
    assert not says(openpyxl.load_workbook(tmp_path / "reserves.xlsx"), "misses the run’s figure")


def test_a_formula_that_disagrees_with_the_run_gives_way_and_says_so(taylor_ashe, tmp_path):
    factors = taylor_ashe.tables.table("loss_factors")
    factors.loc[factors["age_months"] == 12, "computed"] = 9.0
    report_and_workbook.work(
        tmp_path, folder_of(tmp_path / "t", taylor_ashe.tables, loss_factors=factors), taylor_ashe.about
    )
    book = openpyxl.load_workbook(tmp_path / "reserves.xlsx", data_only=True)
    assert says(book, "misses the run’s figure")
    assert summary(book, "Loss reserve")["Total"] == pytest.approx(18_680_856, abs=1)  # Mack (1993), Table 2
    average = labelled(sheet_of(book, "taylor_ashe", "loss"), "Volume-weighted").offset(0, 1)
    assert (average.value, average.font.color.rgb) == (
        9,
        labelled(book["Summary"], "Carried from the run").font.color.rgb,
    )


def test_inputs_look_different_from_formulas(formulas):
    legend = {labelled(formulas["Summary"], name).font.color.rgb for name in ("Data", "Carried from the run")}
    live = [formulas["Study"], *(sheet_of(formulas, s, p) for s in (DEFAULT, JUDGED, CAPPED) for p in ("loss", "ulae"))]
    for cell in (cell for sheet in live for cell in cells(sheet) if cell.data_type in "nf" and not cell.is_date):
        assert (cell.font.color.rgb in legend) == (cell.data_type == "n"), cell
        assert cell.number_format != "General"


def test_a_method_with_no_formula_enters_as_a_marked_input(formulas):
    sheet = sheet_of(formulas, JUDGED, "loss")
    start = next(cell.row for cell in cells(sheet) if str(cell.value).startswith("Estimate glm"))
    ultimate = labelled(sheet, "Ultimate", after=start).offset(1, 0)
    assert ultimate.data_type == "n"
    assert ultimate.fill.fgColor.rgb == labelled(formulas["Summary"], "Carried from the run").fill.fgColor.rgb


def test_panes_and_widths_are_set(formulas):
    assert all(sheet.freeze_panes and sheet.column_dimensions["A"].width > 30 for sheet in formulas)


def test_users_text_stays_text(claim_book, formulas):
    everything = [cell for sheet in formulas for cell in cells(sheet)]
    for text in (DEFAULT, JUDGED, CAPPED, OFFICE, claim_book.about.settings.commentary):
        assert {cell.data_type for cell in everything if cell.value == text} == {"s"}
    with zipfile.ZipFile(claim_book.workbook) as file:
        assert not any(b'TargetMode="External"' in file.read(name) for name in file.namelist())


def test_text_that_xml_cannot_hold_does_not_spoil_the_file(tmp_path):
    names = ["<r>rich</r>", "bell\x07", "_x0041_", "x" * 40_000]
    totals = rows("segment kind estimate reserve std_error", *[(name, "ulae", "selected", 1.0, None) for name in names])
    results = results_of(tmp_path, totals=totals)
    report_and_workbook.work(tmp_path, folder_of(tmp_path / "tables"), results.about)
    shown = summary(openpyxl.load_workbook(tmp_path / "reserves.xlsx", data_only=True), "ULAE")
    assert {name.strip("\u200b ")[:11] for name in shown} == {"<r>rich</r>", "bell", "_x0041_", "x" * 11, "Total"}
    assert shown["Total"] == 4


@pytest.mark.slow
def test_a_study_in_which_some_staff_recorded_nothing_has_a_workbook(tmp_path):
    run = run_book(Simulation(claims=150, seed=1).write_book(tmp_path / "book"), tmp_path / "out")
    assert (run.tables.table("study_shares")["recorded_hours"] == 0).any()
    book = openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True)
    assert summary(book, "ULAE")["Total"] == pytest.approx(run.manifest.totals["ulae"])
