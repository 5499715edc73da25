"""The distribution of a sum of reserves.

Each reserve keeps its own distribution, and a normal copula with the stated correlations joins them. The standard
error of the sum is exact: sqrt(sum of correlation[i, j] * std_error[i] * std_error[j]). Percentiles are simulated.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from reserveflow.company.settings import CompanySettings
from reserveflow.errors import BookError
from reserveflow.triangles.triangle import Floats

LEVELS = np.array([*range(1, 100), 99.5])
_FAR = 7.0  # a normal score that no draw reaches


@dataclass(frozen=True, eq=False)
class Reserve:
    """One segment's selected reserve of one kind. Its `std_error` is `borrowed` if it has none of its own."""

    segment: str
    amount: float
    std_error: float | None = None
    levels: Floats | None = None
    percentiles: Floats | None = None
    borrowed: bool = False

    def at(self, scores: Floats) -> Floats:
        """The outcome at each standard normal score."""
        if self.levels is not None and self.percentiles is not None:
            knots, values = ndtri(self.levels / 100), self.percentiles
            slopes = np.diff(values) / np.diff(knots)
            low, high = values[0] - slopes[0] * (_FAR + knots[0]), values[-1] + slopes[-1] * (_FAR - knots[-1])
            return np.asarray(np.interp(scores, np.r_[-_FAR, knots, _FAR], np.r_[low, values, high]))
        if not self.std_error or self.amount <= 0:
            return self.amount + (self.std_error or 0.0) * scores
        sigma = np.sqrt(np.log1p((self.std_error / self.amount) ** 2))
        return np.asarray(self.amount * np.exp(sigma * scores - sigma**2 / 2))


def correlations(segments: Sequence[str], settings: CompanySettings) -> Floats:
    matrix = np.full((len(segments), len(segments)), settings.correlation)
    np.fill_diagonal(matrix, 1.0)
    for pair in settings.pairs:
        if all(name in segments for name in pair.segments):
            first, second = map(segments.index, pair.segments)
            matrix[first, second] = matrix[second, first] = pair.correlation
    if settings.pairs and np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise BookError(
            "book.toml, [company] pairs: no set of segments can have all of these correlations at once (their matrix "
            "is not positive semidefinite). Move the pairs closer to [company] correlation."
        )
    return matrix


def in_order_of_size(reserves: Mapping[str, Sequence[Reserve]]) -> list[str]:
    """The segments, largest first. Draws go by a segment's place here, so that its name changes no figure."""
    sizes = {(p.segment, kind): (-p.amount, p.std_error or 0.0) for kind, parts in reserves.items() for p in parts}
    names = sorted({segment for segment, _ in sizes})
    return sorted(names, key=lambda name: [sizes.get((name, kind), (0.0, 0.0)) for kind in reserves])


def normal_scores(segments: Sequence[str], settings: CompanySettings, stream: str) -> Floats:
    """Correlated standard normal draws, a row for each segment. Each comes with its mirror image."""
    draws = int(np.clip(1_000_000 // len(segments), 10_000, 50_000))
    own = np.array([_normals(draws, stream, "segment", str(place)) for place in range(len(segments))])
    if settings.pairs:
        values, vectors = np.linalg.eigh(correlations(segments, settings))
        scores = (vectors * np.sqrt(values.clip(0))) @ vectors.T @ own
    else:
        scores = np.sqrt(settings.correlation) * _normals(draws, stream) + np.sqrt(1 - settings.correlation) * own
    return np.hstack([scores, -scores])


def scores_by_kind(
    segments: Sequence[str], settings: CompanySettings, kinds: Iterable[str]
) -> Iterator[tuple[str, Floats]]:
    """Each kind's draws. Within a segment, any two kinds have `ulae_correlation`."""
    shared = np.sqrt(settings.ulae_correlation) * normal_scores(segments, settings, "shared")
    for kind in kinds:
        yield kind, shared + np.sqrt(1 - settings.ulae_correlation) * normal_scores(segments, settings, kind)


def simulated_sum(reserves: Sequence[Reserve], scores: Sequence[Floats]) -> Floats:
    """Outcomes of the sum, centred on the sum of the reserves."""
    total = np.zeros(len(scores[0]))
    for reserve, row in zip(reserves, scores, strict=True):
        total += reserve.at(row)
    return total - total.mean() + sum(reserve.amount for reserve in reserves)


def sum_percentiles(reserves: Sequence[Reserve], outcomes: Floats, levels: Floats) -> Floats:
    if sum(bool(reserve.std_error) for reserve in reserves) > 1:
        return np.asarray(np.percentile(outcomes, levels))
    # With one uncertain part there is nothing to simulate, and the company's figures tie to the segment's.
    return np.asarray(np.sum([reserve.at(ndtri(levels / 100)) for reserve in reserves], axis=0))


def _normals(count: int, *names: str) -> Floats:
    seed = int.from_bytes(hashlib.sha256("\0".join(names).encode()).digest()[:8])
    return np.random.default_rng(seed).standard_normal(count)
