"""Booking: what earlier runs booked, the margin, the allocation and the journal entry."""

from datetime import date

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.findings import Finding
from reserveflow.flows.prior import Prior
from reserveflow.flows.valuation import Valuation
from reserveflow.periods import month_of
from reserveflow.runs.folder import Folder, has_errors
from reserveflow.runs.run import Run
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.reserves import COMPANY_TOTALS
from reserveflow.tasks.publish import run_remarks

YEARS_BACK = 9


def gather_earlier(run: Runner, runs: list[Run], book: Book, prior: Prior | None) -> Folder | None:
    """From the prior run, and for the filings from the run that was signed last at each earlier year end."""
    filings = book.settings.filings.wanted
    signed, findings = _signed_year_ends(runs if filings else [], book)
    is_unsigned = prior and book.booking and not prior.run.is_signed
    if prior and is_unsigned and (book.settings.signoff or any(each.signoffs() for each in runs)):
        message = f"The journal entry starts from the run {prior.run.path.name}, which is not signed."
        remedy = "Sign the run that was booked and run again, or check that this one is in the ledger."
        findings.append(Finding("warning", "runs", "prior_not_signed", f"{message} {remedy}"))
    margin = sum(row["margin"] for row in prior.run.tables.rows(MARGINS)) if prior else 0.0
    if margin and not (book.booking or filings):
        message = f"The prior run booked a margin of {margin:,.0f}. This book has no [booking], so it is released."
        findings.append(Finding("warning", "runs", "booking_ended", message))
    if findings:
        run(run_remarks, findings)
    if not (book.booking or filings):
        return None
    from reserveflow.tasks.booking import earlier_figures

    before = (prior.calendar, prior.run.tables) if prior else None
    return run(earlier_figures, signed, before, book.calendar, bool(book.booking))


def _signed_year_ends(runs: list[Run], book: Book) -> tuple[dict[str, tuple[date, Folder]], list[Finding]]:
    last: dict[date, Run] = {}
    for each in runs:
        back = book.calendar.month - month_of(each.as_of)
        if each.as_of.month == book.settings.year_end_month and 0 < back <= 12 * YEARS_BACK and each.is_signed:
            last[each.as_of] = max(each, last.get(each.as_of, each), key=lambda signed: signed.signoffs()[-1].at)
    signed, findings = {}, []
    for each in last.values():
        if fault := each.unusable(("tables",)):
            message = f"The filings do not use the signed run {each.path.name}, because it {fault}"
            findings.append(Finding("warning", "runs", "damaged_signed_run", message))
        else:
            signed[each.path.name] = each.as_of, each.tables
    return signed, findings


def book_reserves(run: Runner, book: Book, ingested: Folder, valuation: Valuation, earlier: Folder | None) -> bool:
    """Whether nothing stood in the way."""
    settings, booking, calendar = book.settings, book.booking, book.calendar
    if not (booking or settings.filings.wanted) or not (valuation.company and valuation.company.has(COMPANY_TOTALS)):
        return True
    from reserveflow.tasks.booking import allocate_reserves, carry_reserves

    results = tuple(run.results)
    lines = settings.filings.schedule_p.lines if settings.filings.schedule_p else {}
    carried = run(
        carry_reserves, ingested, results, earlier, calendar, booking, settings.company, lines, book.latest_date
    )
    if has_errors([carried]):
        return False
    if booking:
        run(allocate_reserves, ingested, (*results, carried), earlier, calendar, booking)
    return True
