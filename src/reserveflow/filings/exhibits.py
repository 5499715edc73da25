"""The booked reserves, and then the exhibits of each regime that the book asks for."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from reserveflow.company.curves import curve_fault
from reserveflow.company.settings import CompanySettings
from reserveflow.filings import slips
from reserveflow.filings.booked import open_accounts
from reserveflow.filings.checks import Record
from reserveflow.filings.earlier import opening_balance
from reserveflow.filings.ifrs17.liability import incurred_claims
from reserveflow.filings.ledger import YearlyLedger
from reserveflow.filings.payments import booked_payments
from reserveflow.filings.settings import FilingsSettings
from reserveflow.filings.solvency2 import technical_provisions
from reserveflow.filings.us.statement import annual_statement
from reserveflow.findings import Tables
from reserveflow.tables.filings import FILING_CURVES, PAST_BOOKED_RESERVES
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.wording import listed


def filing_tables(
    ledger: YearlyLedger,
    supplied: pd.DataFrame | None,
    earlier: Tables,
    settings: FilingsSettings,
    company: CompanySettings,
    surplus: Mapping[date, float],
    thousands: float,
) -> Tables:
    """`supplied` has the earlier rows of the booked_reserves table, and `earlier` is from `earlier_tables`."""
    record = Record("booked")
    _require_paid_losses(ledger, record)
    if record.failed:
        return record.tables()
    lines = settings.schedule_p.lines if settings.schedule_p else {}
    accounts = open_accounts(ledger, supplied, earlier.get("_booked"), lines, record)
    if record.failed:
        return record.tables()
    slips.check_booked_earlier(accounts, lines, record)
    slips.check_other_figures(accounts, settings, surplus, record)
    tables: Tables = {PAST_BOOKED_RESERVES: accounts.past[list(PAST_BOOKED_RESERVES.columns)]}
    if us := settings.schedule_p:
        filed = earlier.get("_schedule_p")
        tables |= annual_statement(accounts, us, surplus, thousands, filed, record.about("schedule_p"))
    if settings.ifrs17 or settings.solvency2:
        flows = booked_payments(accounts, record)
        if settings.ifrs17:
            opening = opening_balance(earlier, flows)
            tables |= incurred_claims(accounts, flows, settings.ifrs17, company, opening, record.about("ifrs17"))
        if settings.solvency2:
            tables |= technical_provisions(accounts, flows, settings.solvency2, company, record.about("solvency2"))
        regimes = {"ifrs17": settings.ifrs17, "solvency2": settings.solvency2}
        rates = [
            (name, *point) for name, each in regimes.items() if each for point in sorted(each.curve(company).items())
        ]
        for name, each in regimes.items():
            own = each and (each.yield_curve or each.discount_rate)  # the company's is judged with its totals
            if each and own and (fault := curve_fault(each.curve(company))):
                record.misstate("discount_rates", f"The discounting of [filings.{name}] {fault}")
        tables[FILING_CURVES] = pd.DataFrame(rates, columns=list(FILING_CURVES.columns))
    return tables | record.tables()


def _require_paid_losses(ledger: YearlyLedger, record: Record) -> None:
    rows = ledger.read(LOSS_RESERVES).query("estimate == 'selected'")
    if rows.empty:
        record.error("no_loss_reserve", "The filings need a loss reserve, and the book has none. Supply its losses.")
    elif unpaid := sorted(set(rows.loc[rows["paid"].isna(), "segment"])):
        message = f"The filings need paid losses, and {listed(unpaid)} has none to date, so its reserve is only IBNR."
        record.error("no_paid_losses", f"{message} Supply cumulative paid losses.")
