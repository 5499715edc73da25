"""The keys of `[loss]`. Each method's own keys are in its file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, StrictBool, model_validator

from reserveflow.loss.experience import Measure
from reserveflow.loss.origins import AgeLabel, OriginLabel
from reserveflow.loss.patterns.judgment import Age
from reserveflow.loss.registry import EstimateOptions, estimate_options
from reserveflow.options import Day, Judgment, Judgments, Options, unknown
from reserveflow.tables.loss import DCC_MEASURES

SELECTED = "selected"
SELECTED_DCC = "selected_dcc"
PICKED = "picked"  # stands in the weights for an ultimate picked by hand


def _some_weight(weights: dict[str, float]) -> dict[str, float]:
    if sum(weights.values()) <= 0:
        raise ValueError("give at least one estimate a weight above zero")
    return weights


def _a_year(weights: tuple[float, ...]) -> tuple[float, ...]:
    if len(weights) not in (4, 12):
        raise ValueError("give the weights of the 4 calendar quarters or the 12 months, starting with January")
    return weights


Weights = Annotated[dict[str, Annotated[float, Field(ge=0)]], AfterValidator(_some_weight)]
Developed = Annotated[dict[Age, Annotated[float, Field(gt=0, lt=5)]], Field(min_length=1)]


class OriginChoice(Judgments):
    """`[loss.origins.2024]`: other weights for some origins, or an ultimate or a loss ratio picked by hand."""

    selected: Weights | None = None
    ultimate: float | None = None
    loss_ratio: float | None = Field(default=None, ge=0)
    dcc_ultimate: float | None = None

    @property
    def of_loss(self) -> int:
        return sum(each is not None for each in (self.selected, self.ultimate, self.loss_ratio))

    @property
    def of_dcc(self) -> bool:
        return self.dcc_ultimate is not None

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if self.of_loss > 1 or not (self.of_loss or self.of_dcc):
            raise ValueError("give either `selected` weights, an `ultimate` or a `loss_ratio`, or a `dcc_ultimate`")
        return self


class AgeChoice(Judgment):
    """`[loss.ages."..24"]`: the weights of whichever origins are so many months old at the valuation date."""

    selected: Weights


class LargeClaims(Judgment):
    """Each claim is developed up to `cap`. `load` is the expected excess as a share of the capped ultimate.

    `tail` develops the excess past the last age: true follows the selection, and a number is the capped losses' factor.
    """

    cap: float = Field(gt=0)
    load: float | None = Field(default=None, ge=0)
    tail: StrictBool | Annotated[float, Field(ge=1, le=5)] = True


class Answers(Options):
    """The claim department's written answers to Stergiou's questions."""

    case_reserving: str = ""
    settlement: str = ""
    reporting: str = ""
    procedures: str = ""
    business_mix: str = ""
    reflected: str = ""
    answered_by: str = ""
    answered_on: Day | None = None


class LossSettings(Judgments):
    default: Literal["adaptive", "blend"] = "adaptive"
    estimates: dict[str, Annotated[SerializeAsAny[EstimateOptions], BeforeValidator(estimate_options)]] = Field(
        default_factory=dict
    )
    selected: Weights | None = None
    selected_dcc: Weights | None = None
    origins: dict[OriginLabel, OriginChoice] = Field(default_factory=dict)
    ages: dict[AgeLabel, AgeChoice] = Field(default_factory=dict)
    to_age_months: int | None = Field(default=None, gt=0)
    seasonality: Annotated[tuple[Annotated[float, Field(gt=0)], ...], AfterValidator(_a_year)] | None = None
    large_claims: LargeClaims | None = None
    find_events: StrictBool = True
    benchmarks: dict[Measure, Developed] = Field(default_factory=dict)  # no reserve uses them: `review` shows them
    answers: Answers = Field(default_factory=Answers)

    def named(self, *, dcc: bool) -> dict[str, EstimateOptions]:
        """The named estimates of loss, or those of defense and cost containment."""
        return {name: each for name, each in self.estimates.items() if (each.measure in DCC_MEASURES) == dcc}

    @property
    def default_alone(self) -> dict[str, float] | None:
        """The weights to go back to, if the default is named. With none, estimates that are only shown would count."""
        names = [name for name, each in self.named(dcc=False).items() if each.method == self.default]
        return {names[0]: 1} if names else None

    @property
    def pooled(self) -> list[str]:
        """The segments whose triangles some estimate's benchmark sums."""
        benchmarks = [getattr(each, "benchmark", None) for each in self.estimates.values()]
        return sorted({segment for each in benchmarks if each for segment in each.segments})

    @model_validator(mode="after")
    def _pools_are_not_capped(self) -> Self:
        if self.large_claims and self.pooled:
            raise ValueError("a pooled pattern is that of whole claims, and does not suit large_claims; keep one")
        return self

    @model_validator(mode="after")
    def _weights_name_estimates(self) -> Self:
        if taken := {SELECTED, SELECTED_DCC, PICKED} & set(self.estimates):
            raise ValueError(f"{min(taken)!r} has a meaning of its own in the results; give the estimate another name")
        weighted = [(SELECTED, self.selected), (SELECTED_DCC, self.selected_dcc)]
        weighted += [(SELECTED, each.selected) for part in (self.origins, self.ages) for each in part.values()]
        for key, weights in weighted:
            named = self.named(dcc=key == SELECTED_DCC)
            for name in weights or ():
                if name in self.estimates and name not in named:
                    raise ValueError(
                        f"`{key}` gives a weight to {name!r}, but loss and dcc_paid are separate reserves: "
                        "weight estimates of loss in `selected` and those of dcc_paid in `selected_dcc`"
                    )
                if named and name not in named:
                    raise ValueError(f"`{key}` gives a weight to an {unknown('estimate', name, named)}")
        return self
