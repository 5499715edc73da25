"""The example that fills every exhibit, and its sheets as LibreOffice works them out."""

import shutil
import subprocess
from datetime import date

import openpyxl
import pandas as pd
import pytest

from reserveflow.flows.replay import verify
from support.basis import pages_without_basis, sheets_without_basis
from support.books import example, run_book
from support.filings import gaps, said, schedule
from support.report_results import text_of
from support.report_workbook import cells, labelled

pytestmark = [pytest.mark.slow, pytest.mark.long]

BOOK = example("annual-statement")
SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
SHEETS = ["Booked reserves", "Schedule P summary", "Schedule P B", "Schedule P H1"]
SHEETS += ["IRIS and opinion", "IFRS 17", "Solvency II"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("statement")
    run_book(BOOK, out, date(2024, 12, 31)).finalize("The actuary")
    return run_book(BOOK, out)


def page_text(run, key):
    return text_of((run.path / "report.html").read_text(encoding="utf-8"), key)


def test_it_fills_every_exhibit_and_every_check_passes(run):
    assert [where[:13] for where in gaps(run)] == ["The prior row"]
    assert set(run.tables.table("filing_checks")["outcome"]) == {"passed"}
    assert said(run, "opening_not_as_booked") == []


def test_the_roll_forward_pays_the_ulae_of_the_triangle(run):
    rows = pd.read_csv(BOOK / "triangles.csv")
    by_year = rows.pivot_table("ulae_paid", "origin", rows["origin"] + rows["age_months"] // 12 - 1, "sum")
    steps = run.tables.table("roll_forward").query("kind == 'ulae'").groupby("step")["amount"].sum()
    assert steps["payments"] == pytest.approx(by_year[2024].sum() - by_year[2025].sum())
    held = run.tables.rows("ulae_reserves", estimate="selected", origin=date(2025, 1, 1))
    assert steps["new_exposure"] == pytest.approx(by_year.at[2025, 2025] + sum(row["reserve"] for row in held))


def test_the_summary_leads_with_the_booked_reserve_and_the_filings_bridge_to_it(run):
    assert pages_without_basis(run.path / "report.html") == sheets_without_basis(run.path / "reserves.xlsx") == []
    assert "The gross reserve to book at 31 December 2025 is" in page_text(run, "summary")
    sheet = openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True)["Booked reserves"]
    labels = ("Selected, gross and net, as in the summary", "Salvage and subrogation", "Booked, as in the filings")
    selected, salvage, filed = (labelled(sheet, label).offset(0, 1).value for label in labels)
    assert selected == pytest.approx(sum(run.manifest.totals[kind] for kind in ("loss", "dcc", "ulae")))
    assert salvage == pytest.approx(-run.tables.table("recovery_reserves")["recoverable"].sum())
    assert filed == pytest.approx(run.tables.table("carried_reserves")["gross"].sum())


def test_forms_with_a_hole_have_not_passed(run, tmp_path):
    shutil.copytree(BOOK, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("runs"))
    rows = pd.read_csv(BOOK / "triangles.csv").query("not (segment == 'auto' and origin == 2018 and age_months == 72)")
    rows.to_csv(tmp_path / "triangles.csv", index=False)
    holed = run_book(tmp_path, tmp_path / "runs")
    assert "2018 at 72 months is missing" in said(holed, "missing_cell")[0]
    assert "Warning Cells are blank in Schedule P" in page_text(holed, "booked")
    assert "Cells are blank" not in page_text(run, "booked")


def test_it_verifies_beside_its_prior_run(run):
    assert verify(run, lambda title: None).differences == []


def test_part_1_is_the_inputs_in_thousands(run):
    cell = pd.read_csv(BOOK / "triangles.csv").set_index(["segment", "origin", "age_months"]).loc["liability", 2023, 36]
    paid, case = cell["paid"] - cell["recovery_received"], cell["incurred"] - cell["paid"]
    amounts = paid, 0.3 * paid, cell["dcc_paid"], 0.3 * cell["dcc_paid"], cell["ulae_paid"], case, 0.3 * case
    assert schedule(run, "H1")(1, 2023, 4, 5, 6, 7, 8, 13, 14) == [round(each / 1000) for each in amounts]


def test_the_movements_payments_are_the_years(run):
    rows = pd.read_csv(BOOK / "triangles.csv").eval("cash = paid + dcc_paid + ulae_paid - recovery_received")
    to_date = rows.groupby(rows["origin"] + rows["age_months"] // 12 - 1)["cash"].sum()
    paid = run.tables.table("ifrs17_movement").query("step == 'payments'")["amount"].sum()
    assert paid == pytest.approx(to_date[2024] - to_date[2025])


@pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed, so no workbook is recalculated")
def test_the_sheets_recalculate_to_the_runs_figures_and_follow_a_change(run, tmp_path):
    stored, book = (openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=flag) for flag in (True, False))
    for name in set(book.sheetnames) - set(SHEETS):
        book.remove(book[name])
    book.save(tmp_path / "same.xlsx")  # with no stored values
    line = book["Schedule P B"]
    head = labelled(line, "(4) Loss paid, direct and assumed")
    line.cell(labelled(line, "2025", head.row).row, head.column).value += 100
    book.save(tmp_path / "changed.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", "done", "same.xlsx", "changed.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    same, changed = (openpyxl.load_workbook(tmp_path / f"done/{n}.xlsx", data_only=True) for n in ("same", "changed"))

    for name in SHEETS:
        live = [cell.coordinate for cell in cells(book[name]) if cell.data_type == "f"]
        assert len(live) >= 15
        assert [same[name][at].value for at in live] == pytest.approx([stored[name][at].value for at in live], abs=1e-6)

    def total_net_paid(sheet):
        head = labelled(sheet, "(11) Total net paid")
        return sheet.cell(labelled(sheet, "Totals", head.row).row, head.column).value

    assert total_net_paid(changed["Schedule P summary"]) == total_net_paid(same["Schedule P summary"]) + 100
