"""Paid ULAE by year, and its ratio to whatever a method takes to drive it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.periods import month_end, month_of
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Remark, assumed, warning
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.monthly.claim_counts import Ints
from reserveflow.ulae.ratios.movements import Movements

Average = Literal["volume", "simple"]
DEFAULT_YEARS = 3


@dataclass(frozen=True, eq=False)
class ExpenseYears:
    """Spans of about a year, oldest first. Each runs from the end of month `after` to the end of month `through`."""

    after: Ints
    through: Ints
    paid: Floats

    def change_in(self, movements: Movements) -> Floats:
        return movements.at(self.through) - movements.at(self.after)


def expense_years(data: UlaeData) -> ExpenseYears:
    """The expense periods that have ended, joined into years counted back from the latest. A gap ends a year."""
    if data.expenses is None:
        raise MissingData("it needs paid ULAE from the `expenses` table")
    paid: dict[tuple[int, int], float] = {}
    for period, months, amount in zip(
        *(data.expenses[c] for c in ("period", "period_months", "paid_ulae")), strict=True
    ):
        span = month_of(period) - 1, month_of(period) - 1 + int(months)
        if span[1] <= data.calendar.month:
            paid[span] = paid.get(span, 0.0) + amount
    years: list[tuple[int, int, float]] = []
    for (after, through), amount in sorted(paid.items(), reverse=True):
        if years and through > years[-1][0]:
            raise CannotFit(f"two periods of `expenses` overlap at {month_end(through):%B %Y}. Give each month once")
        if years and through == years[-1][0] and years[-1][1] - years[-1][0] < 12:
            years[-1] = after, years[-1][1], years[-1][2] + amount
        else:
            years.append((after, through, amount))
    if not years:
        raise MissingData(f"no period of `expenses` has ended by {data.calendar.as_of}")
    after_months, through_months, amounts = zip(*years[::-1], strict=True)
    return ExpenseYears(np.array(after_months), np.array(through_months), np.array(amounts, dtype=float))


@dataclass(frozen=True, eq=False)
class Ratio:
    """A selected ratio of paid ULAE to its base. `variance` is that of an average of the years' ratios."""

    value: float
    words: str
    variance: float | None = None
    history: pd.DataFrame | None = None
    remarks: tuple[Remark, ...] = ()


def select_ratio(
    data: UlaeData,
    base_of: Callable[[ExpenseYears], Floats],
    latest: int | None,
    average: Average | None,
    drawn_from: Movements,
) -> Ratio:
    """The average of paid ULAE / base over the latest years that have a base."""
    years = data.once(expense_years)
    base = base_of(years)
    # Before first_origin the history may be missing, and a part year would count as much as a whole one.
    usable = (base > 0) & (years.after + 1 >= data.first_month)
    whole = usable & (years.through - years.after >= 12)
    used = np.flatnonzero(whole if whole.any() else usable)[-(latest or DEFAULT_YEARS) :]
    if not len(used):
        raise CannotFit("no year of `expenses` has known, positive losses or claim counts to set its paid ULAE against")
    ratios = np.divide(years.paid, base, out=np.full(len(base), np.nan), where=base > 0)
    value = ratios[used].mean() if average == "simple" else years.paid[used].sum() / base[used].sum()
    if value <= 0:
        raise CannotFit("paid ULAE in the latest years is not above zero")

    remarks: list[Remark] = []
    if not drawn_from.is_exact(np.r_[years.after[used], years.through[used]]):
        remarks.append(assumed("The triangles are interpolated to the ends of the expense periods."))
    if (behind := data.calendar.month - years.through[-1]) >= 12:
        message = f"The latest period of paid ULAE ended {behind} months before the valuation."
        remarks.append(warning("ulae_old_expenses", f"{message} Bring `expenses` up to date."))
    history = {
        "period_end": [month_end(month) for month in years.through],
        "period_months": years.through - years.after,
        "paid_ulae": years.paid,
        "base": base,
        "ratio": ratios,
        "included": np.isin(np.arange(len(base)), used),
    }
    span = f"latest {len(used)} years" if len(used) > 1 else "latest year"
    return Ratio(
        float(value),
        f"the {'simple' if average == 'simple' else 'volume-weighted'} average of the {span}",
        float(ratios[used].var(ddof=1) / len(used)) if len(used) > 1 else None,
        pd.DataFrame(history),
        tuple(remarks),
    )
