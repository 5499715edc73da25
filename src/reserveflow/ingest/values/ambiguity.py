"""Decides between the two ways to read a column: 03/04 as March or April, and 1.234 as one or as a thousand."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

POINT, COMMA = 0, 1
MONTH_FIRST, DAY_FIRST = 0, 1


@dataclass
class Evidence:
    """How many values can be read only the first way, only the second, and both ways with different results.

    `marks` holds the separators of the dates among them, since 31.03.2024 says nothing about 03/04/2024.
    Of numbers, it holds the marks of those that can be read both ways.
    `certain` counts the dates in a form that has one reading, like 2024-03-04: with a day up to 12, and above.
    """

    only: list[int] = field(default_factory=lambda: [0, 0])
    both: int = 0
    marks: set[str] = field(default_factory=set)
    certain: list[int] = field(default_factory=lambda: [0, 0])

    def merge(self, other: "Evidence") -> None:
        self.only = [ours + theirs for ours, theirs in zip(self.only, other.only, strict=True)]
        self.both += other.both
        self.marks |= other.marks
        self.certain = [ours + theirs for ours, theirs in zip(self.certain, other.certain, strict=True)]

    @property
    def way(self) -> int | None:
        """The way that the values show. If some show each, the fewer are faults."""
        return int(self.only[1] > self.only[0]) if any(self.only) else None

    @property
    def matters(self) -> bool:
        return bool(self.both or any(self.only))

    @property
    def half_swapped(self) -> bool:
        """A spreadsheet of the other custom turns 03/04 into the wrong date, and leaves 25/03 as text."""
        (early, late), as_text = self.certain, sum(self.only)
        by_chance = (12 / 30) ** early * (18 / 30) ** as_text
        return early > 1 and as_text > 1 and not late and not self.both and by_chance < 0.002


def agreed(witnesses: Iterable[Evidence], marks: set[str]) -> set[int]:
    """The ways that other columns with these separators show."""
    return {each.way for each in witnesses if each.way is not None and each.marks >= marks}


@dataclass
class Reading:
    """Some rows of a column as values. The masks mark rows; None is no row."""

    values: pa.Array
    unreadable: np.ndarray | None = None
    placeholder: np.ndarray | None = None
    ambiguous: np.ndarray | None = None
    evidence: Evidence = field(default_factory=Evidence)
    companion: pa.Array | None = None
