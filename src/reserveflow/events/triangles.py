"""The triangles of the claims that are in no event."""

from collections.abc import Collection

import pandas as pd

from reserveflow.periods import Calendar
from reserveflow.triangles.build import COLUMNS, ledger_totals, on_origin_basis


def on_cells_of(whole: pd.DataFrame, rest: pd.DataFrame | None) -> pd.DataFrame:
    """The rest has zeros in a segment, or in first origins, that have nothing but events."""
    cells = whole[COLUMNS[:-1]]
    return cells.assign(value=0.0) if rest is None else cells.merge(rest, how="left").fillna({"value": 0.0})


def cost_of_a_year(cells: pd.DataFrame, calendar: Calendar, without: Collection[str]) -> dict[str, float]:
    """By segment, its losses to date over its years of origins: a rough scale for an event's size."""
    totals = ledger_totals(cells[cells["measure"].isin(["paid", "incurred"])], calendar)
    origins = on_origin_basis(cells, calendar).groupby("segment")["origin"].nunique()
    yearly = totals.groupby("segment")["value"].max() / origins * 12 / calendar.origin_months
    return {str(segment): abs(cost) for segment, cost in yearly.dropna().items() if segment not in without}
