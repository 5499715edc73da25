"""Scenarios against the run's own reserves, and the usual ones that need no second valuation."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from reserveflow.company.totals import selections
from reserveflow.periods import month_of
from reserveflow.tables.booking import SCENARIOS
from reserveflow.tables.declaration import Read
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.net import NET_TOTALS
from reserveflow.tables.reserves import CASH_FLOWS, TOTALS

CELL = ["segment", "kind"]
TAIL, LOSS_RATIO, INFLATION, CLOSING_SPEED = 0.01, 0.1, 0.01, 0.1


def reserves_of(read: Read) -> pd.DataFrame:
    """`gross` and `net`, by segment and kind. Net is NaN for a book that has none."""
    gross = selections(read(TOTALS)).set_index(CELL)["reserve"]
    net = read(NET_TOTALS).query("basis == 'net'").set_index(CELL)["reserve"]
    return pd.DataFrame({"gross": gross, "net": net.reindex(gross.index).fillna(gross) if len(net) else float("nan")})


def compared(name: str, topic: str, base: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
    has_net = base["net"].notna().any() or changed["net"].notna().any()
    was, now = (each.assign(net=each["net"].fillna(each["gross"])) for each in (base, changed))
    was, now = was.align(now, fill_value=0.0)
    rows = pd.DataFrame({"reserve": now["gross"], "change": now["gross"] - was["gross"]})
    if has_net:
        rows = rows.assign(net_reserve=now["net"], net_change=now["net"] - was["net"])
    return rows.reset_index().assign(scenario=name, topic=topic).reindex(columns=list(SCENARIOS.columns))


def moved(base: pd.DataFrame, change: pd.Series) -> pd.DataFrame:
    """The reserves after a change in gross. Net moves by the same share."""
    change = change.reindex(base.index, fill_value=0.0)
    kept = (base["net"] / base["gross"].where(base["gross"] != 0)).fillna(1.0)
    return pd.DataFrame({"gross": base["gross"] + change, "net": base["net"] + change * kept})


def usual_changes(read: Read, as_of: date) -> Iterator[tuple[str, str, pd.Series]]:
    """Each one's name and topic, and its change in the gross reserves."""
    origins = selections(read(LOSS_RESERVES).assign(kind="loss"))
    flows = selections(read(CASH_FLOWS))
    ends = flows["period_end"].map(month_of).astype(float)
    starts = ends.groupby([flows["segment"], flows["kind"]]).shift(fill_value=month_of(as_of))
    years = ((starts + ends) / 2 - month_of(as_of)) / 12
    to_emerge = (origins["reserve"] - origins["case_reserve"].fillna(0.0)).clip(lower=0)

    def total(rows: pd.DataFrame, amounts: pd.Series) -> pd.Series:
        return amounts.groupby([rows["segment"], rows["kind"]]).sum()

    for sign, side in ((1, "up"), (-1, "down")):
        tail = (sign * TAIL * origins["ultimate"]).clip(lower=-origins["reserve"].clip(lower=0))
        yield f"Tail factor {side} {TAIL:.0%}", f"Tail factor, {TAIL:.0%}", total(origins, tail)
        topic = f"Expected loss ratio, {LOSS_RATIO:.0%}"
        yield f"Expected loss ratio {side} {LOSS_RATIO:.0%}", topic, total(origins, sign * LOSS_RATIO * to_emerge)
        dearer = flows["payment"] * ((1 + sign * INFLATION) ** years - 1)
        yield f"Inflation {side} {INFLATION:.0%} a year", f"Inflation, {INFLATION:.0%} a year", total(flows, dearer)
