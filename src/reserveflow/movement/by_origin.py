"""Actual against expected since the prior run, by origin, on paid and on incurred losses."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.loss.from_tables import triangles_from
from reserveflow.loss.patterns.development import develop
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.movement.accident_months import MonthlyPattern, exposure_by_month
from reserveflow.movement.emergence import diagonal_change, within
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_ESTIMATES, LOSS_PATTERNS, LOSS_RESERVES, LOSS_WEIGHTS
from reserveflow.triangles.triangle import Floats

Row = tuple[str, str, date, float, float]
Curve = Callable[[date], Floats]  # an origin's developed share at the prior date, and in each month after it


def emergence(prior: ValuedTables, current: ValuedTables, totals: pd.DataFrame) -> pd.DataFrame:
    """`totals` is `actual_vs_expected`, to whose `loss_paid` the payments add up."""
    paid = totals[totals["measure"] == "loss_paid"].set_index("segment")["expected"]
    segments = sorted(prior.by_segment(LOSS_RESERVES, "selected"))
    rows = [row for segment in segments for row in _of_segment(prior, current, segment, paid.get(segment))]
    table = pd.DataFrame(rows, columns=["segment", "measure", "origin", "expected", "actual"])
    return table.astype({"expected": float, "actual": float})


def _of_segment(prior: ValuedTables, current: ValuedTables, segment: str, paid: float | None) -> Iterator[Row]:
    then, now = prior.calendar.of(segment), current.calendar.of(segment)
    if (then.origin_months, then.year_end_month, then.basis) != (now.origin_months, now.year_end_month, now.basis):
        return
    held, months = prior.by_segment(LOSS_RESERVES, "selected")[segment].set_index("origin"), now.month - then.month
    actual = _actual(prior, current, segment, held)
    flows = prior.rows(LOSS_CASH_FLOWS, segment, "selected")
    by_origin = (
        {} if flows is None else {o: within(own, "payment", then.month, months) for o, own in flows.groupby("origin")}
    )
    due = pd.Series(by_origin, dtype=float).reindex(held.index, fill_value=0.0)
    if paid is not None and "paid" in actual:
        origins = actual["paid"].index
        due *= paid / total if (total := due.reindex(origins).sum()) else 1.0
        yield from (
            (segment, "paid", origin, due.get(origin, 0.0), amount) for origin, amount in actual["paid"].items()
        )
    if "incurred" not in actual or held["case_reserve"].isna().all():
        return
    curve_of = _curves(prior, current, segment, held)
    for origin, amount in actual["incurred"].items():
        expected = 0.0
        if origin in held.index:
            ultimate, reserve, case = held.loc[origin, ["ultimate", "reserve", "case_reserve"]]
            paying = float(np.clip(due[origin] / reserve, 0, 1)) if reserve else 0.0
            expected = _emerging(curve_of(origin), months, ultimate, np.nan_to_num(reserve - case), paying)
        yield segment, "incurred", origin, expected, amount


def _actual(prior: ValuedTables, current: ValuedTables, segment: str, held: pd.DataFrame) -> dict[str, pd.Series]:
    """On the accidents up to the prior date. Triangles cannot part those from later ones within an origin."""
    cells = current.rows("_by_accident", segment)
    if cells is None:
        change = diagonal_change(prior, current, segment)
        return {measure: own.droplevel("measure") for measure, own in change.groupby(level="measure")}
    cells = cells[cells["is_since"] & (cells["accident"] <= prior.calendar.month)]
    sums = cells.groupby(cells["origin"].mask(cells["is_early"], held.index[0]))[["paid", "loss"]].sum()
    sums = sums.reindex(sums.index.union(held.index), fill_value=0.0)
    return {"paid": sums["paid"], "incurred": sums["loss"]}


def _emerging(curve: Floats, months: int, ultimate: float, ibnr: float, paying: float) -> float:
    """IBNR × the part of what is still to emerge that is due by then. The form also suits a pattern that falls.

    Past the pattern's end, IBNR emerges as fast as the reserve is paid.
    """
    steps = np.abs(np.diff(curve, append=1.0))
    if not steps[:-1].any():
        return ibnr * paying
    soon = curve[min(months, len(curve) - 1)] - curve[0]
    return float(ultimate * soon + (ibnr - ultimate * (1 - curve[0])) * steps[:-1][:months].sum() / steps.sum())


def _curves(prior: ValuedTables, current: ValuedTables, segment: str, held: pd.DataFrame) -> Curve:
    """The claims' own months where the time since is no whole number of periods, and else the prior run's pattern."""
    then = prior.calendar.of(segment)
    oldest = held.dropna(subset="case_reserve").iloc[0]
    reported = oldest["ultimate"] - oldest["reserve"] + oldest["case_reserve"]
    at_last_age = float(np.clip(reported / oldest["ultimate"], 0.5, 1.25)) if oldest["ultimate"] > 0 else 1.0
    cells, lags = (current.rows(name, segment) for name in ("_by_accident", "_by_lag"))
    pattern, scale = _incurred_pattern(prior, segment, at_last_age)
    whole_periods = not (current.calendar.month - then.month) % then.origin_months
    monthly = None
    if cells is not None and lags is not None:
        monthly = MonthlyPattern.of(cells[~cells["is_since"]], lags[~lags["is_since"]], "loss", then.month)

    def curve(origin: date) -> Floats:
        if monthly and not (pattern and whole_periods and then.exposure_share(origin) == 1):
            exposure = exposure_by_month(then, origin)
            ahead = range(max(len(monthly.developed) - len(exposure) + then.origin_months, 1))
            return at_last_age * np.array([*map(partial(monthly.developed_of, exposure), ahead)]) / exposure.sum()
        if not pattern:
            return np.ones(1)
        return scale * pattern.at(np.arange(then.age(origin), max(then.age(origin), pattern.ages[-1]) + 1))

    return curve


def _incurred_pattern(prior: ValuedTables, segment: str, at_last_age: float) -> tuple[Pattern | None, float]:
    """That of the incurred estimate with most weight, or else the plain averages, with the scale that gives a tail."""
    calendar, estimates, weights = (
        prior.calendar.of(segment),
        *(prior.rows(t, segment) for t in (LOSS_ESTIMATES, LOSS_WEIGHTS)),
    )
    if estimates is not None and weights is not None:
        on_incurred = weights[weights["estimate"].isin(estimates.loc[estimates["measure"] == "incurred", "estimate"])]
        for name in on_incurred.groupby("estimate")["weight"].sum().sort_values(ascending=False).index:
            if (rows := prior.rows(LOSS_PATTERNS, segment, name)) is not None:
                return Pattern(rows["age_months"].to_numpy(float), rows["developed"].to_numpy(), calendar.period), 1.0
    with suppress(CannotFit, KeyError):
        triangle = triangles_from(prior.rows(TRIANGLES, segment), calendar)["incurred"]
        return develop(triangle, DevelopmentOptions(method="chain_ladder")).pattern, at_last_age
    return None, 1.0
