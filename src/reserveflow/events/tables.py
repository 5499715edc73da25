"""From the events' claims to their tables, and to the cells that each segment's reserve takes in."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from reserveflow.events.judgments import typed_ultimates, unused
from reserveflow.events.projection import Projection
from reserveflow.events.reserving import Cell, EventClaims, event_cells
from reserveflow.events.settings import Event
from reserveflow.findings import Finding, Tables, remarks
from reserveflow.tables.events import EVENT_DEVELOPMENT, EVENTS
from reserveflow.tables.loss import LOSS_JUDGMENTS

CELLS = "_event_cells"  # each `Cell` twice: as projected and as held
DAYS = np.array([*range(0, 92, 7), *range(122, 350, 30), *range(365, 730, 91), *range(730, 36_500, 365)])


def event_tables(claims: EventClaims, named: Mapping[str, Event], a_year: dict[str, float]) -> Tables:
    """`a_year` has what a year's other claims cost, in each segment that can have events."""
    calendar = claims.calendar
    events, cells, development, judgments, findings = [], [], [], list[dict[str, Any]](), list[Finding]()
    for name, rule in claims.rules.items():
        given, accidents = named.get(name), claims.accidents(name)
        own = event_cells(claims, name, given, a_year)
        if given and accidents and calendar.holds(accidents[0]):
            findings += unused(name, given, own, a_year)
        if not (own and accidents):
            continue
        for typed in typed_ultimates(claims, name, given, own, a_year) if given else ():
            judgments += typed.rows()
            findings += typed.findings()
        about = name, given is not None, rule.defined_by, *accidents, len(claims.by_event[name])
        events.append((*about, given.reason if given else ""))
        development.append(_development(claims, name, accidents[0]))
        cells += own
    return remarks(findings) | {
        EVENTS: pd.DataFrame(events, columns=list(EVENTS.columns)).sort_values(["first_accident", "event"]),
        EVENT_DEVELOPMENT: pd.concat(development or [pd.DataFrame()]),
        LOSS_JUDGMENTS: pd.DataFrame(judgments),
        CELLS: pd.DataFrame([row for cell in cells for row in _rows(cell)]),
    }


def _development(claims: EventClaims, name: str, first: date) -> pd.DataFrame:
    own, age = claims.by_event[name], max((claims.calendar.known_to - first).days, 0)
    days = np.append(DAYS[age > DAYS], age)
    entries = claims.entries_by_event[name]

    def by_day(since_own_accident: pd.Series, ages: pd.Series, amounts: pd.Series | None = None) -> np.ndarray:
        place = np.searchsorted(days, (since_own_accident + age - ages).to_numpy(float)).clip(max=len(days) - 1)
        return np.bincount(place, amounts, len(days)).cumsum()

    amounts = {measure: by_day(entries["day"], entries["age"], entries[measure]) for measure in ("paid", "incurred")}
    return pd.DataFrame({"event": name, "days": days, "claims": by_day(own["reported"], own["age"]), **amounts}).round(
        6
    )


def _rows(cell: Cell) -> Iterator[dict[str, Any]]:
    about = {name: value for name, value in vars(cell).items() if name not in ("projected", "held")}
    yield from (about | vars(each) for each in (cell.projected, cell.held))


def cells_from(table: pd.DataFrame | None) -> list[Cell]:
    """From rows of `CELLS`."""
    rows = [] if table is None else table.to_dict("records")
    projections = [Projection(**{each.name: row[each.name] for each in fields(Projection)}) for row in rows]
    return [
        Cell(row["event"], row["segment"], row["origin"], row["first_accident"], projected, held, row["source"])
        for row, projected, held in zip(rows[::2], projections[::2], projections[1::2], strict=True)
    ]
