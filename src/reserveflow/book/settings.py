"""The keys of `book.toml`. Each part's own keys are beside the code that uses them."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from reserveflow.alerts.settings import AlertSettings, ClusterSettings, ScheduleSettings
from reserveflow.company.settings import CompanySettings
from reserveflow.ingest.settings import Inputs
from reserveflow.loss.settings import LossSettings
from reserveflow.movement.settings import StatementSettings
from reserveflow.options import Day, Options
from reserveflow.periods import is_month_end
from reserveflow.quality.settings import QualitySettings
from reserveflow.report.settings import ReportSettings
from reserveflow.standards.settings import StudySettings
from reserveflow.ulae.settings import UlaeSettings

BOOK_FORMAT = 1


class SegmentSettings(Options):
    study: StudySettings = Field(default_factory=StudySettings)
    loss: LossSettings = Field(default_factory=LossSettings)
    ulae: UlaeSettings = Field(default_factory=UlaeSettings)


class Settings(SegmentSettings):
    format: Literal[1]
    name: str = Field(min_length=1)
    as_of: Day | None = None
    year_end_month: int = Field(default=12, ge=1, le=12, strict=True)
    origin_grain: Literal["year", "quarter"] = "year"
    first_origin: Day | None = None
    latest_premium: Literal["earned_to_date", "full_period"] | None = None
    inputs: Inputs
    quality: QualitySettings = Field(default_factory=QualitySettings)
    company: CompanySettings = Field(default_factory=CompanySettings)
    statement: StatementSettings = Field(default_factory=StatementSettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
    segments: dict[str, SegmentSettings] = Field(default_factory=dict)

    @property
    def origin_months(self) -> int:
        return 12 if self.origin_grain == "year" else 3

    @field_validator("as_of")
    @classmethod
    def _month_end(cls, day: date | None) -> date | None:
        if day and not is_month_end(day):
            raise ValueError(f"{day} is not the last day of a month")
        return day

    @model_validator(mode="after")
    def _first_origin_starts_a_period(self) -> Self:
        first = self.first_origin
        if first and (first.day != 1 or (first.month - 1 - self.year_end_month) % self.origin_months):
            raise ValueError(
                f"first_origin {first} is not the first day of an origin {self.origin_grain}, "
                f"given year_end_month = {self.year_end_month}"
            )
        return self
