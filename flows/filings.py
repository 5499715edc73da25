"""The filings, from this run's reserves and from what earlier runs booked."""

from datetime import date

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.findings import Finding
from reserveflow.flows.prior import Prior
from reserveflow.periods import month_of
from reserveflow.report.formats import SIZES
from reserveflow.runs.folder import Folder
from reserveflow.runs.run import Run
from reserveflow.tasks.publish import run_remarks

YEARS_BACK = 9


def gather_earlier(run: Runner, runs: list[Run], book: Book, prior: Prior | None) -> Folder | None:
    """From the run that was signed last at each earlier year end, and from the prior run."""
    if not book.settings.filings.wanted:
        return None
    from reserveflow.tasks.filings import earlier_figures

    last: dict[date, Run] = {}
    for each in runs:
        back = book.calendar.month - month_of(each.as_of)
        if each.as_of.month == book.settings.year_end_month and 0 < back <= 12 * YEARS_BACK and each.signoffs():
            last[each.as_of] = max(each, last.get(each.as_of, each), key=lambda signed: signed.signoffs()[-1].at)
    signed, findings = {}, []
    for each in last.values():
        if fault := each.unusable(("tables",)):
            message = f"The filings do not use the signed run {each.path.name}, because it {fault}"
            findings.append(Finding("warning", "runs", "damaged_signed_run", message))
        else:
            signed[each.path.name] = each.as_of, each.tables
    if findings:
        run(run_remarks, findings)
    return run(earlier_figures, signed, (prior.run.as_of, prior.run.tables) if prior else None, book.calendar)


def prepare_filings(run: Runner, book: Book, ingested: Folder, history: Folder, earlier: Folder | None) -> None:
    settings, calendar = book.settings, book.calendar
    if not settings.filings.wanted:
        return
    from reserveflow.tasks.filings import claims_closed_with_payment, fill_forms

    if settings.filings.schedule_p and calendar.data_through and book.as_of.month == 12:
        raise BookError(
            "Schedule P shows the amounts that were really paid, so it cannot come from an early close. "
            "Remove data_through, or leave [filings.schedule_p] out until the full close."
        )
    surplus, statement = {}, settings.statement
    if us := settings.filings.schedule_p:
        surplus = {statement.as_of: statement.surplus.surplus} if statement.as_of and statement.surplus else {}
        surplus |= us.surplus
        if book.as_of.month == 12 and history.has("_spells") and ingested.has("_transactions"):
            run(claims_closed_with_payment, ingested, history, calendar)
    thousands = SIZES[settings.report.amounts_in] / 1000
    run(
        fill_forms,
        ingested,
        tuple(run.results),
        earlier,
        calendar,
        settings.filings,
        settings.company,
        surplus,
        thousands,
        book.latest_date,
    )
