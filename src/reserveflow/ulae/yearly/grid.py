"""Open claims at each future year end, on the paper's yearly grid (Spalla 2001, Exhibit 9), with any tail.

Triangles by quarter give a grid by quarter.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.tables.ulae import ULAE_OPEN_RATIOS
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.count_options import CountOptions, Tail
from reserveflow.ulae.estimate import Remark, sums, warning
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.monthly.closing import claimant_mix, mortality_of
from reserveflow.ulae.monthly.rates import POOL_EVENTS
from reserveflow.ulae.tail import LAST_AGE, check_tail_rate, mixed, no_tail
from reserveflow.ulae.yearly.grid_ages import mean_age
from reserveflow.ulae.yearly.grid_counts import GridCounts, grid_counts
from reserveflow.ulae.yearly.grid_pattern import NONE_LEFT, Pattern, fit_pattern

WAYS = {
    "ratio_to_ultimate": "ratios of open claims to the ultimate count",
    "link_ratio": "link ratios of open claims",
    "closure_rate": "ratios of closed claims to those open before",
}


@dataclass(frozen=True, eq=False)
class CountGrid:
    """`open` has a row for each origin, and a column for the valuation date and for the end of each future step.

    `handled` says which steps are reserved for. `new_open` and `new_handled` are the same for one claim reported in
    a period: from the end of that period on. `outliving` is the count still open when a grid with no tail stops.
    """

    counts: GridCounts
    pattern: Pattern
    tail: Tail
    ultimate: Floats
    open: Floats
    handled: Floats
    new_open: Floats
    new_handled: Floats
    description: str
    figures: Mapping[str, float]
    remarks: tuple[Remark, ...]

    @property
    def step(self) -> int:
        return self.counts.open.origin_months

    @property
    def ages(self) -> np.ndarray:
        """Each origin's age at each column of `open`."""
        return np.asarray(self.counts.open.current_ages[:, None] + self.step * np.arange(self.open.shape[1]))

    def closure_variance(self, cost: Floats) -> float:
        """Mack's process and estimation variance of the sum of `open` times `cost`."""
        pattern = self.pattern
        if not len(pattern.spread):
            return 0.0
        # What one more open claim at the end of a step would cost from then on.
        to_come = (self.open * cost)[:, ::-1].cumsum(axis=1)[:, ::-1]
        value = np.divide(to_come, self.open, out=np.zeros(to_come.shape), where=self.open > NONE_LEFT)[:, 1:]
        link = np.clip(np.rint((self.ages[:, :-1] - pattern.ages[0]) / self.step), 0, len(pattern.spread) - 1)
        link = link.astype(int)
        process = (self.open[:, :-1] * pattern.spread[link] * value**2).sum()
        moves = sums(link.ravel(), (self.open[:, :-1] * value).ravel(), len(pattern.spread))
        return float(process + (moves**2 * pattern.spread / pattern.behind).sum())

    def open_counts(self) -> pd.DataFrame:
        """Exhibit 9: the open claims seen, and those projected."""
        seen = self.counts.open.to_frame().rename(columns={"value": "open_claims"}).assign(projected=False)
        row, step = cells = np.nonzero((self.handled > 0) & (self.open[:, :-1] >= 0.01))
        ahead = {
            "origin": np.array(self.counts.open.origins)[row],
            "age_months": self.ages[row, step + 1],
            "open_claims": self.open[:, 1:][cells],
            "projected": True,
        }
        both = pd.concat([seen, pd.DataFrame(ahead)]) if len(row) else seen
        return both.sort_values(["origin", "age_months"], ignore_index=True)


def project_grid(data: UlaeData, options: CountOptions) -> CountGrid:
    counts = grid_counts(data, options.earlier_origins)
    triangle, step = counts.open, counts.open.origin_months
    earlier = None if data.closing is None else data.closing.get(ULAE_OPEN_RATIOS)
    pattern = fit_pattern(counts, options, earlier)
    remarks = [*counts.remarks, *pattern.remarks, *check_tail_rate(options.tail_closure_rate)]
    tail, last_age, last = options.tail, int(pattern.ages[-1]), pattern.mean_ages[-1]

    if (triangle.latest_index < 0).any():
        raise CannotFit(f"origin {triangle.origins[triangle.latest_index.argmin()]} has no count of open claims")
    ages = triangle.current_ages
    seen_at = np.array(triangle.ages)[triangle.latest_index]
    if (stale := (seen_at < ages) & (triangle.latest > 0)).any():
        message = (
            f"{stale.sum()} origins, the first being {triangle.origins[stale.argmax()]}, have no count of open claims "
            f"at {triangle.as_of}, so it is projected from their last one. Add the latest diagonal."
        )
        remarks.append(warning("ulae_stale_open_counts", message, int(stale.sum())))
    seen, now = mean_age(seen_at, step), mean_age(ages, step)
    reported = counts.reported[np.arange(len(ages)), triangle.latest_index]
    ultimate = reported / np.interp(seen, pattern.mean_ages, pattern.developed)

    log_tail, figures, words = _tail(data, counts, pattern, options, tail, float(ultimate.mean()), remarks)
    beyond = int((log_tail > np.log(1e-9)).sum()) if tail != "none" else 0
    steps = -(-min(last_age + beyond, LAST_AGE) // step) + 1

    def read(logs: Floats, at: Floats) -> Floats:
        return pattern.read(logs, at) + np.interp(at - last, np.arange(len(log_tail)), log_tail)

    at = np.column_stack([seen, now[:, None] + step * np.arange(steps + 1)])
    path = np.empty(at.shape)
    path[:, 0] = triangle.latest
    stay = np.exp(np.diff(read(pattern.log_stay, at), axis=1))
    joining = ultimate[:, None] * np.diff(np.interp(at, pattern.mean_ages, pattern.developed), axis=1)
    from_ultimate = ultimate[:, None] * np.exp(read(pattern.log_open, at))
    for column in range(1, at.shape[1]):
        path[:, column] = path[:, column - 1] * stay[:, column - 1]
        if pattern.way == "closure_rate":
            path[:, column] = np.maximum(path[:, column] + joining[:, column - 1], 0)
        elif pattern.way == "ratio_to_ultimate":
            # An origin already past the last age goes on from its own count.
            on_grid = (at[:, column] > at[:, column - 1]) & (at[:, column - 1] < last)
            path[on_grid, column] = from_ultimate[on_grid, column]
    is_open = path[:, 1:]

    stops_at = last_age if tail == "none" else LAST_AGE
    handled = (ages[:, None] + step * np.arange(steps) < stops_at).astype(float)
    new_open = np.exp(read(pattern.log_open, mean_age(step * np.arange(1, steps + 2), step)))
    new_handled = (step * np.arange(1, steps + 1) < stops_at).astype(float)
    if tail == "none":
        outliving = is_open[np.arange(len(ages)), handled.sum(axis=1).astype(int)].sum()
        remarks += no_tail(last_age, float(outliving))
    average = f"{'simple' if options.average == 'simple' else 'volume-weighted'} averages of"
    span = f"the latest {options.latest} years" if options.latest else "all years"
    description = f"Open claims are projected by {WAYS[pattern.way]} ({average} {span}), {words}."
    figures |= {"open_claims": float(is_open[:, 0].sum()), "last_observed_age": last_age}
    return CountGrid(
        counts, pattern, tail, ultimate, is_open, handled, new_open, new_handled, description, figures, tuple(remarks)
    )


def _tail(
    data: UlaeData,
    counts: GridCounts,
    pattern: Pattern,
    options: CountOptions,
    tail: Tail,
    claims_a_period: float,
    remarks: list[Remark],
) -> tuple[Floats, dict[str, float], str]:
    """The log of the share still open at each month past the last age."""
    last_age, months = int(pattern.ages[-1]), np.arange(LAST_AGE + 1)
    if tail == "mortality":
        mortality = mortality_of(data)
        ages, weights, about_ages = claimant_mix(data, data.claims, options)
        remarks += [*mortality.check(), *about_ages]
        dying = mixed(mortality.monthly(ages + pattern.mean_ages[-1] / 12, LAST_AGE), weights)
        log_tail = np.r_[0, np.log(np.maximum(1 - dying, NONE_LEFT)).cumsum()]
        return log_tail, {}, f"and past {last_age} months by the mortality table"

    yearly = options.tail_closure_rate or _last_closure_rate(pattern, claims_a_period)
    if tail == "none":
        # A last step that straddles the last age still closes at the last rate.
        return months / 12 * np.log(max(1 - yearly, NONE_LEFT)), {}, f"with no tail past {last_age} months"
    if not yearly and pattern.log_open[-1] <= np.log(NONE_LEFT):
        yearly = 1.0  # every claim has closed by the last age
    if not yearly:
        raise CannotFit(
            f"open claims do not fall with age, so nothing shows how fast those still open at {last_age} months will "
            "close. Under [ulae.estimates.NAME], give the share that closes each year, like tail_closure_rate = 0.2, "
            'or tail = "none" if they need no more handling'
        )
    words = f"with {yearly:.1%} a year closing past {last_age} months"
    return months / 12 * np.log(max(1 - yearly, NONE_LEFT)), {"tail_closure_rate": yearly}, words


def _last_closure_rate(pattern: Pattern, claims_a_period: float) -> float:
    """The yearly rate over the last steps: two years of them, or as many as it takes to hold enough closures."""
    logs, at = np.r_[0, pattern.log_open], np.r_[0, pattern.mean_ages]
    closures = claims_a_period * (np.exp(logs) - np.exp(logs[-1]))
    starts = np.flatnonzero((closures >= POOL_EVENTS) & (at <= at[-1] - 24))
    start = starts[-1] if len(starts) else int(len(at) > 2 and logs[1] > logs[-1])
    return max(0.0, float(1 - np.exp((logs[-1] - logs[start]) * 12 / (at[-1] - at[start]))))
