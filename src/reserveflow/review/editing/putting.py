"""Puts one choice into a book, or takes it out, and leaves every other with its own value, reason and date."""

from typing import Any

from reserveflow.loss.selection.choices import ABOUT, long_form
from reserveflow.loss.selection.judgment_log import EVERY_ORIGIN
from reserveflow.review.editing.choices import Choice, by_origin, choices_of, exclusion_name
from reserveflow.review.editing.keys import BookKeys, Keys


def put(given: BookKeys, segment: str | None, subject: str, new: Choice | None) -> BookKeys:
    held = choices_of(given, segment)
    old = held.get(subject)
    if old == new or not (choice := new or old):
        return given
    keys = Keys(given, segment, inherits=choice.form != "inflation")
    if choice.form == "item":
        keys[choice.path] = _with_item(keys[choice.path] or [], choice, new) or None
        return keys.given
    table = dict(long_form(keys[choice.path] or {}))
    table = _with_keys(table, choice.within, old, new)
    table = _with_about(table, choice, _about(new), [each for each in held.values() if each.path == choice.path])
    keys[choice.path] = table if len(choice.path) == 1 or table.keys() - set(ABOUT) else None
    return keys.given


def _about(choice: Choice | None) -> dict[str, Any]:
    return {key: value for key in ("reason", "set_at") if (value := getattr(choice, key, None))}


def _with_item(items: list[BookKeys], choice: Choice, new: Choice | None) -> list[BookKeys]:
    names, name = [exclusion_name(each) for each in items], exclusion_name(choice.keys)
    rest = [each for each in items if exclusion_name(each) != name]
    if new:
        rest.insert(names.index(name) if name in names else len(rest), new.keys | _about(new))
    return rest


def _with_keys(table: dict[str, Any], within: str, old: Choice | None, new: Choice | None) -> dict[str, Any]:
    if within:
        inner = _with_keys(by_origin(table.get(within)), "", old, new)
        return _changed(table, {within: inner[EVERY_ORIGIN] if list(inner) == [EVERY_ORIGIN] else inner or None})
    return _changed(table, dict.fromkeys(old.keys if old else ()) | (new.keys if new and new.form != "implied" else {}))


def _with_about(table: dict[str, Any], choice: Choice, about: BookKeys, together: list[Choice]) -> dict[str, Any]:
    """The other choices of the table may have shared its reason and date, and must not take the new ones."""
    reasons, prefix = dict(table.get("reasons", {})), "inflation_" * (choice.form == "inflation")
    if choice.name:
        return _changed(table, {"reasons": _changed(reasons, {choice.name: about or None}) or None})
    changed = _changed(table, {prefix + key: about.get(key) for key in ("reason", "set_at")})
    for other in together if changed != table else ():
        if other.name and other.takes_reason:
            reasons[other.name] = _about(other) or {"reason": ""}
    return _changed(changed, {"reasons": reasons or None})


def _changed(table: BookKeys, keys: BookKeys) -> dict[str, Any]:
    """None takes a key away."""
    return {key: value for key, value in {**table, **keys}.items() if value is not None}
