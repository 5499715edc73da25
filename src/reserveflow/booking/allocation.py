"""The booked balances, shared among units to the cent."""

from collections.abc import Sequence

import pandas as pd

from reserveflow.booking.balances import CELL, EVENT_PARTS
from reserveflow.booking.settings import Split
from reserveflow.standards.cents import spread, to_cents
from reserveflow.tables.booking import ALLOCATED_RESERVES

UNALLOCATED = "(unallocated)"
KEY = [*CELL, "unit"]
AMOUNTS = [name for name in ALLOCATED_RESERVES.columns if name not in KEY]
# Beyond this many times the case reserves, development is not theirs: one open claim must not take an origin's tail.
MOST_DEVELOPMENT = 2


def unallocated(balances: pd.DataFrame) -> pd.DataFrame:
    rows = balances[balances["event"] == ""]
    return _in_money(rows.assign(unit="", ibnr=rows["reserve"] - rows["case"]))


def allocate(balances: pd.DataFrame, units: pd.DataFrame, split: Split) -> pd.DataFrame:
    """`balances` and `units` are the frames of `balances` and `unit_weights`, for segments with the same `split`."""
    whole, events = balances[balances["event"] == ""].set_index(CELL), balances[balances["event"] != ""]
    rest = whole.copy()
    rest[EVENT_PARTS] -= events.groupby(CELL)[EVENT_PARTS].sum().reindex(whole.index, fill_value=0)
    events = events.set_index([*CELL, "event"])
    others = units[units["event"] == ""]

    def by(driver: str, rows: pd.DataFrame = others, on: Sequence[str] = ("origin",)) -> pd.DataFrame:
        return rows.groupby(["segment", *on, "unit"])[driver].sum().reset_index(name="weight")

    # Each is tried in turn, for the amounts that have found no weight yet.
    usual = [
        by("reported"),
        by("premium"),
        by("claims"),
        *(by(n, units, ()) for n in ("reported", "claims", "premium")),
    ]
    in_event = [by(driver, units, ("origin", "event")) for driver in ("reported", "claims")]

    own_case = pd.concat([others.assign(kind="loss"), others.assign(kind="dcc", case=others["dcc_case"])])
    own_case = own_case.assign(cents=to_cents(own_case["case"])).set_index(KEY)["cents"]
    own_case = own_case[own_case.index.droplevel("unit").isin(rest.index[rest["case"] != 0])]
    not_on_claims = rest["case"] - _by_cell(own_case, rest)
    event_case = _shared(events["case"], by("case", units, ("origin", "event")), *in_event, *usual)
    case = _sum(own_case, _shared(not_on_claims, by("case"), *usual), event_case)

    losses = rest[rest.index.get_level_values("kind") != "ulae"]
    unreported = losses["unreported"].clip(0, losses["reserve"].clip(lower=0))
    if others["claims"].sum() == 0:
        unreported = losses["reserve"] - losses["case"]
    development = losses["reserve"] - losses["case"] - unreported
    open_case = (
        others.assign(cents=to_cents(others["case"].clip(lower=0))).groupby(["segment", "origin"])["cents"].sum()
    )
    room = open_case.reindex(losses.index.droplevel("kind"), fill_value=0).to_numpy()
    on_known = development
    if split.development_follows == "case":
        on_known = development.clip(-room, MOST_DEVELOPMENT * room)
    event_ibnr = _shared(events["reserve"] - events["case"], *in_event, *usual)
    ibnr = _sum(
        _shared(unreported, by(split.unreported_follows), *usual),
        _shared(on_known, by(split.development_follows), *usual),
        _shared(development - on_known, *usual),
        event_ibnr,
    )

    of_losses = _sum(case, ibnr)
    of_losses = of_losses[of_losses.index.get_level_values("kind") == "loss"]
    ulae = rest.loc[rest.index.get_level_values("kind") == "ulae", "reserve"]
    by_losses = [_like(of_losses, ["segment", "origin"]), _like(of_losses, ["segment"]), *usual]
    ibnr = _sum(ibnr, _shared(ulae, *by_losses))
    selected = _sum(case, ibnr)
    by_reserve = [_like(selected), *by_losses]

    # What is ceded of large claims and of events goes to the units that have them.
    large = others.assign(cents=to_cents(others["large_case"])).groupby(["segment", "origin"])["cents"].sum()
    most = large.reindex(rest.index.droplevel("kind"), fill_value=0).to_numpy()
    on_layers = rest["layer_case"].clip(upper=most).clip(upper=rest["ceded"]).clip(lower=0)
    layers = _shared(on_layers, by("large_case"), *usual)
    retroactive = _shared(whole["retroactive"], *by_reserve)
    without_events = _like(_sum(selected, -event_case, -event_ibnr))
    beyond = _sum(
        _shared(events["ceded"], *in_event, *usual),
        _shared(rest["ceded"] - on_layers - whole["retroactive"], without_events, *by_reserve),
    )
    columns = {
        "case": case,
        "ibnr": ibnr,
        "margin": _shared(whole["margin"], *by_reserve),
        "recoveries": _shared(whole["recoveries"], by("reported", units), *usual),
        "ceded": _sum(layers, beyond, retroactive),
        "ceded_case": _sum(layers, _shared(whole["ceded_case"] - on_layers, _like(beyond), *by_reserve)),
        "retroactive": retroactive,
    }
    return _in_money(pd.concat(columns, axis=1).fillna(0).reset_index())


def _shared(cents: pd.Series, *tries: pd.DataFrame) -> pd.Series:
    """Each try has `unit`, `weight`, and the columns on which an amount finds its own weights."""
    left, parts = cents[cents != 0].reset_index(name="cents"), []
    for weights in tries:
        if len(left) and len(weights):
            found, left = spread(left, weights, [name for name in weights if name not in ("unit", "weight")])
            parts.append(found)
    return pd.concat([*parts, left.assign(unit=UNALLOCATED)]).groupby(KEY)["cents"].sum()


def _like(cents: pd.Series, on: Sequence[str] = CELL) -> pd.DataFrame:
    return cents.groupby([*on, "unit"]).sum().reset_index(name="weight")


def _sum(*parts: pd.Series) -> pd.Series:
    return pd.concat(parts).groupby(KEY).sum()


def _by_cell(cents: pd.Series, like: pd.DataFrame) -> pd.Series:
    return cents.groupby(CELL).sum().reindex(like.index, fill_value=0)


def _in_money(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(reserve=rows["case"] + rows["ibnr"] + rows["margin"])
    rows = rows.loc[rows[AMOUNTS].any(axis=1), [*KEY, *AMOUNTS]]
    return rows.assign(**{name: rows[name] / 100 for name in AMOUNTS})
