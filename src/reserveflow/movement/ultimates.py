"""The prior run's ultimates against today's, by origin: gross and net, for the quarter and the year to date."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.findings import Note, Tables, remarks
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.tables.data import MONTHLY_MOVEMENTS
from reserveflow.tables.loss import LOSS_PRIOR_YEARS, LOSS_RESERVES, PRIOR_YEARS_PAID
from reserveflow.tables.movement import NET_ULTIMATE_CHANGES, ULTIMATE_CHANGES, YEAR_TO_DATE_CHANGES
from reserveflow.tables.net import CEDED_RESERVES, NET_RESERVES, RECOVERY_RESERVES
from reserveflow.triangles.triangle import Floats

SELECTIONS = {"loss": "selected", "dcc": "selected_dcc"}
KEY, AMOUNTS = ["segment", "kind", "origin"], ["prior_ultimate", "new_exposure", "change", "ultimate"]


def ultimate_changes(before: ValuedTables, after: ValuedTables) -> Tables:
    gross, net, notes = [], [], []
    for kind, estimate in SELECTIONS.items():
        for segment in sorted(
            {*before.by_segment(LOSS_RESERVES, estimate), *after.by_segment(LOSS_RESERVES, estimate)}
        ):
            if not _same_origins(before, after, segment):
                message = "Ultimates are not compared by origin, since the prior run's origins are other periods."
                notes.append(Note("skipped", "ultimate_changes", message, segment))
                continue
            rows = _gross(before, after, segment, kind)
            gross.append(_with_change(rows, segment, kind))
            if after.read(NET_RESERVES) is not None:
                net.append(_with_change(_net(before, after, rows, segment, kind), segment, kind))
    tables: Tables = {
        name: pd.concat(parts) for name, parts in ((ULTIMATE_CHANGES, gross), (NET_ULTIMATE_CHANGES, net)) if parts
    }
    to_date = [
        _year_to_date(tables[name], basis, before, after)
        for basis, name in (("gross", ULTIMATE_CHANGES), ("net", NET_ULTIMATE_CHANGES))
        if name in tables
    ]
    return {**tables, YEAR_TO_DATE_CHANGES: pd.concat(to_date or [pd.DataFrame()]), **remarks(dict.fromkeys(notes))}


def ceded_share(before: ValuedTables, after: ValuedTables, segment: str, kind: str, origins: Iterable[date]) -> Floats:
    """The part of each origin's ceded ultimate that is for the accidents since the prior date.

    The earlier accidents are taken to be ceded in the same proportion as then, so a storm stays with its own quarter.
    """
    origins = list(origins)
    share = after.share_after(before, segment, origins, kind)
    was, now = (_ultimates(each, segment, kind)["ultimate"].reindex(origins).fillna(0.0) for each in (before, after))
    ceded_then, ceded = (_ceded(each, segment, kind).reindex(origins, fill_value=0.0) for each in (before, after))
    new = (ceded - ceded_then * now * (1 - share) / was).clip(0, np.minimum(ceded, now * share))
    return np.where((share > 0) & (share < 1) & (was > 0) & (ceded > 0), new / ceded, share)


def _same_origins(before: ValuedTables, after: ValuedTables, segment: str) -> bool:
    then, now = before.calendar.of(segment), after.calendar.of(segment)
    return all(getattr(then, key) == getattr(now, key) for key in ("origin_months", "year_end_month", "origin_basis"))


def _ultimates(position: ValuedTables, segment: str, kind: str) -> pd.DataFrame:
    rows = position.rows(LOSS_RESERVES, segment, SELECTIONS[kind])
    columns = ["ultimate", "reserve"]
    return pd.DataFrame(columns=columns, dtype=float) if rows is None else rows.set_index("origin")[columns]


def _gross(before: ValuedTables, after: ValuedTables, segment: str, kind: str) -> pd.DataFrame:
    """An origin that has joined or left the extracts changes by its reserve, not by what was paid long ago."""
    old, new = (_ultimates(position, segment, kind) for position in (before, after))
    if after.rows(LOSS_PRIOR_YEARS, segment, SELECTIONS[kind]) is not None and len(old):
        old = _folded(old, new.index[0])
        if kind == "loss" and (paid := after.rows(PRIOR_YEARS_PAID, segment)) is not None and new.index[0] in old.index:
            for then in paid.loc[paid["valuation"] == before.calendar.as_of, "paid"]:
                old.loc[new.index[0], "ultimate"] = old.at[new.index[0], "reserve"] + then
    rows = pd.DataFrame({"prior_ultimate": old["ultimate"], "ultimate": new["ultimate"]}).sort_index()
    rows["ultimate"] = rows["ultimate"].fillna((old["ultimate"] - old["reserve"])[old["reserve"] != 0])
    rows = rows.dropna(subset="ultimate")
    rows["new_exposure"] = new["ultimate"] * after.share_after(before, segment, new.index, kind)
    if old.empty or after.rows(MONTHLY_MOVEMENTS, segment) is None:  # with claims, it is one whose first came late
        joined = (new["ultimate"] - new["reserve"])[[before.calendar.exposure_share(each) == 1 for each in new.index]]
        rows["prior_ultimate"] = rows["prior_ultimate"].fillna(joined)
    return rows.fillna(0.0)


def _folded(rows: pd.DataFrame | pd.Series, first: date) -> pd.DataFrame | pd.Series:
    return rows.groupby([max(origin, first) for origin in rows.index]).sum() if len(rows) else rows


def _ceded(position: ValuedTables, segment: str, kind: str) -> pd.Series:
    if (rows := position.rows(CEDED_RESERVES, segment)) is None:
        return pd.Series(dtype=float)
    rows = rows[rows["kind"] == kind]
    return (rows["paid"].fillna(0) + rows["reserve"]).groupby(rows["origin"]).sum()


def _recovered(position: ValuedTables, segment: str, kind: str) -> pd.Series:
    if kind != "loss" or (rows := position.rows(RECOVERY_RESERVES, segment)) is None:
        return pd.Series(dtype=float)
    return (rows["received"].fillna(0) + rows["recoverable"]).groupby(rows["origin"]).sum()


def _net(before: ValuedTables, after: ValuedTables, gross: pd.DataFrame, segment: str, kind: str) -> pd.DataFrame:
    rows, origins = gross.copy(), gross.index
    shares = ceded_share(before, after, segment, kind, origins), after.share_after(before, segment, origins, kind)
    has_prior_row = after.rows(LOSS_PRIOR_YEARS, segment, SELECTIONS[kind]) is not None
    gone = ~origins.isin(_ultimates(after, segment, kind).index)
    for deducted, share in zip((_ceded, _recovered), shares, strict=True):
        was, now = (deducted(position, segment, kind) for position in (before, after))
        was, now = (_folded(was, origins[0]) if has_prior_row else was), now.reindex(origins, fill_value=0.0)
        was = was.reindex(origins, fill_value=0.0)
        rows["prior_ultimate"] -= was
        rows["ultimate"] -= now.where(~gone, was)
        rows["new_exposure"] -= now * share
    return rows


def _with_change(rows: pd.DataFrame, segment: str, kind: str) -> pd.DataFrame:
    change = rows["ultimate"] - rows["prior_ultimate"] - rows["new_exposure"]
    return rows.assign(segment=segment, kind=kind, origin=rows.index, change=change + 0.0)[KEY + AMOUNTS]


def _year_to_date(quarter: pd.DataFrame, basis: str, before: ValuedTables, after: ValuedTables) -> pd.DataFrame:
    """The prior run's year to date plus this quarter, so that the quarters add up to the year."""
    since, earlier = before.calendar.as_of, before.read(YEAR_TO_DATE_CHANGES)
    year = after.calendar.period_start(after.calendar.month, 12)
    if earlier is not None and before.calendar.month >= year and len(own := earlier[earlier["basis"] == basis]):
        since, moved = own["since"].iloc[0], pd.concat([own, quarter]).groupby(KEY)[["new_exposure", "change"]].sum()
        ultimate = pd.concat([own, quarter]).groupby(KEY)["ultimate"].last()
        quarter = moved.assign(ultimate=ultimate, prior_ultimate=ultimate - moved.sum(axis=1)).reset_index()
    return quarter.assign(basis=basis, since=since)[["basis", *KEY, "since", *AMOUNTS]]
