"""Clark's growth curves."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.development import end_ages, latest_ages
from reserveflow.loss.distribution import with_errors
from reserveflow.loss.estimate import Estimate, parameters, residuals, warning
from reserveflow.loss.experience import Experience, ExposureBase
from reserveflow.loss.judgment import Age
from reserveflow.loss.pattern import Pattern, average_age, earned_share
from reserveflow.loss.projection import estimate_of, showing, with_pattern
from reserveflow.loss.registry import EstimateOptions, method
from reserveflow.triangles.triangle import Floats, Triangle

STEP = 1e-4  # for derivatives in the logs of the shape and the scale
HEAVY_TAIL = 0.05


class ClarkOptions(EstimateOptions):
    """With an `exposure` it is Clark's Cape Cod form: one loss ratio instead of an ultimate for each origin."""

    curve: Literal["loglogistic", "weibull"] = "loglogistic"
    exposure: ExposureBase | None = None
    max_age_months: Age = 600


@method("clark", ClarkOptions)
def clark(experience: Experience, options: ClarkOptions) -> Estimate:
    """Expected increment = ultimate × (G(to) − G(from)), fitted by maximum likelihood (Clark, 2003).

    G is x^ω / (x^ω + θ^ω) or 1 − exp(−(x/θ)^ω), with x the time since the average accident. Assumes independent
    over-dispersed Poisson increments. Parameter errors come from the information matrix.
    """
    triangle = experience.triangle(options.measure)
    share, start, months = triangle.exposure_share, latest_ages(triangle), triangle.origin_months
    if options.max_age_months < max(triangle.ages[-1], months):
        raise CannotFit(f"max_age_months is {options.max_age_months}, which the triangle has passed; raise it")
    volume = _volumes(experience, triangle, options)  # origins by levels: ultimates = volume @ levels
    cells = triangle.known & volume.any(axis=1)[:, None]
    row, column = np.nonzero(cells)
    to_age, amount = np.array(triangle.ages)[column], triangle.values[cells]
    first = np.diff(row, prepend=-1) > 0
    from_age, actual = np.where(first, 0, np.roll(to_age, 1)), np.where(first, amount, amount - np.roll(amount, 1))
    freedom = len(actual) - volume.shape[1] - 2
    if freedom < 1 or len(set(to_age)) < 3:
        raise CannotFit("a growth curve needs three ages and more cells than parameters; use a benchmark pattern")

    def earned(ages: Floats) -> Floats:
        return np.where(ages == triangle.current_ages[-1], share[-1], earned_share(ages, months))

    def growth(ages: Floats, curve: Floats) -> Floats:
        return earned(ages) * (1 - undeveloped(ages, curve))

    def undeveloped(ages: Floats, curve: Floats) -> Floats:
        power = (average_age(ages, months) / np.exp(curve[1])) ** np.exp(curve[0])
        return 1 / (1 + power) if options.curve == "loglogistic" else np.exp(-power)

    def emerging(curve: Floats) -> Floats:
        # Written so that a late, tiny increment is not lost in the difference of two shares near 1.
        before, after = earned(from_age), earned(to_age)
        shares = after - before + before * undeveloped(from_age, curve) - after * undeveloped(to_age, curve)
        return np.maximum(shares, 1e-300)

    def best_levels(curve: Floats) -> Floats:
        return (triangle.latest @ (volume > 0)) / (growth(start, curve) @ volume)

    def log_likelihood(curve: Floats) -> float:
        expected = (volume @ best_levels(curve))[row] * emerging(curve)
        return float((actual * np.log(expected / actual.sum())).sum() / actual.sum())

    curve = _maximum(log_likelihood, np.log([1.5, np.average(to_age, weights=np.abs(actual))]))
    levels = best_levels(curve)
    whole = volume @ levels
    expected = whole[row] * emerging(curve)
    pearson = (actual - expected) / np.sqrt(expected)
    scale = float((pearson**2).sum() / freedom)

    def score(curve: Floats) -> Floats:
        """The slope of the log likelihood in each log level and in the curve's two parameters."""
        shares = emerging(curve)
        miss = actual - whole[row] * shares
        return np.append(miss @ (volume > 0)[row], miss @ (_slopes(emerging, curve) / shares[:, None]))

    information = np.diag(np.append(expected @ (volume > 0)[row], [0, 0]))
    information[:, -2:] = -_slopes(score, curve)
    information[-2:, :-2] = information[:-2, -2:].T
    if np.linalg.eigvalsh(information).min() <= 0 or scale > 1e3 * np.abs(actual).sum():
        raise CannotFit(f"the data does not follow a {options.curve} curve; try the other curve, or chain_ladder")
    covariance = scale * np.linalg.inv(information)

    last = options.max_age_months
    ages = np.unique(
        [*triangle.ages, *range(triangle.ages[-1], last, months), min(experience.to_age_months or last, last), last]
    )
    limit = float(growth(np.array(last), curve))
    pattern = Pattern(ages.astype(float), growth(ages, curve) / limit, months)
    ultimate = triangle.latest + whole * (share * limit - growth(start, curve))
    estimate = estimate_of(experience, options.measure, ultimate, None if options.measure == "incurred" else pattern)

    end = np.minimum(end_ages(triangle, experience.to_age_months), last)

    def to_come(curve: Floats) -> Floats:
        return np.where(end > start, whole * (share * growth(end, curve) - growth(start, curve)), 0.0)

    gradient = np.column_stack([to_come(curve)[:, None] * (volume > 0), _slopes(to_come, curve)])
    process, estimation = scale * np.abs(to_come(curve)), gradient @ covariance @ gradient.T
    in_tail = growth(np.maximum(end, triangle.ages[-1]), curve) - growth(np.array(triangle.ages[-1]), curve)

    names, logs = ["shape", "scale_months"], np.sqrt(np.diag(covariance))
    fit = dict(zip(names, np.exp(curve), strict=True)) | ({"loss_ratio": levels[0]} if options.exposure else {})
    errors = {name: value * log for (name, value), log in zip(fit.items(), [*logs[-2:], logs[0]], strict=False)}
    by_cell = {"actual": actual, "fitted": expected, "residual": pearson / (np.sqrt(scale) or 1)}
    placed = {name: _placed(cells, values) for name, values in by_cell.items()}
    estimate = with_pattern(replace(estimate, tail=whole * share * in_tail), pattern).noting(
        loss_parameters=parameters(fit | {"scale": scale}, errors),
        loss_residuals=residuals(triangle, cells, triangle.ages, **placed),
    )
    estimate = showing(estimate, to_ultimate=1 / pattern.at(start), formula="development")
    if options.exposure:
        estimate = showing(estimate, expected=whole * share * limit, formula="expected")
    elif (empty := triangle.latest == 0).any():
        message = f"Nothing has emerged for {experience.name(empty)}, so nothing more is expected there."
        estimate = estimate.noting(warning("nothing_to_develop", f"{message} Give the estimate an exposure."))
    if "max_age_months" not in options.model_fields_set and 1 - limit > HEAVY_TAIL:
        message = f"The curve is only {limit:.0%} developed at age {last}, so the age at which it stops matters."
        estimate = estimate.noting(warning("tail_fit", f"{message} Choose max_age_months."))
    return with_errors(
        estimate, np.sqrt(process + np.diag(estimation)), float(np.sqrt(process.sum() + estimation.sum()))
    )


def _volumes(experience: Experience, triangle: Triangle, options: ClarkOptions) -> Floats:
    if options.exposure:
        volume = (experience.exposure(options.exposure) / triangle.exposure_share)[:, None]
        if (none := (volume[:, 0] == 0) & (triangle.latest != 0)).any():
            raise CannotFit(f"{options.exposure} is zero for {experience.name(none)} despite losses; correct it")
    elif (negative := triangle.latest < 0).any():
        raise CannotFit(f"{options.measure} to date is negative for {experience.name(negative)}; give an exposure")
    else:
        volume = np.eye(len(triangle.origins))[:, triangle.latest > 0]
    if triangle.latest.sum() <= 0:
        raise CannotFit("no loss has emerged to fit a curve to; use expected_loss_ratio")
    return volume


def _maximum(log_likelihood: Callable[[Floats], float], guess: Floats) -> Floats:
    from scipy.optimize import minimize

    bounds = np.log([(0.05, 10), (0.01, 5000)])
    tolerance = {"xatol": 1e-9, "fatol": 1e-15, "maxfev": 1000}
    found = minimize(
        lambda curve: -log_likelihood(curve), guess, method="Nelder-Mead", bounds=bounds, options=tolerance
    )
    if not np.isfinite(found.fun) or np.abs(found.x[:, None] - bounds).min() < 1e-3:
        raise CannotFit(
            "no growth curve fits: the amounts fall with age, or show no sign of levelling off; use chain_ladder"
        )
    curve: Floats = found.x
    return curve


def _slopes(function: Callable[[Floats], Floats], curve: Floats) -> Floats:
    return np.column_stack(
        [(function(curve + step) - function(curve - step)) / (2 * STEP) for step in STEP * np.eye(2)]
    )


def _placed(cells: np.ndarray, values: Floats) -> Floats:
    grid = np.zeros(cells.shape)
    grid[cells] = values
    return grid
