"""Books between the prior one and today's, each with one kind of change made."""

from collections.abc import Callable, Mapping
from typing import Any

# Judgment on how to estimate. Every other key of [study], [loss] and [ulae] is an assumption.
SELECTIONS = {"estimates", "selected", "selected_dcc", "origins", "reason", "default"}
# An estimate's options that are views on the world rather than on the method.
ASSUMED_OPTIONS = ("trend", "inflation", "loss_ratio")

BookKeys = Mapping[str, Any]


def with_prior_selections(current: BookKeys, prior: BookKeys) -> dict[str, Any]:
    """Today's assumptions, with the estimates, weights and picks of the prior run."""
    return _each_level(_selections, current, prior)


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


def with_ulae_keys(book: BookKeys, other: BookKeys, only: str | None = None) -> dict[str, Any]:
    """A book with the `[ulae]` keys of another: all of them, or `only` one."""

    def level(own: BookKeys, theirs: BookKeys) -> dict[str, Any]:
        kept = {key: value for key, value in own.get("ulae", {}).items() if only not in (None, key)}
        return {
            **own,
            "ulae": kept | {key: value for key, value in theirs.get("ulae", {}).items() if only in (None, key)},
        }

    return _each_level(level, book, other)


def _each_level(
    combine: Callable[[BookKeys, BookKeys], dict[str, Any]], first: BookKeys, second: BookKeys
) -> dict[str, Any]:
    """Combine the books' own keys, and each segment's."""
    ours, theirs = first.get("segments", {}), second.get("segments", {})
    segments = {name: combine(ours.get(name, {}), theirs.get(name, {})) for name in {**ours, **theirs}}
    return combine(first, second) | {"segments": segments}
