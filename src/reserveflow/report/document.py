"""The report's pages, in order."""

from dataclasses import replace
from statistics import median

from reserveflow.report.exhibits import Document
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
    pages = [
        summary_page(results, segments, style),
        *booking_pages(results, style),
        *([net_page(results, style), *programme_pages(results, style)] if bases(results) else []),
        *(movement_pages(results, style) if segments and not results.blocked else []),
        *event_pages(results, style),
        *company_pages(results, style),
        *scenario_pages(results),
        *premium_pages(results, style),
        *(segment_page(results, segment, style) for segment in results.segments),
        *department_pages(results, results.style(department_size, like=style)),
        *(filing_pages(results, style) if results.rows(FILING_CHECKS) else []),
        *analysis_pages(results),
        findings_page(results),
        disclosures_page(results, segments, style),
    ]
    return replace(document, pages=pages)
