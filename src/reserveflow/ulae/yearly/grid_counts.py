"""The triangles of open and reported claims that the yearly grid runs on."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.periods import month_start
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.ulae.estimate import Part, Remark, parts_of, warning
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.monthly.claim_counts import NOT_YET, ClaimCounts


@dataclass(frozen=True, eq=False)
class GridCounts:
    """Three triangles of one shape. From claim-level data, `accident_shares` splits each row to `accident_origins`."""

    open: Triangle
    reported: Floats
    closed: Floats
    basis: str
    accident_origins: tuple[date, ...] = ()
    accident_shares: Floats | None = None
    remarks: tuple[Remark, ...] = ()

    def parts(self, amounts: Floats) -> dict[Part, float]:
        """The `reported` component, from an amount for each row."""
        if self.accident_shares is None:
            return parts_of("reported", self.open.origins, amounts, self.basis)
        return parts_of("reported", self.accident_origins, amounts @ self.accident_shares)


def grid_counts(data: UlaeData, earlier_origins: bool | None) -> GridCounts:
    """From the claims, else from report-period triangles, else from accident-period ones."""
    if data.claims is not None:
        claims, complete_from, remarks = data.claims_in_scope(earlier_origins)
        if remarks or claims.reports.report_month.min() < complete_from:
            raise CannotFit(
                f"the extract may lack the claims closed before {month_start(complete_from):%B %Y}, so its early "
                'report years are not whole. Set first_origin and leave out earlier_origins, or use grain = "month"'
            )
        return _from_claims(claims, data)
    for basis in ("report", "accident") if data.calendar.origin_basis == "accident" else ("report",):
        if counts := _from_triangles(data, basis):
            return counts
    raise MissingData(
        "it needs `claims` with closing dates, or triangles of two of reported_count, open_count and closed_count"
        + " by report period" * (data.calendar.origin_basis != "accident")
    )


def _from_triangles(data: UlaeData, basis: str) -> GridCounts | None:
    given = {name: data.triangles.get((basis, f"{name}_count")) for name in ("open", "reported", "closed")}
    present = [triangle for triangle in given.values() if triangle]
    if len(present) < 2:
        return None
    origins = sorted({origin for triangle in present for origin in triangle.origins})
    ages = sorted({age for triangle in present for age in triangle.ages})
    is_open, reported, closed = cells = np.full((3, len(origins), len(ages)), np.nan)
    for values, triangle in zip(cells, given.values(), strict=True):
        if triangle:
            at = np.ix_([origins.index(each) for each in triangle.origins], [ages.index(a) for a in triangle.ages])
            values[at] = triangle.values
    is_open = np.where(np.isnan(is_open), reported - closed, is_open)
    # An early close estimates each count on its own, so an old origin's closings may pass its reports by a fraction.
    is_open = np.where(is_open % 1 != 0, is_open.clip(0), is_open)
    reported = np.where(np.isnan(reported), is_open + closed, reported)
    if basis == "report":
        # A finished report period gains no claims, so one count stands for its later ages.
        for column in range(1, len(ages)):
            if ages[column - 1] >= data.calendar.origin_months:
                reported[:, column] = np.where(
                    np.isnan(reported[:, column]), reported[:, column - 1], reported[:, column]
                )
    is_open = np.where(np.isnan(reported), np.nan, is_open)
    reported = np.where(np.isnan(is_open), np.nan, reported)
    closed = np.where(np.isnan(closed), reported - is_open, closed)
    if (wrong := (is_open < 0) | (is_open > reported)).any():
        row, column = np.argwhere(wrong)[0]
        raise CannotFit(
            f"origin {origins[row]} has {is_open[row, column]:,.0f} open claims of {reported[row, column]:,.0f} "
            f"reported at {ages[column]} months. Correct the count triangles"
        )
    remarks = []
    if basis == "accident":
        message = (
            "The count triangles are by accident period, so a claim's age is taken from its accident, which is rough "
            "where reports are slow. Supply `claims`, or triangles with basis = report."
        )
        remarks.append(warning("ulae_accident_counts", message))
    triangle = Triangle(tuple(origins), tuple(ages), is_open, data.calendar.as_of, data.calendar.origin_months)
    return GridCounts(triangle, reported, closed, basis, remarks=tuple(remarks))


def _from_claims(claims: ClaimCounts, data: UlaeData) -> GridCounts:
    """Report years that end at the valuation date, so that none is a part year."""
    now = data.calendar.month
    years = (now - int(claims.reports.report_month.min())) // 12 + 1
    start = now - 12 * years + 1
    origins = claims.origin_months
    changes = np.zeros((years, years + 1))
    open_now, reported = np.zeros((2, years, len(origins)))
    for kind in ("closure", "reclosure"):
        spells = claims.waits[kind]
        row, origin = (spells.report_month - start) // 12, np.searchsorted(origins, spells.origin_month)
        running = spells.event_month == NOT_YET
        np.add.at(changes, (row, (spells.first_month - start) // 12 - row), spells.claims)
        np.add.at(changes, (row, np.where(running, years, (spells.event_month - start) // 12) - row), -spells.claims)
        np.add.at(open_now, (row, origin), spells.claims * running)
        if kind == "closure":
            np.add.at(reported, (row, origin), spells.claims)
    known = np.add.outer(np.arange(years), np.arange(years)) < years
    is_open = np.where(known, changes.cumsum(axis=1)[:, :years], np.nan)
    counted = np.where(known, reported.sum(axis=1)[:, None], np.nan)
    mix = np.where(open_now.any(axis=1, keepdims=True), open_now, reported)
    triangle = Triangle(
        tuple(month_start(start + 12 * row) for row in range(years)),
        tuple(range(12, 12 * years + 1, 12)),
        is_open,
        data.calendar.as_of,
    )
    shares = mix / np.maximum(mix.sum(axis=1, keepdims=True), 1)
    return GridCounts(triangle, counted, counted - is_open, "report", tuple(map(month_start, origins)), shares)
