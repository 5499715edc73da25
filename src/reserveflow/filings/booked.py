"""What was booked: today, and at each earlier year end. A past reserve is never estimated again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reserveflow.filings.checks import CENT, Record
from reserveflow.filings.ledger import KINDS, YearlyLedger, by_year, months_of, selected_rows, year_end
from reserveflow.options import unknown
from reserveflow.periods import month_end
from reserveflow.tables.filings import CARRIED_RESERVES, PAST_BOOKED_RESERVES
from reserveflow.tables.net import COMPANY_NET_TOTALS
from reserveflow.tables.reserves import TOTALS
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import listed

INPUT = "booked_reserves"
BASES = ("gross", "net")

Reserves = dict[tuple[str, str], Floats]  # by kind and basis


@dataclass(frozen=True, eq=False)
class Accounts:
    """The ledger with its reserves. `booked` has them by month: today's, and those of the years that the forms show."""

    ledger: YearlyLedger
    selected: Reserves
    booked: Mapping[int, Reserves]
    past: pd.DataFrame

    @property
    def carried(self) -> Reserves:
        return self.booked[self.ledger.calendar.month]


def open_accounts(
    ledger: YearlyLedger,
    supplied: pd.DataFrame | None,
    signed: pd.DataFrame | None,
    lines: Mapping[str, Sequence[str]],
    record: Record,
) -> Accounts:
    """`supplied` is the input table, whose rows may name one of the `lines`. `signed` comes from the signed runs."""
    calendar, selected = ledger.calendar, selected_by_year(ledger)
    _tie_to_run(ledger, selected, record)
    places = places_of(ledger, lines)
    rows = booked_rows(ledger, supplied, signed, places, record)

    booked, used = {}, [rows.iloc[:0]]
    for year in range(ledger.first_shown, ledger.this_year):
        month = year_end(year, calendar)
        booked[month], taken = _past(ledger, rows[rows["month"] == month], month, places, record)
        used += taken
    carried = {key: grid.copy() for key, grid in selected.items()}
    for kind, own in ledger.read(CARRIED_RESERVES).groupby("kind"):
        stated = ledger.grid(own.assign(rows=1.0), "rows") > 0
        for basis in BASES:
            carried[kind, basis][stated] = ledger.grid(own, basis)[stated]
    booked[calendar.month] = carried
    return Accounts(ledger, selected, booked, pd.concat(used))


def places_of(ledger: YearlyLedger, lines: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """The ledger's rows of each line and each segment."""
    places = {line: [ledger.segments.index(s) for s in each if s in ledger.segments] for line, each in lines.items()}
    return {name: rows for name, rows in places.items() if rows} | {s: [at] for at, s in enumerate(ledger.segments)}


def selected_by_year(ledger: YearlyLedger) -> Reserves:
    reserves = {}
    for kind in KINDS:
        rows = ledger.selected[ledger.selected["kind"] == kind]
        known = ledger.has_reserve(kind) | (~ledger.has_dcc if kind == "dcc" else False)
        for basis in BASES:
            reserves[kind, basis] = np.where(known, ledger.grid(rows, basis), ledger.unknown(ledger.calendar.month))
    return reserves


def _tie_to_run(ledger: YearlyLedger, selected: Reserves, record: Record) -> None:
    recoveries, retroactive = ledger.selected[["recoveries", "retroactive"]].sum()
    gross, net = (sum(np.nansum(selected[kind, basis]) for kind in KINDS) for basis in BASES)
    total, within = selected_rows(ledger.read(TOTALS))["reserve"].sum(), CENT * len(ledger.segments)
    record.check("Selected gross, before recoveries = the run’s total", {"": (gross + recoveries, total)}, "", within)
    for total in ledger.read(COMPANY_NET_TOTALS).query("kind == 'all' and basis == 'net'")["reserve"]:
        record.check("Selected net, after all treaties = the run’s total", {"": (net - retroactive, total)}, "", within)


def booked_rows(
    ledger: YearlyLedger,
    supplied: pd.DataFrame | None,
    signed: pd.DataFrame | None,
    places: Mapping[str, list[int]],
    record: Record,
) -> pd.DataFrame:
    """Both sources in one table. Where two speak of the same reserve, the higher `rank` stands."""
    parts = [] if signed is None else [signed[signed["segment"].isin(ledger.segments)]]
    if supplied is not None:
        given = by_year(supplied, ledger.calendar).assign(source=INPUT, filed=False)
        for name in sorted(set(given["segment"]) - set(places)):
            by_date = given[given["segment"] == name].groupby("valuation_date")[list(BASES)].sum()
            if most := by_date.abs().max(axis=None):
                message = f"Rows of {INPUT} with up to {most:,.0f} at one date are not used"
                record.misstate("booking_not_used", f"{message}: {unknown('segment', name, places)}", name, most)
        month, now = months_of(given["valuation_date"]), ledger.calendar.month
        if len(odd := given[(month != now) & (month % 12 != year_end(0, ledger.calendar) % 12)]):
            dates = listed(sorted(set(odd["valuation_date"])))
            record.skip(f"The rows of {INPUT} at {dates} are not used: they are at neither a year end nor as_of.")
        keys = ["valuation_date", "segment", "kind", "year", "source", "filed"]
        given = given[given["segment"].isin(list(places))]
        parts.append(given.groupby(keys, as_index=False)[list(BASES)].sum(skipna=False))
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=list(PAST_BOOKED_RESERVES.columns))
    rank = np.where(rows["source"] == INPUT, 1, 2 * rows["filed"].astype(int))
    return rows.assign(month=months_of(rows["valuation_date"]), of_ulae=rows["kind"] == "ulae", rank=rank)


def kinds_in(rows: pd.DataFrame) -> set[str]:
    return {part for kind in rows["kind"] for part in kind.split("_and_")}


def _past(
    ledger: YearlyLedger, rows: pd.DataFrame, month: int, places: Mapping[str, list[int]], record: Record
) -> tuple[Reserves, list[pd.DataFrame]]:
    nothing = ledger.unknown(month)
    reserves = {(kind, basis): nothing.copy() for kind in KINDS for basis in BASES}
    for basis in BASES:
        reserves["dcc", basis][~ledger.has_dcc[:, 0]] = 0.0
    taken: set[tuple[int, bool]] = set()
    used, passed_over = [], []
    for (rank, name, of_ulae), given in reversed(list(rows.groupby(["rank", "segment", "of_ulae"]))):
        at = places[name]
        if taken & {(row, of_ulae) for row in at}:
            kinds = ["ulae"] if of_ulae else ["loss", "dcc"]
            basis = "net" if given["net"].notna().all() else "gross"
            kept = sum(reserves[kind, basis][at].sum() for kind in kinds)
            if rank == 1 and not np.isclose(kept, given[basis].sum(), rtol=1e-3):
                passed_over.append(name)
            continue
        taken |= {(row, of_ulae) for row in at}
        used.append(given)
        for (kind, basis), amounts in amounts_by_year(ledger, given, at, nothing[at].sum(axis=0), record).items():
            reserves[kind, basis][at] = 0.0
            reserves[kind, basis][at[0]] = amounts  # only sums over a whole line are read
        for kind in kinds_in(given) if not ledger.reinsured[at].any() else ():
            gross, net = reserves[kind, "gross"][at], reserves[kind, "net"][at]
            reserves[kind, "gross"][at] = np.where(np.isnan(gross), net, gross)
            reserves[kind, "net"][at] = np.where(np.isnan(net), gross, net)
    if passed_over:
        message = f"{INPUT} differs at {month_end(month)} for {listed(sorted(set(passed_over)))} from what stands"
        remedy = "A signed filing goes first, and a reserve counts once. To change it, run and sign that date again."
        record.warn("booked_twice", f"{message}. {remedy}")
    return reserves, used[::-1]


def amounts_by_year(
    ledger: YearlyLedger, rows: pd.DataFrame, at: list[int], nothing: Floats, record: Record
) -> Reserves:
    """One segment's or line's rows at one date, by year. `nothing` is NaN for the years that need a row."""
    first, kinds = rows.iloc[0], set(rows["kind"])
    where = f"{first['segment']} at {first['valuation_date']}"
    if "loss_and_dcc" in kinds and len(kinds) > 1:
        record.error("booked_twice", f"{INPUT} has loss_and_dcc beside loss or dcc for {where}. Keep one or the other.")
    outside = ~rows["year"].isin(ledger.years[ledger.held[at].any(axis=0)])
    lost = rows[outside & rows[list(BASES)].fillna(0).any(axis=1)]
    if len(lost) and not first["of_ulae"]:
        message = f"The reserves of {where} for {listed(sorted(set(lost['year'])))} are left out"
        message += ": the book has no losses of those years. Supply them, or correct the origin."
        record.misstate("booking_not_used", message, first["segment"], lost[list(BASES)].sum().abs().max())
    amounts: Reserves = {}
    if "loss_and_dcc" in kinds or (first["source"] != INPUT and not first["of_ulae"]):
        amounts |= {("dcc", basis): np.zeros(len(nothing)) for basis in BASES}
    for kind, given in rows.groupby("kind"):
        start = np.zeros(len(nothing))
        if first["source"] == INPUT and kind != "ulae":
            # As on the blank, the oldest row may hold all the years before the ten that are shown.
            oldest = given["year"].min()
            start = np.where((ledger.years < oldest) & (oldest < ledger.first_shown), 0.0, nothing)
        given = given if kind == "ulae" else given[~given["year"].isin(rows.loc[outside, "year"])]
        place = (given["year"].to_numpy(int) - ledger.years[0]).clip(0)
        for basis in BASES:
            amounts[kind.partition("_")[0], basis] = values = start.copy()
            values[place] = 0.0
            np.add.at(values, place, given[basis].to_numpy(float))
    return amounts
