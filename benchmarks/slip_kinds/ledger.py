"""Slips in claims and transactions."""

import pandas as pd

from slip_kinds.draft import Draft, add, doubled, dropped, need, scaled, slip

T, C = "transactions", "claims"


def months_ago(book: Draft, days: pd.Series) -> pd.Series:
    as_of = book.settings["as_of"]
    return (as_of.year - days.dt.year) * 12 + as_of.month - days.dt.month


def _ago(first, last, column="date"):
    return lambda book, rows: months_ago(book, rows[column]).between(first, last)


def _of_claims(which):
    return lambda book, rows: rows["claim_id"].isin(book[C].loc[which(book, book[C]), "claim_id"])


def _a_segment(book, claims):
    need(claims["segment"].nunique() > 1)
    return claims["segment"] == book.pick(sorted(claims["segment"].unique()))


def _both(first, second):
    return lambda book, rows: first(book, rows) & second(book, rows)


def _first_years(column):
    return lambda book, rows: rows[column] < book[C]["report_date"].min() + pd.DateOffset(years=2)


def _a_payment(book, rows):
    """One of the recent and larger ones, since the others change little."""
    recent = rows[_ago(0, 23)(book, rows) & (rows["paid"] > 0)]
    return [book.pick(recent.index[recent["paid"] >= recent["paid"].median()])]


add(T, "the ledger starts late", dropped(T, _first_years("date")))
add(T, "the ledger holds only three years", dropped(T, _ago(36, 999)))
add(T, "a year is missing", dropped(T, _ago(12, 23)))
add(T, "a quarter is missing", dropped(T, _ago(6, 8)))
add(T, "the last quarter is missing", dropped(T, _ago(-99, 2)))
add(T, "a segment lacks a year", dropped(T, _both(_of_claims(_a_segment), _ago(12, 23))))
add(T, "a segment starts late", dropped(T, _both(_of_claims(_a_segment), _ago(36, 999))))
add(T, "a segment ends early", dropped(T, _both(_of_claims(_a_segment), _ago(-99, 8))))
add(T, "a segment is missing", dropped(T, _of_claims(_a_segment)))
add(T, "an accident year is missing", dropped(T, _of_claims(_ago(12, 23, "accident_date"))))
add(
    T,
    "a file in order of claim is cut off",
    dropped(T, _of_claims(lambda _, claims: claims["claim_id"].rank(pct=True) > 0.8)),
)
add(
    T,
    "only open claims have transactions",
    dropped(T, _of_claims(lambda book, claims: months_ago(book, claims["close_date"]) >= 0)),
)
add(T, "a fifth of the rows are lost at random", dropped(T, lambda book, rows: book.rng.random(len(rows)) < 0.2))
add(T, "files overlap by a quarter", doubled(T, _ago(3, 5), apart=True))
add(T, "files overlap by a year", doubled(T, _ago(0, 11), apart=True))
add(T, "a file is saved twice", doubled(T, apart=True))
add(T, "a quarter is pasted twice", doubled(T, _ago(3, 5), apart=False))
add(T, "every row comes twice", doubled(T, apart=False))
for words, factor in ("in cents", 100), ("in thousands", 0.001):
    add(T, f"a year's payments are {words}", scaled(T, "paid", factor, _ago(12, 23)))
    add(T, f"the last quarter's payments are {words}", scaled(T, "paid", factor, _ago(0, 2)))
    add(T, f"the last year's case reserves are {words}", scaled(T, "case_change", factor, _ago(0, 11)))
    add(T, f"case reserves are {words}", scaled(T, "case_change", factor))
    add(T, f"DCC is {words}", scaled(T, "dcc_paid", factor))
add(T, "payments are negative", scaled(T, "paid", -1))
add(T, "a year's payments are negative", scaled(T, "paid", -1, _ago(12, 23)))
add(T, "case changes have the wrong sign", scaled(T, "case_change", -1))
add(T, "DCC is negative", scaled(T, "dcc_paid", -1))
add(T, "a payment has a digit too many", scaled(T, "paid", 10, _a_payment))
add(T, "a payment lacks its decimal point", scaled(T, "paid", 100, _a_payment))
add(T, "a payment is in other units", scaled(T, "paid", 1000, _a_payment))
add(T, "a case change is in other units", scaled(T, "case_change", 1000, _a_payment))


@slip(T)
def a_copy_has_lost_its_cents(book):
    book.files[T] = [
        book[T],
        book[T][_ago(0, 11)(book, book[T])].round(dict.fromkeys(book[T].select_dtypes("number"), 0)),
    ]


def _to_date(book, column):
    need(column in book[T])
    rows = book[T] = book[T].sort_values("date", kind="stable")
    rows[column] = rows.groupby("claim_id")[column].cumsum().round(2)


add(T, "paid is a running total", lambda book: _to_date(book, "paid"))
add(T, "DCC is a running total", lambda book: _to_date(book, "dcc_paid"))
add(T, "case_change holds balances", lambda book: _to_date(book, "case_change"))


def _renamed(old, new):
    def make(book):
        need(old in book[T])
        book[T] = book[T].rename(columns={old: new})

    return make


add(T, "case_reserve holds changes", _renamed("case_change", "case_reserve"))
add(T, "paid_to_date holds payments", _renamed("paid", "paid_to_date"))
add(T, "the case column is misspelled", _renamed("case_change", "case_chnage"))


@slip(T)
def case_change_holds_incurred(book):
    need("case_change" in book[T])
    book[T]["case_change"] += book[T]["paid"]


@slip(T)
def paid_and_case_are_swapped(book):
    need("case_change" in book[T])
    book[T] = book[T].rename(columns={"paid": "case_change", "case_change": "paid"})


@slip(T)
def a_spreadsheet_swaps_half_the_dates(book):
    days = book[T]["date"]
    book[T]["date"] = days.dt.strftime("%Y-%d-%m").where(days.dt.day <= 12, days.dt.strftime("%d/%m/%Y"))


def _moved(table, column, rows, **offset):
    def make(book):
        book[table].loc[rows(book, book[table]), column] += pd.DateOffset(**offset)

    return make


add(T, "a payment is a decade late", _moved(T, "date", _a_payment, years=10))
add(T, "a payment is a decade early", _moved(T, "date", _a_payment, years=-10))


@slip(T)
def claim_numbers_lose_their_form(book):
    book[T]["claim_id"] = "0" + book[T]["claim_id"].astype(str)


@slip(T)
def the_file_is_cut_short(book):
    book.edits[T] = lambda text: text[: len(text) * 4 // 5]


def _a_claim(book, claims):
    return [book.pick(claims.index[_ago(6, 30, "accident_date")(book, claims)])]


def _left_out(which):
    def make(book):
        gone = which(book, book[C])
        book[T] = book[T][~book[T]["claim_id"].isin(book[C].loc[gone, "claim_id"])]
        book[C] = book[C][~gone]

    return make


add(C, "an accident is a century early", _moved(C, "accident_date", _a_claim, years=-100))
add(C, "an accident is twenty years early", _moved(C, "accident_date", _a_claim, years=-20))
add(C, "an accident is a decade early", _moved(C, "accident_date", _a_claim, years=-10))
add(C, "an accident is a decade late", _moved(C, "accident_date", _a_claim, years=10))
add(C, "a report is a decade late", _moved(C, "report_date", _a_claim, years=10))
add(C, "a year of claims is missing", dropped(C, _ago(12, 23, "report_date")))
add(C, "the last quarter is missing", dropped(C, _ago(-99, 2, "report_date")))
add(C, "files overlap", doubled(C, _ago(0, 11, "report_date"), apart=True))
add(C, "both tables lack an accident year", _left_out(_ago(12, 23, "accident_date")))
add(C, "both tables lack the latest accidents", _left_out(_ago(-99, 5, "accident_date")))
add(C, "both tables start at a report date", _left_out(_ago(39, 999, "report_date")))
add(
    C,
    "both tables start in mid-year",
    _left_out(lambda book, claims: claims["accident_date"] < pd.Timestamp(book.settings["as_of"].year - 3, 7, 1)),
)
add(C, "claims closed three years ago are purged", _left_out(_ago(36, 999, "close_date")))
add(C, "only open claims are exported", _left_out(_ago(0, 999, "close_date")))
add(C, "only closed claims are exported", _left_out(lambda book, claims: ~_ago(0, 999, "close_date")(book, claims)))
add(C, "both tables lack a segment", _left_out(_a_segment))


@slip(C)
def accident_and_report_are_swapped(book):
    book[C] = book[C].rename(columns={"accident_date": "report_date", "report_date": "accident_date"})


@slip(C)
def the_accident_column_holds_the_report(book):
    book[C]["accident_date"] = book[C]["report_date"]


@slip(C)
def open_claims_close_in_1900(book):
    book[C]["close_date"] = book[C]["close_date"].fillna(pd.Timestamp(1900, 1, 1))


@slip(C)
def a_segment_is_spelled_two_ways(book):
    recent = _ago(-99, 11, "report_date")(book, book[C])
    book[C].loc[recent, "segment"] = book[C]["segment"].str.upper()
