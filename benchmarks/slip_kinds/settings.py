"""Slips in treaties, rates, bookings and the rest of `book.toml`."""

from datetime import date
from functools import reduce
from operator import getitem

import pandas as pd

from slip_kinds.draft import add, doubled, scaled, slip


def _place(book, path):
    *parents, key = (int(part) if part.isdigit() and len(part) < 3 else part for part in path.split("."))
    return reduce(getitem, parents, book.settings), key


def typed(path, value):
    """`path` is a dotted key, and `value` what is typed there, or a function of what was meant."""

    def make(book):
        table, key = _place(book, path)
        table[key] = value(table[key]) if callable(value) else value

    return make


def renamed(path, name):
    def make(book):
        table, key = _place(book, path)
        table[name] = table.pop(key)

    return make


def times(factor):
    return lambda meant: meant * factor


def misspelt(meant):
    return meant[:1] + meant[2] + meant[1] + meant[3:]


LAYER, SHARE, STOP = (f"reinsurance.treaties.{number}" for number in range(3))
for key in "retention", "limit":
    for words, factor in ("in thousands", 0.001), ("in millions", 1e-6), ("times 1,000", 1000), ("times 10", 10):
        add("treaties", f"a layer's {key} is {words}", typed(f"{LAYER}.{key}", times(factor)))
    add("treaties", f"a stop loss's {key} is in percent", typed(f"{STOP}.{key}", times(100)))
    add("treaties", f"a stop loss's {key} is divided by 100 again", typed(f"{STOP}.{key}", times(0.01)))
for name, path in ("a placed share", f"{LAYER}.placed"), ("a ceded share", f"{SHARE}.ceded"):
    add("treaties", f"{name} is in percent", typed(path, times(100)))
    add("treaties", f"{name} is divided by 100 again", typed(path, times(0.01)))
for name, path in ("layer", LAYER), ("quota share", SHARE), ("stop loss", STOP):
    add("treaties", f"a {name} starts in 2106", typed(f"{path}.start", date(2106, 1, 1)))
    add("treaties", f"a {name} ends before it starts", typed(f"{path}.end", date(2015, 1, 1)))
    add("treaties", f"a {name} ends a day after it starts", typed(f"{path}.end", date(2016, 1, 2)))
    add("treaties", f"a {name}'s segment is misspelt", typed(f"{path}.segments", ["wrokers_comp"]))
add("treaties", "a layer's limit is misspelt", renamed(f"{LAYER}.limit", "limt"))


@slip("treaties")
def a_layer_is_all_in_thousands(book):
    for key in "retention", "limit":
        typed(f"{LAYER}.{key}", times(0.001))(book)


@slip("treaties")
def a_stop_loss_is_all_in_percent(book):
    for key in "retention", "limit":
        typed(f"{STOP}.{key}", times(100))(book)


@slip("treaties")
def retention_and_limit_are_swapped(book):
    layer = book.settings["reinsurance"]["treaties"][0]
    layer["retention"], layer["limit"] = layer["limit"], layer["retention"]


def _renewed(number, **terms):
    def make(book):
        treaties = book.settings["reinsurance"]["treaties"]
        treaties.append(treaties[number] | {"name": "Renewal", "start": date(2023, 1, 1), **terms})

    return make


add("treaties", "a quota share is renewed and not ended", _renewed(1, ceded=0.3))
add("treaties", "a layer is renewed and not ended", _renewed(0, retention=60_000))

CHANGES = "rate_changes"
add("rates", "rate changes are in percent", scaled(CHANGES, "change", 100))
add("rates", "rate changes are divided by 100 again", scaled(CHANGES, "change", 0.01))
add("rates", "one rate change is in percent", scaled(CHANGES, "change", 100, lambda _, rows: rows.index[-1:]))
add("rates", "rate changes come twice", doubled(CHANGES, apart=False))
for name, path in (
    ("the loss trend", "premium.loss_trend"),
    ("the premium trend", "premium.premium_trend"),
    ("the discount rate", "company.discount_rate"),
    ("the ULAE ratio", "ulae.estimates.classical.ratio"),
    ("the loss ratio", "loss.estimates.plan.current_loss_ratio"),
):
    add("rates", f"{name} is in percent", typed(path, times(100)))
    add("rates", f"{name} has a digit too many", typed(path, times(10)))
    add("rates", f"{name} is divided by 100 again", typed(path, times(0.01)))
    add("rates", f"{name} is a factor", typed(path, lambda meant: 1 + meant))


@slip("rates")
def rate_changes_are_factors(book):
    book[CHANGES]["change"] += 1


@slip("rates")
def rate_changes_name_no_known_segment(book):
    book[CHANGES]["segment"] = book[CHANGES]["segment"].map(misspelt)


@slip("rates")
def rate_changes_are_a_century_late(book):
    book[CHANGES]["date"] += pd.DateOffset(years=100)


BOOKED = "booking.amounts.0"
for words, factor in (
    ("in thousands", 0.001),
    ("in millions", 1e-6),
    ("times 1,000", 1000),
    ("times 10", 10),
    ("short of a digit", 0.1),
    ("negative", -1),
):
    add("bookings", f"a booking is {words}", typed(f"{BOOKED}.gross", times(factor)))
add("bookings", "a booking's segment is misspelt", typed(f"{BOOKED}.segment", misspelt))
add("bookings", "a booking is dated 2052", typed(f"{BOOKED}.as_of", date(2052, 12, 31)))
add("bookings", "a booking is dated a day early", typed(f"{BOOKED}.as_of", date(2025, 12, 30)))
add("bookings", "a booking is of the wrong kind", typed(f"{BOOKED}.kind", "ulae"))
add("bookings", "a booking is made twice", typed("booking.amounts", times(2)))
add("bookings", "a line leaves a segment out", typed("filings.schedule_p.lines", {"B": ["auto"]}))
add("bookings", "a yield curve is in percent", typed("filings.ifrs17.yield_curve", {"1": 4, "10": 4.6}))

LOSS = "segments.all.loss"
PAID, PLAN = f"{LOSS}.estimates.paid", f"{LOSS}.estimates.plan"
ULTIMATE = f"{LOSS}.origins.2025.ultimate"
for name, make in {
    "a segment is misspelt": renamed("segments.all", "al"),
    "a table is misspelt": renamed(LOSS, "losses"),
    "a key is misspelt": renamed(f"{PAID}.tail", "tial"),
    "a weighted estimate is misspelt": renamed(f"{LOSS}.selected.plan", "pln"),
    "one weight is in percent": typed(f"{LOSS}.selected.plan", times(100)),
    "an ultimate is in thousands": typed(ULTIMATE, times(0.001)),
    "an ultimate has a digit too many": typed(ULTIMATE, times(10)),
    "an ultimate lacks a digit": typed(ULTIMATE, times(0.1)),
    "an ultimate is for 2052": renamed(f"{LOSS}.origins.2025", "2052"),
    "an ultimate is for 2015": renamed(f"{LOSS}.origins.2025", "2015"),
    "a factor is in percent": typed(f"{PAID}.factors.24-36", times(100)),
    "a factor has a digit too many": typed(f"{PAID}.factors.24-36", times(10)),
    "a factor is only its excess over 1": typed(f"{PAID}.factors.24-36", 0.75),
    "a factor's ages are in years": renamed(f"{PAID}.factors.24-36", "2-3"),
    "a factor's ages are swapped": renamed(f"{PAID}.factors.24-36", "36-24"),
    "a tail is in percent": typed(f"{PAID}.tail", times(100)),
    "a tail is only its excess over 1": typed(f"{PAID}.tail", 0.05),
    "a tail of 5% is typed as 5": typed(f"{PAID}.tail", 5),
    "an excluded origin is 2091": typed(f"{PAID}.exclude.0.origin", 2091),
    "an excluded diagonal is 2052": typed(f"{PAID}.exclude.1.diagonal", date(2052, 12, 31)),
    "a loss ratio is in percent": typed(f"{PLAN}.loss_ratio", times(100)),
    "a loss ratio is divided by 100 again": typed(f"{PLAN}.loss_ratio", times(0.01)),
    "a loss ratio has a digit too many": typed(f"{PLAN}.loss_ratio", times(10)),
    "a cap is in thousands": typed(f"{LOSS}.large_claims", {"cap": 250}),
    "the horizon is in years": typed(f"{LOSS}.to_age_months", 10),
    "as_of is a year late": typed("as_of", date(2026, 12, 31)),
    "as_of is a quarter early": typed("as_of", date(2025, 9, 30)),
    "as_of is in 2052": typed("as_of", date(2052, 12, 31)),
    "first_origin is in 2061": typed("first_origin", date(2061, 1, 1)),
    "first_origin drops unsettled years": typed("first_origin", date(2021, 1, 1)),
    "the grain is quarterly": typed("origin_grain", "quarter"),
    "the year ends in June": typed("year_end_month", 6),
}.items():
    add("book.toml", name, make)
