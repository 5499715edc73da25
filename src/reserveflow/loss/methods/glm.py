"""England and Verrall's framework for stochastic reserving."""

from dataclasses import dataclass, replace

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate, Remark, parameters, residuals, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.fitting.glm_design import Design, GlmOptions, design
from reserveflow.loss.fitting.glm_fit import Fit, least_squares, quasi_likelihood, unit_deviance
from reserveflow.loss.origins import Mask
from reserveflow.loss.patterns.development import end_ages, latest_ages
from reserveflow.loss.patterns.exclusions import excluded_steps
from reserveflow.loss.patterns.link_ratios import steady_columns
from reserveflow.loss.patterns.pattern import Pattern, parts_between
from reserveflow.loss.projection import estimate_of, no_tail, with_pattern
from reserveflow.loss.ranges.distribution import with_errors
from reserveflow.loss.registry import method
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.wording import losses


@dataclass(frozen=True, eq=False)
class Cells:
    """Increments between `edges`. Past the first `seen` columns they are extrapolated."""

    triangle: Triangle
    edges: Floats
    seen: int
    actual: Floats
    counted: Mask
    rows: Mask  # the origins and ages whose expected payments are not zero
    columns: Mask
    remarks: list[Remark]

    @property
    def live(self) -> Mask:
        return self.rows[:, None] & self.columns


@method("glm", GlmOptions)
def glm(experience: Experience, options: GlmOptions) -> Estimate:
    """E[C] = m, Var[C] = scale × m^power, ln m = offset + inflation × t + s(origin) + s(development time).

    England and Verrall (2001), equations 3.3 to 3.5, with the prediction errors of 4.3 and 4.4. Assumes independent
    increments with positive means and one scale. A lognormal model is normal in ln C instead (equation 2.1).
    """
    cells = _cells(experience, options)
    terms = design(experience, options, cells.edges, cells.seen, cells.rows, cells.columns)
    fit, scale, expected, misses = _fit(cells, terms, options)

    experience, remarks = _with_cumulative(experience, options.measure, cells, expected)
    triangle = experience.triangle(options.measure)
    share, start = triangle.exposure_share[:, None], latest_ages(triangle)
    cumulative = expected.cumsum(axis=1)
    typical = np.flatnonzero(cells.rows)[-1]
    paths = [cumulative[row if live else typical] for row, live in enumerate(cells.rows)]
    patterns = [Pattern(cells.edges[1:], path / path[-1], triangle.origin_months) for path in paths]
    to_date = cumulative[:, -1] * [pattern.at(age) for pattern, age in zip(patterns, start, strict=True)]
    ultimate = triangle.latest + share[:, 0] * cumulative[:, -1] - to_date
    estimate = estimate_of(experience, options.measure, ultimate, None if options.measure == "incurred" else patterns)

    future = share * parts_between(cells.edges, start, end_ages(triangle, experience.to_age_months))
    estimate = replace(estimate, tail=(future * expected)[:, cells.seen :].sum(axis=1))
    remarks += _tail_remarks(experience, options, cells, expected[typical], patterns[typical])
    errors = np.sqrt(scale * np.diag(fit.covariance))
    values = dict(zip(terms.names, fit.parameters, strict=True))
    values |= {
        "scale": scale,
        "degrees_of_freedom": fit.freedom,
        "deviance": misses.pop("deviance")[cells.counted].sum(),
    }
    estimate = with_pattern(estimate, patterns[typical]).noting(
        *cells.remarks,
        *remarks,
        loss_parameters=parameters(values, dict(zip(terms.names, errors, strict=True))),
        loss_residuals=residuals(triangle, cells.counted, cells.edges[1:], actual=cells.actual, **misses),
    )
    if np.isnan(scale):
        message = "The model has as many parameters as the triangle has cells, so it gives no prediction error."
        return estimate.noting(warning("no_std_error", f"{message} Choose a smaller model for a range."))
    # An unfinished origin gives back the part of its expected payments to date that stands for later accidents.
    past = (share - 1) * parts_between(cells.edges, 0, start) * future.any(axis=1, keepdims=True)
    by_origin, total = _errors(cells, terms, scale * fit.covariance, scale, expected, future, past, options)
    return with_errors(estimate, by_origin, total)


def _cells(experience: Experience, options: GlmOptions) -> Cells:
    if options.measure in experience.increments:
        triangle = experience.increments[options.measure]
        ages, actual = np.array(triangle.ages), triangle.values
    else:
        triangle = experience.triangle(options.measure)
        steady = steady_columns(triangle)
        ages, actual = np.array(triangle.ages)[steady], np.diff(triangle.values[:, steady], axis=1, prepend=0.0)
    seen, edges = len(ages), np.append(0, ages)
    if seen < 2 or (ages[-1] < triangle.origin_months and not options.max_age_months):
        raise CannotFit(
            f"the triangle reaches only age {ages[-1]}, which shows too little development; use a benchmark"
        )
    counted, remarks = ~np.isnan(actual), list[Remark]()
    for exclusion in options.exclude:
        named, unmatched = excluded_steps(triangle, edges, ~np.isnan(actual), exclusion)
        counted, remarks = counted & ~named, remarks + unmatched

    later = np.empty(0)
    if options.max_age_months and options.max_age_months > ages[-1]:
        step = ages[-1] - ages[-2]
        later = np.append(np.arange(ages[-1] + step, options.max_age_months, step), options.max_age_months)
    padding = (0, 0), (0, len(later))
    actual, counted = np.pad(actual, padding, constant_values=np.nan), np.pad(counted, padding)
    edges = np.append(edges, later)

    free_rows = np.full(len(actual), options.origin_degrees_of_freedom is None)
    free_to = np.inf if options.development == "factor" else min(options.free_to_age_months or 0, ages[-1])
    rows = _live(actual, counted, free_rows, [experience.name(row) for row in np.eye(len(actual), dtype=bool)])
    columns = _live(actual.T, counted.T, edges[1:] <= free_to, [f"age {age:.0f}" for age in edges[1:]])
    if not (actual[counted] > 0).any():
        raise CannotFit("the triangle has no positive increment; use a method based on premium")
    if (empty := ~rows & (latest_ages(triangle) < edges[-1])).any():
        message = f"Nothing has emerged for {experience.name(empty)}, so nothing more is expected there."
        remarks.append(warning("nothing_to_develop", f"{message} Smooth over origins, or use Cape Cod."))
    if (unseen := ~columns & ~(counted & rows[:, None]).any(axis=0)).any():
        message = (
            f"Only origins with no loss have reached age {edges[1:][unseen][0]:.0f}, so no payment is expected then."
        )
        remarks.append(warning("no_development_seen", f"{message} Use a curve for the development."))
    return Cells(triangle, edges, seen, actual, counted & rows[:, None] & columns, rows, columns, remarks)


def _live(actual: Floats, counted: Mask, free: Mask, names: list[str]) -> Mask:
    """Which rows have expected payments. One with a parameter of its own and only zeros has none."""
    nothing = ~(counted & (actual != 0)).any(axis=1)
    for row in np.flatnonzero(free):
        if not counted[row].any():
            raise CannotFit(f"no increment is known for {names[row]}; smooth over it, or use chain_ladder")
        if not nothing[row] and actual[row, counted[row]].sum() <= 0:
            raise CannotFit(
                f"the increments of {names[row]} sum to nothing or less, and the model's are always positive; "
                "smooth over them, exclude the negative ones, or use mack"
            )
    return ~(free & nothing)


def _fit(cells: Cells, terms: Design, options: GlmOptions) -> tuple[Fit, float, Floats, dict[str, Floats]]:
    """The fit, its scale (Pearson's), every cell's expected payment, and the residuals."""
    matrix, offset, actual = terms.matrix(cells.counted), terms.offset[cells.counted], cells.actual[cells.counted]
    if not terms.smooths and np.linalg.matrix_rank(matrix) < matrix.shape[1]:
        raise CannotFit("the known cells are too few to determine the model; use fewer parameters, or a benchmark")
    if options.lognormal and (actual <= 0).any():
        raise CannotFit(
            f"{(actual <= 0).sum()} increment(s) are zero or negative and have no logarithm; "
            "exclude them, or use a variance_power instead of lognormal"
        )
    if options.lognormal:
        fit = least_squares(matrix, np.log(actual) - offset, np.ones(len(actual)), terms.smooths)
    else:
        fit = quasi_likelihood(matrix, offset, actual, options.variance_power, terms.smooths)

    everywhere, fitted = terms.matrix(cells.live), np.zeros(cells.actual.shape)
    fitted[cells.live] = np.exp(everywhere @ fit.parameters + terms.offset[cells.live])
    if options.lognormal:
        pearson = np.log(cells.actual / fitted)
        deviance = pearson**2
    else:
        pearson = (cells.actual - fitted) / fitted ** (options.variance_power / 2)
        deviance = np.maximum(unit_deviance(cells.actual, fitted, options.variance_power), 0)
    freedom = len(actual) - fit.freedom
    scale = float((pearson[cells.counted] ** 2).sum() / freedom) if freedom > 1e-6 else np.nan

    expected = fitted.copy()
    if options.lognormal:
        if np.isnan(scale):
            raise CannotFit("the model has as many parameters as the triangle has cells, so it has no variance")
        # The exponential of the predictor is a median; the mean needs its variance too.
        expected[cells.live] *= np.exp(scale * (1 + ((everywhere @ fit.covariance) * everywhere).sum(axis=1)) / 2)
    spread = np.sqrt(scale) or 1.0
    misses = {"fitted": fitted, "residual": pearson / spread, "deviance": deviance}
    return fit, scale, expected, misses | {"deviance_residual": np.sign(pearson) * np.sqrt(deviance) / spread}


def _errors(
    cells: Cells,
    terms: Design,
    covariance: Floats,
    scale: float,
    expected: Floats,
    future: Floats,
    past: Floats,
    options: GlmOptions,
) -> tuple[Floats, float]:
    """Process variance plus estimation variance, by origin and in total. `future` and `past` weight the cells."""
    counted = cells.live & (future + past != 0)
    row, matrix, amounts = np.nonzero(counted)[0], terms.matrix(counted), ((future + past) * expected)[counted]
    origins = range(len(expected))
    if options.lognormal:
        variance = np.zeros(len(expected))
        np.add.at(
            variance, row, np.exp(((matrix @ covariance) * matrix).sum(axis=1)) * (future * expected)[counted] ** 2
        )
        process = np.expm1(scale) * variance
        shared = (amounts[row == i] @ np.expm1(matrix[row == i] @ covariance @ matrix.T) * amounts for i in origins)
        estimation = np.array([np.bincount(row, each, len(expected)) for each in shared])
    else:
        process = scale * (future * future.max(axis=1, keepdims=True) * expected**options.variance_power)
        process = process.sum(axis=1, where=cells.live)
        gradient = np.array([amounts[row == i] @ matrix[row == i] for i in origins])
        estimation = gradient @ covariance @ gradient.T
    return np.sqrt(process + np.diag(estimation)), float(np.sqrt(process.sum() + estimation.sum()))


def _with_cumulative(
    experience: Experience, measure: str, cells: Cells, expected: Floats
) -> tuple[Experience, list[Remark]]:
    """Where early increments are missing, the model's own stand in for them in the amount to date."""
    if measure not in experience.increments:
        return experience, []
    triangle = cells.triangle
    if (unknown := triangle.latest_index < 0).any():
        raise CannotFit(f"no {measure} increment is known for {experience.name(unknown)}; supply them")
    past = np.arange(cells.seen) <= triangle.latest_index[:, None]
    filled = np.where(triangle.known, triangle.values, expected[:, : cells.seen]).cumsum(axis=1)
    triangles = {**experience.triangles, measure: triangle.with_values(np.where(past, filled, np.nan))}
    message = (
        f"The first increments of {losses(measure)} are missing for "
        f"{experience.name((past & ~triangle.known).sum(axis=1) > 0)}, so the amounts to date and the ultimates "
        "include an estimate of them. The reserve does not depend on them."
    )
    return replace(experience, triangles=triangles), [warning("missing_increments", message)]


def _tail_remarks(
    experience: Experience, options: GlmOptions, cells: Cells, payments: Floats, pattern: Pattern
) -> list[Remark]:
    if len(payments) == cells.seen:
        return no_tail(experience, options.measure, pattern)
    by_month = payments / np.diff(cells.edges)
    if by_month[-1] <= by_month[-2]:
        return []
    message = (
        f"The extrapolated payments are rising at age {cells.edges[-1]:.0f}, so max_age_months alone sets the size "
        "of the tail. Choose a curve that falls, such as a spline."
    )
    return [warning("tail_fit", message)]
