"""The journal entry: the change in each booked balance since the prior run."""

from collections import defaultdict
from datetime import date

import pandas as pd

from reserveflow.booking.settings import ACCOUNTS, OFFSETS, Booking
from reserveflow.standards.cents import to_cents
from reserveflow.tables.booking import JOURNAL

WORDS = {"ibnr": "IBNR", "dcc": "DCC", "ulae": "ULAE", "case": "case reserves"}

Ledger = dict[tuple[str, str, str], int]  # cents of credit, by segment, unit and account


def journal(opening: pd.DataFrame, closing: pd.DataFrame, booking: Booking, as_of: date) -> pd.DataFrame:
    """From two tables of allocated reserves. Each segment and unit balances on its own."""
    moves: Ledger = defaultdict(int)
    for sign, allocated in ((-1, opening), (1, closing)):
        for (segment, unit, account), credit in _balances(allocated).items():
            moves[segment, unit, account] += sign * credit
            moves[segment, unit, OFFSETS[account]] -= sign * credit
    lines = [
        (booking.account(segment, name), segment, unit, _described(name, as_of), max(-net, 0) / 100, max(net, 0) / 100)
        for segment, unit, name in sorted(moves, key=lambda key: (*key[:2], ACCOUNTS.index(key[2])))
        if (net := moves[segment, unit, name])
    ]
    return pd.DataFrame(lines, columns=list(JOURNAL.columns))


def _balances(allocated: pd.DataFrame) -> Ledger:
    key = ["segment", "unit", "kind"]
    amounts = allocated.drop(columns=[*key, "origin"])
    sums = allocated[key].assign(**{name: to_cents(amounts[name]) for name in amounts}).groupby(key).sum()
    ledger: Ledger = defaultdict(int)
    for (segment, unit, kind), row in sums.to_dict("index").items():
        ibnr = "reserve" if kind == "ulae" else "ibnr"
        credits = {
            f"{kind}_case": row["case"],
            f"{kind}_{ibnr}": row["ibnr"],
            f"{kind}_margin": row["margin"],
            "recoveries": -row["recoveries"],
            f"ceded_{kind}_case": -row["ceded_case"],
            f"ceded_{kind}_{ibnr}": row["ceded_case"] + row["retroactive"] - row["ceded"],
            "ceded_retroactive": -row["retroactive"],
        }
        for account in filter(credits.get, credits):
            ledger[segment, unit, account] += credits[account]
    return ledger


def _described(account: str, as_of: date) -> str:
    text = " ".join(WORDS.get(word, word) for word in account.split("_"))
    return f"{text[0].upper()}{text[1:]}, change to {as_of}"
