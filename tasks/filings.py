"""The stages that end the close in the filings."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.filings.booked import INPUT
from reserveflow.filings.exhibits import filing_tables
from reserveflow.filings.ledger import YearlyLedger
from reserveflow.filings.settings import FilingsSettings
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.closings import closed_with_payment
from reserveflow.ledger.small_tables import months_with_expenses, supplied_rows
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, reader, stacked, write_tables
from reserveflow.tasks.booking import is_today, kept_in

TITLE = "Filings"


@stage(TITLE)
def claims_closed_with_payment(out: Path, ingested: Folder, history: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar, only=["transactions"]) as extracts:
        extracts.view("spells", history.file("_spells"))
        write_tables(out, {"_closings": closed_with_payment(extracts)})


@stage(TITLE)
def fill_forms(
    out: Path,
    ingested: Folder,
    results: Sequence[Folder],
    earlier: Folder | None,
    calendar: Calendar,
    settings: FilingsSettings,
    company: CompanySettings,
    surplus: Mapping[date, float],
    thousands: float,
) -> None:
    with Extracts(ingested, calendar, only=[INPUT, "expenses"]) as extracts:
        supplied, expense_months = supplied_rows(extracts, INPUT), months_with_expenses(extracts)
    ledger = YearlyLedger(reader(results), calendar, expense_months, stacked(results, "_closings"))
    past = None if supplied is None else supplied[~is_today(supplied, calendar)]
    write_tables(out, filing_tables(ledger, past, kept_in(earlier), settings, company, surplus, thousands))
