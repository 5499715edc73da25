"""Books between the prior one and today's, each with one kind of change made."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any

from reserveflow.loss.origins import narrowest_naming
from reserveflow.loss.selection.choices import ABOUT, replaced
from reserveflow.periods import Calendar, month_of, month_start

# Judgment on how to estimate. Every other key of [study], [loss] and [ulae] is an assumption.
SELECTIONS = {"estimates", "selected", "selected_dcc", "origins", "ages", *ABOUT, "default", "find_events"}
# An estimate's options that are views on the world rather than on the method.
ASSUMED_OPTIONS = ("trend", "inflation", "loss_ratio")

BookKeys = Mapping[str, Any]


def with_prior_selections(current: BookKeys, prior: BookKeys) -> dict[str, Any]:
    """Today's assumptions, with the estimates, weights, picks and events of the prior run."""
    return _each_level(_selections, current, prior) | {"events": prior.get("events", {})}


def _selections(current: BookKeys, prior: BookKeys) -> dict[str, Any]:
    book = dict(current)
    for kind in ("loss", "ulae"):
        old, new = prior.get(kind, {}), current.get(kind, {})
        book[kind] = {key: value for key, value in new.items() if key not in SELECTIONS}
        book[kind] |= {key: value for key, value in old.items() if key in SELECTIONS}
        if not book[kind] and kind not in current:
            del book[kind]
        elif "estimates" in old:
            today = new.get("estimates", {})
            book[kind]["estimates"] = {name: _estimate(was, today.get(name)) for name, was in old["estimates"].items()}
    return book


def _estimate(prior: BookKeys, current: BookKeys | None) -> dict[str, Any]:
    if current is None or current.get("method") != prior.get("method"):
        return dict(prior)
    kept = {key: value for key, value in prior.items() if not key.endswith(ASSUMED_OPTIONS)}
    return kept | {key: value for key, value in current.items() if key.endswith(ASSUMED_OPTIONS)}


def with_new_origins(prior: BookKeys, current: BookKeys, then: Calendar, now: Calendar) -> dict[str, Any]:
    """The prior settings, with an expected loss ratio for each origin since: today's, or else the youngest's.

    That of a new origin is no change of assumption, and without it those settings could not be valued today.
    """
    youngest, months = then.origin_of(then.as_of), then.origin_months
    new = [month_start(month) for month in range(month_of(youngest) + months, now.month + 1, months)]

    def ratio_of(origin: date, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return given[labels[0]] if (labels := narrowest_naming(given, origin, months)) else None

    def level(own: BookKeys, today: BookKeys) -> dict[str, Any]:
        book = dict(own)
        for name, options in own.get("loss", {}).get("estimates", {}).items():
            if isinstance(ratios := options.get("loss_ratio"), Mapping) and ratio_of(youngest, ratios) is not None:
                theirs = today.get("loss", {}).get("estimates", {}).get(name, {}).get("loss_ratio")
                lacking = (origin for origin in new if ratio_of(origin, ratios) is None)
                added = {f"{each:%Y-%m}": ratio_of(each, theirs) or ratio_of(youngest, ratios) for each in lacking}
                book = replaced(book, ("loss", "estimates", name, "loss_ratio"), {**ratios, **added})
        return book

    return _each_level(level, prior, current)


def with_new_events(prior: BookKeys, current: BookKeys, events: Iterable[BookKeys], then: date) -> dict[str, Any]:
    """The prior settings, with today's for each of the `events` since `then`. Its first ultimate is new exposure."""
    new = (row["event"] for row in events if row["named"] and row["first_accident"] > then)
    return {**prior, "events": {**prior.get("events", {}), **{name: current["events"][name] for name in new}}}


def with_keys_of(book: BookKeys, other: BookKeys, section: str, only: str | None = None) -> dict[str, Any]:
    """A book with another's keys in one section, such as `ulae`: all of them, or `only` one."""

    def level(own: BookKeys, theirs: BookKeys) -> dict[str, Any]:
        kept = {key: value for key, value in own.get(section, {}).items() if only not in (None, key)}
        taken = {key: value for key, value in theirs.get(section, {}).items() if only in (None, key)}
        return {**own, section: kept | taken}

    return _each_level(level, book, other)


def _each_level(
    combine: Callable[[BookKeys, BookKeys], dict[str, Any]], first: BookKeys, second: BookKeys
) -> dict[str, Any]:
    """Combine the books' own keys, and each segment's."""
    ours, theirs = first.get("segments", {}), second.get("segments", {})
    segments = {name: combine(ours.get(name, {}), theirs.get(name, {})) for name in {**ours, **theirs}}
    return combine(first, second) | {"segments": segments}
