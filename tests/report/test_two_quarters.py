"""The files that a real second quarter's close writes."""

from datetime import date

import openpyxl
import pytest

from reserveflow.simulate import Simulation
from support.books import run_book
from support.report_results import text_of
from support.report_workbook import labelled, summary


@pytest.mark.slow
def test_the_roll_forward_runs_from_the_prior_total_to_this_one(tmp_path):
    book = Simulation(claims=2_000, segments=1).write_book(tmp_path / "book")
    runs = [run_book(book, tmp_path / "out", as_of) for as_of in (date(2025, 6, 30), date(2025, 9, 30))]
    before, now = (openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True) for run in runs)
    changed = now["What changed"]
    column = labelled(changed, "Total", after=labelled(changed, "Step").row - 1).column
    for step, workbook in (("Opening reserve", before), ("Closing reserve", now)):
        amount = changed.cell(labelled(changed, step).row, column).value
        assert amount == pytest.approx(summary(workbook, "Total")["Total"], rel=1e-9)

    report = (runs[1].path / "report.html").read_text(encoding="utf-8")
    assert "Since 30 June 2025 the reserve has" in text_of(report, "summary")
    for part in ("Closing speed", "Losses paid", "Claims closed"):
        assert part in text_of(report, "movement")
