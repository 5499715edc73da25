"""Claims that have happened and are not yet reported, by accident origin and future month of report.

The report-lag pattern is a chain ladder on reported counts. With claim-level data it runs by month of accident, where
the latest months have too few reports to develop alone, so each month's ultimate count is weighted by credibility with
the trend of the latest three years.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.errors import CannotFit
from reserveflow.events.projection import LATE_ERROR
from reserveflow.findings import misstatement
from reserveflow.periods import Calendar, PolicyPeriod, month_of, month_start
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.ulae.estimate import Remark, assumed, padded, sums, warning
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.monthly.claim_counts import ClaimCounts, Reports
from reserveflow.ulae.monthly.event_reports import EventReports
from reserveflow.ulae.monthly.rates import DEFAULT_YEARS
from reserveflow.ulae.yearly.grid_ages import claim_ages, early_curve, mean_age, pattern_columns, recent
from reserveflow.wording import listed

TREND_MONTHS = 36
ENOUGH_CLAIMS = 100
STILL_ARRIVING = 0.02  # of all reports, in the last step of the history
SLOWEST_DECAY = 0.7


@dataclass(frozen=True, eq=False)
class LateReports:
    """`claims` has a row for each origin and a column for each future month. `variance` is that of their total.

    `later` is roughly how many more will come at lags longer than the history shows. They are not in `claims`.
    """

    origins: tuple[date, ...]
    claims: Floats
    variance: float = 0.0
    source: str = "projected"
    reported: Floats | None = None
    remarks: tuple[Remark, ...] = ()
    later: float = 0.0

    def beyond_history(self, cost_of_one: float) -> list[Remark]:
        if self.later < 1:
            return []
        message = (
            "Claims are still being reported at the longest lags in the history, so the ULAE reserve leaves out about "
            f"{self.later:,.0f} later ones, which would cost {self.later * cost_of_one:,.0f}. Supply a longer history, "
            "or give the late reports in `ibnr_counts`."
        )
        return [misstatement("ulae_short_report_history", message, at_stake=self.later * cost_of_one)]

    @property
    def total(self) -> float:
        return float(self.claims.sum())

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "origin": self.origins,
                "reported_claims": np.full(len(self.origins), np.nan) if self.reported is None else self.reported,
                "late_reports": self.claims.sum(axis=1),
                "source": self.source,
            }
        )


def late_reports(data: UlaeData, years: int | None = None, earlier_origins: bool | None = None) -> LateReports:
    """From `ibnr_counts`, else from the claims, else from the triangle of reported counts."""
    if data.ibnr_counts is not None:
        late = _as_supplied(data.ibnr_counts, data.calendar, 0 if earlier_origins else data.first_month)
        return replace(late, remarks=(*late.remarks, *_latest_origin_missing(data, data.ibnr_counts)))
    if data.claims is not None:
        late = LateReports((), np.zeros((0, 1)), reported=np.zeros(0))
        if not data.events or data.events.rest:
            claims, complete_from, _ = data.without_events.claims_in_scope(earlier_origins)
            late = _from_claims(claims, data.calendar, years or DEFAULT_YEARS, complete_from)
        return _with_events(late, data.events, data.claims) if data.events else late
    if (basis := data.calendar.origin_basis) == "report":  # claims-made cover has none
        return LateReports((), np.zeros((0, 1)))
    if triangle := data.triangles.get((basis, "reported_count")):
        return _from_triangle(triangle, years)
    raise MissingData(f"it needs `claims`, `ibnr_counts` or a triangle of reported_count by {basis} period")


def late_reports_to_reserve(data: UlaeData, years: int | None, earlier_origins: bool | None) -> LateReports:
    """As `late_reports`, but none on the reported-only basis, and none with a finding if nothing tells of them."""
    none = LateReports((), np.zeros((0, 1)))
    if data.basis == "reported":
        return none
    try:
        return data.once(late_reports, years, earlier_origins)
    except MissingData as lack:
        message = f"Nothing is reserved for claims not yet reported: {lack}. If none are to be handled, set"
        return replace(none, remarks=(misstatement("ulae_no_late_reports", f'{message} [ulae] basis = "reported".'),))


def _with_events(late: LateReports, events: EventReports, whole: ClaimCounts) -> LateReports:
    def counted(claims: ClaimCounts | None) -> Floats:
        first = claims.waits["closure"] if claims else None
        return np.array([first.claims[first.origin_month == month_of(o)].sum() if first else 0 for o in events.origins])

    origins = sorted({*late.origins, *events.origins})
    claims, reported = (
        np.zeros((len(origins), max(late.claims.shape[1], events.to_come.shape[1]))),
        np.zeros(len(origins)),
    )
    known = counted(whole) - counted(events.rest)
    for part, to_come, so_far in ((late, late.claims, late.reported), (events, events.to_come, known)):
        rows = [origins.index(origin) for origin in part.origins]
        claims[rows, : to_come.shape[1]] += to_come
        reported[rows] += 0.0 if so_far is None else so_far
    # In an early close the counts end with the last whole month, so an event's claims since then are still to come.
    claims[rows, 0] += (events.reported - known).clip(0)
    variance = late.variance + (LATE_ERROR * events.to_come.sum()) ** 2
    return replace(late, origins=tuple(origins), claims=claims, reported=reported, variance=float(variance))


def _latest_origin_missing(data: UlaeData, counts: pd.DataFrame) -> list[Remark]:
    """A table left from an earlier valuation lacks the origin that has the most claims to come."""
    calendar = data.calendar
    latest, reported = calendar.origin_of(calendar.as_of), data.movements("reported_count")
    ahead = counts[(counts["origin"] >= latest) & (counts["age_months"] > calendar.age(latest))]
    in_run_off = reported is not None and not reported.of_origins([latest])[0, -1] and counts["origin"].max() < latest
    if len(ahead) or in_run_off:
        return []
    message = (
        f"ibnr_counts has no claims still to be reported for the latest origin, {latest}, so nothing is reserved for "
        "them. Update the table for this valuation. If none will come, add a row with 0 claims."
    )
    return [misstatement("ulae_ibnr_counts_incomplete", message)]


def _as_supplied(counts: pd.DataFrame, calendar: Calendar, first_month: int) -> LateReports:
    """Each row's claims arrive evenly since the origin's previous row, over a year at most."""
    rows = counts.groupby(["origin", "age_months"])["claims"].sum()
    origins = sorted({origin for origin, _ in rows.index if month_of(origin) >= first_month})
    claims = np.zeros((len(origins), max(1, int(counts["age_months"].max()))))
    stale = 0.0
    for row, origin in enumerate(origins):
        previous = current = calendar.age(origin)
        for age, count in rows[origin].items():
            if age <= current:
                stale += count
                continue
            start, previous = max(previous, age - 12), age
            claims[row, start - current : age - current] = count / (age - start)
    remarks: list[Remark] = []
    if stale:
        message = f"{stale:,.0f} claims in ibnr_counts are at ages already reached by {calendar.as_of}, and are left"
        remarks.append(warning("ulae_stale_ibnr_counts", f"{message} out. Update the table for this valuation."))
    if origins and calendar.exposure_share(origins[-1]) < 1:
        remarks.append(
            assumed(f"The latest origin's ibnr_counts are taken to be for accidents up to {calendar.as_of}.")
        )
    return LateReports(tuple(origins), claims, float(claims.sum()), "ibnr_counts", remarks=tuple(remarks))


@dataclass(frozen=True, eq=False)
class LagPattern:
    """Sums for each step between two columns of cumulative counts, over the rows that are used."""

    before: Floats
    after: Floats
    dispersion: float = 1.0

    @classmethod
    def of(cls, counts: Floats, used: NDArray[np.bool_]) -> "LagPattern":
        before, after = np.where(used, counts[:, :-1], 0), np.where(used, counts[:, 1:], 0)
        pattern = cls(before.sum(axis=0), after.sum(axis=0))
        # Pearson's statistic, on the cells with enough expected reports to show more spread than chance.
        expected = after * (1 - pattern.kept)
        variance = expected * pattern.kept
        telling = variance >= 5
        freedom = telling.sum() - telling.any(axis=0).sum()
        pearson = ((after - before - expected)[telling] ** 2 / variance[telling]).sum()
        return replace(pattern, dispersion=max(1.0, pearson / freedom) if freedom > 0 else 1.0)

    @property
    def kept(self) -> Floats:
        """The inverse of each age-to-age factor, which stays finite when nothing is reported at first."""
        return np.divide(self.before, self.after, out=np.ones(len(self.after)), where=self.after > 0)

    @property
    def reported(self) -> Floats:
        """The share of the ultimate count reported by each column."""
        return np.r_[self.kept[::-1].cumprod()[::-1], 1.0]

    def variance(self, ultimate: Floats, column: np.ndarray) -> float:
        """The variance that the pattern's sampling error gives the total of rows that have reached `column`."""
        exposed = sums(column, ultimate, len(self.after) + 1).cumsum()[:-1]
        of_log = np.abs(1 - self.kept) / np.maximum(self.before, 1)
        return float(self.dispersion * (exposed**2 * of_log).sum())


def _by_lag(reports: Reports, first: int, now: int) -> Floats:
    """Cumulative counts by month of accident (from `first`) and lag, up to the longest lag seen and one more."""
    reports = reports.since(first)
    lag = reports.report_month - reports.accident_month
    counts = np.zeros((now - first + 1, int(lag.max(initial=0)) + 2))
    np.add.at(counts, (reports.accident_month - first, lag), reports.claims)
    return counts.cumsum(axis=1)


def _reporting_began(reports: Reports) -> int:
    """The month in which the file's reports begin in earnest, a few strays aside."""
    first = int(reports.report_month.min())
    so_far = sums(reports.report_month - first, reports.claims).cumsum()
    return first + int(np.searchsorted(so_far, 0.005 * so_far[-1]))


def _monthly_pattern(reports: Reports, now: int, years: int, complete_from: int) -> LagPattern:
    # Earlier accidents show only their slowest claims, or the date on which a new claim system took them over.
    first = min(now, max(complete_from, _reporting_began(reports)))
    counts = _by_lag(reports, first, now)
    report_month = first + np.arange(len(counts))[:, None] + np.arange(1, counts.shape[1])
    return LagPattern.of(counts, (report_month <= now) & (report_month > now - 12 * years))


def _from_claims(claims: ClaimCounts, calendar: Calendar, years: int, complete_from: int) -> LateReports:
    now, reports = calendar.month, claims.reports
    pattern = _monthly_pattern(reports, now, years, complete_from)
    remarks: list[Remark] = []
    if pattern.after[0] < ENOUGH_CLAIMS and claims.company:
        company = _monthly_pattern(claims.company.reports, now, years, complete_from)
        own = reports.claims[reports.report_month > now - 12 * years].sum()
        everyone = claims.company.reports.claims[claims.company.reports.report_month > now - 12 * years].sum()
        if own < min(ENOUGH_CLAIMS, everyone):
            share, lags = min(1.0, (ENOUGH_CLAIMS - own) / everyone), max(len(company.after), len(pattern.after))
            pattern = LagPattern(
                padded(pattern.before, lags) + share * padded(company.before, lags),
                padded(pattern.after, lags) + share * padded(company.after, lags),
            )
            remarks.append(assumed("Few claims have been reported, so the report lags lean on those of all segments."))
    # Few accident months have reached the longest lags, where one stray claim would develop every later month.
    lacking = np.maximum(0, min(ENOUGH_CLAIMS, pattern.after.max() / 2) - pattern.after)
    pattern = replace(pattern, before=pattern.before + lacking, after=pattern.after + lacking)

    first = int(reports.accident_month.min())
    months = np.arange(first, now + 1)
    so_far = sums(reports.accident_month - first, reports.claims, len(months))
    share_at = pattern.reported
    lag = np.minimum(now - months, len(share_at) - 1)
    ultimate, level_variance = _ultimate_counts(so_far, share_at[lag])
    arriving = padded(np.diff(share_at), 2 * len(share_at))
    future = ultimate[:, None] * arriving[lag[:, None] + np.arange(len(share_at))]

    starts, shares = _origin_shares(months, calendar, int(claims.origin_months.min()))
    by_origin, reported = shares @ future, shares @ so_far
    if calendar.origin_basis == "policy":
        closures = claims.waits["closure"]
        reported = sums(np.searchsorted(starts, closures.origin_month), closures.claims, len(starts))
    listed = (reported > 0) | (by_origin.sum(axis=1) > 0)
    history = now - max(complete_from, _reporting_began(reports)) + 1
    half, three_quarters = share_at[np.minimum([history // 2, history * 3 // 4], len(share_at) - 1)]
    return LateReports(
        tuple(month_start(start) for start in starts[listed]),
        by_origin[listed],
        float(pattern.dispersion * future.sum() + level_variance + pattern.variance(ultimate, lag)),
        reported=reported[listed],
        remarks=tuple(remarks),
        later=float(ultimate.sum()) * _share_to_follow(three_quarters - half, 1 - three_quarters),
    )


def _origin_shares(months: np.ndarray, calendar: Calendar, first_origin: int) -> tuple[np.ndarray, Floats]:
    """The origins' first months, and the share of each month's accidents (columns) that belongs to each."""
    first = min(first_origin, calendar.period_start(int(months[0])))
    starts = np.arange(first, calendar.month + 1, calendar.origin_months)
    ages = months - starts[:, None] + 1
    happening = earned_share(ages.clip(0), calendar.period) - earned_share((ages - 1).clip(0), calendar.period)
    return starts, happening / happening.sum(axis=0)


def _share_to_follow(last_but_one: float, last: float) -> float:
    """The geometric series that goes on from the shares reported in the history's last two steps."""
    if last <= STILL_ARRIVING:
        return 0.0
    decay = min(last / last_but_one, SLOWEST_DECAY) if last_but_one > 0 else SLOWEST_DECAY
    return float(last * decay / (1 - decay))


def _ultimate_counts(reported: Floats, share: Floats) -> tuple[Floats, float]:
    """Each accident month's ultimate count, and the variance that their errors give the unreported total.

    ultimate = Z * reported / share + (1 - Z) * trend, where Z = expected reports / (expected reports + K) and 1 / K is
    the relative variance between months beyond chance. A catastrophe raises that variance, and so is believed.
    """
    # Months with no claim at all, where plenty should have been reported by now, mean that the book has stopped.
    end = int(np.flatnonzero(reported).max()) + 1
    if reported[:end][-12:].sum() * share[end:].sum() > 10 * share[:end][-12:].sum() > 0:
        ultimate, variance = _ultimate_counts(reported[:end], share[:end])
        return padded(ultimate, len(share)), variance

    ultimate = np.divide(reported, share, out=np.zeros(len(share)), where=share > 0)
    variances = np.divide(ultimate, share, out=np.zeros(len(share)), where=share > 0) * (1 - share) ** 2
    count, seen = reported[-TREND_MONTHS:], share[-TREND_MONTHS:]
    if not count.sum() or (seen > 0).sum() < 3:
        return ultimate, float(variances.sum())

    # A Poisson regression on time. The slope is held towards zero, which matters only when claims are few.
    design = np.column_stack([np.ones(len(count)), np.arange(len(count)) - len(count) / 2])
    restraint = np.diag([0.0, 1 / 0.02**2])
    beta = np.array([np.log(count.sum() / seen.sum()), 0.0])
    for _ in range(50):
        trend = np.exp(design @ beta)
        information = design.T @ (design * (trend * seen)[:, None]) + restraint
        step = np.linalg.solve(information, design.T @ (count - trend * seen) - restraint @ beta)
        beta += step / max(1.0, np.abs(design @ step).max())
        if np.abs(step).max() < 1e-12:
            break
    expected = trend * seen
    dispersion = ((count - expected)[seen > 0] ** 2 / expected[seen > 0]).sum() / ((seen > 0).sum() - 2)
    between = max(0.0, (dispersion - 1) / expected[seen > 0].mean())
    credibility = between * expected / (1 + between * expected)
    ultimate[-len(count) :] = trend * (1 + between * count) / (1 + between * expected)
    variances[-len(count) :] = (ultimate[-len(count) :] * (1 - seen)) ** 2 * between * (1 - credibility)
    leaning = design.T @ (trend * (1 - seen) * (1 - credibility))
    of_trend = max(1.0, dispersion) * leaning @ np.linalg.solve(information, leaning)
    return ultimate, float(variances.sum() + of_trend)


def _from_triangle(triangle: Triangle, years: int | None) -> LateReports:
    """A chain ladder that leaves out the accidents which the latest origin has still to have."""
    length, columns = triangle.origin_months, pattern_columns(triangle)
    ages = np.array(triangle.ages)[columns]
    # A part year's count, at the rate of a whole year.
    counts = triangle.values[:, columns] / earned_share(ages, length)
    usable = ~np.isnan(counts[:, :-1] + counts[:, 1:])
    if len(columns) < 2 or not usable.any(axis=0).all():
        raise MissingData("the triangle of reported_count does not show how every age develops")
    pattern = LagPattern.of(counts, recent(usable, years and years * 12 // length))
    latest_age = np.array(triangle.ages)[triangle.latest_index]
    if (stale := (triangle.latest_index < 0) | (latest_age < np.minimum(triangle.current_ages, ages[-1]))).any():
        raise CannotFit(f"origin {triangle.origins[stale.argmax()]} has no reported_count at {triangle.as_of}")
    if pattern.reported[0] <= 0:
        raise CannotFit("no claims are reported at the first age of reported_count, so supply `ibnr_counts`")

    # Counts that fall (claims voided) leave nothing to handle.
    unreported = dict(zip(ages.tolist(), 1 - np.minimum(np.maximum.accumulate(pattern.reported), 1), strict=True))
    remarks: list[Remark] = []
    if between := [age for age in triangle.current_ages.tolist() if age < ages[1] and age not in unreported]:
        if isinstance(length, PolicyPeriod):
            raise MissingData("the history of reported_count by policy period has no ages like the latest ones")
        curve = early_curve(list(unreported), list(unreported.values()), length, int(ages[1]))
        unreported |= {age: curve[claim_ages(age, length)].mean() for age in between}
        message = (
            f"The reported counts have no history at the latest ages ({listed(between)} months), so late reports are "
            "read off a fitted curve. Supply counts at those ages, or `ibnr_counts`."
        )
        remarks.append(warning("ulae_interpolated_reports", message))
    at = np.r_[0, mean_age(sorted(unreported), length)]
    logs = np.log(np.maximum(np.minimum.accumulate([1.0, *(unreported[age] for age in sorted(unreported))]), 1e-7))
    now = mean_age(triangle.current_ages, length)
    to_come = np.exp(np.interp(now[:, None] + np.arange(ages[-1] + 1), at, logs))
    ultimate = triangle.latest / (1 - to_come[:, 0])
    claims = ultimate[:, None] * (to_come[:, :-1] - to_come[:, 1:])
    column = np.clip(np.searchsorted(ages, triangle.current_ages, side="right") - 1, 0, None)
    variance = pattern.dispersion * claims.sum() + pattern.variance(ultimate, column)
    later = float(ultimate.sum()) * _share_to_follow(*np.diff(np.r_[0, pattern.reported])[-2:])
    return LateReports(
        triangle.origins, claims, float(variance), reported=triangle.latest, remarks=tuple(remarks), later=later
    )
