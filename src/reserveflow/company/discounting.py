"""The present value of future payments, at one rate or along a yield curve.

    discounted reserve = sum of payment / (1 + spot rate at t) ** t

with t the years from the valuation date to the middle of the payment's period. Rates are effective yearly spot
rates, interpolated linearly between the terms given and level outside them.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.findings import Finding
from reserveflow.periods import month_of
from reserveflow.triangles.triangle import Floats

KEY = ["segment", "kind", "estimate"]


def discount_factors(years: Floats, rates: float | Mapping[float, float]) -> Floats:
    """What 1 paid after each number of years is worth now. `rates` is one rate, or spot rates by term in years."""
    curve = sorted(rates.items()) if isinstance(rates, Mapping) else [(1.0, rates)]
    spot = np.interp(years, [term for term, _ in curve], [rate for _, rate in curve])
    return np.asarray((1 + spot) ** -np.asarray(years, dtype=float))


def discounted_reserves(
    totals: pd.DataFrame, cash_flows: pd.DataFrame | None, as_of: date, rates: float | Mapping[float, float]
) -> tuple[pd.DataFrame, list[Finding]]:
    """Each row of `totals` beside its present value, which is empty where its payments do not add up to it."""
    if cash_flows is None:
        cash_flows = totals[KEY].iloc[:0].assign(period_end=as_of, payment=0.0)
    flows = cash_flows.assign(month=[month_of(day) - month_of(as_of) for day in cash_flows["period_end"]])
    flows = flows.groupby([*KEY, "month"], as_index=False)["payment"].sum()
    length = (flows["month"] - flows.groupby(KEY)["month"].shift(fill_value=0)).clip(upper=12)
    years = (flows["month"] - length / 2).to_numpy(dtype=float) / 12
    flows["discount"] = flows["payment"] * (1 - discount_factors(years, rates))
    flows["payment_years"] = flows["payment"] * years
    sums = flows.groupby(KEY)[["payment", "discount", "payment_years"]].sum()

    table = totals[[*KEY, "reserve"]].join(sums, on=KEY).fillna(dict.fromkeys(sums.columns, 0.0))
    timed = np.isclose(table["payment"], table["reserve"], rtol=1e-6, atol=0.01)
    table["discount"] = table["discount"].where(timed)
    table["discounted_reserve"] = table["reserve"] - table["discount"]
    table["mean_term_years"] = table["payment_years"] / table["payment"].where(timed & (table["payment"] != 0))
    findings = [
        Finding(
            "warning",
            "cash_flows",
            "not_discounted",
            f"The {row.kind} estimate {row.estimate!r} is not discounted: its future payments add up to "
            f"{row.payment:,.0f} and its reserve is {row.reserve:,.0f}. Use an estimate that times all of its reserve.",
            segment=row.segment,
        )
        for row in table[~timed].itertuples()
    ]
    return table.drop(columns=["payment", "payment_years"]).reset_index(drop=True), findings
