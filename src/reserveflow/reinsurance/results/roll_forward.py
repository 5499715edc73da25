"""From the prior run's net reserve to today's. Its gross column is the gross roll-forward, in fewer steps."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.tables import net
from reserveflow.tables.data import MONTHLY_MOVEMENTS
from reserveflow.tables.movement import DCC_ROLL_FORWARD, ROLL_FORWARD
from reserveflow.triangles.triangle import Floats

STEPS = ["opening", "added_or_removed", "payments", "new_exposure", "re_estimation"]
Read = Callable[[str], pd.DataFrame | None]
NewShare = Callable[[str, str, Iterable[date]], Floats]  # from a segment, a kind and some origins

_KEY = ["segment", "kind"]
_PART = [*_KEY, "treaty"]


def net_roll_forward(
    before: Read, after: Read, since: date, new_share: NewShare, ceded_share: NewShare
) -> pd.DataFrame:
    """The two shares are the parts of the gross and the ceded ultimates that are for accidents after `since`."""
    moves, monthly = after(net.CEDED_MOVEMENTS), after(MONTHLY_MOVEMENTS)
    by_claim = set() if monthly is None else set(monthly["segment"])
    received = None
    if monthly is not None and "recovery_received" in monthly:
        received = _as_part(monthly.assign(paid=monthly["recovery_received"]))
    columns = {
        "gross": _gross(after),
        "recoveries": _steps(_recoveries(before), _recoveries(after), received, by_claim, since, new_share),
        "ceded": _steps(before(net.CEDED_RESERVES), after(net.CEDED_RESERVES), moves, by_claim, since, ceded_share),
    }
    keys = sorted(
        {key for steps in columns.values() for key in steps}, key=lambda key: (key[0], key[1] != "loss", key[1])
    )
    table = pd.DataFrame([(*key, step) for key in keys for step in STEPS], columns=[*_KEY, "step"])
    for name, steps in columns.items():
        table[name] = np.ravel([steps.get(key, np.zeros(len(STEPS))) for key in keys]) + 0.0
    return table.assign(net=table["gross"] - table["recoveries"] - table["ceded"])


def _gross(read: Read) -> dict[tuple[str, str], Floats]:
    steps: dict[tuple[str, str], Floats] = {}
    for table in (ROLL_FORWARD, DCC_ROLL_FORWARD):
        for row in () if (rows := read(table)) is None else rows.itertuples():
            key = row.segment, "dcc" if table == DCC_ROLL_FORWARD else row.kind
            steps.setdefault(key, np.zeros(len(STEPS)))[STEPS.index(row.step) if row.step in STEPS else -1] += (
                row.amount
            )
    return steps


def _as_part(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(kind="loss", treaty="", retroactive=False)


def _recoveries(read: Read) -> pd.DataFrame | None:
    rows = read(net.RECOVERY_RESERVES)
    return None if rows is None else _as_part(rows.rename(columns={"received": "paid", "recoverable": "reserve"}))


def _steps(
    old: pd.DataFrame | None,
    new: pd.DataFrame | None,
    moves: pd.DataFrame | None,
    by_claim: set[str],
    since: date,
    new_share: NewShare,
) -> dict[tuple[str, str], Floats]:
    """Treaty by treaty, so that one that only one run has is not taken for a change of estimate."""

    def parts(rows: pd.DataFrame | None) -> Mapping[tuple[str, ...], pd.DataFrame]:
        return {} if rows is None else dict(iter(rows.groupby(_PART)))

    was, now, moved = parts(old), parts(new), parts(None if moves is None else moves[moves["month_end"] > since])
    steps: dict[tuple[str, str], Floats] = {}
    for part in sorted({*was, *now}):
        opening, closing = (rows[part]["reserve"].sum() if part in rows else 0.0 for rows in (was, now))
        paid = new_exposure = 0.0
        if (rows := now.get(part)) is not None:
            # Claims date every payment, also where the terms or the past have been restated since.
            paid = moved[part]["paid"].sum() if part in moved else 0.0
            if part in was and part[0] not in by_claim:
                paid = rows["paid"].sum() - was[part]["paid"].sum()
            ultimate = (rows["paid"].fillna(0) + rows["reserve"]) * ~rows["retroactive"]
            new_exposure = ultimate.to_numpy() @ new_share(part[0], part[1], rows["origin"])
        rest, in_both = closing - opening + paid - new_exposure, part in was and part in now
        amounts = np.array([opening, rest * (not in_both), -paid, new_exposure, rest * in_both])
        steps[part[0], part[1]] = steps.get((part[0], part[1]), 0.0) + amounts
    return steps
