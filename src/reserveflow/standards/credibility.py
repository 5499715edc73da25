"""Limited fluctuation and greatest accuracy credibility.

Sources: Carlson (1964) for the square-root rule; Arata (1981), section I, for the full-credibility standard by formula
and by simulation; Philbrick (1981) for Z = N / (N + K). The estimate of K is Bühlmann and Straub's.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

TRIALS = 4_000
MOST_SIMULATED_CLAIMS = 3_000  # beyond this the error falls with the square root, as the formula says
DRAWS_AT_ONCE = 1_000_000


def full_credibility(tolerance: float = 0.05, probability: float = 0.90, cv: float = 0.0) -> float:
    """The claims needed to be within `tolerance` with `probability`: 1,082 for ±5% at 90%, times 1 + CV²."""
    return (NormalDist().inv_cdf((1 + probability) / 2) / tolerance) ** 2 * (1 + cv**2)


def simulated_errors(claims: float, cv: float, trials: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Arata's trials: total cost over expected cost, less 1, for a Poisson number of lognormal claims."""
    counts = rng.poisson(claims, trials)
    sigma = np.sqrt(np.log1p(cv**2))
    totals = []
    for batch in np.array_split(counts, 1 + int(counts.sum()) // DRAWS_AT_ONCE):
        sizes = rng.lognormal(-(sigma**2) / 2, sigma, int(batch.sum()))
        totals.append(np.bincount(np.repeat(np.arange(len(batch)), batch), sizes, len(batch)))
    return np.concatenate(totals) / claims - 1


def simulated_full_credibility(tolerance: float, probability: float, cv: float, rng: np.random.Generator) -> float:
    """Simulate near the formula's volume, then scale the volume by the error that the trials really show."""
    claims = min(full_credibility(tolerance, probability, cv), MOST_SIMULATED_CLAIMS)
    error = np.quantile(np.abs(simulated_errors(claims, cv, TRIALS, rng)), probability)
    return float(claims * (error / tolerance) ** 2)


def limited_fluctuation(volume: ArrayLike, full: ArrayLike) -> NDArray[np.float64]:
    """The square-root rule."""
    return np.minimum(1.0, np.sqrt(np.asarray(volume, dtype=float) / np.asarray(full, dtype=float)))


def greatest_accuracy(volume: ArrayLike, process_variance: float, variance_of_means: float) -> NDArray[np.float64]:
    """Z = N / (N + K), where K = expected process variance / variance of the hypothetical means."""
    n = np.asarray(volume, dtype=float)
    return n / (n + process_variance / variance_of_means) if variance_of_means > 0 else np.zeros_like(n)


def variance_of_means(means: ArrayLike, volume: ArrayLike, process_variance: float) -> float:
    """How much two or more groups' true means differ: their observed spread, less what chance explains."""
    x, n = np.asarray(means, dtype=float), np.asarray(volume, dtype=float)
    spread = n @ (x - np.average(x, weights=n)) ** 2
    return max(0.0, float((spread - (len(x) - 1) * process_variance) / (n.sum() - n @ n / n.sum())))
