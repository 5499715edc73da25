"""The over-dispersed Poisson bootstrap of the chain ladder, with process error."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import LEVELS, Columns, Estimate, parameters, residuals, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import Mask
from reserveflow.loss.patterns.development import Development, end_ages, latest_ages
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.pooling import develop_measure
from reserveflow.loss.patterns.variability import tail_variability, variability
from reserveflow.loss.projection import developed_estimate
from reserveflow.loss.ranges.distribution import with_errors
from reserveflow.loss.registry import method
from reserveflow.triangles.triangle import Floats

CHUNK = 2500  # simulations at a time; part of what a seed means, so changing it changes every result
MOST_DISCARDED = 0.25
COLLAPSED = 0.2  # of a column's expected sum; a factor divided by less has no finite variance to speak of


class BootstrapOptions(DevelopmentOptions):
    simulations: int = Field(default=10_000, ge=100, le=10_000_000)
    seed: int = 0
    tail_std_error: float | None = Field(default=None, ge=0)


@dataclass(frozen=True, eq=False)
class Model:
    """Origins are rows and ages columns."""

    fitted: Floats  # expected increments
    seen: Mask  # the cells that a pseudo-triangle holds
    averaged: Mask  # the link ratios that its factors are averaged from
    factors: Floats  # as selected, the tail last
    ahead: Floats  # the part of each step that is still to come
    early: Floats  # the part of the first cell that is still to come
    exposure_share: Floats
    pool: Floats
    scale: float
    tail_std_error: float


@method("bootstrap", BootstrapOptions)
def bootstrap(experience: Experience, options: BootstrapOptions) -> Estimate:
    """England and Verrall's bootstrap: resample Pearson residuals, refit the factors, then draw gamma payments.

    Assumes independent increments with variance = scale × mean. The pseudo-triangles are built from the selected
    factors and refitted with the same exclusions. The reserve is the chain ladder's, and the range is centred on it.
    """
    development = develop_measure(experience, options)
    estimate = developed_estimate(experience, options.measure, development)
    model, misses = _model(development, options, experience.to_age_months)
    random = experience.random(options.seed)

    totals, sums = [], np.zeros((2, len(estimate.origins)))
    for done in range(0, options.simulations, CHUNK):
        reserves = _simulate(model, min(CHUNK, options.simulations - done), random)
        totals.append(reserves.sum(axis=0))
        sums += [((reserves - estimate.reserve[:, None]) ** power).sum(axis=1) for power in (1, 2)]
    total = np.concatenate(totals)
    discarded = 1 - len(total) / options.simulations
    cause = "pseudo-triangles have a column that sums to next to nothing, as the data is too thin or erratic"
    if discarded > MOST_DISCARDED:
        raise CannotFit(f"{discarded:.0%} of the {cause}; use mack, or a method based on premium")
    if discarded:
        message = (
            f"{options.simulations - len(total):,} of the {options.simulations:,} simulations are discarded, as the "
            "data is too thin or erratic. Treat the extreme percentiles with caution."
        )
        estimate = estimate.noting(warning("unstable_bootstrap", message))
    if (model.fitted < 0).any():
        message = "Some expected increments are negative, and are given the variance of a positive one of that size."
        estimate = estimate.noting(warning("negative_increments", f"{message} Mack's model suits such data better."))

    mean_miss, mean_square = sums / len(total)
    by_origin = np.sqrt(np.maximum(mean_square - mean_miss**2, 0))
    by_origin[~model.ahead.any(axis=1) & (model.early == 0)] = 0
    percentiles = np.percentile(total, LEVELS) - total.mean() + estimate.total
    fit = {"scale": model.scale, "simulations": len(total), "simulated_mean": total.mean()}
    estimate = estimate.noting(loss_residuals=misses, loss_parameters=parameters(development.tail_parameters | fit))
    return with_errors(estimate, by_origin, float(total.std()), percentiles)


def _model(development: Development, options: BootstrapOptions, to_age: int | None) -> tuple[Model, Columns]:
    links, triangle, pattern = development.links, development.triangle, development.pattern
    if len(links.ages) < 2:
        raise CannotFit("a triangle with one age has no residuals to resample; use chain_ladder")
    shares = np.diff(pattern.at(links.ages), prepend=0.0)
    shares[np.abs(shares) < 1e-12] = 0
    actual = np.column_stack([links.start[:, 0], links.end - links.start])
    counts = np.column_stack([~np.isnan(actual[:, 0]) & (links.used | ~links.known)[:, 0], links.used])

    # Residuals are measured from each origin's level in the cells that count, so an exclusion leaves no trace.
    share_counted = (counts * shares).sum(axis=1)
    level = np.where(share_counted > 0, actual.sum(axis=1, where=counts) / share_counted, 0.0)
    expected = np.outer(level, shares)
    counts &= expected != 0
    pearson = np.where(counts, (actual - expected) / np.sqrt(np.abs(expected)), 0.0)
    freedom = counts.sum() - (counts.any(axis=0).sum() + counts.any(axis=1).sum() - 1)
    if freedom < 1 or not counts.any():
        raise CannotFit("the triangle has no more cells than parameters, so it has no residuals; use chain_ladder")
    scale = float((pearson**2).sum() / freedom)
    # A cell that is alone in its row or column fits exactly by construction, and says nothing about noise.
    pool = pearson[counts & (counts.sum(axis=0) > 1) & (counts.sum(axis=1) > 1)[:, None]]
    pool = (pool - pool.mean()) * np.sqrt(scale) / pool.std() if len(pool) and pool.std() else np.zeros(1)

    start, end = latest_ages(triangle), end_ages(triangle, to_age)
    first = np.minimum(end, links.ages[0])
    model = Model(
        fitted=np.outer(triangle.latest * development.to_ultimate, shares),
        seen=links.ages <= np.maximum(start, links.ages[0])[:, None],
        averaged=np.where(links.used.any(axis=0), links.used, links.known),
        factors=np.append(development.factors, development.tail),
        ahead=development.ahead(end),
        early=np.where(start < first, (pattern.at(first) - pattern.at(start)) / shares[0], 0.0),
        exposure_share=triangle.exposure_share,
        pool=pool,
        scale=scale,
        tail_std_error=_tail_error(development) if options.tail_std_error is None else options.tail_std_error,
    )
    standardized = pearson / (np.sqrt(scale) or 1)
    return model, residuals(triangle, counts, links.ages, actual=actual, fitted=expected, residual=standardized)


def _tail_error(development: Development) -> float:
    try:
        return tail_variability(development, variability(development))[1]
    except CannotFit:
        return abs(development.tail - 1) / 2


def _simulate(model: Model, size: int, random: np.random.Generator) -> Floats:
    """Reserves by origin (rows) and simulation, less any simulation whose factors make no sense."""
    origins, ages = model.fitted.shape
    cumulative, to_date, rising, falling = np.zeros((4, origins, size))
    sound = np.ones(size, dtype=bool)

    def resample(age: int) -> None:
        rows = model.seen[:, age]
        fitted = model.fitted[rows, age, None]
        drawn = model.pool[random.integers(len(model.pool), size=(len(fitted), size))]
        cumulative[rows] += fitted + drawn * np.sqrt(np.abs(fitted))
        to_date[rows] = cumulative[rows]

    def expect(rows: Mask, increments: Floats) -> None:
        rising[rows] += np.maximum(increments, 0)
        falling[rows] += np.maximum(-increments, 0)

    resample(0)
    expect(model.early > 0, (cumulative * model.early[:, None])[model.early > 0])
    to_date -= cumulative * model.early[:, None]
    for step in range(ages):
        growth = np.full(size, model.factors[step] - 1)
        rows = ~model.seen[:, step + 1] if step < ages - 1 else np.ones(origins, dtype=bool)
        if step < ages - 1:
            behind = model.averaged[:, step]
            before = cumulative[behind].sum(axis=0)
            resample(step + 1)
            if rows.any() and (usual := model.fitted[behind, : step + 1].sum()) > 0:
                growth = cumulative[behind].sum(axis=0) / before - 1
                sound &= before > COLLAPSED * usual
        elif model.tail_std_error and model.factors[step] > 1:
            shape = (growth[0] / model.tail_std_error) ** 2
            growth *= random.standard_gamma(shape, size) / shape
        elif model.tail_std_error:
            growth += model.tail_std_error * random.standard_normal(size)
        increments = cumulative[rows] * growth
        expect(rows, increments * model.ahead[rows, step, None])
        cumulative[rows] += increments

    to_come = np.array([rising[:, sound], falling[:, sound]])
    if model.scale > 0:
        # Gamma payments that share a scale sum to a gamma, so one draw stands for all of an origin's cells.
        to_come = random.standard_gamma(to_come / model.scale) * model.scale
    share = model.exposure_share[:, None]
    return share * (to_come[0] - to_come[1]) - (1 - share) * to_date[:, sound]
