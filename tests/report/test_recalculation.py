"""The workbook recalculated by LibreOffice, as it is and after a reader's changes."""

import math
import shutil
import subprocess

import openpyxl
import pytest

from support.report_book import CAPPED, DEFAULT, JUDGED
from support.report_workbook import cells, labelled, sheet_of, summary, with_total

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
pytestmark = pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed, so no workbook is recalculated")

# Mack (1993), Table 1: the latest diagonal of Taylor and Ashe's triangle, oldest origin first.
LATEST = [3901463, 5339085, 4909315, 4588268, 3873311, 3691712, 3483130, 2864498, 1363294, 344014]


def change_taylor_ashe(book):
    first = labelled(sheet_of(book, "taylor_ashe", "loss"), "Selected factor")
    for step in range(9):
        first.offset(0, 1 + step).value = 1.1


def change_claim_book(book):
    """A tail factor, the weights, a standard and an hourly cost, each in a part of its own."""
    losses = sheet_of(book, CAPPED, "loss")
    start = next(cell.row for cell in cells(losses) if str(cell.value).startswith("Paid losses: development"))
    losses.cell(labelled(losses, "Selected factor", start).row, labelled(losses, "Tail", start).column).value = 1.02

    losses = sheet_of(book, JUDGED, "loss")
    head = labelled(losses, "Origin", labelled(losses, "Weights. Each origin’s are divided by their sum.").row)
    for title in losses[head.row][1:]:
        for row in range(1, 11) if title.value not in (None, "Sum") else ():
            title.offset(row, 0).value = 2 * (title.value == "simple")

    ulae = sheet_of(book, JUDGED, "ulae")
    head = labelled(ulae, "Selected standard")
    ulae.cell(labelled(ulae, "os2 (months 4–60)", head.row).row, head.column).value = 100


def change_spalla(book):
    study = book["Study"]
    head = labelled(study, "Hours a year")
    for row in range(head.row + 1, labelled(study, "Total").row):
        study.cell(row, head.column).value /= 2


def live_sheets(path):
    """Saved by openpyxl, a workbook has no stored values, so LibreOffice has to work out every formula."""
    book = openpyxl.load_workbook(path)
    for sheet in [sheet for sheet in book if sheet.sheet_properties.tabColor.rgb != "FF009E73"]:
        book.remove(sheet)
    return book


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory, claim_book, spalla, taylor_ashe):
    folder = tmp_path_factory.mktemp("recalculated")
    books = {"claims": (claim_book, change_claim_book), "spalla": (spalla, change_spalla)}
    for name, (written, change) in (books | {"taylor_ashe": (taylor_ashe, change_taylor_ashe)}).items():
        book = live_sheets(written.workbook)
        book.save(folder / f"{name}.xlsx")
        change(book)
        book.save(folder / f"{name}_changed.xlsx")
    shutil.copy(spalla.workbook, folder / "untouched.xlsx")
    files = sorted(folder.glob("*.xlsx"))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done", *files]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return {file.stem: openpyxl.load_workbook(folder / "done" / file.name, data_only=True) for file in files}


def test_recalculating_gives_the_runs_totals(recalculated, claim_book, spalla):
    for column, kind, estimate in (("Loss reserve", "loss", "selected"), ("DCC", "loss", "selected_dcc")):
        expected = with_total(claim_book.selected(kind, estimate))
        assert summary(recalculated["claims"], column) == pytest.approx(expected, rel=1e-9)
    for name, written in (("claims", claim_book), ("spalla", spalla), ("untouched", spalla)):
        assert summary(recalculated[name], "ULAE") == pytest.approx(with_total(written.selected("ulae")), rel=1e-9)
    assert summary(recalculated["taylor_ashe"], "Total")["Total"] == pytest.approx(18_680_856, abs=1)  # Mack, Table 2


def test_every_stored_value_is_what_its_formula_gives(recalculated, claim_book):
    stored = openpyxl.load_workbook(claim_book.workbook, data_only=True)
    numbers = [(s, c) for s in recalculated["claims"] for c in cells(stored[s.title]) if c.data_type in "ne"]
    assert len(numbers) > 5_000
    for sheet, cell in numbers:
        assert math.isclose(sheet[cell.coordinate].value, cell.value, rel_tol=1e-9, abs_tol=1e-6), cell


def test_changed_factors_flow_to_the_summary(recalculated):
    expected = sum(latest * (1.1**steps - 1) for steps, latest in enumerate(LATEST))
    book = recalculated["taylor_ashe_changed"]
    assert summary(book, "Total")["Total"] == pytest.approx(expected, rel=1e-9)
    assert summary(book, "Your changes")["Total"] == pytest.approx(expected - 18_680_856, abs=1)


def test_a_changed_tail_and_changed_weights_flow_to_the_summary(recalculated, claim_book):
    projections = claim_book.tables.table("loss_projections", CAPPED)
    capped_ultimate = projections.loc[projections["estimate"] == "paid", "projected"].sum()
    before = claim_book.selected("loss")
    expected = {
        DEFAULT: before[DEFAULT],
        CAPPED: before[CAPPED] + 0.02 * capped_ultimate,
        JUDGED: claim_book.selected("loss", "simple")[JUDGED],
    }
    assert summary(recalculated["claims_changed"], "Loss reserve") == pytest.approx(with_total(expected), rel=1e-9)


def test_a_changed_standard_flows_to_the_summary(recalculated, claim_book):
    work = claim_book.tables.table("ulae_workload", JUDGED)
    expected = (work["claim_months"] * work["standard"].mask(work["age_band"] == "os2", 100) * work["trend"]).sum()
    assert summary(recalculated["claims_changed"], "ULAE")[JUDGED] == pytest.approx(expected, rel=1e-6)


def test_changed_hours_flow_through_the_standards_to_the_summary(recalculated, spalla):
    # Half the hours in a year doubles every measured standard. The book sets that of os3 by hand, and the cost
    # of a claim's first year.
    work = spalla.tables.table("ulae_workload")
    measured = work["payment"] * (1 - work["given_months"] / work["claim_months"])
    expected = work["payment"].sum() + measured[work["age_band"] != "os3"].sum()
    assert summary(recalculated["spalla_changed"], "ULAE")["wc_lost_time"] == pytest.approx(expected, rel=1e-6)
