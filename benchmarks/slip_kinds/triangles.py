"""Slips in supplied triangles."""

import pandas as pd

from slip_kinds.draft import Draft, add, doubled, dropped, need, scaled, slip, wide

T = "triangles"
KEY = ["segment", "measure", "origin"]


def one_triangle(book: Draft, cells: pd.DataFrame, measure: str | None = None) -> pd.Series:
    money = [each for each in cells["measure"].unique() if each in ("paid", "incurred")] or cells["measure"].unique()
    measure = measure or book.pick(money)
    need((cells["measure"] == measure).any())
    return (cells["segment"] == book.pick(cells["segment"].unique())) & (cells["measure"] == measure)


def diagonal(cells: pd.DataFrame) -> pd.Series:
    """0 for the latest, 1 for the one before."""
    years = cells["origin"] + cells["age_months"] // 12
    return years.max() - years


def _cell(where):
    return lambda book, cells: [book.pick(cells.index[one_triangle(book, cells) & where(cells)])]


def _newest(cells):
    return cells["origin"] == cells["origin"].max()


def _origin(book, cells):
    return one_triangle(book, cells) & (cells["origin"] == book.pick(sorted(cells["origin"].unique())[1:-1]))


def _is_cumulative(book: Draft) -> None:
    need(book.keys(T)["cumulative"])


CELLS = {
    "an earlier cell": _cell(lambda cells: diagonal(cells) > 0),
    "a cell of the last diagonal": _cell(lambda cells: (diagonal(cells) == 0) & ~_newest(cells)),
    "the newest origin's cell": _cell(_newest),
}
for place, rows in CELLS.items():
    for words, factor in (
        ("has a digit too many", 10),
        ("lacks a digit", 0.1),
        ("is in other units", 1000),
        ("has the wrong sign", -1),
        ("is zero", 0),
    ):
        add(T, f"{place} {words}", scaled(T, "value", factor, rows))
PARTS = {
    "the last diagonal": lambda book, cells: one_triangle(book, cells) & (diagonal(cells) == 0),
    "the last two diagonals": lambda book, cells: one_triangle(book, cells) & (diagonal(cells) < 2),
    "an origin": _origin,
    "the later origins": lambda book, cells: (
        one_triangle(book, cells) & (cells["origin"] > cells["origin"].median() + 1)
    ),
    "an age": lambda book, cells: one_triangle(book, cells) & (cells["age_months"] == book.pick([24, 36])),
}
for place, rows in PARTS.items():
    for words, factor in ("times 1,000", 1000), ("in thousands", 0.001), ("with the wrong sign", -1):
        add(T, f"{place} {words}", scaled(T, "value", factor, rows))
for measure in "paid", "incurred":
    for words, factor in (
        ("times 1,000", 1000),
        ("in thousands", 0.001),
        ("negative", -1),
    ):

        def beside_another(book, cells, measure=measure):
            need({"paid", "incurred"} <= set(cells["measure"]))
            return one_triangle(book, cells, measure)

        add(T, f"{measure} {words}", scaled(T, "value", factor, beside_another))

add(T, "an origin is missing", dropped(T, _origin))
add(T, "the newest origin is missing", dropped(T, lambda _, cells: _newest(cells)))
add(T, "the oldest origin is missing", dropped(T, lambda _, cells: cells["origin"] == cells["origin"].min()))
add(T, "the last diagonal is missing", dropped(T, lambda _, cells: diagonal(cells) == 0))
add(T, "one measure lacks the last diagonal", dropped(T, PARTS["the last diagonal"]))
add(T, "a latest cell is missing", dropped(T, CELLS["a cell of the last diagonal"]))
add(T, "an earlier cell is missing", dropped(T, CELLS["an earlier cell"]))
add(T, "an age is missing", dropped(T, PARTS["an age"]))
add(T, "files overlap", doubled(T, lambda _, cells: diagonal(cells) == 0, apart=True))
add(T, "a file is saved twice", doubled(T, apart=True))


@slip(T)
def cumulative_is_set_wrongly(book):
    book.keys(T)["cumulative"] ^= True


def _in_increments(book, rows):
    _is_cumulative(book)
    cells = book[T]
    cells.loc[rows, "value"] = cells.groupby(KEY)["value"].diff().fillna(cells["value"])[rows]


@slip(T)
def one_triangle_holds_increments(book):
    _in_increments(book, one_triangle(book, book[T]))


@slip(T)
def the_last_diagonal_holds_increments(book):
    _in_increments(book, PARTS["the last diagonal"](book, book[T]))


@slip(T)
def paid_and_incurred_are_swapped(book):
    need({"paid", "incurred"} <= set(book[T]["measure"]))
    book[T]["measure"] = book[T]["measure"].replace({"paid": "incurred", "incurred": "paid"})


def _from_both(book, make):
    cells = book[T].set_index(["segment", "origin", "age_months"])
    need({"paid", "incurred"} <= set(cells["measure"]))
    paid, incurred = (cells.loc[cells["measure"] == each, "value"] for each in ("paid", "incurred"))
    book[T].loc[book[T]["measure"] == "incurred", "value"] = make(paid, incurred).to_numpy()


@slip(T)
def incurred_holds_only_case_reserves(book):
    _from_both(book, lambda paid, incurred: incurred - paid)


@slip(T)
def incurred_is_a_copy_of_paid(book):
    _from_both(book, lambda paid, _: paid)


@slip(T)
def two_leading_digits_are_swapped(book):
    row = CELLS["a cell of the last diagonal"](book, book[T])[0]
    digits = str(abs(round(book[T].at[row, "value"])))
    book[T].at[row, "value"] = float(digits[1:2] + digits[0] + digits[2:])


@slip(T)
def unrecorded_cells_are_zero(book):
    _is_cumulative(book)
    book[T].loc[diagonal(book[T]) > 2, "value"] = 0


def _padded(book, fill):
    cells = book[T]
    later = cells[(diagonal(cells) == 0) & (cells["age_months"] < cells["age_months"].max())]
    book[T] = pd.concat([cells, later.assign(age_months=later["age_months"] + 12, value=later["value"] * fill)])
    book.settings["as_of"] = book.settings["as_of"].replace(year=book.settings["as_of"].year + 1)


@slip(T)
def a_later_as_of_takes_in_zeros(book):
    _padded(book, 0)


@slip(T)
def a_later_as_of_takes_in_values_carried_forward(book):
    _is_cumulative(book)
    _padded(book, 1)


@slip(T)
def a_row_slips_right(book):
    book[T].loc[_origin(book, book[T]), "age_months"] += 12


@slip(T)
def a_row_slips_left(book):
    book[T].loc[_origin(book, book[T]), "age_months"] -= 12
    book[T] = book[T][book[T]["age_months"] > 0]


@slip(T)
def a_row_is_pasted_over_the_next(book):
    cells, rows = book[T], _origin(book, book[T])
    cells.loc[rows, "value"] = cells.groupby(["segment", "measure", "age_months"])["value"].shift()[rows]


@slip(T)
def the_oldest_origin_is_a_century_early(book):
    book[T]["origin"] = book[T]["origin"].replace(book[T]["origin"].min(), book[T]["origin"].min() - 100)


@slip(T)
def the_newest_origin_is_a_decade_late(book):
    book[T].loc[_newest(book[T]), "origin"] += 10


@slip(T)
def ages_are_in_years(book):
    book[T]["age_months"] //= 12


@slip(T)
def ages_start_at_zero(book):
    book[T]["age_months"] -= 12


@slip(T)
def origins_are_a_year_early(book):
    book[T]["origin"] -= 1


@slip(T)
def a_total_stands_as_a_segment(book):
    need(book[T]["segment"].nunique() > 1)
    total = book[T].groupby(["measure", "origin", "age_months"], as_index=False)["value"].sum()
    book[T] = pd.concat([book[T], total.assign(segment="All lines")])


def _as_wide(book, edit):
    need(book.keys(T).get("layout") == "wide")
    book.edits[T] = edit


def _header(old, new):
    return lambda book: _as_wide(
        book,
        lambda text: text.replace(old.format(book[T]["age_months"].max()), new.format(book[T]["age_months"].max()), 1),
    )


add(T, "an age's header is mistyped", _header(",36,", ",36 monhts,"))
add(T, "an age's digits are swapped", _header(",36,", ",63,"))
add(T, "the first age's header is mistyped", _header(",12,", ",12 monhts,"))
add(T, "the last age is headed with a plus", _header(",{}\n", ",{}+\n"))
add(T, "the last age has no header", _header(",{}\n", ",\n"))


@slip(T)
def the_file_stops_in_a_number(book):
    _as_wide(book, lambda text: text.rstrip(",\n")[:-2])


@slip(T)
def a_separator_splits_a_number(book):
    _as_wide(book, lambda text: f"{text.rstrip(',' + chr(10)).rsplit('.', 1)[0][:-3]},700\n")


@slip(T)
def lags_stand_above_the_ages(book):
    lags = ",".join(map(str, range(1, book[T]["age_months"].nunique() + 1)))
    _as_wide(book, lambda text: f"Table,3\n,,Development year,{lags}\n{text}")


@slip(T)
def link_ratios_stand_below(book):
    ratios = wide(book[T].assign(value=book[T].groupby(KEY)["value"].pct_change() + 1))
    _as_wide(book, lambda text: f"{text}\nLink ratios\n{ratios.to_csv(index=False)}")
