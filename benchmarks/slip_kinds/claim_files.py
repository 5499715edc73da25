"""Slips in loss runs, and in a ledger whose entries have codes."""

from collections.abc import Iterable

import pandas as pd

from slip_kinds.draft import add, doubled, dropped, scaled, slip

R = "loss_runs"
CODES = {"paid": ["LP", "FP"], "case_change": ["RC"], "dcc_paid": ["EX"], "close": ["CL"], "reopen": ["RO"]}


def as_loss_runs(claims: pd.DataFrame, entries: pd.DataFrame, years: Iterable[int]) -> pd.DataFrame:
    runs = []
    for day in (pd.Timestamp(year, 12, 31) for year in years):
        known = entries[entries["date"] <= day].sort_values("date", kind="stable").groupby("claim_id")
        run = claims.loc[claims["report_date"] <= day, ["claim_id", "segment", "accident_date", "report_date"]]
        run = run.join(known[["paid", "case_change"]].sum(), on="claim_id").fillna({"paid": 0, "case_change": 0})
        closed = run["claim_id"].map(known["event"].last()) == "close"
        run = run.assign(incurred=run["paid"] + run.pop("case_change"), status="open", valuation_date=day)
        runs.append(run.assign(status=run["status"].mask(closed, "closed")).round({"paid": 2, "incurred": 2}))
    return pd.concat(runs, ignore_index=True)


def as_codes(entries: pd.DataFrame) -> pd.DataFrame:
    """One row for each amount. A claim's final payment has a code of its own."""
    final = entries["event"] == "close"
    parts = [
        entries.assign(amount=entries["paid"], type=final.map({True: "FP", False: "LP"})),
        entries.assign(amount=entries["case_change"], type="RC"),
        entries.assign(amount=entries["dcc_paid"], type="EX"),
    ]
    events = entries.assign(amount=0.0, type=entries["event"].map({"close": "CL", "reopen": "RO"})).dropna(
        subset="type"
    )
    rows = pd.concat([*(part[part["amount"].fillna(0) != 0] for part in parts), events])
    return rows.sort_index(kind="stable")[["claim_id", "date", "amount", "type"]].reset_index(drop=True)


def _run(back):
    return lambda _, rows: rows["valuation_date"].dt.year == rows["valuation_date"].dt.year.max() - back


def _latest(which):
    return lambda book, rows: _run(0)(book, rows) & which(rows)


def _changed(rows, **values):
    def make(book):
        runs = book[R]
        at = rows(book, runs)
        for column, value in values.items():
            runs.loc[at, column] = value(runs)[at] if callable(value) else value

    return make


def _both_scaled(factor, rows):
    return _changed(rows, paid=lambda runs: runs["paid"] * factor, incurred=lambda runs: runs["incurred"] * factor)


def _is_open(rows):
    return rows["status"] == "open"


def _every(_, rows):
    return rows.index


def _recent(rows):
    return rows["accident_date"].dt.year >= rows["accident_date"].dt.year.max() - 2


for place, back in ("the latest run", 0), ("the run before", 1):
    add(R, f"{place} is missing", dropped(R, _run(back)))
    add(R, f"{place} is saved twice", doubled(R, _run(back), apart=True))
    add(R, f"{place} is in thousands", _both_scaled(0.001, _run(back)))
    add(R, f"{place} is in cents", _both_scaled(100, _run(back)))
    add(R, f"{place} has case reserves as incurred", _changed(_run(back), incurred=lambda r: r["incurred"] - r["paid"]))
    add(R, f"{place} has paid as incurred", _changed(_run(back), incurred=lambda runs: runs["paid"]))
    add(R, f"{place} has no paid", _changed(_run(back), paid=None))
    add(R, f"{place} has no incurred", _changed(_run(back), incurred=None))
add(R, "open claims have no incurred", _changed(_latest(_is_open), incurred=None))
add(R, "the latest run has only open claims", dropped(R, _latest(lambda rows: ~_is_open(rows))))
add(R, "the latest run has only closed claims", dropped(R, _latest(_is_open)))
add(R, "every run has only open claims", dropped(R, lambda _, rows: ~_is_open(rows)))
add(R, "the latest run lacks its last reports", dropped(R, _latest(lambda rows: rows["report_date"] > "2025-08-31")))
add(R, "the latest run lacks a segment", dropped(R, _latest(lambda rows: rows["segment"] == rows["segment"].max())))
add(R, "the latest run lacks its newest year", dropped(R, _latest(lambda rows: rows["accident_date"] > "2024-12-31")))
add(R, "every claim is renumbered", _changed(_run(0), claim_id=lambda runs: runs["claim_id"] + "R"))
add(
    R,
    "recent closed claims are renumbered",
    _changed(_latest(lambda rows: _recent(rows) & ~_is_open(rows)), claim_id=lambda runs: runs["claim_id"] + "R"),
)
add(R, "paid and incurred are swapped", lambda book: book[R].rename(columns=_SWAPPED, inplace=True))
add(R, "incurred holds case reserves", _changed(_every, incurred=lambda runs: runs["incurred"] - runs["paid"]))
add(R, "case_reserve holds incurred", lambda book: book[R].rename(columns={"incurred": "case_reserve"}, inplace=True))
add(R, "incurred is in thousands", scaled(R, "incurred", 0.001))
add(
    R,
    "an open claim's incurred lacks its decimal point",
    scaled(R, "incurred", 100, lambda book, rows: [book.pick(rows.index[_latest(_is_open)(book, rows)])]),
)
_SWAPPED = {"paid": "incurred", "incurred": "paid"}


@slip(R)
def paid_is_for_the_year(book):
    book[R]["paid"] -= book[R].groupby("claim_id")["paid"].shift(fill_value=0)


@slip(R)
def the_latest_run_is_a_copy_of_the_one_before(book):
    runs = book[R]
    before = runs[_run(1)(book, runs)].assign(valuation_date=runs["valuation_date"].max())
    book[R] = pd.concat([runs[~_run(0)(book, runs)], before])


def _types(**changed):
    return lambda book: book.keys("transactions")["types"].update(changed)


for name, types in {
    "a payment's code is not listed": {"paid": ["LP"]},
    "a payment's code is misspelt": {"paid": ["LP", "PF"]},
    "final payments are ignored": {"paid": ["LP"], "ignore": ["FP"]},
    "part payments are ignored": {"paid": ["FP"], "ignore": ["LP"]},
    "final payments are taken as DCC": {"paid": ["LP"], "dcc_paid": ["EX", "FP"]},
    "final payments are taken as closings": {"paid": ["LP"], "close": ["CL", "FP"]},
    "final payments have the wrong sign": {"paid": {"plus": ["LP"], "minus": ["FP"]}},
    "DCC is also counted as loss": {"paid": ["LP", "FP", "EX"]},
    "payments lower the reserve again": {"case_change": {"plus": ["RC"], "minus": ["LP", "FP"]}},
    "part payments lower the reserve again": {"case_change": {"plus": ["RC"], "minus": ["LP"]}},
    "payments raise the reserve": {"case_change": ["RC", "LP", "FP"]},
    "reserve changes have the wrong sign": {"case_change": {"minus": ["RC"]}},
    "reserve changes are taken as payments": {"paid": ["LP", "FP", "RC"]},
    "payments and reserves are swapped": {"paid": ["RC"], "case_change": ["LP", "FP"]},
    "closing and reopening are swapped": {"close": ["RO"], "reopen": ["CL"]},
}.items():
    add("codes", name, _types(**types))


@slip("codes")
def reserve_changes_are_taken_as_balances(book):
    types = book.keys("transactions")["types"]
    types["case_reserve"] = types.pop("case_change")


@slip("codes")
def payments_no_longer_lower_the_reserve(book):
    """The ledger has no entry for the release, and the book does not say so."""
    rows = book["transactions"]
    payments = rows[rows["type"].isin(["LP", "FP"])].assign(type="RC")
    book["transactions"] = pd.concat([rows, payments]).groupby(["claim_id", "date", "type"], as_index=False).sum()


@slip("codes")
def a_new_code_is_ignored(book):
    rows = book["transactions"]
    rows.loc[(rows["type"] == "FP") & (rows["date"] > "2024-12-31"), "type"] = "FP2"
    _types(ignore=["FP2"])(book)
