"""Bookings and other figures of the filings that match nothing, or that are far from the run's own."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import numpy as np

from reserveflow.booking.settings import Booked
from reserveflow.filings.booked import BASES, INPUT, Accounts, Reserves
from reserveflow.filings.checks import Record
from reserveflow.filings.ledger import KINDS, LOSSES, YearlyLedger
from reserveflow.filings.settings import FilingsSettings
from reserveflow.periods import is_month_end

FAR_TODAY = 5  # times the selected reserve: a zero too many is ten times
FAR_IN_THE_PAST = 20  # times what was needed, which only hindsight shows
USUAL_ULAE, FAR_FROM_USUAL = 0.05, 40  # of the loss reserve, where the run has no ULAE reserve to go by
FAR_FROM_RESERVES = 100  # times, for surplus
HIGHEST_LOAD = 0.25  # for the cost of capital, and for events not in the data
UNITS = "Give it in the units of the losses."


def is_far(given: float, expected: float, times: float) -> bool:
    return bool(expected > 0 and (given > times * expected or given < expected / times))


def check_booked_today(
    ledger: YearlyLedger, estimated: Reserves, carried: Reserves, typed: Iterable[tuple[str, str]], record: Record
) -> None:
    for segment, kind in typed:
        at = ledger.segments.index(segment)
        booked, selected = ({basis: each[kind, basis][at].sum() for basis in BASES} for each in (carried, estimated))
        name = f"{'loss' if kind == 'loss' else kind.upper()} reserve of {segment}"
        if np.isnan(selected["gross"]):
            losses = estimated["loss", "gross"][at].sum()
            if booked["gross"] and is_far(booked["gross"], USUAL_ULAE * losses, FAR_FROM_USUAL):
                message = f"The {name} is booked at {booked['gross']:,.0f}, beside a loss reserve of {losses:,.0f}."
                stake = booked["gross"] - USUAL_ULAE * losses
                record.misstate("booked_in_other_units", f"{message} {UNITS}", segment, stake)
        elif far := [basis for basis in BASES if is_far(booked[basis], selected[basis], FAR_TODAY)]:
            amount, estimate = booked[far[0]], selected[far[0]]
            message = f"The {far[0]} {name} is booked at {amount:,.0f}, and the selected one is {estimate:,.0f}."
            record.misstate("booked_in_other_units", f"{message} {UNITS}", segment, amount - estimate)
        elif (excess := booked["net"] - booked["gross"]) > max(selected["net"] - selected["gross"], 0) + 0.5:
            message = f"The {name} is booked at {booked['net']:,.0f} net, and only {booked['gross']:,.0f} gross."
            record.misstate("booked_net_above_gross", f"{message} Check that the two are not swapped.", segment, excess)


def check_booked_earlier(accounts: Accounts, lines: Mapping[str, Sequence[str]], record: Record) -> None:
    """Statements are in thousands and ledgers are not, and no cross-check would tell."""
    ledger, found = accounts.ledger, dict[str, list[tuple[float, str]]]()
    supplied = accounts.past[accounts.past["source"] == INPUT]
    for (name, month, of_ulae), rows in supplied.groupby(["segment", "month", "of_ulae"]):
        basis = "net" if rows["net"].notna().all() else "gross"
        needed = np.zeros(ledger.held.shape)
        for kind in (each for each in LOSSES if of_ulae or rows["kind"].str.contains(each).any()):
            paid_since = ledger.paid(kind, ledger.calendar.month) - ledger.paid(kind, month)
            if basis == "net":
                paid_since -= ledger.ceded(kind, "paid", ledger.calendar.month) - ledger.ceded(kind, "paid", month)
            needed += paid_since + np.nan_to_num(accounts.selected[kind, basis])
        own = ledger.among([name] if name in ledger.segments else lines[name])[:, 0]
        first = rows["year"].min()  # the oldest row may hold all earlier years, and one row of ULAE all years
        years = np.isin(ledger.years, rows["year"]) | ((ledger.years < first) & (of_ulae or first < ledger.first_shown))
        held, total = rows[basis].sum(), needed[own][:, years].sum()
        expected, times = (USUAL_ULAE * total, FAR_FROM_USUAL) if of_ulae else (total, FAR_IN_THE_PAST)
        if held and is_far(held, expected, times):
            day = rows["valuation_date"].iloc[0]
            seen = f"{held:,.0f}{' of ULAE' * of_ulae} at {day}, against {total:,.0f} of losses that were then unpaid"
            found.setdefault(name, []).append((abs(held - expected), seen))
    for name, dates in found.items():
        stake, seen = max(dates)
        message = f"{INPUT} has, for {name}, {seen}. Give it in the units of the losses, or use `scale`."
        record.misstate("booked_in_other_units", message, name, stake, len(dates))


def check_booking_dates(
    ledger: YearlyLedger,
    estimated: Reserves,
    amounts: Sequence[Booked],
    prior_date: date | None,
    latest: date,
    record: Record,
) -> None:
    """A booking for another date is honest if a run at that date has had it, or is still to have it."""
    as_of = ledger.calendar.as_of
    for amount in amounts:
        name, basis = f"{amount.kind} reserve of {amount.segment}", "net" if amount.gross is None else "gross"
        own = ledger.among([amount.segment])[:, 0]
        selected, booked = np.nansum(estimated[amount.kind, basis][own]), getattr(amount, basis)
        its_turn = amount.as_of <= (prior_date or date.min) or as_of < amount.as_of <= latest
        if not (its_turn and is_month_end(amount.as_of)):
            message = (
                f"[[booking.amounts]] has {booked:,.0f} for the {name} at {amount.as_of}, but this run is at {as_of} "
                f"and selects {selected:,.0f}. Correct its `as_of`, book today's amount too, or remove it."
            )
            if booked != selected:
                record.misstate("booking_not_used", message, amount.segment, booked - selected)


def check_other_figures(
    accounts: Accounts, settings: FilingsSettings, surplus: Mapping[date, float], record: Record
) -> None:
    as_of = accounts.ledger.calendar.as_of
    reserves = {basis: sum(np.nansum(accounts.selected[kind, basis]) for kind in KINDS) for basis in BASES}
    faults = []
    if us := settings.schedule_p:
        for key in ("surplus", "range", "restated"):
            faults += [
                f"[filings.schedule_p] has `{key}` at {day}, which is never used. Date it 31 December."
                for day in getattr(us, key)
                if (day.month, day.day) != (12, 31) and not (key == "surplus" and is_month_end(day) and day.month != 12)
            ]
        # A company may have little surplus or much, so one year is set beside the others first.
        usual = float(np.median(list(surplus.values()) or [0.0]))
        if usual > 0 and not reserves["net"] / FAR_FROM_RESERVES <= usual <= 5 * FAR_FROM_RESERVES * reserves["gross"]:
            faults.append(f"Surplus is about {usual:,.0f}, beside net reserves of {reserves['net']:,.0f}. {UNITS}")
        faults += [
            f"Surplus is {amount:,.0f} at {day}, and about {usual:,.0f} at other year ends. Check both."
            for day, amount in surplus.items()
            if amount > 0 and is_far(amount, usual, 8)
        ]
        for basis in BASES:
            ends = getattr(us.range.get(as_of), basis, None)
            if ends and any(is_far(end, reserves[basis], FAR_TODAY) for end in ends):
                seen = f"{ends[0]:,.0f} to {ends[1]:,.0f}, and the selected reserve is {reserves[basis]:,.0f}"
                faults.append(f"The {basis} `range` in [filings.schedule_p] is {seen}. {UNITS}")
    for regime, key in (("ifrs17", "cost_of_capital"), ("solvency2", "events_not_in_data")):
        if (rate := getattr(getattr(settings, regime), key, None) or 0) > HIGHEST_LOAD:
            faults.append(f"[filings.{regime}] has {key} = {rate:g}, which is {rate:.0%}. Write 6% as 0.06.")
    for fault in faults:
        record.misstate("filing_settings", fault)
