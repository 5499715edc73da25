"""Making an event, typing its ultimate, and putting it back in the triangles."""

from datetime import date
from itertools import count
from typing import Any

from reserveflow.events.settings import Membership
from reserveflow.ledger.event_search import DEFINITIONS
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.work import PendingChange, action
from reserveflow.tables.events import EVENT_RESERVES


def _keys_of(work: PendingChange, event: str) -> dict[str, Any]:
    """The book's own table, or for an event that the run found, one that names the same claims."""
    if (given := work.keys["events", event]) is not None:
        return dict(given)
    valuation = work.segment.figures.valuation
    if not (found := valuation and valuation.events and valuation.events.found.one(DEFINITIONS, event=event)):
        raise Refusal("That event is no longer in the figures. Reload the page.")
    keys = Membership.model_validate_json(found["rule"]).model_dump(exclude_defaults=True)
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in keys.items()
        if key != "one_occurrence"
    }


@action
def make_event(work: PendingChange, claim: str = "", occurrence: str = "", day: date | None = None) -> str:
    """A claim's number stays out of the name, since a report names no claim."""
    stem = occurrence or (f"accidents-{day}" if day else "large-claim")
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    name, keys = next(each for each in names if work.keys["events", each] is None), dict[str, Any]()
    if day:
        keys = {"accidents": [day, day], "segments": [work.segment.name], "one_occurrence": False}
        work.notices.append(
            "The treaties still see these claims one by one. In book.toml, one_occurrence changes that."
        )
    work.keys["events", name] = keys or ({"occurrences": [occurrence]} if occurrence else {"claims": [claim]})
    return f"make event {name}"


@action
def type_event(work: PendingChange, event: str, text: str) -> str:
    keys, amount, segment = _keys_of(work, event), work.number(text, "amount"), work.segment.name
    cells = [
        each for folder in work.segment.figures.losses.values() for each in folder.rows(EVENT_RESERVES, event=event)
    ]
    typed: dict[str, float] = {}
    for cell in (each for each in cells if each["source"] == "typed" and each["segment"] != segment):
        typed[cell["segment"]] = round(typed.get(cell["segment"], 0) + cell["ultimate"], 2)
    typed |= {} if amount is None else {segment: amount}
    own = [cell["ultimate"] for cell in cells if cell["source"] == "typed" and cell["segment"] == segment]
    if amount != (round(sum(own), 2) if own else None):
        keys = {key: value for key, value in keys.items() if key != "ultimate"}
        if typed:
            is_whole = all(cell["segment"] == segment and cell["claims"] for cell in cells)
            keys["ultimate"] = amount if is_whole else typed
        work.keys["events", event] = keys or {"occurrences": [event]}
    return f"ultimate of event {event}"


@action
def keep_event(work: PendingChange, event: str) -> str:
    work.keys["events", event] = _keys_of(work, event) | {"set_at": work.as_of}
    return f"keep the ultimate of event {event}"


@action
def put_event_back(work: PendingChange, event: str) -> str:
    keys = {key: value for key, value in _keys_of(work, event).items() if key not in ("ultimate", "set_at")}
    work.keys["events", event] = keys | {"apart": False}
    return f"put event {event} back"


@action
def take_event_out(work: PendingChange, event: str) -> str:
    keys = {key: value for key, value in _keys_of(work, event).items() if key != "apart"}
    work.keys["events", event] = keys or {"occurrences": [event]}
    return f"take event {event} out"
