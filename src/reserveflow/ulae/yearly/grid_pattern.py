"""How a period's claims close from one age of the grid to the next (Spalla 2001, section 4B and Exhibit 9).

- `ratio_to_ultimate`: open claims over the ultimate count, at each age.
- `link_ratio`: open claims over those open at the age before.
- `closure_rate`: claims closed since the age before, over those open then.

The last two agree unless the reported count develops. An accident period does gain claims, so those of them expected
to be still open are first taken out, which leaves the run-off of the claims that were already open.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.errors import CannotFit
from reserveflow.standards.slips import FAR
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.count_options import CountOptions
from reserveflow.ulae.estimate import Remark, assumed
from reserveflow.ulae.experience import MissingData
from reserveflow.ulae.monthly.claim_counts import Ints
from reserveflow.ulae.slips import outside
from reserveflow.ulae.yearly.grid_ages import mean_age, pattern_columns, recent
from reserveflow.ulae.yearly.grid_counts import GridCounts

# Stands for zero where a pattern is read on a log scale.
NONE_LEFT = 1e-12
MOST_LINK_RATIO = 3  # reopenings can raise the count of open claims, but not further than this


@dataclass(frozen=True, eq=False)
class Pattern:
    """At each of `ages`: the selected ratio, the share of the ultimate count that is open, and the share reported.

    `log_stay` accumulates the share of the open claims that each step keeps. `spread` is the variance of that share
    for one claim, and `behind` the number of claims it was measured on.
    """

    way: str
    ages: Ints
    mean_ages: Floats
    selected: Floats
    log_open: Floats
    log_stay: Floats
    developed: Floats
    spread: Floats
    behind: Floats
    remarks: tuple[Remark, ...]

    def read(self, logs: Floats, at: Floats) -> Floats:
        """A log-scale column at these mean ages, from 0 at the start. Past the last age it stays level."""
        return np.asarray(np.interp(at, np.r_[0, self.mean_ages], np.r_[0, logs]))


def _average(
    top: Floats, bottom: Floats, options: CountOptions, periods: int | None
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each column's average ratio (NaN if it has none), and the cells used."""
    used = recent(~np.isnan(top) & (bottom > 0), periods)
    top, bottom = np.where(used, top, 0.0), np.where(used, bottom, 0.0)
    if options.average == "simple":
        top, bottom = np.divide(top, bottom, out=np.zeros(top.shape), where=used), used.astype(float)
    total = bottom.sum(axis=0)
    return np.divide(top.sum(axis=0), total, out=np.full(len(total), np.nan), where=total > 0), used


def _developed(reported: Floats, finished: NDArray[np.bool_]) -> Floats:
    """The share of the ultimate count reported at each age, by chain ladder once the period has ended."""
    both = ~np.isnan(reported[:, :-1] + reported[:, 1:]) & finished[:-1]
    before, after = (np.where(both, each, 0).sum(axis=0) for each in (reported[:, :-1], reported[:, 1:]))
    kept = np.divide(before, after, out=np.ones(len(after)), where=(before > 0) & (after > 0))
    return np.r_[kept[::-1].cumprod()[::-1], 1.0]


def fit_pattern(counts: GridCounts, options: CountOptions, earlier: pd.DataFrame | None) -> Pattern:
    """`earlier` is another valuation's `ulae_open_ratios`, whose ratios replace today's where the ages agree."""
    triangle, length = counts.open, counts.open.origin_months
    columns = pattern_columns(triangle)
    if not len(columns) or not np.nansum(counts.reported):
        raise MissingData("the count triangles hold no claims")
    ages = np.array(triangle.ages)[columns]
    is_open, reported, closed = (each[:, columns] for each in (triangle.values, counts.reported, counts.closed))
    periods = options.latest and options.latest * 12 // length
    by_accident = counts.basis == "accident"
    way = options.open_counts or ("link_ratio" if by_accident else "ratio_to_ultimate")
    if by_accident and way == "ratio_to_ultimate":
        raise CannotFit('ratio_to_ultimate needs counts by report period; use open_counts = "link_ratio"')

    # From a part period to the whole one, the claims that join are not development.
    finished = ages >= length
    developed = np.ones(len(ages)) if by_accident else _developed(reported, finished)
    first, _ = _average(is_open[:, :1], reported[:, :1] / developed[0], options, periods)
    before, after = is_open[:, :-1], is_open[:, 1:]
    gained = np.diff(reported, axis=1)
    if by_accident:
        # First-period reports come late in it and later ones early, so they have had about twice as long to close.
        after = np.clip(after - first[0] ** 2 * gained, 0, None)
    else:
        growth = np.divide(reported[:, 1:], reported[:, :-1], out=np.ones(after.shape), where=reported[:, :-1] > 0)
        before = before * np.where(finished[:-1], 1.0, growth)
    links, used = _average(after, before, options, periods)

    if way == "ratio_to_ultimate":
        selected, _ = _average(is_open, reported / developed, options, periods)
    elif way == "link_ratio":
        selected = np.r_[first, links]
    else:
        closing = np.where(finished[:-1] & (not by_accident), np.diff(closed, axis=1), before - after)
        selected = np.r_[first, _average(closing, before, options, periods)[0]]
    remarks = _select(selected, ages, way, options, earlier)

    stay = np.r_[selected[0], 1 - selected[1:]] if way == "closure_rate" else selected
    log_stay = np.log(np.maximum(stay, NONE_LEFT))
    log_open = log_stay = log_stay if way == "ratio_to_ultimate" else log_stay.cumsum()
    if way == "closure_rate":
        share = [stay[0]]
        for kept, joined in zip(stay[1:], np.diff(developed), strict=True):
            share.append(share[-1] * kept + joined)
        log_open = np.log(np.maximum(share, NONE_LEFT))
    spread, behind = _spread(before, after, used, np.exp(np.diff(log_open)))
    return Pattern(way, ages, mean_age(ages, length), selected, log_open, log_stay, developed, spread, behind, remarks)


def _select(
    selected: Floats, ages: Ints, way: str, options: CountOptions, earlier: pd.DataFrame | None
) -> tuple[Remark, ...]:
    """Put picks, and then an earlier valuation's ratios, in place of the averages. Fill what has no data."""
    remarks: list[Remark] = []
    position = {int(age): index for index, age in enumerate(ages)}
    if strangers := sorted(set(options.picks) - set(position)):
        raise CannotFit(f"picks has the ages {strangers}, but the grid's ages are {list(position)}")
    for age, ratio in options.picks.items():
        if ratio > (MOST_LINK_RATIO if way == "link_ratio" and position[age] else 1):
            raise CannotFit(
                f"picks has {ratio:g} at {age} months, but it is a share of the claims: 24% is written 0.24"
            )
        if (measured := selected[position[age]]) > 0:
            remarks += outside(f"picks.{age}", ratio, measured / FAR, np.inf, f"the data gives {measured:.3g}")
    replacements = dict(options.picks)
    if earlier is not None:
        theirs = earlier[(earlier["open_counts"] == way) & earlier["age_months"].isin(list(position))]
        replacements |= dict(zip(theirs["age_months"], theirs["selected"], strict=True))
        if theirs.empty:
            remarks.append(assumed("The earlier valuation has no open ratios at today's ages, so today's are used."))
    for age, ratio in replacements.items():
        selected[position[age]] = ratio

    missing = np.isnan(selected)
    if missing[0] or (way != "ratio_to_ultimate" and len(ages) > 1 and missing[1:].all() and selected[0] > 0):
        raise CannotFit(f"the count triangles give no {way} at {ages[missing.argmax()]} months. Give one in `picks`")
    for index in np.flatnonzero(missing):
        selected[index] = selected[index - 1]
    if missing.any():
        remarks.append(
            assumed(f"No claims show how many close by ages {ages[missing].tolist()}; the ratio before is used.")
        )
    return tuple(remarks)


def _spread(before: Floats, after: Floats, used: NDArray[np.bool_], kept: Floats) -> tuple[Floats, Floats]:
    """Mack's variance of each step, and no less than the binomial. With under three ratios, the last excess goes on."""
    before, after = np.where(used, before, 0.0), np.where(used, after, 0.0)
    behind, ratios = before.sum(axis=0), used.sum(axis=0)
    mean = after.sum(axis=0) / np.maximum(behind, NONE_LEFT)
    squares = ((after - mean * before) ** 2 / np.maximum(before, NONE_LEFT)).sum(axis=0)
    binomial = np.minimum(kept, 1) * (1 - np.minimum(kept, 1))
    spread, excess = binomial.copy(), 1.0
    for step in range(len(kept)):
        if ratios[step] >= 3:
            spread[step] = max(binomial[step], squares[step] / (ratios[step] - 1))
            excess = spread[step] / binomial[step] if binomial[step] > 0.01 else excess
        else:
            spread[step] *= excess
    return spread, np.maximum(behind, 1.0)
