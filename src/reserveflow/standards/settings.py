"""The keys of `[study]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from reserveflow.options import Day, Judgments, Options, unknown
from reserveflow.standards.bands import SPALLA_BANDS, AgeBands

Rate = Annotated[float, Field(gt=-0.5, lt=1, strict=True)]
Months = Annotated[int, Field(ge=1, le=1200, strict=True)]
ExpenseBasis = Literal["standards", "claim_months", "reported_count", "paid", "earned_premium"]


class Outage(Options):
    """Days on which the work was not recorded, in one office or in all."""

    start: Day
    end: Day | None = None
    office: str | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end and self.end < self.start:
            raise ValueError(f"the outage ends on {self.end}, before it starts on {self.start}")
        return self


class CredibilitySettings(Options):
    """With no `method`: greatest accuracy for an activity log, and limited fluctuation for summed tables.

    The other keys are limited fluctuation's: full credibility is being within `tolerance` with `probability`.
    """

    method: Literal["limited_fluctuation", "greatest_accuracy", "none"] | None = None
    full_standard: Literal["formula", "simulation"] = "formula"
    tolerance: float = Field(default=0.05, gt=0, lt=1)
    probability: float = Field(default=0.90, ge=0.5, le=0.999)
    seed: int = Field(default=0, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _its_keys_choose_limited_fluctuation(cls, given: Any) -> Any:
        if isinstance(given, dict) and given and "method" not in given:
            return {**given, "method": "limited_fluctuation"}
        return given


class PriceSettings(Options):
    """`terms` are months of service from the report, priced besides the life of the claim."""

    terms: tuple[Months, ...] = (12, 24)
    margin: float = Field(default=0.0, ge=0, lt=1)
    discount_rate: Rate = 0.0


class BudgetSettings(Options):
    """`growth` is the yearly change in the number of new accidents."""

    quarters: int = Field(default=4, ge=1, le=40, strict=True)
    growth: Rate = 0.0


class StudySettings(Judgments):
    start: Day | None = None
    end: Day | None = None
    quarters: int = Field(default=4, ge=1, le=40, strict=True)
    hours_per_year: float | None = Field(default=None, gt=0, le=8784)
    cost_date: Day | None = None
    benefits_load: float = Field(default=0.0, ge=0, le=2)
    age_bands: dict[str, Months] = Field(default_factory=lambda: dict(SPALLA_BANDS))
    selected: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    split_by: tuple[Literal["market", "state"], ...] = ()
    offices: tuple[str, ...] = ()
    exclude_offices: tuple[str, ...] = ()
    outages: tuple[Outage, ...] = ()
    duration_cap: Annotated[float, Field(gt=0, strict=True)] | Literal["none"] = 3.0
    credibility: CredibilitySettings = Field(default_factory=CredibilitySettings)
    trend: Rate | Literal["fitted"] | None = None
    trend_years: int = Field(default=5, ge=1, le=50, strict=True)
    recalibrate: bool = False
    recalibration_quarters: int = Field(default=1, ge=1, le=40, strict=True)
    validation_tolerance: float = Field(default=0.02, gt=0, lt=1)
    expenses_cover: Literal["field_and_overhead", "field"] = "field_and_overhead"
    expense_basis: ExpenseBasis | None = None
    price: PriceSettings = Field(default_factory=PriceSettings)
    budget: BudgetSettings = Field(default_factory=BudgetSettings)

    @property
    def bands(self) -> AgeBands:
        return AgeBands.of(self.age_bands)

    @field_validator("age_bands")
    @classmethod
    def _bands_cover_every_age(cls, given: dict[str, int]) -> dict[str, int]:
        return {name: given[name] for name in AgeBands.of(given).names}

    @field_validator("trend", "duration_cap", mode="wrap")
    @classmethod
    def _number_or_word(cls, given: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        try:
            return validate(given)
        except ValidationError:  # which would complain once for each of the two forms
            rate, cap = 'a yearly rate like 0.03, or "fitted"', 'a number of standard deviations, or "none"'
            raise ValueError(f"write {rate if info.field_name == 'trend' else cap}") from None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"the study ends on {self.end}, before it starts on {self.start}")
        return self

    @model_validator(mode="after")
    def _selected_bands_exist(self) -> Self:
        for band in self.selected:
            if band not in self.age_bands:
                raise ValueError(f"selected: {unknown('age band', band, self.age_bands)}")
        return self


# One study covers all segments, and one ledger pays for them, so the other keys are the book's alone.
SEGMENT_KEYS = (
    *("cost_date", "age_bands", "selected", "reason", "set_at", "split_by", "credibility", "trend", "recalibrate"),
    *("reasons", "price", "budget"),
)
