"""The keys of `book.toml`. Each part's own keys are beside the code that uses them."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from reserveflow.alerts.settings import AlertSettings, ClusterSettings, ScheduleSettings
from reserveflow.booking.settings import BookingSettings, SegmentBooking
from reserveflow.company.settings import CompanySettings
from reserveflow.events.settings import Event
from reserveflow.filings.settings import FilingsSettings
from reserveflow.ingest.settings import Inputs
from reserveflow.loss.settings import LossSettings
from reserveflow.movement.settings import StatementSettings
from reserveflow.options import Day, Options
from reserveflow.periods import GRAIN_MONTHS, GRAIN_NAMES, OriginBasis, is_month_end
from reserveflow.premium.settings import PremiumSettings
from reserveflow.quality.settings import QualitySettings
from reserveflow.reinsurance.settings import ClaimSizeSettings, RecoverySettings, ReinsuranceSettings
from reserveflow.report.settings import ReportSettings
from reserveflow.runs.access import ReadableBy
from reserveflow.runs.signoffs import SignoffSettings
from reserveflow.standards.settings import StudySettings
from reserveflow.ulae.settings import UlaeSettings

BOOK_FORMAT = 1


class SegmentSettings(Options):
    origin_basis: Literal["accident", "report", "policy"] = "accident"
    policy_months: int = Field(default=12, ge=1, le=120, strict=True)
    policy_starts: tuple[Annotated[float, Field(gt=0)], ...] | None = None
    study: StudySettings = Field(default_factory=StudySettings)
    loss: LossSettings = Field(default_factory=LossSettings)
    ulae: UlaeSettings = Field(default_factory=UlaeSettings)
    premium: PremiumSettings = Field(default_factory=PremiumSettings)
    claim_sizes: ClaimSizeSettings = Field(default_factory=ClaimSizeSettings)
    recoveries: RecoverySettings | None = None
    booking: SegmentBooking | None = None

    @property
    def basis(self) -> OriginBasis:
        if self.origin_basis != "policy":
            return OriginBasis(self.origin_basis)
        return OriginBasis("policy", self.policy_months, self.policy_starts or OriginBasis.policy_starts)

    @field_validator("policy_starts")
    @classmethod
    def _twelve_months(cls, weights: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if weights is not None and len(weights) != 12:
            raise ValueError("give the weights of the 12 months, starting with January")
        return weights

    @model_validator(mode="after")
    def _trended_once(self) -> Self:
        for name, each in self.loss.estimates.items() if self.premium.loss_trend else ():
            own = {"cape_cod": "trend", "glm": "inflation"}.get(each.method)
            if own and getattr(each, own) and getattr(each, "exposure", None):
                raise ValueError(f"premium.loss_trend and the {own} of estimate {name!r} would both trend it; keep one")
        return self


def _analysis(given: Any) -> Any:
    from reserveflow.analyses.registry import analysis_options  # only for a book that has one

    return analysis_options(given)


class Settings(SegmentSettings):
    format: Literal[1]
    name: str = Field(min_length=1)
    former_names: tuple[str, ...] = ()
    readable_by: ReadableBy | None = None
    as_of: Day | None = None
    data_through: Day | None = None
    year_end_month: int = Field(default=12, ge=1, le=12, strict=True)
    origin_grain: Literal["year", "half", "quarter", "month"] = "year"
    first_origin: Day | None = None
    latest_premium: Literal["earned_to_date", "full_period"] | None = None
    inputs: Inputs
    quality: QualitySettings = Field(default_factory=QualitySettings)
    events: dict[Annotated[str, Field(min_length=1, max_length=200)], Event] = Field(default_factory=dict)
    reinsurance: ReinsuranceSettings = Field(default_factory=ReinsuranceSettings)
    company: CompanySettings = Field(default_factory=CompanySettings)
    statement: StatementSettings = Field(default_factory=StatementSettings)
    booking: BookingSettings | None = None
    scenarios: dict[Annotated[str, Field(min_length=1, max_length=200)], dict[str, Any]] | None = None
    signoff: SignoffSettings | None = None
    filings: FilingsSettings = Field(default_factory=FilingsSettings)
    analyses: dict[str, Annotated[Any, BeforeValidator(_analysis)]] = Field(default_factory=dict)
    report: ReportSettings = Field(default_factory=ReportSettings)
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
    segments: dict[str, SegmentSettings] = Field(default_factory=dict)

    @property
    def origin_months(self) -> int:
        return GRAIN_MONTHS[self.origin_grain]

    @property
    def analyses_alone(self) -> bool:
        """Whether the book has analyses, and no table from which a reserve or a standard could come."""
        return bool(self.analyses) and set(self.inputs.given()) <= {"mortality", "series"}

    @model_validator(mode="before")
    @classmethod
    def _analyses_need_no_inputs(cls, given: Any) -> Any:
        return {"inputs": {}, **given} if isinstance(given, dict) and given.get("analyses") else given

    @field_validator("as_of")
    @classmethod
    def _month_end(cls, day: date | None) -> date | None:
        if day and not is_month_end(day):
            raise ValueError(f"{day} is not the last day of a month")
        return day

    @model_validator(mode="after")
    def _policy_keys_suit_the_origins(self) -> Self:
        parts: list[Any] = [self, *self.segments.values()]
        by_policy = [part for part in parts if part.origin_basis == "policy"]
        if not by_policy and any({"policy_months", "policy_starts"} & part.model_fields_set for part in parts):
            raise ValueError('policy_months and policy_starts are for origin_basis = "policy"')
        if self.origin_grain != "year" and any(part.policy_starts for part in by_policy):
            raise ValueError('policy_starts is for origin_grain = "year"; shorter periods are taken as written evenly')
        if any(part.loss.seasonality for part in by_policy):
            raise ValueError("loss.seasonality is not for policy periods; say when they are written in policy_starts")
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self.filings.check_book(self.company, self.year_end_month)
        if self.premium.unearned:
            raise ValueError("premium.unearned is one segment's amount; put it under [segments.NAME.premium]")
        return self

    @model_validator(mode="after")
    def _first_origin_starts_a_period(self) -> Self:
        first = self.first_origin
        if first and (first.day != 1 or (first.month - 1 - self.year_end_month) % self.origin_months):
            raise ValueError(
                f"first_origin {first} is not the first day of an origin {GRAIN_NAMES[self.origin_months]}, "
                f"given year_end_month = {self.year_end_month}"
            )
        return self
