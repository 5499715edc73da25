"""Small pieces of messages."""

from collections.abc import Iterable


def listed(names: Iterable[object], most: int = 6) -> str:
    """As in "a, b and c", or "a, b and 3 more"."""
    every = [str(name) or "(blank)" for name in names]
    shown = [*every[:most], f"{len(every) - most:,} more"] if len(every) > most else every
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def amount(value: float) -> str:
    """A small one keeps three figures, as the book may be in millions."""
    return f"{value:,.0f}" if abs(value) >= 100 or value == round(value) else f"{value:.3g}"


def in_months(ages: Iterable[float]) -> str:
    """As in "12 and 24 months", or "9 ages from 12 to 120 months"."""
    every = [f"{age:.0f}" for age in ages]
    return f"{listed(every) if len(every) < 5 else f'{len(every)} ages from {every[0]} to {every[-1]}'} months"


def losses(measure: str) -> str:
    """A triangle's measure as a plural, as in "paid losses" or "DCC paid amounts"."""
    words = measure.replace("dcc", "DCC").replace("_", " ")
    return f"{words} {'losses' if measure in ('paid', 'incurred') else 'amounts'}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
