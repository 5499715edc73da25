"""An early close on dated transactions: the latest diagonal is completed by what the same days brought before.

Each earlier diagonal is known both on its own date and as many days before it as the extracts now end. So the
movement in such a gap is measured, age by age, against each origin's size or against what it had outstanding.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar, month_of
from reserveflow.triangles.triangle import Floats, Triangle, by_measure

GAP_COLUMNS = ["segment", "basis", "measure", "origin", "expected"]
LATEST = 5  # origins behind each rate
# What is paid or closed comes out of what is outstanding, so the measure before each is estimated first.
OUT_OF = {"paid": "incurred", "dcc_paid": "dcc_incurred", "closed_count": "reported_count"}


def in_gaps(movements: pd.DataFrame, late: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The movements in the like gap before each diagonal. `late` are those after the cut's day of the month."""
    whole = calendar.month - month_of(calendar.known_to)
    before = [(calendar.month - rows["month"]) % calendar.origin_months for rows in (movements, late)]
    return pd.concat([movements[before[0] < whole], late[before[1] == whole]]).fillna(0.0)


def expected_in_gap(
    cells: pd.DataFrame, gaps: pd.DataFrame, premium: pd.DataFrame | None, calendar: Calendar
) -> pd.DataFrame:
    """`cells` are the triangles as far as they are known, and `gaps` the same of the movements `in_gaps`."""
    rows, of_gaps = [], dict(iter(gaps.groupby(["segment", "basis"])))
    earned = {} if premium is None else {name: own.set_index("origin") for name, own in premium.groupby("segment")}
    for (segment, basis), own in cells.groupby(["segment", "basis"]):
        triangles, moved = (
            by_measure(each, np.ones(len(each), bool), calendar.as_of, calendar.origin_months)
            for each in (own, of_gaps.get((segment, basis), own[:0]))
        )
        shape, volume = next(iter(triangles.values())), None
        if segment in earned and basis == calendar.of(segment).origin_basis:
            shares = [calendar.of(segment).exposure_share(origin) for origin in shape.origins]
            volume = earned[segment]["earned_premium"].reindex(shape.origins).to_numpy(float) / shares
        for measure, expected in _expected(triangles, moved, volume).items():
            rows += [(segment, basis, measure, *each) for each in zip(shape.origins, expected.round(6), strict=True)]
    return pd.DataFrame(rows, columns=GAP_COLUMNS)


def completed(cells: pd.DataFrame, expected: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    added = expected.assign(age_months=expected["origin"].map(calendar.age))
    return cells.assign(
        value=(cells["value"] + cells.merge(added, how="left")["expected"].fillna(0.0).to_numpy()).round(6)
    )


def _expected(
    triangles: Mapping[str, Triangle], moved: Mapping[str, Triangle], volume: Floats | None
) -> dict[str, Floats]:
    shape = next(iter(triangles.values()))
    gaps = {measure: _increments_on(shape, moved.get(measure)) for measure in triangles}
    at_cut = {measure: each.values - gaps[measure] for measure, each in triangles.items()}
    latest, expected = (np.arange(len(shape.origins)), shape.latest_index), dict[str, Floats]()
    for measure in sorted(triangles.keys() - {"open_count"}, key=lambda name: name in OUT_OF):
        if (source := OUT_OF.get(measure, "")) in triangles:
            base = triangles[source].values - at_cut[measure]
            base[latest] += expected[source]
            rate = pd.Series(_rates(shape, gaps[measure], base)).ffill().fillna(0.0).clip(0, 1).to_numpy()
            expected[measure] = base[latest].clip(0) * rate[shape.latest_index]
        else:
            size = _sizes(shape, at_cut[measure], volume)
            rate = np.nan_to_num(_rates(shape, gaps[measure], np.broadcast_to(size[:, None], shape.values.shape)))
            expected[measure] = size * rate[shape.latest_index]
    if "open_count" in triangles:
        expected["open_count"] = expected["reported_count"] - expected["closed_count"]
    return expected


def _increments_on(shape: Triangle, moved: Triangle | None) -> Floats:
    values = np.zeros(shape.values.shape)
    if moved:
        rows: dict[date, Floats] = dict(zip(moved.origins, np.nan_to_num(moved.increments), strict=True))
        for row, origin in enumerate(shape.origins):
            own = rows.get(origin, np.zeros(0))[: len(shape.ages)]
            values[row, : len(own)] = own
    return values


def _rates(shape: Triangle, gap: Floats, base: Floats) -> Floats:
    """By age, over the latest origins whose gap is past. NaN where there is none."""
    back = shape.latest_index[:, None] - np.arange(len(shape.ages))
    past = (back > 0) & (back <= LATEST * max(12 // shape.origin_months // 2, 1))
    total = base.sum(axis=0, where=past)
    return np.divide(gap.sum(axis=0, where=past), total, out=np.full(len(total), np.nan), where=np.abs(total) > 1e-6)


def _sizes(shape: Triangle, at_cut: Floats, volume: Floats | None) -> Floats:
    """Each origin's amount at the last age, by Bornhuetter-Ferguson on the level of the origins just before it."""
    both = shape.known[:, 1:]
    start, end = (each.sum(axis=0, where=both) for each in (at_cut[:, :-1], at_cut[:, 1:]))
    kept = np.divide(start, end, out=np.ones(len(end)), where=(start * end >= 0) & (end != 0))
    developed = np.append(np.cumprod(kept[::-1])[::-1], 1.0)[shape.latest_index].clip(0, 1)
    volume = volume if volume is not None and (volume >= 0).all() else np.ones(len(developed))
    sizes = at_cut[np.arange(len(developed)), shape.latest_index]
    for row in range(1, len(sizes)):
        before = slice(max(row - 3, 0), row)
        sizes[row] += (1 - developed[row]) * volume[row] * sizes[before].sum() / (volume[before].sum() or np.inf)
    return sizes


def as_movements(expected: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Those on each segment's origin basis, as movements of the valuation's own month."""
    wide = expected.pivot(index=["segment", "origin"], columns="measure", values="expected").reset_index()
    wide = wide.assign(accident=wide.pop("origin").map(month_of), month=calendar.month)
    return wide.drop(columns="open_count", errors="ignore").rename_axis(columns=None)
