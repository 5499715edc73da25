"""Which events a run took out of the triangles, and what that changed."""

import pandas as pd

from reserveflow.findings import Note, Tables, remarks
from reserveflow.tables.declaration import Read
from reserveflow.tables.events import EVENT_EFFECTS, EVENT_RESERVES
from reserveflow.tables.reserves import TOTALS
from reserveflow.wording import counted, listed


def effect_tables(events: pd.DataFrame, read: Read, left_in: pd.DataFrame | None) -> Tables:
    """`read` gives the segments' loss tables, and `left_in` is their `totals` with the events in the triangles."""

    def selected(totals: pd.DataFrame | None) -> dict[str, float]:
        return (
            {} if totals is None else dict(totals.loc[totals["estimate"] == "selected", ["segment", "reserve"]].values)
        )

    reserves, otherwise = selected(read(TOTALS)), selected(left_in)
    found, rows, notes = set(events.loc[~events["named"], "event"]), [], []
    for segment, own in read(EVENT_RESERVES).groupby("segment"):
        if segment not in reserves:
            continue
        reserve, apart, before = reserves[segment], own["reserve"].sum(), otherwise.get(segment)
        rows.append((segment, apart, reserve - apart, reserve, before, None if before is None else reserve - before))
        sums = own.groupby("event", sort=False)[["claims", "ultimate"]].sum()
        named = (f"{name} ({counted(int(n), 'claim')}, ultimate {cost:,.0f})" for name, n, cost in sums.itertuples())
        message = f"Reserved apart, and left out of the triangles of every method: {listed(named)}."
        if before is not None:
            message += f" The selected loss reserve is {reserve:,.0f}, and would be {before:,.0f} with them left in."
        if found & set(sums.index):
            message += " To put one back, name it under [events] with apart = false."
        notes.append(Note("assumed", "events", message, segment))
    return {EVENT_EFFECTS: pd.DataFrame(rows, columns=list(EVENT_EFFECTS.columns))} | remarks(notes)
