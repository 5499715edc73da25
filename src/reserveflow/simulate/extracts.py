"""The claim-sized extracts, as they stand on the last day of the simulated data."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reserveflow.simulate.claims import Claims
from reserveflow.simulate.company import (
    ACTIVITIES,
    MARKETS,
    OFFICES,
    POSITIONS,
    STATES,
    UNASSIGNED_ACTIVITIES,
    column,
)
from reserveflow.simulate.payments import EVENTS, Transactions
from reserveflow.simulate.plan import Ints, Plan
from reserveflow.simulate.work import Activity

ENTITIES = ("Mutual", "Specialty")


def _pick(names: Iterable[str] | pa.Array, index: Ints) -> pa.Array:
    """A negative index is a blank."""
    choices = names if isinstance(names, pa.Array) else pa.array(list(names), pa.string())
    return choices.take(pa.array(index, mask=index < 0))


def _dates(days: Ints, blank: np.ndarray | None = None) -> pa.Array:
    return pa.array(days.astype(np.int32), pa.date32(), mask=blank)


def claim_ids(claims: Claims) -> pa.Array:
    return pc.binary_join_element_wise("C", pc.utf8_lpad(pa.array(claims.number).cast(pa.string()), 8, "0"), "")


def claims_table(plan: Plan, claims: Claims) -> pa.Table:
    closed = claims.closed[: len(claims)].copy()
    reopened = claims.is_reopening & (claims.opened <= plan.last_day)
    closed[claims.spell_claim[reopened]] = claims.closed[reopened]
    table = {
        "claim_id": claim_ids(claims),
        "segment": _pick(column(plan.lines, "name"), claims.segment),
        "accident_date": _dates(claims.accident),
        "report_date": _dates(claims.reported),
        "close_date": _dates(closed, closed > plan.last_day),
        "office": _pick(column(OFFICES, "name"), claims.office),
        "market": _pick(column(MARKETS, "name"), claims.market),
        "state": _pick(column(STATES, "name"), claims.state),
    }
    if plan.two_companies:  # by the claim's number, so that no other draw changes
        table["entity"] = _pick(ENTITIES, (claims.number % 10 < 3).astype(int))
    if any(storm.name for storm in plan.storms):
        table["occurrence_id"] = pa.repeat(pa.scalar(claims.occurrence_id or None, pa.string()), len(claims))
    return pa.table(table).filter(claims.reported <= plan.last_day)


def transactions_table(plan: Plan, claims: Claims, transactions: Transactions) -> pa.Table:
    past = transactions.day <= plan.last_day
    paid = transactions.paid[past] / 100
    apart = {"paid": paid.clip(0), "recovery": paid.clip(0) - paid} if plan.reinsured else {"paid": paid}
    return pa.table(
        {
            "claim_id": _pick(claim_ids(claims), transactions.claim[past]),
            "date": _dates(transactions.day[past]),
            **apart,
            "case_change": transactions.case_change[past] / 100,
            "dcc_paid": transactions.dcc_paid[past] / 100,
            "event": _pick(EVENTS, transactions.event[past]),
        }
    )


def activity_table(claims: Claims, activity: Activity) -> pa.Table:
    return pa.table(
        {
            "claim_id": _pick(claim_ids(claims), activity.claim),
            "office": _pick(column(OFFICES, "name"), activity.office),
            "position": _pick(column(POSITIONS, "name"), activity.position),
            "activity": _pick([*ACTIVITIES, *UNASSIGNED_ACTIVITIES], activity.activity),
            "started_at": pa.array(activity.second, pa.timestamp("s")),
            "minutes": activity.minutes,
        }
    )
