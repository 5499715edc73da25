"""The stages that write `report.html` and `reserves.xlsx` from the run's tables."""

from pathlib import Path

from reserveflow.report.about import About
from reserveflow.report.document import reserve_report
from reserveflow.report.html import render_html
from reserveflow.report.results import Results
from reserveflow.report.workbook.reserves import write_workbook
from reserveflow.runs.folder import Folder
from reserveflow.tasks.stage import stage


@stage("Report")
def report_page(out: Path, results: Folder, about: About) -> None:
    page = render_html(reserve_report(Results(results, about)))
    (out / "report.html").write_bytes(page.encode())


@stage("Workbook")
def workbook(out: Path, results: Folder, about: About) -> None:
    write_workbook(out / "reserves.xlsx", Results(results, about))
