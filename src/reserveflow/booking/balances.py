"""The booked balances of each segment, kind and origin, in whole cents and in the parts that are allocated apart."""

import numpy as np
import pandas as pd

from reserveflow.company.totals import selections
from reserveflow.periods import Calendar, month_of, year_of
from reserveflow.standards.cents import to_cents
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.declaration import Read
from reserveflow.tables.events import EVENT_NET_RESERVES, EVENT_RESERVES, TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.filings import CARRIED_RESERVES
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.net import CEDED_RESERVES, NET_RESERVES, TREATIES
from reserveflow.tables.standards import UNPAID_ALLOCATION
from reserveflow.tables.ulae import ULAE_RESERVES

CELL = ["segment", "kind", "origin"]
EVENT_PARTS = ["case", "reserve", "ceded"]


def balances(read: Read, calendar: Calendar) -> pd.DataFrame:
    """A row with no `event` has the whole origin. An event's row has its part of `EVENT_PARTS`.

    `reserve` is as selected. `unreported` is its part for claims still to come, and `layer_case` the case reserves
    that are ceded to excess layers.
    """
    losses = selections(read(LOSS_RESERVES).assign(kind="loss")).rename(columns={"case_reserve": "case"})
    ulae = read(UNPAID_ALLOCATION).rename(columns={"unpaid_ulae": "reserve"})
    ulae = ulae if len(ulae) else read(ULAE_RESERVES).query("estimate == 'selected'")
    treaties, ceded = read(TREATIES), read(CEDED_RESERVES)
    layers = ceded[ceded["treaty"].isin(treaties.loc[treaties["kind"] == "excess", "treaty"])]
    parts = [
        losses[[*CELL, "case", "reserve", "ultimate"]],
        ulae.assign(kind="ulae")[[*CELL, "reserve"]],
        read(NET_RESERVES)[[*CELL, "recoveries", "ceded", "ceded_case", "retroactive"]],
        layers.assign(layer_case=layers["case"])[[*CELL, "layer_case"]],
    ]
    cells = pd.concat(parts).groupby(CELL, as_index=False).sum()
    cells = _with_margins(cells, read(CARRIED_RESERVES), calendar)
    events = _events(read)
    in_events = cells[CELL].merge(events.groupby(CELL, as_index=False)["ultimate"].sum(), how="left")["ultimate"]
    late = cells[["segment", "origin"]].merge(_unreported_shares(read, calendar), how="left")["share"]
    cells["unreported"] = (cells.pop("ultimate") - in_events.fillna(0.0)) * late.fillna(0.0)

    # Rounding a running total keeps each origin, and the sum of any run of them, within a cent.
    for name in cells.columns.drop(CELL):
        running = pd.Series(to_cents(cells.groupby(CELL[:2])[name].cumsum()))
        cells[name] = running - running.groupby([cells["segment"], cells["kind"]]).shift(fill_value=0)
    cells["ceded"] += cells.pop("ceded_margin")
    events = events[[*CELL, "event"]].assign(**{name: to_cents(events[name]) for name in EVENT_PARTS})
    rows = pd.concat([cells.assign(event=""), events.merge(cells[CELL])], ignore_index=True)
    return rows.fillna(0).astype(dict.fromkeys(cells.columns.drop(CELL), "int64"))


def _with_margins(cells: pd.DataFrame, carried: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A year's margin goes to its origins by their reserves."""
    gross, net = (carried[basis] - carried[f"selected_{basis}"].fillna(0.0) for basis in ("gross", "net"))
    years = carried[["segment", "kind", "year"]].assign(margin=gross, ceded_margin=gross - net)
    years = years[(gross != 0) | (net != 0)]

    # A kind that is booked and was not estimated has the origins of the others.
    cells = cells.assign(year=year_of(cells["origin"].map(month_of).astype("int64"), calendar))
    wanted = cells[["segment", "origin", "year"]].drop_duplicates().merge(years[["segment", "kind", "year"]])
    cells = cells.merge(wanted, how="outer").merge(years, how="left").fillna(0.0).sort_values(CELL, ignore_index=True)
    weight = cells["reserve"].clip(lower=0) + 1e-9
    share = weight / weight.groupby([cells["segment"], cells["kind"], cells.pop("year")]).transform("sum")
    return cells.assign(margin=cells["margin"] * share, ceded_margin=cells["ceded_margin"] * share)


def _events(read: Read) -> pd.DataFrame:
    key = ["event", "segment", "origin"]
    rows = read(EVENT_RESERVES).merge(read(EVENT_NET_RESERVES)[[*key, "ceded_reserve"]], how="left")
    loss = rows.assign(kind="loss", ceded=rows["ceded_reserve"])
    ultimate = rows["dcc_paid"] + rows["dcc_reserve"]
    dcc = rows.assign(kind="dcc", case=rows["dcc_case"], reserve=rows["dcc_reserve"], ultimate=ultimate, ceded=0.0)
    amounts = [*EVENT_PARTS, "ultimate"]
    return pd.concat([loss, dcc])[["kind", *key, *amounts]].fillna(dict.fromkeys(amounts, 0.0))


def _unreported_shares(read: Read, calendar: Calendar) -> pd.DataFrame:
    """Of each origin's claims, by the chain ladder on their counts."""
    apart, whole = (read(t).query("measure == 'reported_count'") for t in (TRIANGLES_WITHOUT_EVENTS, TRIANGLES))
    rows = []
    for segment, cells in pd.concat([apart, whole[~whole["segment"].isin(apart["segment"])]]).groupby("segment"):
        own = calendar.of(str(segment))
        counts = cells[cells["basis"] == own.origin_basis].pivot(index="origin", columns="age_months", values="value")
        before, after = counts.to_numpy(float)[:, :-1], counts.to_numpy(float)[:, 1:]
        known = ~np.isnan(before + after)
        was, now = (np.where(known, each, 0.0).sum(axis=0) for each in (before, after))
        factors = np.where(was > 0, now / np.where(was > 0, was, 1.0), 1.0)
        for origin in counts.index:
            to_ultimate = factors[counts.columns[:-1] >= own.age(origin)].prod() * own.exposure_share(origin)
            rows.append((segment, origin, 1 - 1 / max(to_ultimate, 1.0)))
    return pd.DataFrame(rows, columns=["segment", "origin", "share"]).astype({"segment": "str", "share": float})
