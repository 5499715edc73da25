import pytest

from reserveflow.report.document import reserve_report
from reserveflow.report.results import Results
from reserveflow.tasks.report import report_and_workbook
from support.books import example
from support.report_book import write_report_book
from support.report_results import valued


class Written:
    """A book's tables, and the report and workbook written from them."""

    def __init__(self, book, folder):
        self.tables, self.about = valued(book, folder / "out")
        report_and_workbook.work(folder, self.tables, self.about)
        self.report, self.workbook = folder / "report.html", folder / "reserves.xlsx"
        self.document = reserve_report(Results(self.tables, self.about))

    def selected(self, kind, estimate="selected"):
        totals = self.tables.table("totals")
        chosen = totals[(totals["kind"] == kind) & (totals["estimate"] == estimate)]
        return dict(zip(chosen["segment"], chosen["reserve"], strict=True))


@pytest.fixture(scope="session")
def claim_book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("claim_book")
    return Written(write_report_book(folder / "book"), folder)


@pytest.fixture(scope="session")
def spalla(tmp_path_factory):
    return Written(example("spalla"), tmp_path_factory.mktemp("spalla"))


@pytest.fixture(scope="session")
def taylor_ashe(tmp_path_factory):
    return Written(example("taylor-ashe"), tmp_path_factory.mktemp("taylor_ashe"))
