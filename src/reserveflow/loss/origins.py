"""How `book.toml` and messages name origin periods."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from reserveflow.periods import Calendar, month_of
from reserveflow.triangles.earning import average_age
from reserveflow.triangles.triangle import Floats, Triangle

Mask = NDArray[np.bool_]


def _first_months(label: str, origin_months: int) -> range:
    """The months in which a period with this name can start. A year names the periods that end in it."""
    if re.fullmatch(r"\d{4}", label):
        first = int(label) * 12 - (origin_months - 1)
        return range(first, first + 12)
    for pattern, months in (("-?Q([1-4])", 3), ("-?H([12])", 6), ("-(0[1-9]|1[0-2])(?:-01)?", 1)):
        if part := re.fullmatch(rf"(\d{{4}}){pattern}", label, re.IGNORECASE):
            first = int(part[1]) * 12 + months * (int(part[2]) - 1)
            return range(first, first + months)
    raise ValueError(
        f'{label!r} is not an origin; write 2024, "2024H2", "2024Q3", "2024-07", or a range like "2020..2024"'
    )


def _span(label: str, origin_months: int = 12) -> range:
    first, dots, last = (part.strip() for part in label.partition(".."))
    if not dots:
        return _first_months(first, origin_months)
    span = range(
        _first_months(first, origin_months).start if first else 0,
        _first_months(last, origin_months).stop if last else 10**6,
    )
    if not span:
        raise ValueError(f"the origins {label!r} run backwards; put the earlier one first")
    return span


def _checked(given: object) -> str:
    _span(str(given))
    return str(given)


OriginLabel = Annotated[str, BeforeValidator(_checked)]


def matching(label: str, triangle: Triangle) -> Mask:
    """The origins that a label names."""
    span = _span(label, triangle.origin_months)
    return np.array([month_of(origin) in span for origin in triangle.origins])


def narrowest_naming(labels: Iterable[str], origin: date, origin_months: int) -> list[str]:
    spans = {label: _span(label, origin_months) for label in labels}
    return sorted((label for label in spans if month_of(origin) in spans[label]), key=lambda label: len(spans[label]))


def has_begun(label: str, calendar: Calendar) -> bool:
    return _span(label, calendar.origin_months).start <= calendar.period_start(calendar.month)


def names_one(label: str, origin_months: int) -> bool:
    """Whether it can never name a second origin, as "2024.." will once the next has begun."""
    return len(_span(label, origin_months)) <= origin_months


def widest_first(labels: Iterable[str], triangle: Triangle) -> list[str]:
    """By the origins that each names today, and then by those that it could."""
    return sorted(labels, key=lambda each: (-matching(each, triangle).sum(), -len(_span(each, triangle.origin_months))))


def ages_named(label: str) -> range:
    """The months of age in a label like "..24", "12..36" or "12"."""
    parts = re.fullmatch(r"(\d{0,4}) *(?:(\.\.) *(\d{0,4}))?", label.strip())
    if parts and label.strip():
        first, last = parts[1], parts[3] if parts[2] else parts[1]
        if ages := range(int(first or 1), int(last or 9999) + 1):
            return ages
    raise ValueError(f'{label!r} is not a range of ages in months; write "..24", "12..36" or "36.."')


AgeLabel = Annotated[str, BeforeValidator(lambda given: ages_named(str(given)) and str(given))]


def years_apart(triangle: Triangle) -> Floats:
    """Years from the average accident of each origin (columns) to that of each other (rows)."""
    middle = -average_age(triangle.current_ages, triangle.origin_months)
    return (middle[:, None] - middle) / 12


def origin_name(origin: date, origin_months: int) -> str:
    if origin_months == 12 and origin.month == 1:
        return str(origin.year)
    if origin_months == 3 and origin.month % 3 == 1:
        return f"{origin.year}Q{origin.month // 3 + 1}"
    if origin_months == 6 and origin.month % 6 == 1:
        return f"{origin.year}H{origin.month // 6 + 1}"
    return f"{origin:%Y-%m}" if origin_months == 1 else origin.isoformat()


def origin_names(origins: Sequence[date], triangle: Triangle) -> str:
    names = [origin_name(origin, triangle.origin_months) for origin in origins]
    shown = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    return f"origin{'s' if len(names) > 1 else ''} {shown}"
