"""The stages that end the close in the filings."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.filings.booked import INPUT
from reserveflow.filings.earlier import earlier_tables
from reserveflow.filings.exhibits import filing_tables
from reserveflow.filings.ledger import YearlyLedger
from reserveflow.filings.settings import FilingsSettings
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.closings import closed_with_payment
from reserveflow.ledger.small_tables import months_with_expenses, supplied_rows
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, reader, stacked, write_tables

TITLE = "Filings"

Dated = tuple[date, Folder]  # a run's valuation date and its tables


@stage(TITLE)
def earlier_figures(out: Path, signed: Mapping[str, Dated], prior: Dated | None, calendar: Calendar) -> None:
    """All that the filings take from other runs. The run keeps it, so that `verify` needs none of them."""
    runs = {name: (day, reader([folder])) for name, (day, folder) in signed.items()}
    write_tables(out, earlier_tables(runs, prior and (prior[0], reader([prior[1]])), calendar))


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
    latest_date: date,
) -> None:
    with Extracts(ingested, calendar, only=[INPUT, "expenses"]) as extracts:
        supplied, expense_months = supplied_rows(extracts, INPUT), months_with_expenses(extracts)
    ledger = YearlyLedger(reader(results), calendar, expense_months, stacked(results, "_closings"))
    kept = {name: earlier.table(name) for name in earlier.names()} if earlier else {}
    write_tables(
        out,
        filing_tables(ledger, supplied, kept, settings, company, surplus, thousands, latest_date),
    )
