"""What was paid after a past valuation date on the accidents up to it."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar, exposed_months, month_of
from reserveflow.triangles.triangle import Floats

# For one origin: the amount paid to date at each month end at which it is known.
PaidByMonth = Mapping[int, float]
NEW_CLAIM_WEIGHT = 2.0  # Johnson's: a newly reported claim is twice the work of one open for a year


def months_around(then: Calendar, now: Calendar) -> range:
    """From a year before the past date, because a period of expenses can straddle it."""
    return range(then.month - 11, now.month + 1)


def paid_later(
    measure: str,
    payments: pd.DataFrame | None,
    supplied: pd.DataFrame | None,
    cells: pd.DataFrame,
    then: Calendar,
    now: Calendar,
) -> dict[date, PaidByMonth]:
    """One segment's, from the ledger's `payments`, or from its triangle's `cells` if that measure was `supplied`."""
    if payments is None or (supplied is not None and measure in set(supplied["measure"])):
        return paid_in_triangle(cells[(cells["measure"] == measure) & (cells["basis"] == then.origin_basis)], then)
    months = range(then.month, now.month + 1)
    nothing: PaidByMonth = dict.fromkeys(months, 0.0)
    paid = dict.fromkeys(cells["origin"], nothing) | paid_in_ledger(payments, measure, months)
    # The prior years are reserved under one origin, which that period's own payments do not describe.
    return {origin: each for origin, each in paid.items() if origin >= (then.first_origin or origin)}


def paid_in_triangle(cells: pd.DataFrame, calendar: Calendar) -> dict[date, PaidByMonth]:
    """From one measure's cells. An origin still under way at the date is left out: it gains later accidents."""
    paid: dict[date, dict[int, float]] = {}
    for origin, age, value in zip(cells["origin"], cells["age_months"], cells["value"], strict=True):
        if calendar.age(origin) >= exposed_months(calendar.period):
            paid.setdefault(origin, {})[month_of(origin) + age - 1] = value
    return dict(paid)


def paid_in_ledger(payments: pd.DataFrame, measure: str, months: range) -> dict[date, PaidByMonth]:
    """From payments by origin and month, which are complete, so that every month end is known."""
    monthly = payments.pivot_table(index="origin", columns="month", values=measure, aggfunc="sum", fill_value=0.0)
    cumulative = monthly.reindex(columns=months, fill_value=0.0).cumsum(axis=1)
    return {origin: dict(zip(months, row, strict=True)) for origin, *row in cumulative.itertuples()}


def workload_in_triangles(
    triangles: pd.DataFrame, calendar: Calendar, months: range
) -> tuple[pd.DataFrame, str] | None:
    """Each month's work on all claims and on accidents up to the calendar's date, with the measure used.

    Cells are spread evenly between their dates. None if the date falls inside an origin, or nothing measures work.
    """
    if calendar.exposure_share(calendar.origin_of(calendar.as_of)) < 1:
        return None
    cells = triangles[triangles["basis"] == calendar.origin_basis]
    measures = set(cells["measure"])
    ends = np.arange(months.start - 1, months.stop, dtype=float)
    counted = "reported_count" in measures and bool({"closed_count", "open_count"} & measures)
    if not counted and "paid" not in measures:
        return None
    old, everything = np.zeros(len(months)), np.zeros(len(months))
    for origin, rows in cells.groupby("origin"):
        if counted:
            reported = _monthly(rows, "reported_count", origin, ends)
            still_open = (
                _monthly(rows, "open_count", origin, ends)
                if "open_count" in measures
                else reported - _monthly(rows, "closed_count", origin, ends)
            )
            work = NEW_CLAIM_WEIGHT * np.diff(reported) + (still_open[1:] + still_open[:-1]) / 24
        else:
            work = np.diff(_monthly(rows, "paid", origin, ends))
        everything += work.clip(0)
        old += work.clip(0) * (origin <= calendar.as_of)
    basis = "new and open claims" if counted else "paid losses"
    return pd.DataFrame({"month": months, "old": old, "everything": everything}), basis


def _monthly(rows: pd.DataFrame, measure: str, origin: date, ends: Floats) -> Floats:
    cells = rows[rows["measure"] == measure].sort_values("age_months")
    return np.asarray(np.interp(ends - month_of(origin) + 1, [0, *cells["age_months"]], [0, *cells["value"]]))


def ulae_paid(expenses: pd.DataFrame, workload: pd.DataFrame, after: int) -> tuple[int, float]:
    """The ULAE paid on old accidents after a month, and the month up to which it is known.

    No ledger says which claims an expense was for, so each period's is split in proportion to the work done in it.
    """
    through, paid = after, 0.0
    periods = expenses.groupby(["period", "period_months"])["paid_ulae"].sum()
    for (period, length), amount in periods.items():
        first, last = month_of(period), month_of(period) + length - 1
        if last <= after:
            continue
        if first > through + 1 or last > workload["month"].max():
            break
        work = workload[workload["month"].between(first, last)]
        if work["everything"].sum() > 0:
            paid += amount * work.loc[work["month"] > after, "old"].sum() / work["everything"].sum()
        through = max(through, last)
    return through, paid
