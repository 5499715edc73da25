"""What is booked today, by year: the selected reserves, the amounts typed in their place, and the margins."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.booking.margins import CARRIED, NONE, TYPED, Ranges, margin_table
from reserveflow.booking.settings import Booked, Booking
from reserveflow.company.settings import CompanySettings
from reserveflow.company.totals import selected_reserves, selections
from reserveflow.filings import slips
from reserveflow.filings.booked import (
    BASES,
    INPUT,
    Reserves,
    amounts_by_year,
    booked_rows,
    kinds_in,
    places_of,
    selected_by_year,
)
from reserveflow.filings.checks import Record
from reserveflow.filings.earlier import PRIOR_MARGINS, prior_date
from reserveflow.filings.ledger import KINDS, YearlyLedger
from reserveflow.findings import Tables, remarks
from reserveflow.options import unknown
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.filings import CARRIED_RESERVES
from reserveflow.tables.reserves import PERCENTILES, TOTALS
from reserveflow.wording import listed


def carried_tables(
    ledger: YearlyLedger,
    supplied: pd.DataFrame | None,
    earlier: Tables,
    booking: Booking,
    company: CompanySettings,
    lines: Mapping[str, Sequence[str]],
    latest_date: date,
) -> Tables:
    """`supplied` has today's rows of the booked_reserves table, and `earlier` is from `earlier_tables`."""
    record, selected, as_of = Record("booked"), selected_by_year(ledger), ledger.calendar.as_of
    carried, reasons = {key: grid.copy() for key, grid in selected.items()}, dict[tuple[str, str], str]()
    rows = booked_rows(ledger, supplied, None, places_of(ledger, lines), record)
    for (name, _), given in rows.groupby(["segment", "of_ulae"]):
        _book_by_year(ledger, carried, selected, str(name), given, record)
        reasons |= {(str(name), kind): f"As in {INPUT}." for kind in kinds_in(given)}
    for amount in booking.company.amounts:
        if amount.as_of == as_of:
            _book_in_total(ledger, carried, amount, record)
            reasons[amount.segment, amount.kind] = amount.reason
    if record.failed:
        return remarks(record.findings)

    ranges = Ranges(selected_reserves(ledger.read(TOTALS), ledger.read(PERCENTILES)), company)
    typed = _typed(ledger, selected, carried, reasons)
    margins, said = margin_table(typed, booking, ranges, earlier.get(PRIOR_MARGINS), as_of)
    for row in margins[(margins["source"] != TYPED) & margins[["margin", "ceded_margin"]].any(axis=1)].itertuples():
        _add(ledger, carried, ledger.segments.index(row.segment), row.kind, row.margin, row.margin - row.ceded_margin)
    keyed = margins[margins["source"].isin([TYPED, CARRIED])]
    slips.check_booked_today(ledger, selected, carried, zip(keyed["segment"], keyed["kind"], strict=True), record)
    unused = [each for each in booking.company.amounts if (each.segment, each.kind) not in reasons]
    slips.check_booking_dates(ledger, selected, unused, prior_date(earlier), latest_date, record)
    if (ended := margins.loc[margins["source"] == NONE, "opening"].sum()) and abs(ended) >= 0.5:
        message = f"Of the prior run's margins, {ended:,.0f} is on reserves that now have none, so it is released."
        record.warn("booking_ended", f"{message} If that is meant, say so with margin = 0.")
    tables: Tables = {CARRIED_RESERVES: _table(ledger, selected, carried, margins), MARGINS: margins}
    return tables | remarks([*record.findings, *said])


def _typed(
    ledger: YearlyLedger, selected: Reserves, carried: Reserves, reasons: Mapping[tuple[str, str], str]
) -> pd.DataFrame:
    """Each selected reserve, with its margin if an amount is typed in its place."""
    totals = selections(ledger.read(TOTALS)).set_index(["segment", "kind"])["reserve"].to_dict()
    rows = []
    for segment, kind in sorted({*totals, *reasons}, key=lambda key: (key[0], KINDS.index(key[1]))):
        gross = net = np.nan
        if (segment, kind) in reasons:
            at = ledger.segments.index(segment)
            gross, net = (np.nansum(carried[kind, b][at]) - np.nansum(selected[kind, b][at]) for b in BASES)
        reserve, reason = totals.get((segment, kind), 0.0), reasons.get((segment, kind), "")
        rows.append((segment, kind, reserve, gross, gross - net, reason))
    return pd.DataFrame(rows, columns=["segment", "kind", "selected", "margin", "ceded_margin", "reason"])


def _book_by_year(
    ledger: YearlyLedger, carried: Reserves, selected: Reserves, name: str, rows: pd.DataFrame, record: Record
) -> None:
    if name not in ledger.segments:
        record.error("booked_by_line", f"Today’s rows of {INPUT} name line {name}. Give them by segment.")
        return
    at = ledger.segments.index(name)
    amounts = amounts_by_year(ledger, rows, [at], ledger.unknown(ledger.calendar.month)[at], record)
    together = "loss_and_dcc" in set(rows["kind"])
    for kind in ["loss"] if together else sorted(kinds_in(rows)):
        dcc = {basis: np.nan_to_num(selected["dcc", basis][at]) * together for basis in BASES}
        gross, net = (amounts[kind, basis] - dcc[basis] for basis in BASES)
        ceded = np.nan_to_num(selected[kind, "gross"][at] - selected[kind, "net"][at])
        carried[kind, "gross"][at] = gross = np.where(np.isnan(gross), net + ceded, gross)
        carried[kind, "net"][at] = np.where(np.isnan(net), gross - ceded, net)
        if np.isnan(gross).any():
            message = (
                f"{INPUT} books today’s {kind} reserve of {name}, but not for {listed(ledger.years[np.isnan(gross)])}"
            )
            record.error("booked_in_part", f"{message}. Give every year, or one total under [[booking.amounts]].")


def _book_in_total(ledger: YearlyLedger, carried: Reserves, amount: Booked, record: Record) -> None:
    if amount.segment not in ledger.segments:
        record.error("unknown_segment", f"booking.amounts: {unknown('segment', amount.segment, ledger.segments)}")
        return
    at, kind = ledger.segments.index(amount.segment), amount.kind
    if kind == "dcc" and not ledger.has_dcc[at, 0]:
        record.error(
            "booked_without_dcc", f"booking.amounts: {amount.segment} has no dcc_paid. Supply it, or book loss."
        )
        return
    now = {basis: np.nansum(carried[kind, basis][at]) for basis in BASES}
    changes = [total - now[basis] for basis in BASES if (total := getattr(amount, basis)) is not None]
    _add(ledger, carried, at, kind, changes[0], changes[-1])


def _add(ledger: YearlyLedger, carried: Reserves, at: int, kind: str, gross: float, net: float) -> None:
    """It goes to the years in proportion to their reserves, or else to their loss reserves."""
    choices = *(np.nan_to_num(carried[each, "gross"][at]) for each in (kind, "loss")), ledger.held[at].astype(float)
    weights = next(each.clip(0) for each in choices if each.max() > 0)
    for basis, change in zip(BASES, (gross, net), strict=True):
        carried[kind, basis][at] = np.nan_to_num(carried[kind, basis][at]) + change * weights / weights.sum()


def _table(ledger: YearlyLedger, selected: Reserves, carried: Reserves, margins: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for kind in KINDS:
        figures = {f"selected_{basis}": selected[kind, basis] for basis in BASES}
        figures |= {basis: carried[kind, basis] for basis in BASES}
        known = ~np.isnan(figures["gross"]) & (ledger.has_dcc if kind == "dcc" else True)
        row, column = cells = np.nonzero(known & (ledger.held | (figures["gross"] != 0)))
        keys = {"segment": [ledger.segments[each] for each in row], "kind": kind, "year": ledger.years[column]}
        parts.append(pd.DataFrame(keys | {name: grid[cells] for name, grid in figures.items()}))
    rows = pd.concat([part for part in parts if len(part)])
    return rows.merge(margins[["segment", "kind", "reason"]], how="left").fillna({"reason": ""})
