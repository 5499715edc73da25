"""England and Verrall's linear predictor: offsets + inflation + s(origin) + s(development time)."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.errors import CannotFit
from reserveflow.loss.experience import Experience, ExposureBase
from reserveflow.loss.fitting.splines import continued, roughness
from reserveflow.loss.origins import Mask, origin_name
from reserveflow.loss.patterns.judgment import Age, Exclusion
from reserveflow.loss.registry import EstimateOptions
from reserveflow.periods import exposed_months
from reserveflow.triangles.earning import average_age, earned_share
from reserveflow.triangles.triangle import Floats

Rate = Annotated[float, Field(gt=-1, lt=1)]


class GlmOptions(EstimateOptions):
    """Degrees of freedom are those beyond a constant: 1 is a straight line, and for origins 0 is one level."""

    variance_power: float = Field(default=1.0, ge=0, le=5)
    lognormal: bool = False
    development: Literal["factor", "hoerl", "spline"] = "factor"
    degrees_of_freedom: float = Field(default=5.0, ge=1)
    free_to_age_months: Age | None = None
    origin_degrees_of_freedom: float | None = Field(default=None, ge=0)
    exposure: ExposureBase | None = None
    inflation: Rate | Literal["fitted"] | None = None
    future_inflation: Rate | None = None
    max_age_months: Age | None = None
    tail: Literal[1] | None = None  # says that it is meant to have none
    exclude: tuple[Exclusion, ...] = ()

    @model_validator(mode="after")
    def _choices_agree(self) -> Self:
        given, origins = self.model_fields_set, self.origin_degrees_of_freedom
        conflicts = {
            "a lognormal model has no variance_power": self.lognormal and self.variance_power != 1,
            'degrees_of_freedom is for development = "spline"': (
                self.development != "spline" and "degrees_of_freedom" in given and self.degrees_of_freedom != 5
            ),
            'free_to_age_months is for development = "hoerl"': self.free_to_age_months and self.development != "hoerl",
            'factors cannot be extrapolated: max_age_months needs development = "hoerl" or "spline"': (
                self.max_age_months and self.development == "factor"
            ),
            "tail = 1 says that there is no tail, and max_age_months gives one": self.tail and self.max_age_months,
            "origin_degrees_of_freedom is 0, or 1 and above": origins is not None and 0 < origins < 1,
            "a trend over calendar time cannot be told from one over origins: "
            'inflation = "fitted" needs origin_degrees_of_freedom = 0': self.inflation == "fitted" and origins != 0,
            'future_inflation replaces the inflation in the data, so give that too: a rate, or "fitted"': (
                self.future_inflation is not None and self.inflation is None
            ),
        }
        if found := [message for message, conflict in conflicts.items() if conflict]:
            raise ValueError("; ".join(found))
        return self


@dataclass(frozen=True, eq=False)
class Smooth:
    """A roughness penalty on a run of parameters, and the degrees of freedom that it should leave them."""

    place: slice
    penalty: Floats
    freedom: float


@dataclass(frozen=True, eq=False)
class Design:
    """The predictor of a cell is offset + by_origin[row] @ a + by_age[column] @ b + calendar[cell] * c."""

    by_origin: Floats
    by_age: Floats
    calendar: Floats | None
    offset: Floats
    names: list[str]
    smooths: list[Smooth]

    def matrix(self, cells: Mask) -> Floats:
        row, column = np.nonzero(cells)
        trend = [] if self.calendar is None else [self.calendar[cells, None]]
        return np.hstack([self.by_origin[row], self.by_age[column], *trend])


def wright_times(edges: Floats, origin_months: int) -> tuple[Floats, Floats]:
    """Wright's delay and exposure for each cell, in origin periods: for years 0.5, 1, 2... and 0.5, 1, 1...

    The delay is the middle of those that a payment in the cell can have. The exposure is the time in the cell,
    counted in proportion to the accidents that have happened.
    """
    exposed = earned_share(edges, origin_months) * average_age(edges, origin_months)
    delays = (np.maximum(edges[:-1] - exposed_months(origin_months), 0) + edges[1:]) / 2
    return delays / origin_months, np.diff(exposed) / origin_months


def design(experience: Experience, options: GlmOptions, edges: Floats, seen: int, rows: Mask, columns: Mask) -> Design:
    """For cells between `edges`, of which the first `seen` columns have data. Only live `rows` and `columns` count."""
    shape = experience.shape
    time, exposed = wright_times(edges, shape.origin_months)
    by_origin, origin_names, origin_penalty = _origin_terms(experience, options.origin_degrees_of_freedom, rows)
    by_age, age_names, age_penalty = _age_terms(options, time, edges[1:], seen, columns)
    smooths = []
    if origin_penalty is not None and options.origin_degrees_of_freedom:
        smooths.append(Smooth(slice(0, len(origin_names)), origin_penalty, options.origin_degrees_of_freedom + 1))
    if age_penalty is not None:
        place = slice(len(origin_names), len(origin_names) + len(age_names))
        smooths.append(Smooth(place, age_penalty, options.degrees_of_freedom))

    offset = np.zeros((len(rows), len(time))) + (0 if options.development == "factor" else np.log(exposed))
    if options.exposure:
        exposure = experience.exposure(options.exposure) / shape.exposure_share
        exposure *= experience.loss_ratio_index(options.exposure)
        if (none := rows & (exposure == 0)).any():
            raise CannotFit(f"{options.exposure} is zero for {experience.name(none)}, so it cannot be an offset")
        offset += np.log(np.where(rows, exposure, 1))[:, None]

    years = ((edges[:-1] + edges[1:]) / 2 - shape.current_ages[:, None]) / 12  # from the valuation date
    if options.future_inflation is not None:
        offset += np.log1p(options.future_inflation) * np.maximum(years, 0)
        years = np.minimum(years, 0)
    if options.inflation == "fitted":
        return Design(by_origin, by_age, years, offset, [*origin_names, *age_names, "force_of_inflation"], smooths)
    offset += np.log1p(options.inflation or 0) * years
    return Design(by_origin, by_age, None, offset, [*origin_names, *age_names], smooths)


Terms = tuple[Floats, list[str], Floats | None]


def _origin_terms(experience: Experience, freedom: float | None, rows: Mask) -> Terms:
    shape = experience.shape
    names = [f"origin {origin_name(origin, shape.origin_months)}" for origin in shape.origins]
    years = (shape.current_ages[0] - shape.current_ages) / 12
    if freedom is None:
        return np.eye(len(rows))[:, rows], [name for name, live in zip(names, rows, strict=True) if live], None
    if freedom <= 1:
        return np.vander(years, int(freedom) + 1, increasing=True), ["level", "origin_trend"][: int(freedom) + 1], None
    return np.eye(len(rows)), names, _penalty(years, freedom, "origin_degrees_of_freedom", "origins")


def _age_terms(options: GlmOptions, time: Floats, ages: Floats, seen: int, columns: Mask) -> Terms:
    unit, names = np.eye(len(time)), [f"age {age:.0f}" for age in ages]
    if options.development == "factor":
        free = np.flatnonzero(columns)[1:]
        return unit[:, free], [names[k] for k in free], None
    if options.development == "hoerl":
        free = np.flatnonzero(columns[:seen] & (ages[:seen] <= (options.free_to_age_months or 0)))
        terms = np.column_stack([np.log(time), time, unit[:, free]])
        return terms, ["log_time", "time", *(names[k] for k in free)], None
    if options.degrees_of_freedom == 1:
        return np.log(time)[:, None], ["log_time"], None
    knots = np.log(time[:seen])
    penalty = _penalty(knots, options.degrees_of_freedom, "degrees_of_freedom", "ages")
    basis = np.vstack([np.eye(seen), continued(knots, np.log(time[seen:]))])
    return basis[:, 1:], names[1:seen], None if penalty is None else penalty[1:, 1:]  # the first age is the base


def _penalty(knots: Floats, freedom: float, key: str, what: str) -> Floats | None:
    if freedom > len(knots) - 1:
        raise CannotFit(f"{key} is {freedom:g}, but {len(knots)} {what} allow at most {len(knots) - 1}; lower it")
    return roughness(knots) if freedom < len(knots) - 1 else None
