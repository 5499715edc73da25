"""The tables of `[loss]` that are each one choice, with a reason and a date of its own."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

Keys = Mapping[str, Any]
Place = tuple[str | int, ...]

ABOUT = ("reason", "set_at", "reasons")
OF_SELECTION = ("selected", "selected_dcc", "seasonality")  # these share the reason and the date of `[loss]` itself
OF_PATTERN = ("exclude", "factors", "tail", "benchmark")
DCC = "dcc_ultimate"


@dataclass(frozen=True)
class Choice:
    """`table` is the one at `place`, in its long form. `own` are its keys, without those of the choices within it.

    One that is dated apart from its table's main choice has a `name` under the table's `reasons`.
    """

    place: Place
    table: Keys
    own: Keys
    name: str = ""

    @property
    def set_at(self) -> date | None:
        day = self.table.get("reasons", {}).get(self.name, {}).get("set_at") or self.table.get("set_at")
        return date.fromisoformat(str(day)[:10]) if day else None

    def key(self, segment: str | None) -> str:
        """The same in any run that makes this choice, whatever its reason or its place in a list."""
        place = [part for part in self.place if isinstance(part, str)]
        chosen = json.loads(json.dumps(self.own, default=str), parse_int=float)
        return json.dumps([segment, *place, chosen], sort_keys=True, ensure_ascii=False)

    def dated_in(self, loss: Keys, day: date) -> Keys:
        table = long_form(_at(loss, self.place))
        if not self.name:
            return replaced(loss, self.place, {**table, "set_at": day})
        reasons = table.get("reasons", {})
        own = reasons.get(self.name, {"reason": table.get("reason", "")})
        return replaced(loss, self.place, {**table, "reasons": {**reasons, self.name: {**own, "set_at": day}}})


def choices_in(loss: Keys) -> Iterator[Choice]:
    def choice(*place: str | int, apart: tuple[str, ...] = ()) -> Choice:
        table = long_form(_at(loss, place))
        # A choice with a date of its own does not renew the others.
        apart = (*ABOUT, *apart, *(key for key, own in table.get("reasons", {}).items() if "set_at" in own))
        return Choice(place, table, {key: value for key, value in table.items() if key not in apart})

    if (weights := choice(apart=tuple(key for key in loss if key not in OF_SELECTION))).own:
        yield weights
    for label, table in loss.get("origins", {}).items():
        # Each ultimate goes stale by its own date, so a change to one must not renew the other.
        if (main := choice("origins", label, apart=(DCC,))).own:
            yield main
        if DCC in table:
            yield Choice(main.place, table, {DCC: table[DCC]}, DCC if main.own else "")
    yield from (choice("ages", label) for label in loss.get("ages", {}))
    yield from [choice("large_claims")] if loss.get("large_claims") else []
    for name, options in loss.get("estimates", {}).items():
        own = "estimates", name
        yield choice(*own, apart=OF_PATTERN)
        yield from (choice(*own, "exclude", index) for index in range(len(options.get("exclude", ()))))
        yield from (choice(*own, "factors", span) for span in options.get("factors", {}))
        yield from (choice(*own, key) for key in ("tail", "benchmark") if options.get(key))


def typed_events(events: Keys) -> Iterator[Choice]:
    """The ultimates that are typed under `[events]`, which are dated like the choices of `[loss]`."""
    for name, table in events.items():
        if "ultimate" in table:
            yield Choice((name,), table, {"event_ultimate": table["ultimate"]})


def long_form(given: Any) -> Keys:
    """A factor or a tail may be given as a bare value."""
    return given if isinstance(given, Mapping) else {"curve" if isinstance(given, str) else "factor": given}


def replaced(keys: Any, place: Place, value: Any) -> Any:
    """A copy with another value at a place. None takes it away."""
    if not place:
        return value
    copy: Any = dict(keys) if isinstance(keys, Mapping) else list(keys)
    if place[1:] or value is not None:
        copy[place[0]] = replaced(keys[place[0]], place[1:], value) if place[1:] else value
    else:
        del copy[place[0]]
    return copy


def _at(keys: Any, place: Place) -> Any:
    return _at(keys[place[0]], place[1:]) if place else keys
