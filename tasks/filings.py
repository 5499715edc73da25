"""The stages that end the close in the filings."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd
import pyarrow as pa

from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.filings.booked import INPUT, open_accounts
from reserveflow.filings.checks import Record, named
from reserveflow.filings.ifrs17.liability import MOVEMENTS, incurred_claims
from reserveflow.filings.ifrs17.movement import Position
from reserveflow.filings.ledger import Ledger, Read, selected_reserves
from reserveflow.filings.payments import booked_payments
from reserveflow.filings.settings import FilingsSettings
from reserveflow.filings.solvency2 import technical_provisions
from reserveflow.filings.us.statement import COLUMNS, annual_statement
from reserveflow.findings import Tables
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.closings import closed_with_payment
from reserveflow.periods import Calendar, month_end, month_of
from reserveflow.runs.folder import TYPES, Folder, stacked, write_tables
from reserveflow.tables.declaration import Table
from reserveflow.tables.filings import (
    CARRIED_RESERVES,
    FILING_CURVES,
    IFRS17_BALANCES,
    IFRS17_CASH_FLOWS,
    PAST_BOOKED_RESERVES,
)
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.standards import SCHEDULE_P

TITLE = "Filings"

Dated = tuple[date, Folder]  # a run's valuation date and its tables


def _reader(folders: Sequence[Folder]) -> Read:
    @cache
    def read(table: Table) -> pd.DataFrame:
        empty = pa.schema([(name, TYPES[column.kind]) for name, column in table.columns.items()]).empty_table()
        rows = stacked(folders, table)
        return empty.to_pandas() if rows is None else rows.reindex(columns=list(table.columns))

    return read


@stage(TITLE)
def earlier_figures(out: Path, signed: Mapping[str, Dated], prior: Dated | None, calendar: Calendar) -> None:
    """All that the filings take from other runs. The run keeps it, so that `verify` needs none of them."""
    tables: Tables = {}
    reserves: dict[date, pd.DataFrame] = {}
    for name, (day, folder) in sorted(signed.items(), key=lambda each: each[1][0]):
        read = _reader([folder])
        # A signed run hands on what it took from those before it, so they may be archived.
        for then, rows in (
            read(PAST_BOOKED_RESERVES).query("source != @INPUT", local_dict={"INPUT": INPUT}).groupby("valuation_date")
        ):
            reserves.setdefault(then, rows)
        filed = folder.has(CARRIED_RESERVES)
        if filed or folder.get(LOSS_RESERVES) is not None:
            rows = read(CARRIED_RESERVES) if filed else selected_reserves(read, calendar)
            reserves[day] = rows.assign(valuation_date=day, source=name, filed=filed)
        if day == month_end(calendar.month - 12):
            tables["_schedule_p"] = read(SCHEDULE_P)[COLUMNS].dropna(subset="line")
    if reserves:
        tables["_booked"] = pd.concat([rows[list(PAST_BOOKED_RESERVES.columns)] for rows in reserves.values()])
    if prior and prior[1].has(IFRS17_BALANCES):
        read = _reader([prior[1]])
        tables |= {f"_{table}": read(table) for table in (IFRS17_BALANCES, IFRS17_CASH_FLOWS)}
        tables["_ifrs17_curve"] = read(FILING_CURVES).query("exhibit == 'ifrs17'").assign(valuation_date=prior[0])
        tables["_ifrs17_movement"] = pd.concat([read(table).assign(side=side) for side, table in MOVEMENTS.items()])
    write_tables(out, tables)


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
        supplied = extracts.frame(f"from {INPUT} order by all") if extracts.has(INPUT) else None
        spans = "select min(month_of(period)), max(month_of(period) + period_months) from expenses"
        first, stop = extracts.execute(spans).fetchall()[0] if extracts.has("expenses") else (0, 0)
    ledger = Ledger(_reader(results), calendar, range(first or 0, stop or 0), stacked(results, "_closings"))
    kept = {name: earlier.table(name) for name in earlier.names()} if earlier else {}
    record = Record("booked")
    tables = (
        _forms(ledger, supplied, kept, settings, company, surplus, thousands, record)
        if _can_file(ledger, record)
        else {}
    )
    write_tables(out, tables | record.tables())


def _can_file(ledger: Ledger, record: Record) -> bool:
    rows = ledger.read(LOSS_RESERVES).query("estimate == 'selected'")
    if rows.empty:
        record.error("no_loss_reserve", "The filings need a loss reserve, and the book has none. Supply its losses.")
    elif unpaid := sorted(set(rows.loc[rows["paid"].isna(), "segment"])):
        message = f"The filings need paid losses, and {named(unpaid)} has none to date, so its reserve is only IBNR."
        record.error("no_paid_losses", f"{message} Supply cumulative paid losses.")
    return not record.failed


def _forms(
    ledger: Ledger,
    supplied: pd.DataFrame | None,
    kept: Mapping[str, pd.DataFrame],
    settings: FilingsSettings,
    company: CompanySettings,
    surplus: Mapping[date, float],
    thousands: float,
    record: Record,
) -> Tables:
    lines = settings.schedule_p.lines if settings.schedule_p else {}
    accounts = open_accounts(ledger, supplied, kept.get("_booked"), settings.booked, lines, record)
    if record.failed:
        return {}
    tables = accounts.tables()
    if us := settings.schedule_p:
        tables |= annual_statement(
            accounts, us, surplus, thousands, kept.get("_schedule_p"), record.about("schedule_p")
        )
    if settings.ifrs17 or settings.solvency2:
        flows = booked_payments(accounts, record)
        if settings.ifrs17:
            tables |= incurred_claims(accounts, flows, settings.ifrs17, company, _opening(kept), record.about("ifrs17"))
        if settings.solvency2:
            tables |= technical_provisions(accounts, flows, settings.solvency2, company, record.about("solvency2"))
        regimes = {"ifrs17": settings.ifrs17, "solvency2": settings.solvency2}
        rates = [
            (name, *point) for name, each in regimes.items() if each for point in sorted(each.curve(company).items())
        ]
        tables[FILING_CURVES] = pd.DataFrame(rates, columns=list(FILING_CURVES.columns))
    return tables


def _opening(kept: Mapping[str, pd.DataFrame]) -> Position | None:
    if (curve := kept.get("_ifrs17_curve")) is None:
        return None
    flows = kept.get(f"_{IFRS17_CASH_FLOWS}", _reader([])(IFRS17_CASH_FLOWS))
    rates = dict(zip(curve["term"], curve["rate"], strict=True))
    month = month_of(curve["valuation_date"].iloc[0])
    return Position(month, rates, flows, kept[f"_{IFRS17_BALANCES}"], kept.get("_ifrs17_movement"))
