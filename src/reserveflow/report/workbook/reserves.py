"""The workbook's sheets, in order."""

from dataclasses import replace
from pathlib import Path

from reserveflow.report import basis
from reserveflow.report.exhibits import Chart, Document, Page, Table, Text, section
from reserveflow.report.filings.remarks import GROUP as FILINGS
from reserveflow.report.net.opening import bases
from reserveflow.report.pages.analyses import GROUP
from reserveflow.report.pages.booking import booked_in_words, ledger_pages
from reserveflow.report.position import limits, position
from reserveflow.report.results import Results
from reserveflow.report.workbook.exhibit_sheets import write_page
from reserveflow.report.workbook.form_sheets import write_forms
from reserveflow.report.workbook.loss_sheet import LossTotals, write_loss_sheet
from reserveflow.report.workbook.net_sheet import write_net_sheet
from reserveflow.report.workbook.premium_sheet import has_premium_sheet, write_premium_sheet
from reserveflow.report.workbook.sheet import Sheet, Workbook
from reserveflow.report.workbook.study_sheet import Study, write_study_sheet
from reserveflow.report.workbook.summary_sheet import Line, write_summary
from reserveflow.report.workbook.ulae_sheet import write_ulae_sheet
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import STANDARDS, STUDY_FACTORS, STUDY_POSITIONS

LIVE, VALUES = "#009E73", "#9AA5B1"
IN_FULL = 12  # segments; with more, their charts and folded tables would make the file slow to open


def write_workbook(path: Path, results: Results, document: Document) -> None:
    style = document.style.unscaled()
    book = Workbook(path, style, document.title, results.about.as_of)
    subtitle = document.subtitle + (f". Amounts in {style.unit()}." if style.unit() else ".")

    summary = book.sheet("Summary", colour=LIVE)
    shared = book.sheet("Study", colour=LIVE) if results.rows(STUDY_FACTORS) and results.rows(STUDY_POSITIONS) else None
    study = write_study_sheet(shared, results, subtitle) if shared else Study()
    live, lines = [shared] if shared else [], []
    for segment in results.segments:
        sheets = {}
        loss, ulae = LossTotals(), None
        if results.rows(LOSS_RESERVES, segment):
            sheets["Losses"] = book.sheet(segment, "loss", colour=LIVE)
            loss = write_loss_sheet(sheets["Losses"], results, segment, subtitle)
        if results.rows(STANDARDS, segment) or results.rows(TOTALS, segment, kind="ulae"):
            sheets["ULAE"] = book.sheet(segment, "ULAE", colour=LIVE)
            ulae = write_ulae_sheet(sheets["ULAE"], results, segment, subtitle, study, loss)
        live += sheets.values()
        lines.append(Line(position(results, segment), loss, ulae, {title: each.name for title, each in sheets.items()}))

    others, bridge = [shared] if shared else [], {}  # the sheets that belong to no segment
    if bases(results):
        others.append(book.sheet("Gross to net", colour=LIVE))
        bridge = write_net_sheet(others[-1], results, lines, subtitle)
    if has_premium_sheet(results):
        others.append(book.sheet("Premium reserves", colour=LIVE))
        write_premium_sheet(others[-1], results, subtitle)

    report, stated = document.pages, basis.gross_and_net(results, [line.run for line in lines])
    forms = [(page, book.sheet(page.title, colour=LIVE)) for page in report if page.group == FILINGS]
    pages: list[tuple[Page, Sheet]] = [
        (page, book.sheet("Overview" if page.key == "summary" else page.title, colour=VALUES))
        for page in (*report, *(replace(page, basis=stated) for page in ledger_pages(results)))
        if not page.group
    ]
    pages += [(page, book.sheet(page.title, "analysis", colour=VALUES)) for page in report if page.group == GROUP]
    others += [sheet for _, sheet in (*forms, *pages)]
    by_key = {page.key: page for page in report}
    for segment, line in zip(results.segments, lines, strict=True):
        page, sheet = by_key[results.page_keys[segment]], book.sheet(segment, "exhibits", colour=VALUES)
        pages.append((_in_brief(page) if len(lines) > IN_FULL else page, sheet))
        line.sheets["Exhibits"] = sheet.name
    chart_data = book.sheet("Chart data", colour=VALUES)
    chart_data.start("The data behind the charts", subtitle, "Each chart’s amounts are on the basis of its own sheet.")
    write_forms(forms, subtitle, chart_data)
    for page, sheet in pages:
        write_page(sheet, page, subtitle, chart_data)

    summary.start(document.title, subtitle, stated)
    if booked := booked_in_words(results, style):
        summary.paragraph(f"{booked} The selected reserves follow.", "strong")
        summary.row += 1
    left_out = limits(results, [line.run for line in lines if line.run.total is not None], style)
    missed = [cell for sheet in live for cell in sheet.missed]
    write_summary(summary, lines, [sheet.name for sheet in others], left_out, missed, bridge)
    book.close()


def _in_brief(page: Page) -> Page:
    sections = section("", Text("In a book of many segments, the charts and detailed tables are only in report.html."))
    for each in page.sections:
        kept = (e for e in each.exhibits if not (isinstance(e, Chart) or (isinstance(e, Table) and e.folded)))
        sections += section(each.title, *kept)
    return replace(page, sections=sections)
