"""The movements that an early close expects, as the treaties take them."""

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar

MEASURES = ["paid", "incurred", "dcc_paid", "dcc_incurred", "recovery_received"]


def with_expected(
    units: pd.DataFrame, changes: pd.DataFrame, expected: pd.DataFrame, calendar: Calendar
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """They are pools of small claims, shared among an origin's treaty years by its claims so far.

    So a cover on totals counts them, and a layer is left with each large claim as it stood when the extracts ended.
    """
    key = ["segment", "origin", *units.columns[units.columns.str.endswith("_from")]]
    claims = units.groupby(key)["claims"].transform("sum")
    pools = units.assign(share=claims / units.groupby(key[:2])["claims"].transform("sum")).drop_duplicates(key)
    pools = pools.assign(
        unit=len(units) + 1 + np.arange(len(pools)), occurrence=-1, large=False, weight=np.nan, claims=0.0
    )
    moved = expected.pivot(index=["segment", "origin"], columns="measure", values="expected").reindex(columns=MEASURES)
    moved = moved.reindex(pd.MultiIndex.from_frame(pools[key[:2]])).mul(pools.pop("share").to_numpy(), axis=0)
    amounts = {
        "paid": moved["paid"],
        "case": moved["incurred"] - moved["paid"],
        "dcc_paid": moved["dcc_paid"],
        "dcc_case": moved["dcc_incurred"] - moved["dcc_paid"],
        "recovery": moved["recovery_received"],
    }
    added = pd.DataFrame(amounts).fillna(0.0).assign(unit=pools["unit"].to_numpy(), month=calendar.month)
    return pd.concat([units, pools], ignore_index=True), pd.concat([changes, added], ignore_index=True)
