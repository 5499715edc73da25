"""The extracts against the ledger's control totals, and the items that explain a difference."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import pandas as pd

from reserveflow.findings import Tables
from reserveflow.ingest.faults import shown
from reserveflow.periods import month_end, month_of
from reserveflow.quality.facts.ledger_totals import Totals, premium_earned, totals_at
from reserveflow.quality.scan import Scan
from reserveflow.tables.data import RECONCILIATION, RECONCILING_ITEMS

_PLACE = "source_file || ' line ' || source_line"


class Control(NamedTuple):
    place: str
    segment: str
    measure: str
    day: date
    start: date | None
    value: float

    def __str__(self) -> str:
        when = f"from {self.start} to {self.day}" if self.start else f"at {self.day}"
        return f"{self.measure} of {shown(self.segment)} {when}"


class Item(NamedTuple):
    place: str
    segment: str
    measure: str
    day: date
    amount: float
    reason: str


def reconcile(scan: Scan) -> Tables:
    """The extracts and the items must add up to the ledger."""
    sources = [table for table in ("claims", "transactions", "triangles", "reconciling_items") if table in scan.files]
    if any(scan.unread.get(table) or scan.one(f"select bool_or(unreadable) from given_{table}") for table in sources):
        return {}  # the totals would differ for a reason that is already reported
    controls, items = _controls(scan), _items(scan)
    used = {control: [item for item in items if _explains(item, control, controls)] for control in controls}
    applied = {item for own in used.values() for item in own}
    if "reconciling_items" in scan.rules:
        since = _quarter_before(scan.extracts.known_to)
        idle = [item for item in items if item not in applied and item.day > since]
        lines = [f"{item.place}: {item.measure} of {shown(item.segment)} at {item.day}" for item in idle]
        scan.lines("reconciling_items", "item_not_used", lines)
    if not scan.can_read("control_totals", "segment", "measure", "value"):
        return {}
    return {
        RECONCILIATION: pd.DataFrame(_compared(scan, used), columns=list(RECONCILIATION.columns)),
        RECONCILING_ITEMS: pd.DataFrame(
            [item[1:] for item in items if item in applied], columns=list(RECONCILING_ITEMS.columns)
        ),
    }


def _controls(scan: Scan) -> list[Control]:
    if not scan.can_read("control_totals", "segment", "measure", "value") or scan.unread.get("control_totals"):
        return []
    query = f"""select {_PLACE}, segment, measure, coalesce(date, $1) as day, period_start, value from control_totals
        where day <= $1 and not unreadable and coalesce(period_start <= day, true) order by segment, measure, day"""
    return [Control(*row) for row in scan.all(query, [scan.extracts.known_to])]


def _items(scan: Scan) -> list[Item]:
    query = f"select {_PLACE}, segment, measure, date, amount, reason from reconciling_items where date <= ? order by 4"
    return (
        [Item(*row) for row in scan.all(query, [scan.extracts.known_to])] if "reconciling_items" in scan.files else []
    )


def _quarter_before(day: date) -> date:
    return month_end(month_of(day) - 3)


def _explains(item: Item, control: Control, controls: Sequence[Control]) -> bool:
    """It belongs to the first control totals on or after its date: within their period, or a balance's last quarter."""
    if item[1:3] != control[1:3]:
        return False
    first = min((each.day for each in controls if each[1:3] == item[1:3] and each.day >= item.day), default=None)
    is_recent = item.day >= control.start if control.start else item.day > _quarter_before(control.day)
    return first == control.day and is_recent


def _compared(scan: Scan, controls: dict[Control, list[Item]]) -> list[tuple[object, ...]]:
    today, wanted = scan.extracts.known_to, {control.measure for control in controls}

    @cache
    def totals(start: date | None, day: date, *, premium: bool = False) -> Totals:
        if premium or start is None:
            return premium_earned(scan, start, day) if premium else totals_at(scan, day, wanted)
        now, was = totals(None, day), totals(None, start - timedelta(days=1))
        return {key: (now[key][0] - was[key][0], now[key][1] - was[key][1]) for key in now.keys() & was.keys()}

    segments, tolerance = (
        {name for name, _ in totals(None, today)},
        scan.tolerance("control_totals", "control_total_mismatch"),
    )
    rows: list[tuple[object, ...]] = []
    mismatches, mismatched, unchecked, largest = [], [], [], 0.0
    for control, items in controls.items():
        found = totals(control.start, control.day, premium=control.measure == "earned_premium")
        key, explained = (control.segment, control.measure), sum(item.amount for item in items)
        if key not in found and (control.segment in segments or control.measure not in {name for _, name in found}):
            unchecked.append(f"{control.place}: the extracts do not give {control}")
            continue
        total = min(found.get(key, (0.0,)), key=lambda total: abs(total + explained - control.value))
        difference, left = (round(total + each - control.value, 6) + 0.0 for each in (0.0, explained))
        rows.append((*key, control.day, control.start, control.value, total, difference, explained, left))
        largest = max(largest, abs(left))
        if abs(left) > tolerance:
            line = f"{control.place}: {control} is {control.value:,.2f} in the ledger and {total:,.2f} in the extracts"
            line += f", a difference of {difference:,.2f}"
            line += f". After reconciling items of {explained:,.2f}, {left:,.2f} is left" * bool(items)
            line += ". Their sign is turned: an item is ledger less extracts" * (
                abs(difference - explained) <= tolerance
            )
            mismatches.append(line)
            mismatched.append(control.segment)
    scan.lines("control_totals", "control_total_mismatch", mismatches, value=largest, segments=mismatched)
    scan.lines("control_totals", "control_total_unchecked", unchecked)
    uncontrolled = sorted(segments - {control.segment for control in controls if control.day == today})
    lines = [f"segment = {shown(name)}" for name in uncontrolled]
    scan.lines("control_totals", "segment_without_control", lines, segments=uncontrolled)
    return rows
