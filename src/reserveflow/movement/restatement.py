"""Which of today's rows can give an account of the prior date."""

import pandas as pd

from reserveflow.periods import Calendar, month_of


def has_diagonal_at(cells: pd.DataFrame, then: Calendar) -> bool:
    """Ages 12, 24... cannot be cut back to 9, 21..."""
    return bool((cells["age_months"] == cells["origin"].map(then.age)).any())


def exposure_as_it_stood(now: pd.DataFrame, was: pd.DataFrame, then: Calendar) -> tuple[list[bool], list[bool]] | None:
    """Which of today's rows and which of the prior run's to take, or None for all of today's.

    Premium that was still being earned then has grown since, which is no restatement.
    """
    if not any(under_way := _under_way(now, then)):
        return None
    if set(now["origin_months"]) != set(was["origin_months"]):
        return [False] * len(now), [True] * len(was)
    rows = zip(now["origin"], under_way, strict=True)
    return [month_of(origin) <= then.month and not going for origin, going in rows], _under_way(was, then)


def _under_way(exposure: pd.DataFrame, calendar: Calendar) -> list[bool]:
    rows = zip(exposure["segment"], exposure["origin"], exposure["origin_months"], strict=True)
    return [
        bool(calendar.age(origin) > 0 and calendar.of(segment).basis.earned(calendar.age(origin) - months + 1) < 1)
        for segment, origin, months in rows
    ]


def prior_loss_ratios(now: pd.DataFrame, was: pd.DataFrame) -> pd.Series | None:
    """For today's rows of `exposure`, the expected loss ratios that the prior run had, where any has changed."""
    key, ratio = ["segment", "origin", "origin_months"], "expected_loss_ratio"
    if ratio not in now or ratio not in was:
        return None
    then = now[key].merge(was[[*key, ratio]].drop_duplicates(key), how="left")[ratio].fillna(now[ratio])
    return None if then.equals(now[ratio]) else then
