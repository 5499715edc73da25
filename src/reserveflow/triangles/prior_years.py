"""What is known of the years before a segment's first origin: a Prior row, and whatever precedes `first_origin`.

Each is a few running totals by valuation month, in rows of `COLUMNS`. `source` tells the two apart.
"""

import pandas as pd

from reserveflow.findings import Note
from reserveflow.periods import Calendar, month_end, month_of

PRIOR_YEARS = "_prior_years"
PRIOR_ROW, BEFORE_FIRST_ORIGIN = "the Prior row", "the origins before first_origin"
COLUMNS = ["segment", "source", "measure", "month", "value", "dated", "place"]
MEASURES = ["paid", "incurred", "case_reserve", "dcc_paid", "dcc_incurred", "open_count", "closed_count"]
YEARS_SEEN = 10


def from_prior_rows(rows: pd.DataFrame, supplied: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """`supplied` has the other cells of the triangles, the later ones too.

    A row under ages has no dates of its own. Its triangle's last column is taken to be the last diagonal.
    """
    basis = rows["segment"].map(lambda segment: calendar.of(segment).origin_basis)
    rows = rows[(rows["basis"].fillna(basis) == basis) & rows["measure"].isin(MEASURES)]
    rows = rows.sort_values("age_months", kind="stable")
    ends = supplied.assign(month=_months(supplied)).groupby("segment")[["month", "age_months"]].max()
    ends = ends.reindex(rows["segment"]).set_axis(rows.index)
    last_age = ends["age_months"].clip(lower=rows.groupby("segment")["age_months"].transform("max"))
    month = _months(rows).where(rows["dated"], ends["month"] - last_age + rows["age_months"])
    is_flow = rows["is_increment"] & ~rows["measure"].isin(["case_reserve", "open_count"])
    value = rows.groupby(["segment", "measure"])["value"].cumsum().where(is_flow, rows["value"])
    return rows.assign(source=PRIOR_ROW, month=month, value=value)[COLUMNS]


def from_early_cells(cells: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The supplied origins before `first_origin`. Those whose rows stop before the last diagonal are over."""
    cells = cells.assign(month=_months(cells))
    cells = cells[cells["measure"].isin(MEASURES) & (cells["month"] <= calendar.month)]
    reaches = cells.groupby(["segment", "measure", "origin"])["month"].transform("max")
    is_current = reaches == cells.groupby("segment")["month"].transform("max")
    early = cells[is_current & (cells["origin"] < calendar.first_origin)]
    sums = early.groupby(["segment", "measure", "month"], as_index=False).agg(
        value=("value", "sum"), n=("value", "size")
    )
    whole = sums["n"] == sums.groupby(["segment", "measure"])["n"].transform("max")
    return sums[whole].assign(source=BEFORE_FIRST_ORIGIN, dated=True, place="")[COLUMNS]


def from_early_claims(movements: pd.DataFrame, calendar: Calendar) -> tuple[pd.DataFrame, list[Note]]:
    """The claims before `first_origin`, at `as_of`, a year apart before it, and at the latest year ends."""
    assert calendar.first_origin
    early = movements[movements["accident"] < month_of(calendar.first_origin)]
    notes = [
        Note(
            "skipped",
            "triangles",
            f"{claims:,.0f} claims from before first_origin are not in the triangles.",
            str(name),
        )
        for name, claims in early.groupby("segment")["reported_count"].sum().items()
    ]
    if "closed_count" in early:
        early = early.assign(open_count=early["reported_count"] - early["closed_count"])
    measures = [measure for measure in MEASURES if measure in early]
    lasts = calendar.month, calendar.period_start(calendar.month + 1, 12) - 1
    sums = pd.concat(
        early[early["month"] <= month].groupby("segment", as_index=False)[measures].sum().round(6).assign(month=month)
        for month in sorted({last - 12 * years for last in lasts for years in range(YEARS_SEEN)})
    )
    sums = sums.melt(["segment", "month"], var_name="measure")
    return sums.assign(source=BEFORE_FIRST_ORIGIN, dated=True, place="")[COLUMNS], notes


def paid_by_date(totals: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Rows of `prior_years_paid`, at the dates that all of a segment's sources have."""
    if totals.empty:
        return totals
    paid = totals[(totals["measure"] == "paid") & (totals["month"] <= calendar.month)]
    sources = paid.groupby("segment")["source"].transform("nunique")
    paid = paid[paid.groupby(["segment", "month"])["source"].transform("size") == sources]
    sums = paid.groupby(["segment", "month"], as_index=False).agg(paid=("value", "sum"))
    return sums.assign(valuation=sums["month"].map(month_end))[["segment", "valuation", "paid"]]


def _months(cells: pd.DataFrame) -> pd.Series:
    return cells["origin"].map(month_of).astype(int) + cells["age_months"] - 1
