"""The actuary's choices about a development pattern, as `book.toml` spells them.

Each is tied to ages and dates, not to a triangle's rows and columns, so it still applies next quarter.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveInt, field_validator, model_validator

from reserveflow.loss.origins import OriginLabel
from reserveflow.loss.registry import EstimateOptions
from reserveflow.options import Day, Judgment
from reserveflow.periods import is_month_end

OLDEST_AGE = 2400
Age = Annotated[int, Field(gt=0, le=OLDEST_AGE)]
FIT_KEYS = ("fit_from_age_months", "fit_to_age_months", "fit_exclude")
HELD = "Held as it stood, since every link ratio at this age is left out."


def age_span(label: str) -> tuple[int, int]:
    """The two ages of "12-24"."""
    ages = re.fullmatch(r"(\d{1,4})-(\d{1,4})", label)
    if not ages or not 0 < int(ages[1]) < int(ages[2]):
        raise ValueError(f'{label!r} is not two rising ages in months; write them like "12-24"')
    return int(ages[1]), int(ages[2])


AgeSpan = Annotated[str, AfterValidator(lambda label: "{}-{}".format(*age_span(label)))]
Bound = float | dict[AgeSpan, float]


def _require_apart(what: str, labels: Iterable[str]) -> None:
    for earlier, later in pairwise(sorted(map(age_span, labels))):
        if later[0] < earlier[1]:
            raise ValueError("the {} {}-{} and {}-{} overlap; keep one".format(what, *earlier, *later))


class Exclusion(Judgment):
    """Link ratios to leave out: those of an origin, of a diagonal, or of either between two ages."""

    origin: OriginLabel | None = None
    diagonal: Day | None = None
    ages: AgeSpan | None = None

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.origin is None and self.diagonal is None:
            raise ValueError("an exclusion needs an `origin` or a `diagonal`")
        if self.diagonal and not is_month_end(self.diagonal):
            raise ValueError(f"diagonal {self.diagonal} is not the last day of a month")
        return self

    def __str__(self) -> str:
        return ", ".join(f"{key} {value}" for key in ("origin", "diagonal", "ages") if (value := getattr(self, key)))


class PickedFactor(Judgment):
    """A development factor picked by hand: `1.25`, or `{ factor = 1.25, reason = "..." }`.

    One that is `held` applies only while no link ratio counts at its ages.
    """

    factor: float = Field(gt=0)
    held: bool = False

    @property
    def is_held(self) -> bool:
        return self.held or self.reason == HELD

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, given: Any) -> Any:
        return {"factor": given} if isinstance(given, int | float) else given


class Tail(Judgment):
    """Development past `from_age_months` (default: the last age): `1.05`, a curve's name, or a table."""

    factor: float | None = Field(default=None, gt=0)
    curve: Literal["exponential", "inverse_power", "weibull", "bondy"] | None = None
    from_age_months: Age | None = None
    fit_from_age_months: Age | None = None
    fit_to_age_months: Age | None = None
    fit_exclude: tuple[AgeSpan, ...] = ()
    to_age_months: Age = 600
    decay: float | None = Field(default=None, gt=0, lt=1)

    @model_validator(mode="before")
    @classmethod
    def _bare_value(cls, given: Any) -> Any:
        if isinstance(given, bool):
            raise ValueError('give a tail factor, or a curve: "exponential", "inverse_power", "weibull" or "bondy"')
        if isinstance(given, int | float):
            return {"factor": given}
        return {"curve": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _factor_or_curve(self) -> Self:
        if (self.factor is None) == (self.curve is None):
            raise ValueError("a tail is either a `factor` or a `curve`")
        fitted = self.curve not in (None, "bondy")
        if not fitted and (given := [key for key in FIT_KEYS if getattr(self, key)]):
            raise ValueError(f"`{given[0]}` is for the exponential, inverse_power and weibull curves")
        if self.decay and fitted:
            raise ValueError(f"the {self.curve} curve fits its own decay; remove `decay`")
        return self


class Benchmark(Judgment):
    """An outside pattern: the share of a whole origin period's ultimate that is `developed` at each age, or the
    pattern of the summed triangles of some `segments`."""

    developed: dict[Age, Annotated[float, Field(gt=0, lt=5)]] = Field(default_factory=dict)
    segments: tuple[str, ...] = ()
    weight: float = Field(default=1.0, gt=0, le=1)

    @model_validator(mode="after")
    def _shares_or_segments(self) -> Self:
        if bool(self.developed) == bool(self.segments):
            raise ValueError("a benchmark is either shares `developed` by age or a list of `segments` to pool")
        if len(set(self.segments)) < len(self.segments):
            raise ValueError("a segment is pooled twice; name each once")
        return self


class AveragingOptions(EstimateOptions):
    """Which ratios count, and how they are averaged. `latest` is one number, or one for each of some spans of ages."""

    average: Literal["volume", "simple", "median", "geometric", "regression"] = "volume"
    latest: PositiveInt | dict[AgeSpan, PositiveInt] | None = None
    exclude_high_low: bool = False
    exclude: tuple[Exclusion, ...] = ()
    exclude_first: bool = False

    @field_validator("latest", mode="before")
    @classmethod
    def _number_or_spans(cls, given: Any) -> Any:
        # Checked here, so that a fault is reported once and not for each form that it could have had.
        counts = [] if given is None else [given]
        if isinstance(given, dict):
            _require_apart("spans", map(str, given))
            counts = list(given.values())
        if not all(re.fullmatch(r"0*[1-9]\d*(\.0)?", str(count)) for count in counts):
            raise ValueError('give a whole number above 0, or one for each span of ages, like { "12-36" = 3 }')
        return given


class DevelopmentOptions(AveragingOptions):
    """The options of every method that rests on link ratios. A bound is one number, or one for each span of ages."""

    drop_above: Bound | None = None
    drop_below: Bound | None = None
    factors: dict[AgeSpan, PickedFactor] = Field(default_factory=dict)
    tail: Tail | None = None
    benchmark: Benchmark | None = None

    @field_validator("drop_above", "drop_below", mode="before")
    @classmethod
    def _ratio_or_spans(cls, given: Any) -> Any:
        bounds = [] if given is None else [given]
        if isinstance(given, dict):
            _require_apart("spans", map(str, given))
            bounds = list(given.values())
        if not all(type(bound) in (int, float) and 0 < bound < float("inf") for bound in bounds):
            raise ValueError('give a link ratio above 0, or one for each span of ages, like { "12-36" = 3 }')
        return given

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if (
            isinstance(self.drop_above, float)
            and isinstance(self.drop_below, float)
            and self.drop_above <= self.drop_below
        ):
            raise ValueError("drop_above is not above drop_below, so every link ratio would be left out; swap them")
        return self

    @model_validator(mode="after")
    def _one_pick_for_each_age(self) -> Self:
        # Picks of different quarters may overlap, and then the later one applies.
        alike: dict[tuple[object, int], list[str]] = {}
        for span, pick in self.factors.items():
            alike.setdefault((pick.set_at, age_span(span)[0] % 12), []).append(span)
        for together in alike.values():
            _require_apart("factors", together)
        spans = sorted(map(age_span, self.factors), key=lambda span: span[1])
        if spans and self.tail and spans[-1][1] > (self.tail.from_age_months or spans[-1][1]):
            raise ValueError("the factor {}-{} lies inside the tail; remove it or start later".format(*spans[-1]))
        return self

    def averaging_only(self) -> "DevelopmentOptions":
        """The choices that also suit a second triangle, such as counts: picks, tail and benchmark belong to one."""
        kept = {key: getattr(self, key) for key in AveragingOptions.model_fields}
        return DevelopmentOptions(**kept)
