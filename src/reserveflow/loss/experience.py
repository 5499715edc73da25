"""What a loss method is given: one segment's triangles and exposure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.claims.detail import ClaimDetail
from reserveflow.loss.origins import origin_names
from reserveflow.triangles.triangle import Floats, Triangle

Measure = Literal["paid", "incurred", "dcc_paid", "dcc_incurred"]
ExposureBase = Literal["earned_premium", "exposures"]


@dataclass(frozen=True, eq=False)
class Experience:
    """Accident-period triangles by measure, and figures by origin.

    Every triangle is given the same `origins`: those with a paid or an incurred value. Premium and exposures are
    earned to `as_of`. A figure that is not known for an origin is simply absent from its mapping.
    `increments` holds, by measure, payments by period that cannot be cumulated because earlier ones are unknown.
    `premium_level` and `loss_level` are the factors that bring an origin's premium and losses to today's level.
    `ultimate_loss` is the selected one, for a reserve that is a ratio to it.
    `peers` holds, by segment and measure, the triangles that a benchmark may pool.
    """

    triangles: Mapping[str, Triangle]
    earned_premium: Mapping[date, float] = field(default_factory=dict)
    exposures: Mapping[date, float] = field(default_factory=dict)
    expected_loss_ratio: Mapping[date, float] = field(default_factory=dict)
    to_age_months: int | None = None
    segment: str = ""
    increments: Mapping[str, Triangle] = field(default_factory=dict)
    premium_level: Mapping[date, float] = field(default_factory=dict)
    loss_level: Mapping[date, float] = field(default_factory=dict)
    claims: ClaimDetail | None = None
    peers: Mapping[str, Mapping[str, Triangle]] = field(default_factory=dict)
    ultimate_loss: Mapping[date, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = [*self.triangles.items(), *self.increments.items()]
        if len({(each.as_of, each.origin_months) for _, each in given}) != 1:
            raise ValueError("give at least one triangle, and the same as_of and origin_months for all of them")
        losses = [each for name, each in given if name in ("paid", "incurred")] or [each for _, each in given]
        origins = sorted({each.origins[row] for each in losses for row in np.flatnonzero(each.latest_index >= 0)})
        if not origins:
            raise ValueError("the triangles hold no known value")
        for part in ("triangles", "increments"):
            object.__setattr__(self, part, {name: _on(origins, each) for name, each in getattr(self, part).items()})

    @property
    def shape(self) -> Triangle:
        """Any one triangle, for what they share: origins, as_of, current ages and exposure shares."""
        return next(iter({**self.triangles, **self.increments}.values()))

    @property
    def origins(self) -> tuple[date, ...]:
        return self.shape.origins

    def has(self, measure: str) -> bool:
        """Whether every origin has a value of this measure."""
        return measure in self.triangles and bool((self.triangles[measure].latest_index >= 0).all())

    def triangle(self, measure: str) -> Triangle:
        """A measure's triangle, with a value for every origin."""
        if measure == "open_count" and not self.has(measure) and self.has("reported_count"):
            reported, closed = self.together("reported_count", "closed_count")
            return reported.with_values(reported.values - closed.values)
        if not self.has(measure) and measure in self.increments:
            raise CannotFit(
                f"early {measure} increments are unknown, so there are no cumulative amounts; "
                'supply them, or use method = "glm", which needs only increments'
            )
        if measure not in self.triangles:
            raise CannotFit(f"there is no {measure} triangle; supply one, or choose another measure or method")
        triangle = self.triangles[measure]
        if (empty := triangle.latest_index < 0).any():
            raise CannotFit(
                f"the {measure} triangle has no value for {self.name(empty)}; "
                "supply them (0 if there was no loss), or start at a later first_origin"
            )
        return triangle

    def together(self, *measures: str) -> list[Triangle]:
        """Several measures' triangles, on the ages that they share."""
        triangles = [self.triangle(measure) for measure in measures]
        ages = tuple(sorted(set.intersection(*(set(each.ages) for each in triangles))))
        if not ages:
            raise CannotFit(f"the {' and '.join(measures)} triangles share no age; value them on the same dates")
        return [replace(each, ages=ages, values=each.values[:, np.isin(each.ages, ages)]) for each in triangles]

    def of_dcc(self) -> "Experience":
        """DCC's triangles in the place of the losses', for methods that know only paid and incurred."""

        def renamed(triangles: Mapping[str, Triangle]) -> dict[str, Triangle]:
            names = {"dcc_paid": "paid", "dcc_incurred": "incurred", "paid": "loss_paid"}
            return {names.get(name, name): each for name, each in triangles.items() if name != "incurred"}

        peers = {segment: renamed(triangles) for segment, triangles in self.peers.items()}
        own = renamed(self.triangles)
        return replace(self, triangles=own, increments={}, expected_loss_ratio={}, claims=None, peers=peers)

    def latest(self, measure: str) -> Floats:
        """Each origin's last known value of a measure; NaN where it has none."""
        return self.triangles[measure].latest if measure in self.triangles else np.full(len(self.origins), np.nan)

    def by_origin(self, figure: str) -> Floats:
        """`earned_premium`, `exposures` or `expected_loss_ratio` in the order of `origins`; NaN where unknown."""
        return np.array([getattr(self, figure).get(origin, np.nan) for origin in self.origins], dtype=float)

    def exposure(self, base: ExposureBase = "earned_premium") -> Floats:
        """Premium or exposures, which must be known for every origin."""
        exposure = self.by_origin(base)
        if (unusable := ~(exposure >= 0)).any():
            raise CannotFit(f"{base} is missing or negative for {self.name(unusable)}; give it in the exposure table")
        return exposure

    def levels(self, base: ExposureBase = "earned_premium") -> tuple[Floats, Floats]:
        """What brings each origin's exposure, and its losses, to today's level. Rate changes move only premium."""
        given = (self.premium_level if base == "earned_premium" else {}, self.loss_level)
        on_level, trend = (np.array([each.get(origin, 1.0) for origin in self.origins]) for each in given)
        return on_level, trend

    def loss_ratio_index(self, base: ExposureBase = "earned_premium") -> Floats:
        """Each origin's expected loss ratio, where that at today's rates and costs is 1."""
        on_level, trend = self.levels(base)
        return on_level / trend

    def name(self, which: Iterable[bool]) -> str:
        """The marked origins, for a message."""
        return origin_names([o for o, marked in zip(self.origins, which, strict=True) if marked], self.shape)

    def random(self, seed: int = 0) -> np.random.Generator:
        """A generator that depends on the seed alone, so that renaming a segment or an estimate changes no figure."""
        return np.random.default_rng(seed)


def _on(origins: list[date], triangle: Triangle) -> Triangle:
    if triangle.origins == tuple(origins):
        return triangle
    rows = dict(zip(triangle.origins, triangle.values, strict=True))
    unknown = np.full(len(triangle.ages), np.nan)
    return replace(triangle, origins=tuple(origins), values=np.array([rows.get(each, unknown) for each in origins]))
