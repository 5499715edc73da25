"""The stage that writes `report.html`, `reserves.xlsx` and `journal.csv` from the run's tables."""

from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.report.about import About
from reserveflow.report.document import reserve_report
from reserveflow.report.html import write_html
from reserveflow.report.journal_file import write_journal
from reserveflow.report.results import Results
from reserveflow.report.workbook.reserves import write_workbook
from reserveflow.runs.folder import Folder
from reserveflow.tables.booking import JOURNAL


@stage("Report")
def report_and_workbook(out: Path, tables: Folder, about: About) -> None:
    results = Results(tables, about)
    document = reserve_report(results)
    write_html(out / "report.html", document)
    if about.status == "ok" and about.command == "run":
        write_workbook(out / "reserves.xlsx", results, document)
        if lines := results.rows(JOURNAL):
            write_journal(out / "journal.csv", lines)
