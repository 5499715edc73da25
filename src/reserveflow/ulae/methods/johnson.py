"""Johnson's method (Johnson 1989, as described by Spalla 2001, section 1B).

    weighted claims = 2 * claims newly reported in a year + claims open
    reserve         = sum over future years of weighted claims * paid ULAE per weighted claim * trend

Open claims are counted at the start of each year unless `open_at` says otherwise, in past and future alike.
It assumes that every open claim costs the same whatever its age, and that `expenses` is split fairly to segments.
"""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.errors import CannotFit
from reserveflow.findings import Tables
from reserveflow.tables.ulae import ULAE_CLAIM_FLOW, ULAE_RATIOS
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.count_options import CountOptions
from reserveflow.ulae.estimate import UlaeEstimate, folded, in_periods, padded, parts_of, periods_that_matter
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.inflation import check_inflation
from reserveflow.ulae.monthly.late_reports import late_reports_to_reserve
from reserveflow.ulae.ratios.expenses import ExpenseYears, Ratio, expense_years, select_ratio
from reserveflow.ulae.ratios.movements import Movements, weighted
from reserveflow.ulae.registry import METHOD_ERROR, MethodError, method
from reserveflow.ulae.slips import far_from
from reserveflow.ulae.workload import earlier_left_out, flow_table
from reserveflow.ulae.yearly.claim_months import grid_flows
from reserveflow.ulae.yearly.grid import project_grid

AT_START = {"start": 1.0, "end": 0.0, "average": 0.5}


class JohnsonOptions(CountOptions):
    reported_weight: float = Field(default=2.0, ge=0)
    open_weight: float = Field(default=1.0, ge=0)
    open_at: Literal["start", "end", "average"] = "start"
    cost: float | None = Field(default=None, gt=0)
    cost_latest: int | None = Field(default=None, ge=1)
    trend: float | None = Field(default=None, gt=-0.5, lt=1)
    method_error: MethodError = METHOD_ERROR

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if not self.reported_weight + self.open_weight:
            raise ValueError("reported_weight and open_weight cannot both be zero")
        return self


def _past_counts(data: UlaeData) -> tuple[Movements, Movements]:
    """Claims reported to date and claims open, at each past month end."""
    for basis in (data.calendar.origin_basis, "accident", "report"):
        reported, closed = data.movements("reported_count", basis), data.movements("closed_count", basis)
        is_open = None if data.claims else data.movements("open_count", basis)
        if reported and is_open:
            return reported, is_open
        if reported and closed:
            return reported, weighted((1, reported), (-1, closed))
        if is_open and closed:
            return weighted((1, is_open), (1, closed)), is_open
    raise MissingData("it needs the history of reported and open claims")


def _cost_per_weighted_claim(data: UlaeData, options: JohnsonOptions, trend: float) -> Ratio:
    """At the cost level of the first future year."""
    if options.cost is not None:
        try:
            measured = _cost_per_weighted_claim(data, options.model_copy(update={"cost": None}), trend).value
        except CannotFit:
            measured = 0.0  # a picked cost stands without any history
        return Ratio(options.cost, "as picked", remarks=tuple(far_from("cost", options.cost, measured)))
    reported, is_open = _past_counts(data)
    at_start = AT_START[options.open_at]

    def base(years: ExpenseYears) -> Floats:
        open_claims = at_start * is_open.at(years.after) + (1 - at_start) * is_open.at(years.through)
        length = (years.through - years.after) / 12
        claims = options.reported_weight * years.change_in(reported) + options.open_weight * open_claims * length
        return claims / (1 + trend) ** ((data.calendar.month + 6 - (years.after + years.through) / 2) / 12)

    return select_ratio(data, base, options.cost_latest, options.average, is_open)


@method(JohnsonOptions)
def johnson(data: UlaeData, options: JohnsonOptions) -> UlaeEstimate:
    """Paid ULAE per weighted claim, trended, times the weighted claims of each future year."""
    if options.cost is None:
        data.once(expense_years)  # without them, there is no call to project the counts
    rate = data.inflation if options.trend is None else options.trend
    trend = rate or 0.0
    grid = project_grid(data, options)
    late = late_reports_to_reserve(data, options.latest, options.earlier_origins)
    cost = _cost_per_weighted_claim(data, options, trend)

    a_year, at_start = 12 // grid.step, AT_START[options.open_at]
    reports = in_periods(late.claims, grid.step)
    steps = -(-(grid.open.shape[1] + reports.shape[1]) // a_year) * a_year
    price = cost.value * (1 + trend) ** np.arange(steps // a_year)

    def by_year(open_at_ends: Floats) -> Floats:
        ends = open_at_ends[:, ::a_year]
        return options.open_weight * price * (at_start * ends[:, :-1] + (1 - at_start) * ends[:, 1:])

    still_handled = np.pad(grid.handled, ((0, 0), (0, 1)))
    reported = by_year(padded(grid.open * still_handled, steps + 1))
    parts = grid.counts.parts(reported.sum(axis=1))
    payments = reported.sum(axis=0)
    per_count = np.zeros(steps + 1)
    per_count[:-1:a_year] += at_start * price
    per_count[a_year::a_year] += (1 - at_start) * price
    variances = {
        "closure": grid.closure_variance(options.open_weight * per_count[: grid.open.shape[1]] * still_handled)
    }
    omitted = earlier_left_out(data, options, float(reported.sum() / max(grid.open[:, 0].sum(), 1)))
    if late.origins:
        stays = np.r_[0, grid.new_open * np.r_[grid.new_handled, 0]]
        is_open = padded(np.array([np.convolve(row, stays) for row in reports]), steps + 1)
        ibnr = by_year(is_open) + options.reported_weight * price * in_periods(padded(reports, steps), a_year)
        parts |= parts_of("ibnr", late.origins, ibnr.sum(axis=1))
        payments = payments + ibnr.sum(axis=0)
        if late.total:
            variances["late_reports"] = late.variance * (ibnr.sum() / late.total) ** 2
            omitted += late.beyond_history(ibnr.sum() / late.total)
    variances["method"] = float(options.method_error * payments.sum()) ** 2
    if cost.variance is not None:
        variances["ratio"] = float(payments.sum() ** 2 * cost.variance / cost.value**2)

    years = periods_that_matter(payments)
    tables: Tables = {ULAE_CLAIM_FLOW: flow_table(grid_flows(grid, late), data.calendar.month, grid.step, 12, years)}
    if cost.history is not None:
        tables[ULAE_RATIOS] = cost.history
    counted = {"start": "at the year's start", "end": "at the year's end", "average": "on average"}[options.open_at]
    estimate = UlaeEstimate(
        parts,
        folded(payments, years),
        12,
        f"Paid ULAE per weighted claim, {cost.value:,.2f} ({cost.words}), times {options.reported_weight:g} × the "
        f"claims reported and {options.open_weight:g} × those open {counted}. {grid.description}",
        variances,
        f"From a judged {options.method_error:.0%} for the method's own assumptions, and chance and sampling error in "
        "closures, late reports and the cost per weighted claim; lognormal.",
        {"inflation": trend, "cost_per_weighted_claim": cost.value, "late_reports": late.total, **grid.figures},
        tables,
        (*cost.remarks, *grid.remarks, *late.remarks, *omitted),
    )
    return check_inflation(estimate, rate)
