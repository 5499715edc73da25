"""A cumulative development triangle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.periods import age_at, is_month_end, month_end, month_of, month_start
from reserveflow.triangles.earning import earned_share

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative values by origin period (rows) and age in months (columns), valued at `as_of`.

    A zero is a zero. NaN is either an unknown cell or a future one, and `future` tells which.
    Origins and ages rise, but need not be evenly spaced.
    `by_month` has each origin's amount to date at every age from 0, where dated transactions show it.
    """

    origins: tuple[date, ...]
    ages: tuple[int, ...]
    values: Floats
    as_of: date
    origin_months: int = 12
    by_month: Mapping[date, Floats] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float)
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        if values.shape != (len(self.origins), len(self.ages)) or not values.size:
            raise ValueError("a triangle needs one row of values for each origin and one column for each age")
        if any(a >= b for a, b in pairwise(self.origins)) or any(a >= b for a, b in pairwise((0, *self.ages))):
            raise ValueError("a triangle's origins and ages must rise, and its ages must be positive")
        if not is_month_end(self.as_of) or self.origins[-1] > self.as_of:
            raise ValueError(f"as_of must be a month end in or after the last origin, not {self.as_of}")
        if np.isinf(values).any() or (self.known & self.future).any():
            raise ValueError(f"a triangle holds only finite values known at {self.as_of}")

    @classmethod
    def from_rows(
        cls,
        rows: Sequence[Sequence[float]] | Floats,
        first_origin: int | date,
        *,
        cumulative: bool = True,
        origin_months: int = 12,
    ) -> Self:
        """From a list of values for each origin, a period apart, valued at the last diagonal that has one."""
        first = month_of(date(first_origin, 1, 1) if isinstance(first_origin, int) else first_origin)
        values = np.full((len(rows), max(map(len, rows))), np.nan)
        for index, row in enumerate(rows):
            values[index, : len(row)] = row
        periods = 1 + int(np.argwhere(~np.isnan(values)).sum(axis=1).max())
        return cls(
            tuple(month_start(first + index * origin_months) for index in range(len(rows))),
            tuple(origin_months * (index + 1) for index in range(values.shape[1])),
            values if cumulative else values.cumsum(axis=1),
            month_end(first + periods * origin_months - 1),
            origin_months,
        )

    @classmethod
    def from_frame(cls, cells: pd.DataFrame, as_of: date, origin_months: int = 12) -> Self:
        """From rows of `origin` (a first day), `age_months` and cumulative `value`, as in a run's `triangles`."""
        row, days = pd.factorize(cells["origin"], sort=True)
        column, ages = pd.factorize(cells["age_months"].astype(int), sort=True)
        origins = np.asarray(days, dtype="datetime64[D]")
        if np.bincount(row * len(ages) + column).max(initial=0) > 1:
            raise ValueError("a cell is given twice: keep the rows of one segment, basis and measure")
        values = np.full((len(origins), len(ages)), np.nan)
        values[row, column] = cells["value"]
        return cls(tuple(origins.tolist()), tuple(ages.tolist()), values, as_of, origin_months)

    def to_frame(self) -> pd.DataFrame:
        """The known cells, one a row."""
        row, column = np.nonzero(self.known)
        origins, ages = np.array(self.origins, dtype=object), np.array(self.ages)
        return pd.DataFrame({"origin": origins[row], "age_months": ages[column], "value": self.values[row, column]})

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    def at_age(self, age: int) -> Floats:
        """Each origin's value at any age; NaN where it is not known."""
        if self.by_month:
            rows = (self.by_month.get(origin, ()) for origin in self.origins)
            return np.array([row[age] if 0 <= age < len(row) else np.nan for row in rows])
        return self.values[:, self.ages.index(age)] if age in self.ages else np.full(len(self.origins), np.nan)

    @cached_property
    def current_ages(self) -> NDArray[np.int64]:
        """Each origin's age at `as_of`, which can lie past the last column."""
        return np.array([age_at(origin, self.as_of) for origin in self.origins])

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    @cached_property
    def future(self) -> NDArray[np.bool_]:
        return np.array(self.ages) > self.current_ages[:, None]

    @cached_property
    def latest_index(self) -> NDArray[np.int64]:
        """The column of each origin's last known value; -1 where it has none."""
        return np.where(self.known, np.arange(len(self.ages)), -1).max(axis=1)

    @cached_property
    def latest(self) -> Floats:
        """Each origin's last known value."""
        return self.values[np.arange(len(self.origins)), self.latest_index]

    @cached_property
    def increments(self) -> Floats:
        """The change since the previous age; NaN where either end is unknown."""
        return np.diff(self.values, axis=1, prepend=0.0)

    @cached_property
    def exposure_share(self) -> Floats:
        """The part of each origin's accidents that has happened: below 1 only for the latest one or two."""
        return earned_share(self.current_ages, self.origin_months)


def by_measure(cells: pd.DataFrame, wanted: NDArray[np.bool_], as_of: date, origin_months: int) -> dict[str, Triangle]:
    """The `wanted` rows of `triangles`, which are of one segment and basis."""
    measures = cells[wanted].groupby("measure")
    return {str(measure): Triangle.from_frame(rows, as_of, origin_months) for measure, rows in measures}
