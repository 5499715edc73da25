"""Each event's reserve and development, net of the treaties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Tables, misstatement
from reserveflow.periods import month_end
from reserveflow.reinsurance.ceding import Cessions
from reserveflow.reinsurance.events import KEY, EventRows, by_cell
from reserveflow.reinsurance.history import History
from reserveflow.reinsurance.terms import layer, summing
from reserveflow.tables.events import EVENT_NET_DEVELOPMENT, EVENT_NET_RESERVES

RULE = "event_not_ceded"


def event_tables(events: EventRows, history: History, cessions: Cessions) -> Tables:
    cells, ledger = events.cells, history.ledger
    paid = np.bincount(events.cell, ledger.paid[0, events.rows], len(cells))
    ceded = by_cell(events, cessions.ultimate) * (1 + events.late_share)
    amounts = {
        "reserve": (cells["reserve"], ceded - by_cell(events, cessions.paid)),
        "ultimate": (paid + cells["reserve"], ceded),
    }
    table = cells[KEY].copy()
    for name, (gross, part) in amounts.items():
        table[f"gross_{name}"], table[f"ceded_{name}"], table[f"net_{name}"] = gross, part, gross - part
    on_claims = np.isin(np.arange(len(cells)), events.cell)
    return {EVENT_NET_RESERVES: table[on_claims].round(6), EVENT_NET_DEVELOPMENT: _development(events, history)}


def _development(events: EventRows, history: History) -> pd.DataFrame:
    firsts, months = events.cells.groupby("event")["first_accident"].min(), history.months
    event = np.append(firsts.index.get_indexer(events.cells["event"]), -1)[events.of_row]
    movements = history.ledger.movements.regrouped(summing(event, len(firsts)))
    ceded_paid, ceded_incurred = (sum(each.values())[0] for each in history.by_month(event, len(firsts)))  # type: ignore[index]
    paid, parts = movements.paid(months)[0], []
    incurred = paid + movements.case(months)[0]
    for row, (name, first) in enumerate(firsts.items()):
        days = np.array([(month_end(month) - first).days for month in months])
        net = {"paid": paid[row] - ceded_paid[row], "incurred": incurred[row] - ceded_incurred[row]}
        parts.append(pd.DataFrame({"event": name, "days": days, **net})[days >= 0])
    return pd.concat(parts).round(6)


def unclear_bursts(events: EventRows, found: pd.DataFrame, history: History, cessions: Cessions) -> Iterator[Finding]:
    """A burst that the run found is ceded claim by claim. That is wrong if the treaties take it as one occurrence."""
    paid = history.ledger.paid[0, events.rows]
    for name in found.loc[~found["named"] & (found["defined_by"] == "accidents"), "event"]:
        own, stake = events.cells["event"].to_numpy() == name, 0.0
        for treaty in (each for each in history.treaties if each.kind == "excess"):
            at = own[events.cell] & (history.year[treaty.name][events.rows] >= 0)
            ends = paid[at].sum() + np.array([0.0, events.cells["reserve"].iloc[np.unique(events.cell[at])].sum()])
            as_one = treaty.placed * np.diff(layer(ends, treaty.attachment, treaty.width))[0]
            stake += as_one - (cessions.ultimate[treaty.name] - cessions.paid[treaty.name])[0, events.rows[at]].sum()
        if abs(stake) >= 0.5:
            message = (
                f"Event {name} is ceded claim by claim, since its claims share no occurrence_id. As one occurrence, "
                f"its ceded reserve would change by about {stake:+,.0f}. Name it under [events], with its `accidents` "
                "and one_occurrence = true or false."
            )
            yield misstatement(RULE, message, at_stake=stake)
