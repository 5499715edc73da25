"""How a stored run's tables differ from the same tables computed again."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from reserveflow.runs.folder import Folder
from reserveflow.runs.tables import selected_totals
from reserveflow.tables.data import FINDINGS

# Another processor may round its last digits differently. This is a cent in a hundred million.
RELATIVE_TOLERANCE = 1e-10
TOTAL_NAMES = {"loss": "loss reserve", "dcc": "DCC reserve", "ulae": "ULAE reserve", "net_loss": "net loss reserve"}


def table_differences(stored: Folder, again: Folder, names: Iterable[str]) -> list[str]:
    """Only the stored columns count, since a release may add some."""
    found = []
    for name in names:
        old = stored.table(name)
        new = again.table(name) if again.has(name) else old.iloc[:0]
        if name == FINDINGS:
            old = old[old["table"] != "runs"]  # on the state of the --out folder that day
        if len(old) != len(new):
            found.append(f"{name} has {len(old):,} rows, and {len(new):,} when recomputed")
            continue
        for column in old.columns:
            if column not in new:
                found.append(f"{name} has no column {column} when recomputed")
            elif (rows := _differing(old[column], new[column])).size:
                was, now = old[column].iloc[rows[0]], new[column].iloc[rows[0]]
                found.append(f"{name}.{column} differs in {len(rows):,} rows; row {rows[0] + 1} has {was}, not {now}")
    return found


def reserve_differences(stored: Folder, again: Folder) -> list[str]:
    """The company's selected reserves that differ by a cent or more. One that is absent is not one of 0."""
    old, new = selected_totals(stored), selected_totals(again)

    def amount(total: float | None) -> str:
        return "not given" if total is None else f"{total:,.2f}"

    return [
        f"the {name} is {amount(old.get(kind))} in the run, and {amount(new.get(kind))} when recomputed"
        for kind, name in TOTAL_NAMES.items()
        if abs((old.get(kind) or 0.0) - (new.get(kind) or 0.0)) >= 0.005
    ]


def _differing(old: pd.Series, new: pd.Series) -> np.ndarray:
    if old.dtype.kind == "f" and new.dtype.kind in "fi":
        # A difference of large numbers keeps their rounding, so the column's scale sets the floor.
        floor = RELATIVE_TOLERANCE * 1e-2 * np.nanmax(np.abs(old[np.isfinite(old)].to_numpy()), initial=0.0)
        return np.flatnonzero(~np.isclose(old, new, rtol=RELATIVE_TOLERANCE, atol=floor, equal_nan=True))
    was, now = (column.astype(object).where(column.notna(), None).to_numpy() for column in (old, new))
    return np.flatnonzero(was != now)
