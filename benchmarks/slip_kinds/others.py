"""Slips in premium, expenses and the claim department's tables."""

from slip_kinds.draft import add, doubled, dropped, need, one_row, scaled, slip


def _recent(column, count):
    def rows(book, frame):
        periods = sorted(frame[column].unique())
        return frame[column].isin(periods[-count - 2 : -2] if len(periods) > 12 else periods[-count:])

    return rows


def _largest(column):
    return lambda _, frame: [frame[column].idxmax()] if column in frame else need(False)


def _running(table, period, column, *, by_year):
    def make(book):
        rows = book[table] = book[table].sort_values(period, kind="stable")
        years = rows[period].astype(str).str[:4]
        need(not by_year or years.nunique() < rows[period].nunique())
        groups = [rows[name] for name in ("segment", "office") if name in rows] + [years if by_year else years * 0]
        rows[column] = rows.groupby(groups)[column].cumsum()

    return make


for table, period, column in ("exposure", "origin", "earned_premium"), ("expenses", "period", "paid_ulae"):
    for words, factor in ("times 1,000", 1000), ("in thousands", 0.001):
        add(table, f"all of it is {words}", scaled(table, column, factor))
        add(table, f"a recent period is {words}", scaled(table, column, factor, _recent(period, 1)))
        add(table, f"the recent periods are {words}", scaled(table, column, factor, _recent(period, 3)))
    for words, factor in ("has a digit too many", 10), ("lacks a digit", 0.1):
        add(table, f"a recent period {words}", scaled(table, column, factor, _recent(period, 1)))
    add(table, "it is negative", scaled(table, column, -1))
    add(table, "it is for the year to date", _running(table, period, column, by_year=True))
    add(
        table,
        "it is a running total",
        _running(table, period, column, by_year=False),
    )
    add(
        table,
        "a recent period is missing",
        dropped(table, _recent(period, 1)),
    )
    add(table, "files overlap", doubled(table, _recent(period, 4), apart=True))
add("exposure", "a loss ratio is in percent", scaled("exposure", "expected_loss_ratio", 100))
add("exposure", "a loss ratio lacks a digit", scaled("exposure", "expected_loss_ratio", 0.1, _recent("origin", 1)))

for table, column in (
    ("positions", "salary"),
    ("overhead", "annual_cost"),
    ("availability", "available_hours"),
    ("study_hours", "hours"),
    ("study_claims", "claim_months"),
    ("ibnr_counts", "claims"),
    ("activity", "minutes"),
):
    for words, factor in ("times 1,000", 1000), ("in thousands", 0.001):
        add(table, f"all of it is {words}", scaled(table, column, factor))
    add(table, "a value is in other units", scaled(table, column, 1000, one_row))
    add(table, "the largest has a digit too many", scaled(table, column, 10, _largest(column)))
    add(table, "it is negative", scaled(table, column, -1))
    add(table, "a file is saved twice", doubled(table, apart=True))
    add(table, "every row comes twice", doubled(table, apart=False))
    add(
        table,
        "the largest row is missing",
        dropped(table, _largest(column)),
    )
add("positions", "salaries are monthly", scaled("positions", "salary", 1 / 12))
add("availability", "shares are in percent", scaled("availability", "recorded_share", 100))
add("availability", "hours are for one week", scaled("availability", "available_hours", 1 / 17))
add("activity", "minutes are seconds", scaled("activity", "minutes", 60))
add("activity", "minutes are hours", scaled("activity", "minutes", 1 / 60))
add(
    "activity",
    "a month is missing",
    dropped("activity", lambda _, rows: rows["started_at"].dt.month == rows["started_at"].median().month),
)
add("activity", "the end is missing", dropped("activity", lambda _, rows: rows["started_at"].rank(pct=True) > 0.7))


@slip("positions")
def salaries_are_for_one_person(book):
    book["positions"]["salary"] /= book["positions"]["staff"]


@slip("overhead")
def a_total_stands_among_the_rows(book):
    rows = book["overhead"]
    rows.loc[-1] = {"category": "All departments", "annual_cost": rows["annual_cost"].sum()}
    book["overhead"] = rows.sort_index()
