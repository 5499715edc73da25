"""A run's long tables as the inputs of the loss methods."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from reserveflow.loss.claims.detail import ClaimDetail, Gap
from reserveflow.loss.claims.steps import Followed
from reserveflow.loss.experience import Experience
from reserveflow.periods import Calendar, month_of
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Triangle, by_measure

AMOUNTS = ("paid", "incurred", "dcc_paid")


def triangles_from(cells: pd.DataFrame | None, calendar: Calendar) -> dict[str, Triangle]:
    """One segment's rows of `triangles` by measure, on the origin basis of that segment's calendar."""
    if cells is None:
        return {}
    wanted = (cells["basis"] == calendar.origin_basis).to_numpy() & cells["value"].notna().to_numpy()
    return by_measure(cells, wanted, calendar.as_of, calendar.period)


def experience_from(
    triangles: pd.DataFrame | None,
    exposure: pd.DataFrame | None,
    calendar: Calendar,
    segment: str = "",
    to_age_months: int | None = None,
    increments: pd.DataFrame | None = None,
) -> Experience | None:
    """From one segment's rows of `triangles` and `exposure`. None if it has no amounts on its origin basis."""
    calendar = calendar.of(segment)
    cumulative, by_period = triangles_from(triangles, calendar), triangles_from(increments, calendar)
    if not {*cumulative, *by_period} & set(AMOUNTS):
        return None

    def by_origin(column: str) -> dict[date, float]:
        if exposure is None or column not in exposure:
            return {}
        values = exposure[column].to_numpy(dtype=float, na_value=np.nan).tolist()
        return {origin: value for origin, value in zip(exposure["origin"], values, strict=True) if not np.isnan(value)}

    figures = (by_origin(column) for column in ("earned_premium", "exposures", "expected_loss_ratio"))
    premium, exposures, loss_ratios = figures
    return Experience(cumulative, premium, exposures, loss_ratios, to_age_months, segment, increments=by_period)


def with_months(triangles: Mapping[str, Triangle], movements: pd.DataFrame | None) -> dict[str, Triangle]:
    """Each triangle of amounts that is made from one segment's `monthly_movements` gets its values by month."""
    found = dict(triangles)
    if movements is None:
        return found
    start = movements["origin"].map(month_of).to_numpy(int)
    age = movements["month_end"].map(month_of).to_numpy(int) + 1 - start
    for measure in (name for name in triangles if name in movements and not name.endswith("_count")):
        triangle, by_month = triangles[measure], {}
        for origin, now in zip(triangle.origins, triangle.current_ages, strict=True):
            own = start == month_of(origin)
            by_month[origin] = np.bincount(age[own], movements[measure].to_numpy(float)[own], now + 1).cumsum()
        if np.allclose([each[-1] for each in by_month.values()], triangle.latest):
            found[measure] = replace(triangle, by_month=by_month)
    return found


def with_claim_detail(experience: Experience, row: Mapping[str, Any], followed: Followed) -> Experience:
    """Unchanged unless the triangles are those of the claims, on diagonals that are whole periods apart."""
    shape = experience.shape
    if not row["in_triangles"] or shape.ages != tuple(shape.current_ages[::-1]):
        return experience
    detail = ClaimDetail.from_row(row, len(shape.origins))
    return replace(experience, claims=replace(detail, followed=followed))


def with_gap(experience: Experience, expected: pd.DataFrame, calendar: Calendar) -> Experience:
    """In an early close the claims stand at the end of the extracts. `expected` are the rows of `early_close`."""
    if not experience.claims:
        return experience
    shape, moved = experience.shape, expected.pivot(index="origin", columns="measure", values="expected")
    paid, incurred = moved.reindex(index=shape.origins, columns=["paid", "incurred"]).fillna(0.0).to_numpy().T
    ages = shape.current_ages
    known = earned_share(ages - calendar.gap_months, shape.origin_months) / earned_share(ages, shape.origin_months)
    return replace(experience, claims=replace(experience.claims, gap=Gap(paid, incurred - paid, 1 - known)))


def peers_from(
    cells: Mapping[str, pd.DataFrame | None], calendar: Calendar, segment: str
) -> dict[str, dict[str, Triangle]]:
    """The triangles of those segments that can be pooled with one, because their origins mean the same."""
    own = calendar.of(segment)
    return {name: triangles_from(rows, own) for name, rows in cells.items() if calendar.of(name).basis == own.basis}


def claim_mix_from(rows: pd.DataFrame | None) -> dict[str, dict[tuple[date, str], float]]:
    """One segment's rows of `claim_mix`, by dimension."""
    mix: dict[str, dict[tuple[date, str], float]] = {}
    if rows is not None:
        columns = (rows[name].tolist() for name in ("dimension", "origin", "value", "claims"))
        for dimension, origin, value, claims in zip(*columns, strict=True):
            mix.setdefault(dimension, {})[origin, value] = float(claims)
    return mix


def excess_triangles(movements: pd.DataFrame | None, like: Triangle) -> Mapping[str, Triangle]:
    """Monthly changes above the claim cap (origin, month, paid, incurred, large_count) on the cells of `like`."""
    changes = {measure: np.zeros(like.values.shape) for measure in ("paid", "incurred", "large_count")}
    if movements is not None:
        rows = {month_of(origin): row for row, origin in enumerate(like.origins)}
        kept = movements[movements["origin"].isin(list(rows))]
        cells = kept["origin"].map(rows).to_numpy(int), np.searchsorted(like.ages, kept["month"] - kept["origin"] + 1)
        for measure, values in changes.items():
            np.add.at(values, cells, kept[measure].to_numpy(dtype=float))
    return {m: like.with_values(np.where(like.known, each.cumsum(axis=1), np.nan)) for m, each in changes.items()}
