"""The tables of a run, turned into what the ULAE methods take."""

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar, month_of
from reserveflow.triangles.triangle import Floats, Triangle, by_measure
from reserveflow.ulae.experience import Losses
from reserveflow.ulae.ratios.movements import Movements

AMOUNTS = ("paid", "incurred")
COUNTS = ("reported_count", "closed_count", "open_count")


def triangles_from(cells: pd.DataFrame | None, calendar: Calendar) -> dict[tuple[str, str], Triangle]:
    """One segment's rows of `triangles`: the counts on any basis, and the amounts on that of its `calendar`."""
    if cells is None:
        return {}
    bases, measures = cells["basis"].to_numpy(), cells["measure"].to_numpy()
    found: dict[tuple[str, str], Triangle] = {}
    for basis in sorted(set(bases)):
        wanted = (bases == basis) & np.isin(measures, COUNTS + AMOUNTS * (basis == calendar.origin_basis))
        months = calendar.period if basis == "policy" else calendar.origin_months
        found |= {(basis, name): each for name, each in by_measure(cells, wanted, calendar.as_of, months).items()}
    return found


def monthly_from(
    movements: pd.DataFrame | None, triangles: dict[tuple[str, str], Triangle], calendar: Calendar
) -> dict[str, Movements]:
    """One segment's rows of `monthly_movements`, but for any measure whose triangle the book supplies itself."""
    if movements is None:
        return {}
    measures = [name for name in (*AMOUNTS, "reported_count", "closed_count") if name in movements]
    monthly = Movements.from_months(movements, measures, calendar.month)
    return {
        measure: each
        for measure, each in monthly.items()
        if (triangle := triangles.get((calendar.origin_basis, measure))) is None
        or np.allclose(each.of_origins(triangle.origins)[:, -1], triangle.latest)
    }


def losses_from(
    reserves: pd.DataFrame | None,
    totals: pd.DataFrame | None,
    cash_flows: pd.DataFrame | None,
    exposure: pd.DataFrame | None,
    calendar: Calendar,
) -> Losses | None:
    """From one segment's loss tables. None without a selected reserve whose paid losses are known."""
    rows, total, flows = (
        None if table is None else table[table["estimate"] == "selected"] for table in (reserves, totals, cash_flows)
    )
    if rows is None or rows.empty or rows["paid"].isna().any():
        return None
    rows = rows.sort_values("origin")
    paid, case = rows["paid"].to_numpy(dtype=float), rows["case_reserve"].to_numpy(dtype=float)
    expected = None
    if exposure is not None:
        by_origin = dict(
            zip(exposure["origin"], exposure["earned_premium"] * exposure["expected_loss_ratio"], strict=True)
        )
        expected = np.array([by_origin.get(origin, np.nan) for origin in rows["origin"]], dtype=float)
    error = np.nan if total is None or total.empty else float(total["std_error"].iloc[0])
    return Losses(
        tuple(rows["origin"]),
        paid,
        paid + rows["reserve"].to_numpy(dtype=float),
        None if np.isnan(case).any() else case,
        expected,
        None if flows is None or flows.empty else by_month(flows, calendar),
        None if np.isnan(error) else error,
    )


def by_month(cash_flows: pd.DataFrame, calendar: Calendar) -> Floats:
    flows = cash_flows.sort_values("period_end")
    months = np.diff([calendar.month, *map(month_of, flows["period_end"])])
    return np.repeat(flows["payment"].to_numpy(dtype=float) / months, months)


def prior_open_from(prior_years: pd.DataFrame | None, calendar: Calendar) -> int:
    """From one segment's running totals of the years before its first origin."""
    if prior_years is None:
        return 0
    latest = (prior_years["measure"] == "open_count") & (prior_years["month"] == calendar.month)
    return round(prior_years.loc[latest, "value"].sum())
