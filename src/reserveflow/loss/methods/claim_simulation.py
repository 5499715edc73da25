"""Arata's claim-by-claim simulation, for a book too small for its triangles to show their own variation."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.default.patterns import evidence
from reserveflow.loss.default.recent_factors import ratio
from reserveflow.loss.estimate import LEVELS, Estimate, assumed, parameters
from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.blend import blend
from reserveflow.loss.origins import years_apart
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.loss.projection import estimate_of
from reserveflow.loss.ranges.distribution import with_errors
from reserveflow.loss.registry import EstimateOptions, method
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats

MOST_DRAWS = 200_000_000
_CHUNK = 1_000_000


class ClaimSimulationOptions(EstimateOptions):
    """`claims` and `severity` are those expected in a whole period, at the latest origin's cost level.

    The defaults of `severity_cv` and `settlement_years` are Arata's. `parameter_error` is what his ranges imply.
    """

    claims: float | None = Field(default=None, gt=0)
    severity: float | None = Field(default=None, gt=0)
    severity_trend: float = Field(default=0.0, gt=-1, lt=1)
    severity_cv: float = Field(default=3.0, ge=0, le=20)
    parameter_error: float = Field(default=0.09, ge=0, le=1)
    settlement_years: float = Field(default=5.0, ge=1, le=100)
    simulations: int = Field(default=5_000, ge=100, le=1_000_000)
    seed: int = Field(default=0, ge=0)


@method("claim_simulation", ClaimSimulationOptions)
def claim_simulation(experience: Experience, options: ClaimSimulationOptions) -> Estimate:
    """Unpaid loss = (open claims + a Poisson number of others) × a lognormal size for each × parameter error.

    From Arata, Computer Simulation and the Actuary (1981), Appendix D. He scales the range of a whole year's losses
    by the time left to settle and adds the years' bounds; here the unsettled claims themselves are simulated, with
    one parameter error for all origins. Without `severity`, the mean size is the reserve of `blend` per claim.
    """
    if options.measure == "incurred":
        raise CannotFit('it simulates payments; remove measure = "incurred"')
    still_open, unknown = _unsettled(experience, options)
    claims = still_open + unknown
    if options.severity is None:
        base = blend(experience, measure=options.measure)
        estimate = replace(base, workings={}, remarks=(), one_year_std_error=None)
        estimate = estimate.noting(assumed("With no `severity`, the reserve is that of `blend`; the range is its own."))
        unknown = np.where((claims < 1) & (base.reserve != 0), 1 - still_open, unknown)  # a reserve needs a claim
    else:
        sizes = options.severity * (1 + options.severity_trend) ** years_apart(experience.shape)[:, -1]
        paid = experience.triangle(options.measure)
        pattern = _even_settlement(options, paid.origin_months) if options.claims else None
        estimate = estimate_of(experience, options.measure, paid.latest + claims * sizes, pattern)

    claims = still_open + unknown
    if claims.sum() * options.simulations > MOST_DRAWS:
        raise CannotFit(
            f"{claims.sum():,.0f} claims are too many to simulate singly; use bootstrap, or fewer simulations"
        )
    random, sizes = experience.random(options.seed), ratio(estimate.reserve, claims, 0.0)
    counts = still_open.astype(int)[:, None] + random.poisson(unknown[:, None], (len(claims), options.simulations))
    outcomes = sizes[:, None] * np.array([_sums(random, row, options.severity_cv) for row in counts])
    outcomes *= _lognormal(random, options.parameter_error, options.simulations)

    total = outcomes.sum(axis=0)
    percentiles = np.percentile(total, LEVELS)
    fitted = parameters({"open_claims": still_open.sum(), "other_unsettled_claims": unknown.sum()})
    return with_errors(estimate, outcomes.std(axis=1), float(total.std()), percentiles).noting(loss_parameters=fitted)


def _unsettled(experience: Experience, options: ClaimSimulationOptions) -> tuple[Floats, Floats]:
    """By origin: the claims known to be open, and the expected number of others still to settle."""
    shape = experience.shape
    if options.claims:
        settled = _even_settlement(options, shape.origin_months).at(shape.current_ages)
        return np.zeros(len(settled)), options.claims * (shape.exposure_share - settled).clip(0)
    try:
        still_open = experience.triangle("open_count").latest.clip(0).round()
        reported = evidence(experience, "reported_count")
    except CannotFit as cause:
        raise CannotFit(f"it needs reported and closed counts, or the expected `claims` a period ({cause})") from cause
    latest, share = reported.factors.triangle.latest, shape.exposure_share
    # An origin with no claim yet expects the average origin's.
    typical = share * ratio(latest.sum(), (share * reported.developed).sum(), 0.0)
    ultimate = np.where((latest > 0) & (reported.developed > 0), ratio(latest, reported.developed, 0.0), typical)
    return still_open, (ultimate * (1 - reported.developed)).clip(0)


def _even_settlement(options: ClaimSimulationOptions, origin_months: int) -> Pattern:
    """Arata's: claims settle evenly over `settlement_years` from the start of their origin period."""
    ages = np.arange(1.0, round(12 * options.settlement_years) + 1)
    return Pattern(ages, ages / ages[-1] * earned_share(ages, origin_months), origin_months)


def _lognormal(random: np.random.Generator, cv: float, count: int) -> Floats:
    """With mean 1."""
    variance = np.log1p(cv**2)
    return random.lognormal(-variance / 2, np.sqrt(variance), count)


def _sums(random: np.random.Generator, counts: Floats, cv: float) -> Floats:
    """For each trial, the sum of its number of claims of mean 1, a bounded batch of trials at a time."""
    sums = []
    for batch in np.array_split(counts, min(int(counts.sum()) // _CHUNK + 1, len(counts))):
        running = np.append(0.0, _lognormal(random, cv, int(batch.sum())).cumsum())
        sums.append(np.diff(running[batch.cumsum()], prepend=0.0))
    return np.concatenate(sums)
