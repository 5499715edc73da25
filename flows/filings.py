"""The filings, from what this run and earlier ones booked."""

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.report.formats import SIZES
from reserveflow.runs.folder import Folder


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
    )
