"""What every ULAE method returns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reserveflow.findings import Finding, Note, Tables
from reserveflow.periods import month_end
from reserveflow.triangles.triangle import Floats

Remark = Finding | Note


class Part(NamedTuple):
    """A line of the reserve. `origin_basis` says whether `origin` is a period of accident or of report."""

    component: str
    origin: date
    origin_basis: str = "accident"


@dataclass(frozen=True, eq=False, repr=False)
class UlaeEstimate:
    """A reserve by component and origin, and its payments in periods of `period_months` from the valuation date.

    `variances` are by source of error, taken as independent. `tables` and `figures` show the working.
    """

    parts: Mapping[Part, float]
    payments: Floats
    period_months: int
    description: str
    variances: Mapping[str, float] = field(default_factory=dict)
    range_basis: str = ""
    figures: Mapping[str, float] = field(default_factory=dict)
    tables: Tables = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()

    @property
    def reserve(self) -> float:
        return math.fsum(self.parts.values())

    @property
    def std_error(self) -> float | None:
        return math.sqrt(math.fsum(self.variances.values())) if self.variances else None

    def component(self, name: str) -> float:
        """The reserve for `reported` claims, for `ibnr` claims or for `other_ao`."""
        return math.fsum(amount for part, amount in self.parts.items() if part.component == name)

    def with_remarks(self, remarks: Iterable[Remark]) -> Self:
        return replace(self, remarks=(*self.remarks, *remarks))

    def to_frame(self) -> pd.DataFrame:
        """The reserve by component and origin."""
        return pd.DataFrame(list(self.parts), columns=Part._fields).assign(reserve=list(self.parts.values()))

    def __repr__(self) -> str:
        components = dict.fromkeys(part.component for part in self.parts)
        parts = ", ".join(f"{name} {self.component(name):,.0f}" for name in components)
        error = "" if self.std_error is None else f", standard error {self.std_error:,.0f}"
        remarks = [f"{getattr(each, 'severity', 'note')}: {each.message}" for each in self.remarks]
        return "\n".join([self.description, f"reserve {self.reserve:,.0f} ({parts}){error}", *remarks])


def parts_of(component: str, origins: Sequence[date], amounts: ArrayLike, basis: str = "accident") -> dict[Part, float]:
    return {
        Part(component, origin, basis): float(amount)
        for origin, amount in zip(origins, np.asarray(amounts), strict=True)
    }


def warning(rule: str, message: str, count: int = 1) -> Finding:
    return Finding("warning", "ulae_reserves", rule, message, count=count)


def assumed(message: str) -> Note:
    return Note("assumed", "ulae", message)


def sums(index: ArrayLike, values: ArrayLike, length: int = 0) -> Floats:
    """The sum of the values at each index, from 0 on."""
    return np.bincount(np.asarray(index), np.asarray(values), length).astype(float)


def padded(values: Floats, length: int) -> Floats:
    """Cut, or filled with zeros, to `length` along the last axis."""
    out = np.zeros((*values.shape[:-1], length))
    out[..., : values.shape[-1]] = values[..., :length]
    return out


def in_periods(values: Floats, size: int) -> Floats:
    """Sums of each `size` entries along the last axis."""
    periods = -(-values.shape[-1] // size)
    return padded(values, periods * size).reshape(*values.shape[:-1], periods, size).sum(axis=-1)


def periods_that_matter(payments: Floats) -> int:
    """How many periods hold all but a hundred-thousandth of the payments."""
    still_to_pay = np.abs(payments)[::-1].cumsum()[::-1]
    return max(1, int((still_to_pay > 1e-5 * np.abs(payments).sum()).sum()))


def folded(values: Floats, periods: int) -> Floats:
    """The first `periods` along the last axis, the last of them holding all that comes later."""
    out = padded(values, periods)
    out[..., -1] += values[..., periods:].sum(axis=-1)
    return out


def period_ends(month: int, period_months: int, periods: int) -> list[date]:
    """The last days of the periods that follow `month`."""
    return [month_end(month + period_months * (period + 1)) for period in range(periods)]
