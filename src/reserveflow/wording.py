"""Small pieces of messages."""

from collections.abc import Iterable


def listed(names: Iterable[object], most: int = 6) -> str:
    """As in "a, b and c", or "a, b and 3 more"."""
    every = [str(name) or "(blank)" for name in names]
    shown = [*every[:most], f"{len(every) - most:,} more"] if len(every) > most else every
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
