"""A ledger with no noise: one claim for each month of accidents, all of which develop alike for five years."""

from datetime import date

import numpy as np

from reserveflow.periods import month_end, month_of, month_start
from support.books import write_book

FIRST, LAST, LIFE, LOSS_RATIO = month_of(date(2019, 1, 1)), month_of(date(2026, 12, 1)), 60, 0.65
_LAGS = np.arange(1, LIFE + 1)
PAID = (curve := 1 - np.exp(-((_LAGS / 14) ** 1.4))) / curve[-1]
INCURRED = PAID + (1 - PAID) * (1 - 0.7 * np.exp(-_LAGS / 5))
INPUTS = '[inputs]\nclaims = "claims.csv"\ntransactions = "transactions.csv"\nexposure = "premium.csv"\n'
ESTIMATES = f"""
[loss.estimates]
paid = {{ method = "mack", tail = 1 }}
incurred = {{ method = "chain_ladder", measure = "incurred", tail = 1 }}
bf = {{ method = "bornhuetter_ferguson", measure = "incurred", loss_ratio = {LOSS_RATIO}, tail = 1 }}
"""
ON_PAID = f"{ESTIMATES}[loss.selected]\npaid = 1\n"


def cost(month):
    return 100_000 * 1.05 ** ((month - FIRST) // 12)


def ultimate(origin, as_of, months=12):
    """Of an origin period's accidents up to a date."""
    return sum(map(cost, range(month_of(origin), min(month_of(origin) + months, month_of(as_of) + 1))))


def to_date(shares, as_of, accidents=range(FIRST, LAST + 1)):
    now = month_of(as_of)
    return sum(cost(month) * shares[min(now - month, LIFE - 1)] for month in accidents if month <= now)


def steady_book(folder, as_of, toml=ON_PAID, keys="", storm=None, extra=None):
    """A `storm` is a month with many times its usual cost. `extra` is a payment: its accident, date and amount."""
    claims, entries, premium = [], [], []
    for month in range(FIRST, LAST + 1):
        size = cost(month) * (storm[1] if storm and month == month_of(storm[0]) else 1)
        closed = month_start(month + LIFE - 1).replace(day=20) if month + LIFE - 1 <= LAST else ""
        claims.append(f"C{month},motor,{month_start(month):%Y-%m}-10,{month_start(month):%Y-%m}-12,{closed}\n")
        premium.append(f"motor,{month_start(month):%Y-%m},{cost(month) / LOSS_RATIO:.2f}\n")
        paid, case = (np.diff((size * each).round(2), prepend=0) for each in (PAID, INCURRED - PAID))
        for lag in range(min(LIFE, LAST + 1 - month)):
            entries.append(f"C{month},{month_start(month + lag):%Y-%m}-20,{paid[lag]:.2f},{case[lag]:.2f}\n")
    if extra:
        entries.append(f"C{month_of(extra[0])},{extra[1]},{extra[2]},0\n")
    return write_book(
        folder,
        f"as_of = {as_of}\n{keys}\n{INPUTS}{toml}",
        claims="claim_id,segment,accident_date,report_date,close_date\n" + "".join(claims),
        transactions="claim_id,date,paid,case_change\n" + "".join(entries),
        premium="segment,origin,earned_premium\n" + "".join(premium),
    )


def next_quarter(book, as_of):
    """Moves the book's date on, as its user would."""
    later, file = month_end(month_of(as_of) + 3), book / "book.toml"
    file.write_text(file.read_text(encoding="utf-8").replace(f"as_of = {as_of}", f"as_of = {later}"), encoding="utf-8")
    return later


def selected(run, column="ultimate"):
    return {row["origin"].year: row[column] for row in run.tables.rows("loss_reserves", estimate="selected")}


def errors(run):
    return {row["rule"]: row["message"] for row in run.tables.rows("findings", severity="error")}
