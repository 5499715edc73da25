"""The stages that write `report.html` and `reserves.xlsx` from the run's tables."""

from functools import cached_property
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.report.about import About
from reserveflow.report.document import reserve_report
from reserveflow.report.exhibits import Document
from reserveflow.report.html import write_html
from reserveflow.report.results import Results
from reserveflow.report.workbook.reserves import write_workbook
from reserveflow.runs.folder import Folder


class _Exhibits:
    def __init__(self, tables: Folder, about: About) -> None:
        self.results = Results(tables, about)

    @cached_property
    def document(self) -> Document:
        return reserve_report(self.results)


_latest: dict[tuple[Folder, str], _Exhibits] = {}


def _exhibits(tables: Folder, about: About) -> _Exhibits:
    """Built once for both stages."""
    if (found := _latest.get(key := (tables, repr(about)))) is None:
        _latest.clear()
        found = _latest[key] = _Exhibits(tables, about)
    return found


@stage("Report")
def report_page(out: Path, results: Folder, about: About) -> None:
    write_html(out / "report.html", _exhibits(results, about).document)


@stage("Workbook")
def workbook(out: Path, results: Folder, about: About) -> None:
    exhibits = _exhibits(results, about)
    write_workbook(out / "reserves.xlsx", exhibits.results, exhibits.document)
