"""Treaty dates that cannot be meant, and renewals that leave the old treaty in force."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import permutations

import numpy as np

from reserveflow.findings import Finding, misstatement
from reserveflow.reinsurance.ceding import Cessions
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.history import History
from reserveflow.reinsurance.treaty import Treaty

YEARS_AHEAD = 2  # for which a treaty may already be agreed
LONGEST_TERM = 5  # years left to run
SHORTEST_TERM = 28  # days
LONG_AGO = 50  # years before the oldest origin


def date_slips(treaties: Sequence[Treaty], first_origin: date, latest: date) -> Iterator[Finding]:
    """`latest` is the last valuation date that the book is meant for."""
    for treaty in treaties:
        for fault in _date_faults(treaty, treaties, first_origin, latest):
            yield misstatement("treaty_dates", f"Treaty {treaty.name!r} {fault}")


def _date_faults(treaty: Treaty, treaties: Sequence[Treaty], first_origin: date, latest: date) -> Iterator[str]:
    start, end, since = treaty.start, treaty.end, treaty.period[0]
    if start.year > latest.year + YEARS_AHEAD and not any(treaty.renews(each) for each in treaties):
        remedy = _did_you_mean(start, first_origin.year - LONG_AGO, latest.year + 1) or "Correct its `start`."
        yield f"starts on {start}, years after the valuation date, so nothing is ceded to it. {remedy}"
    if date.min < since and since.year < first_origin.year - LONG_AGO:
        remedy = _did_you_mean(since, first_origin.year + (since.month == 1), latest.year + 1)
        if remedy or since.year < 1800:
            yield f"covers losses from {since}, so it is applied to every origin. {remedy or 'Correct that date.'}"
    if end and treaty.is_retroactive:
        yield (
            f"covers accidents before its start, {start}, until they are paid, so its `end` has no effect. Remove "
            "it, and use `accidents_from` to leave out older accidents."
        )
    elif end and (end - start).days < SHORTEST_TERM:
        yield f"runs only from {start} to {end}, so next to nothing is ceded to it. Check the year of its `end`."
    elif end and end.year > latest.year + LONGEST_TERM:
        remedy = "" if _stands_for_never(end) else _did_you_mean(end, start.year, latest.year)
        if remedy:
            yield f"ends on {end}, so it is applied to all later origins. {remedy} If it has no end, remove `end`."
    for day in filter(None, (start, end)):
        # Treaties turn on the first of a month, and 1 July written day first reads as 7 January.
        if day.month == 1 and 3 <= day.day <= 12 and first_origin < (meant := day.replace(month=day.day, day=1)):
            yield f"has the date {day}, which is {day.day} January. Did you mean {meant}? The month comes first."


def _stands_for_never(end: date) -> bool:
    return end.year % 100 == 99 or end.year % 1000 == 0 or (end.year <= 2100 and end.year % 10 == 0)


def _did_you_mean(day: date, first_year: int, last_year: int) -> str:
    """A year between these two that a wrong century, or two swapped digits, would turn into the day's."""
    digits = f"{day.year:04}"
    swapped = [int(digits[:at] + digits[at + 1] + digits[at] + digits[at + 2 :]) for at in range(3)]
    years = [year for year in (*swapped, 2000 + day.year % 100) if first_year <= year <= last_year]
    return f"Did you mean {years[0]}?" if years else ""


def overlaps(gross: Gross, history: History, cessions: Cessions) -> Iterator[Finding]:
    """Treaties that share losses from the same day are a panel. One that starts later is nearly always a renewal."""
    for old, new in permutations(history.treaties, 2):
        alike = (old.kind, old.order, old.on_premium) == (new.kind, new.order, new.on_premium)
        same_layer = max(old.attachment, new.attachment) < min(old.top, new.top)
        if not (alike and same_layer and old.start < new.start < old.period[1]) or old.is_retroactive:
            continue
        in_both = (history.year[old.name] >= 0) & (history.year[new.name] >= 0)
        unpaid = (cessions.ultimate[old.name] - cessions.paid[old.name]).sum(axis=0) * in_both
        by_cell = np.bincount(history.ledger.cell + 1, unpaid, len(gross.cells) + 1)[1:]
        for segment, cells in gross.segments.items():
            if abs(amount := by_cell[cells].sum()) >= 0.5:
                message = (
                    f"Treaties {old.name!r} and {new.name!r} both cover {segment} from {new.start}, and together take "
                    f"{old.share + new.share:.0%} of the same losses. If the second renews the first, give the first "
                    f"end = {new.start}: {amount:,.0f} of its reserve is then not ceded to it."
                )
                yield misstatement("treaties_overlap", message, segment=segment, at_stake=amount)
