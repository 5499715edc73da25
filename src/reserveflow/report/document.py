"""The report's pages, in order."""

from dataclasses import replace
from statistics import median

from reserveflow.report import basis
from reserveflow.report.exhibits import Document, Page
from reserveflow.report.filings.pages import filing_pages
from reserveflow.report.net.opening import bases
from reserveflow.report.net.programme import programme_pages
from reserveflow.report.net.reserves import net_page
from reserveflow.report.pages.analyses import analysis_pages
from reserveflow.report.pages.booking import booking_pages
from reserveflow.report.pages.company import company_pages
from reserveflow.report.pages.department import department_pages
from reserveflow.report.pages.disclosures import disclosures_page
from reserveflow.report.pages.events import event_pages
from reserveflow.report.pages.findings import findings_page
from reserveflow.report.pages.movement import movement_pages
from reserveflow.report.pages.premium import premium_pages
from reserveflow.report.pages.scenarios import scenario_pages
from reserveflow.report.pages.segment import segment_page
from reserveflow.report.pages.summary import summary_page
from reserveflow.report.position import ReserveParts, company_position, positions
from reserveflow.report.results import Results
from reserveflow.tables.analyses import ANALYSIS_OUTCOMES
from reserveflow.tables.filings import FILING_CHECKS
from reserveflow.tables.standards import STUDY_FACTORS


def cover(results: Results, segments: list[ReserveParts]) -> Document:
    """The report without its pages."""
    about = results.about
    company = company_position(segments)
    # The company's tables list its segments, so their unit has to suit a typical one too.
    typical = median([abs(each.total or 0.0) for each in segments] or [0.0])
    style = results.style(min(abs(company.total or 0.0), 20 * typical) or company.total or 0.0)
    what = "Data check" if about.command == "check" else "Blocked run" if results.blocked else "Reserves"
    if what == "Reserves" and not results.segments and results.rows(ANALYSIS_OUTCOMES):
        what = "Analyses"
    footer = "Figures are rounded, so they may not add up exactly. The run’s tables hold them in full."
    return Document(about.name, f"{what} at {style.day(about.as_of)}", [], style, footer if segments else "")


def reserve_report(results: Results) -> Document:
    segments = positions(results)
    document, company = cover(results, segments), company_position(segments)
    style = document.style
    department_size = max(abs(company.ulae or 0.0), results.one(STUDY_FACTORS).get("field_cost") or 0.0)
    gross, both = basis.gross(segments), basis.gross_and_net(results, segments)
    by_name = {each.segment: [each] for each in segments}
    pages = [
        *_on(both if segments else "", summary_page(results, segments, style)),
        *_on(both, *booking_pages(results, style)),
        *(_on(both, net_page(results, style)) if bases(results) else []),
        *(_on(basis.TREATIES, *programme_pages(results, style)) if bases(results) else []),
        *(_on(both, *movement_pages(results, style)) if segments and not results.blocked else []),
        *_on(both, *event_pages(results, style)),
        *_on(gross, *company_pages(results, style)),
        *_on(both, *scenario_pages(results)),
        *_on(basis.PREMIUM, *premium_pages(results, style)),
        *(
            replace(segment_page(results, name, style), basis=basis.gross_and_net(results, by_name.get(name, [])))
            for name in results.segments
        ),
        *_on(basis.EXPENSES, *department_pages(results, results.style(department_size, like=style))),
        *(_on(basis.filed(segments), *filing_pages(results, style)) if results.rows(FILING_CHECKS) else []),
        *_on(basis.ANALYSIS, *analysis_pages(results)),
        *_on(basis.EXTRACTS, findings_page(results)),
        *_on(both if segments else "", disclosures_page(results, segments, style)),
    ]
    return replace(document, pages=pages)


def _on(stated: str, *pages: Page) -> list[Page]:
    """The pages, with the basis that their amounts are on."""
    return [replace(page, basis=stated) for page in pages]
