"""Each event's part of the roll-forward, through the same valuations as the whole reserve's."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import pandas as pd

from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.tables.events import EVENT_RESERVES, EVENT_ROLL_FORWARD

RECLASSIFIED = "reclassified"
SAME_EVENT_DAYS = 3  # a first accident date can move as claims come in


def event_steps(
    chain: Sequence[ValuedTables], steps: Sequence[str], segment: str, kind: str
) -> dict[tuple[str, str], float]:
    """By event and step. `steps` names the step between each two valuations of the `chain`.

    An event that only one of the two has, though it had happened, has moved from the rest of the reserve or to it.
    """
    held, then = [_held(position, chain[-1], segment, kind) for position in chain], chain[0].calendar.as_of
    moves: dict[tuple[str, str], float] = defaultdict(float)
    for event, (_, reserve, _) in held[0].items():
        moves[event, "opening"] = reserve
    for step, (before, after), (earlier, later) in zip(steps, pairwise(held), pairwise(chain), strict=True):
        time_passes = earlier.calendar.as_of < later.calendar.as_of
        for event in {**before, **after}:
            paid_then, was, _ = before.get(event, (0.0, 0.0, then))
            paid, now, first_accident = after.get(event, (0.0, 0.0, then))
            is_new = first_accident > then and event not in before and time_passes
            if not is_new and (event in before) != (event in after):
                moves[event, RECLASSIFIED] += now - was
            elif time_passes:
                moves[event, "payments"] += paid_then - paid
                moves[event, "new_exposure" if is_new else step] += paid + now - paid_then - was
            else:
                moves[event, step] += now - was
    return {key: amount for key, amount in moves.items() if abs(amount) >= 1e-6}


def event_table(rows: Sequence[tuple[str, str, str, str, float]]) -> pd.DataFrame:
    return pd.DataFrame(sorted(rows, key=lambda row: row[:3]), columns=list(EVENT_ROLL_FORWARD.columns))


def _held(position: ValuedTables, today: ValuedTables, segment: str, kind: str) -> dict[str, tuple[float, float, date]]:
    """Paid, reserve and first accident, under today's name for the event: one that was found may since be named."""
    if (rows := position.rows(EVENT_RESERVES, segment)) is None:
        return {}
    prefix, now, own = "dcc_" * (kind == "dcc"), today.rows(EVENT_RESERVES, segment), set(rows["event"])
    names = {} if now is None else dict(zip(now["event"], now["first_accident"], strict=True))
    held: dict[str, tuple[float, float, date]] = {}
    for event, cells in rows.groupby("event"):
        first = cells["first_accident"].min()
        alike = (n for n, day in names.items() if n not in {*own, *held} and abs((day - first).days) <= SAME_EVENT_DAYS)
        name = event if event in names else next(alike, event)
        held[name] = cells[f"{prefix}paid"].sum(), cells[f"{prefix}reserve"].sum(), first
    return held
