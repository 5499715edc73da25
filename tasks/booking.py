"""The stages that take the selected reserves to the ledger."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.booking.allocation import UNALLOCATED, allocate, unallocated
from reserveflow.booking.balances import balances
from reserveflow.booking.journal import journal
from reserveflow.booking.settings import Booking, BookingSettings, Split
from reserveflow.booking.units import label_findings, unit_weights
from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.filings.booked import INPUT
from reserveflow.filings.carried import carried_tables
from reserveflow.filings.earlier import earlier_tables, prior_date
from reserveflow.filings.ledger import YearlyLedger, months_of
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.events import EVENT_CLAIMS
from reserveflow.ledger.small_tables import supplied_rows
from reserveflow.ledger.units import claims_by_unit, premium_by_unit
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, reader, stacked, write_tables
from reserveflow.tables.booking import ALLOCATED_RESERVES, JOURNAL, MARGINS
from reserveflow.tables.net import TREATIES
from reserveflow.wording import listed

TITLE = "Booking"
MOST_UNITS = 2_000
OPENING, OPENING_BY_UNIT = "_balances", "_allocated"

Dated = tuple[date, Folder]  # a run's valuation date and its tables


@stage(TITLE)
def earlier_figures(
    out: Path, signed: Mapping[str, Dated], prior: tuple[Calendar, Folder] | None, calendar: Calendar, for_journal: bool
) -> None:
    """All that is taken from other runs. The run keeps it, so that `verify` needs none of them."""
    runs = {name: (day, reader([folder])) for name, (day, folder) in signed.items()}
    read = reader([prior[1]] if prior else [])
    tables = earlier_tables(runs, prior and (prior[0].as_of, read), calendar)
    if prior and for_journal:
        has_units = prior[1].has(ALLOCATED_RESERVES)
        tables |= {OPENING_BY_UNIT: read(ALLOCATED_RESERVES)} if has_units else {OPENING: balances(read, prior[0])}
    write_tables(out, tables)


def kept_in(earlier: Folder | None) -> Tables:
    return {name: earlier.table(name) for name in earlier.names()} if earlier else {}


def is_today(supplied: pd.DataFrame, calendar: Calendar) -> pd.Series:
    return months_of(supplied["valuation_date"]) == calendar.month


@stage(TITLE)
def carry_reserves(
    out: Path,
    ingested: Folder,
    results: Sequence[Folder],
    earlier: Folder | None,
    calendar: Calendar,
    booking: Booking | None,
    company: CompanySettings,
    lines: Mapping[str, Sequence[str]],
    latest_date: date,
) -> None:
    """With no `booking` it serves the filings alone, and gives no margins."""
    with Extracts(ingested, calendar, only=[INPUT]) as extracts:
        supplied = supplied_rows(extracts, INPUT)
    today = None if supplied is None else supplied[is_today(supplied, calendar)]
    ledger, keys = YearlyLedger(reader(results), calendar), booking or Booking(BookingSettings(), {})
    tables = carried_tables(ledger, today, kept_in(earlier), keys, company, lines, latest_date)
    write_tables(out, {name: rows for name, rows in tables.items() if booking or name != MARGINS})


@stage(TITLE)
def allocate_reserves(
    out: Path,
    ingested: Folder,
    results: Sequence[Folder],
    earlier: Folder | None,
    calendar: Calendar,
    booking: Booking,
) -> None:
    """And write the journal entry. A prior run that had no allocation gets one now, from the claims as they stood."""
    read, kept = reader(results), kept_in(earlier)
    layers = read(TREATIES).query("kind == 'excess'")["retention"]
    allocator = _Allocator(ingested, booking, stacked(results, EVENT_CLAIMS), layers.min() if len(layers) else None)
    allocated, said = allocator.at(calendar, balances(read, calendar))
    tables: Tables = {ALLOCATED_RESERVES: allocated}
    opening = kept.get(OPENING_BY_UNIT)
    if OPENING in kept and (then := prior_date(kept)):
        opening, _ = allocator.at(replace(calendar, as_of=then, data_through=None), kept[OPENING])
        message = f"The run of {then} had no allocation, so the journal opens with its reserves, allocated now."
        said += [Note("assumed", "booking", message)] * bool(booking.unit_columns)
    if opening is None:
        said.append(Note("skipped", "booking", "There is no journal entry, since there is no prior run to start from."))
    elif len(allocated):
        tables[JOURNAL] = journal(opening, allocated, booking, calendar.as_of)
    write_tables(out, tables | remarks(said))


@dataclass(frozen=True)
class _Allocator:
    ingested: Folder
    booking: Booking
    event_claims: pd.DataFrame | None
    retention: float | None

    def at(self, calendar: Calendar, held: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding | Note]]:
        if not (names := self.booking.unit_columns):
            return unallocated(held), []
        with Extracts(self.ingested, calendar, only=["claims", "transactions"]) as extracts:
            frames = (
                claims_by_unit(extracts, names, self.event_claims, self.retention),
                premium_by_unit(extracts, names),
            )
        if faults := [fault for name in names if (fault := _column_fault(name, frames))]:
            return pd.DataFrame(), [Finding("error", "booking", "unit_column", fault) for fault in faults]
        alike: dict[Split, list[str]] = defaultdict(list)
        for segment in held["segment"].unique():
            alike[self.booking.split_of(segment)].append(segment)
        parts = []
        for split, segments in alike.items():
            own, claims, premium = (None if f is None else f[f["segment"].isin(segments)] for f in (held, *frames))
            columns = [f"[{name}]" for name in split.allocate_by]
            parts.append(allocate(own, unit_weights(claims, premium, columns), split) if columns else unallocated(own))
        rows = pd.concat(parts).sort_values(list(ALLOCATED_RESERVES.key), ignore_index=True)
        said: list[Finding | Note] = [*label_findings(*frames, [f"[{name}]" for name in names])]
        if len(left := rows[rows["unit"] == UNALLOCATED]):
            message = f"No claim or premium of {listed(left['segment'].unique())} has a unit, so it is {UNALLOCATED}."
            said.append(Finding("warning", "booking", "not_allocated", f"{message} Supply its premium by unit."))
        return rows, said


def _column_fault(name: str, frames: Sequence[pd.DataFrame | None]) -> str:
    counts = [rows[f"[{name}]"].nunique() for rows in frames if rows is not None and f"[{name}]" in rows]
    if not any(counts):
        return (
            f"allocate_by names {name!r}, but neither the claims nor the premium have such a column with labels in it. "
            f'Correct the name, or give its header under [inputs], like columns = {{ "{name}" = "HEADER" }}.'
        )
    if max(counts) > MOST_UNITS:
        return f"allocate_by names {name!r}, which has more than the limit of {MOST_UNITS:,} labels. Name another."
    return ""
