"""Claim-months on the yearly grid (Spalla 2001, Exhibits 10 to 18).

    reported claims: average of the open claims at the start and end of a year * annual cost * trend
    IBNR claims:     late reports * ultimate cost per claim * trend to the year of report

Claims are taken to be reported evenly through their year, so a year's twelve claim-months fall in the age bands as in
Exhibit 11. A cost that is given, not derived, scales the claim-months that it stands for.
"""

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Tables
from reserveflow.standards.bands import AgeBands, Standards
from reserveflow.tables.ulae import ULAE_COST_PER_CLAIM, ULAE_LATE_REPORTS, ULAE_OPEN_COUNTS, ULAE_OPEN_RATIOS
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.count_options import CountOptions
from reserveflow.ulae.estimate import assumed, in_periods, padded, parts_of, sums
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.monthly.late_reports import LateReports, late_reports_to_reserve
from reserveflow.ulae.monthly.rates import fit_rates
from reserveflow.ulae.monthly.reopening import delayed, waiting
from reserveflow.ulae.slips import far_from
from reserveflow.ulae.tail import heavy_tail
from reserveflow.ulae.workload import Flow, Workload, earlier_left_out
from reserveflow.ulae.yearly.averaging import Averaging
from reserveflow.ulae.yearly.grid import CountGrid, project_grid
from reserveflow.ulae.yearly.grid_ages import early_curve


def months_by_band(bands: AgeBands, age: np.ndarray, step: int, gathered: np.ndarray | int) -> Floats:
    """Exhibit 11: an open claim's months in each band (last axis), in the step after its origin is of `age`.

    The origin's claims were reported evenly over its first `gathered` months.
    """
    oldest = int(np.max(age)) + step
    in_band = np.eye(len(bands.names))[bands.index(np.arange(1, oldest + 1))]
    through = np.vstack([np.zeros(len(bands.names)), in_band.cumsum(axis=0)])
    # Months in the step for a claim of each age, summed over the ages up to each.
    summed = np.vstack([np.zeros(len(bands.names)), (through[step + 1 :] - through[1:-step]).cumsum(axis=0)])
    return np.asarray((summed[age] - summed[age - gathered]) / np.asarray(gathered)[..., None])


def first_period_months(bands: AgeBands, open_in_month: Floats) -> Floats:
    """Exhibit 18: claim-months by band in the period of report, averaged over the months of report."""
    step = len(open_in_month)
    reaching = (step - np.arange(step)) / step
    return sums(bands.index(np.arange(1, step + 1)), open_in_month * reaching, len(bands.names))


def grid_flows(grid: CountGrid, late: LateReports) -> dict[str, Flow]:
    """Closures here are net of reopenings, which a grid of open counts cannot tell apart."""
    reports = in_periods(late.claims.sum(axis=0), grid.step)
    steps = grid.handled.shape[1] + len(reports)
    closures = padded((-np.diff(grid.open, axis=1) * grid.handled).sum(axis=0), steps)
    none = np.zeros(steps)
    flows = {"reported": Flow(none, none, closures, padded((grid.open[:, 1:] * grid.handled).sum(axis=0), steps))}
    if late.origins:
        reports, handled = padded(reports, steps), np.r_[1, grid.new_handled]
        closing = -np.diff(np.r_[1, grid.new_open]) * handled
        closures, is_open = (np.convolve(reports, each)[:steps] for each in (closing, grid.new_open * handled))
        flows["ibnr"] = Flow(reports, none, closures, is_open)
    return flows


def run_off_yearly(
    data: UlaeData,
    standards: Standards,
    options: CountOptions,
    first_year_cost: float | None,
    ibnr_cost: float | None,
    ibnr_cost_latest: int | None,
) -> Workload:
    grid = project_grid(data, options)
    late = late_reports_to_reserve(data, options.latest, options.earlier_origins)
    remarks = [*grid.remarks, *late.remarks]
    step, steps, bands, standard = grid.step, grid.handled.shape[1], standards.bands, np.array(standards.costs)
    trend = data.trend(standards.cost_date, (np.arange(steps + 1) + 0.5) * step)

    # Exhibit 10.
    ages = grid.ages[:, :-1]
    months = months_by_band(bands, ages, step, np.minimum(ages[:, :1], step)) * grid.handled[..., None]
    annual_cost = months @ standard * trend[:-1]
    averaging = Averaging.of(grid)
    at_start = averaging.weight_at_start(grid.open)
    average_open = at_start * grid.open[:, :-1] + (1 - at_start) * grid.open[:, 1:]
    cost = average_open * annual_cost
    claim_months = {"reported": np.einsum("os,osb->bs", average_open, months)}
    parts = grid.counts.parts(cost.sum(axis=1))
    at_each_end = np.pad(at_start * annual_cost, ((0, 0), (0, 1))) + np.pad(
        (1 - at_start) * annual_cost, ((0, 0), (1, 0))
    )
    remarks += earlier_left_out(data, options, float(cost.sum() / max(grid.open[:, 0].sum(), 1)))
    variances = {"closure": grid.closure_variance(at_each_end)}

    # Exhibits 17 and 18.
    open_share = _open_share(data, grid, options)
    first = first_period_months(bands, open_share[:step])
    if first_year_cost is not None:
        remarks += far_from("first_year_cost", first_year_cost, float(first @ standard))
        first *= _scale(first_year_cost, float(first @ standard))
    elif data.claims is None and late.origins and ibnr_cost is None:
        message = "The first year's cost is derived from a monthly closing curve fitted to the first two open ratios."
        remarks.append(assumed(f"{message} Give first_year_cost if it is known."))
    later = months_by_band(bands, step * np.arange(1, steps + 1), step, step) * grid.new_handled[:, None]

    def claim_life(open_at_ends: Floats) -> Floats:
        """One claim's months by step (rows) and band, from its period of report on."""
        weight = averaging.weight_at_start(open_at_ends)
        return np.vstack([first, later * (weight * open_at_ends[:-1] + (1 - weight) * open_at_ends[1:])[:, None]])

    # Exhibits 12 to 16.
    tables: Tables = {ULAE_OPEN_COUNTS: grid.open_counts(), ULAE_LATE_REPORTS: late.to_frame()}
    life = claim_life(grid.new_open)
    if history := _open_by_origin(grid):
        lives = np.array([claim_life(each) for each in history.values()])
        tables[ULAE_COST_PER_CLAIM] = _cost_per_claim(data, grid, list(history), lives @ standard @ trend)
        years = ibnr_cost_latest or options.latest
        life = lives[-years * 12 // step if years else 0 :].mean(axis=0)
    elif ibnr_cost_latest and late.origins:
        remarks.append(
            assumed("No report year has a whole history, so the cost per IBNR claim is from the open ratios.")
        )
    if ibnr_cost is not None:
        remarks += far_from("ibnr_cost", ibnr_cost, float(life @ standard @ trend))
        life = life * _scale(ibnr_cost, float(life @ standard @ trend))
    per_claim = float(life @ standard @ trend)
    given = life if ibnr_cost is not None else life[:1] * (first_year_cost is not None)

    given_months = {}
    in_tail = step * np.arange(steps + 1) >= grid.pattern.ages[-1]
    tail_cost = float(cost[ages >= grid.pattern.ages[-1]].sum())
    if late.origins:
        reports = in_periods(late.claims, step)
        at_cost = reports @ data.cost_growth ** (np.arange(reports.shape[1]) * step / 12)
        claim_months["ibnr"] = delayed(padded(life.T, steps + reports.shape[1]), reports.sum(axis=0))
        given_months["ibnr"] = delayed(padded(given.T, steps + reports.shape[1]), reports.sum(axis=0))
        parts |= parts_of("ibnr", late.origins, at_cost * per_claim)
        tail_cost += float(at_cost.sum() * (life @ standard * trend)[in_tail].sum())
        if late.total:
            variances["late_reports"] = late.variance * (at_cost.sum() * per_claim / late.total) ** 2
    remarks += late.beyond_history(per_claim)
    if averaging.curved:
        remarks.append(averaging.remark())
        variances["grid"] = (sum(parts.values()) * averaging.excess / (1 + averaging.excess)) ** 2
    if grid.tail == "closure":
        remarks += heavy_tail(int(grid.pattern.ages[-1]), tail_cost, sum(parts.values()))
    tables[ULAE_OPEN_RATIOS] = _open_ratios(grid, standards, float(first @ standard))
    figures = {
        **grid.figures,
        "late_reports": late.total,
        "first_year_cost": float(first @ standard),
        "cost_per_ibnr_claim": per_claim,
        "tail_cost": tail_cost,
    }
    description = f"Cost standards times average open claims, on a {'yearly' if step == 12 else 'quarterly'} grid."
    description += f" {grid.description}"
    flows = grid_flows(grid, late)
    return Workload(
        step,
        claim_months,
        flows,
        parts,
        open_share,
        description,
        variances,
        figures,
        tables,
        tuple(remarks),
        given_months,
    )


def _scale(given: float, derived: float) -> float:
    if derived <= 0:
        raise CannotFit("the standards give a new claim no cost, so first_year_cost and ibnr_cost cannot be used")
    return given / derived


def _open_share(data: UlaeData, grid: CountGrid, options: CountOptions) -> Floats:
    """The chance that a new claim is open in each month of its life."""
    step = grid.step
    ends = step * np.arange(1, len(grid.new_open) + 1) - (step - 1) / 2
    months = step * (1 + int(grid.new_handled.sum()))
    share = np.exp(np.interp(np.arange(months), ends, np.log(np.maximum(grid.new_open, 1e-300))))
    early = min(months, int(1.5 * step))
    if data.claims is None:
        share[:early] = early_curve(grid.pattern.ages.tolist(), np.exp(grid.pattern.log_open).tolist(), step, early)
    else:
        claims, complete_from, _ = data.claims_in_scope(options.earlier_origins)
        rates = fit_rates(claims, data.calendar.month, options.latest, complete_from)
        share[:early] = waiting(rates["closure"].continued(early))
    return share


def _open_by_origin(grid: CountGrid) -> dict[int, Floats]:
    """Exhibit 14: for each report period with a whole history, the share of its claims open at each period end."""
    triangle, length = grid.counts.open, grid.open.shape[1]
    column = {age: index for index, age in enumerate(triangle.ages)}
    history = {}
    for row, age in enumerate(triangle.current_ages):
        past = [column.get(each) for each in range(grid.step, age, grid.step)]
        if grid.counts.basis == "report" and age % grid.step == 0 and grid.ultimate[row] > 0 and None not in past:
            counts = np.r_[triangle.values[row, np.array(past, dtype=int)], grid.open[row]][:length]
            if not np.isnan(counts).any():
                history[row] = counts / grid.ultimate[row]
    return history


def _cost_per_claim(data: UlaeData, grid: CountGrid, rows: list[int], trended: Floats) -> pd.DataFrame:
    """Exhibit 13. The trended cost is at the level of claims reported in the first future period."""
    triangle = grid.counts.open
    own_level = trended / data.cost_growth ** (triangle.current_ages[rows] / 12)
    return pd.DataFrame(
        {
            "origin": [triangle.origins[row] for row in rows],
            "ultimate_claims": grid.ultimate[rows],
            "total_cost": own_level * grid.ultimate[rows],
            "cost_per_claim": own_level,
            "trended_cost_per_claim": trended,
        }
    )


def _open_ratios(grid: CountGrid, standards: Standards, first_cost: float) -> pd.DataFrame:
    pattern, step = grid.pattern, grid.step
    starts = pattern.ages[:-1] if len(pattern.ages) > 1 else pattern.ages
    annual = months_by_band(standards.bands, starts, step, np.minimum(starts, step)) @ np.array(standards.costs)
    return pd.DataFrame(
        {
            "age_months": pattern.ages,
            "open_counts": pattern.way,
            "selected": pattern.selected,
            "open_share": np.exp(pattern.log_open).round(11),
            "annual_cost": np.r_[first_cost, annual][: len(pattern.ages)],
        }
    )
