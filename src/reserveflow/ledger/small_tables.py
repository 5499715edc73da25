"""Inputs that are small enough to hand to the actuarial code as they are."""

import pandas as pd

from reserveflow.ingest.extracts import Extracts

_IN_ORDER = {
    "mortality": "select segment, age, rate from mortality order by all",
    "series": "select series, date, value from series order by series, date, source_row",
}


def supplied_rows(extracts: Extracts, table: str, *, later_too: bool = False) -> pd.DataFrame | None:
    """As known at the valuation date, unless `later_too`; None if the book lacks the table."""
    query = _IN_ORDER.get(table, f"from {'uncut_' * later_too}{table} order by all")
    return extracts.frame(query) if extracts.has(table) else None


def months_with_expenses(extracts: Extracts) -> range:
    spans = "select min(month_of(period)), max(month_of(period) + period_months) from expenses"
    first, stop = extracts.execute(spans).fetchall()[0] if extracts.has("expenses") else (0, 0)
    return range(first or 0, stop or 0)
