"""The keys of `[filings]`. Each regime is switched on by its own table."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from reserveflow.company.settings import CompanySettings, Rate
from reserveflow.filings.lines import SCHEDULE_P_LINES, SOLVENCY_LINES
from reserveflow.options import Day, Options, unknown

Segments = Annotated[tuple[str, ...], Field(min_length=1)]


def _low_then_high(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("put the low end first")
    return ends


Range = Annotated[tuple[float, float], AfterValidator(_low_then_high)]


def _known_lines(lines: Mapping[str, Segments], known: Iterable[str]) -> Mapping[str, Segments]:
    if strangers := [line for line in lines if line not in known]:
        raise ValueError(unknown("line", strangers[0], known))
    counts = Counter(segment for segments in lines.values() for segment in segments)
    if twice := [segment for segment, count in counts.items() if count > 1]:
        raise ValueError(f"segment {twice[0]!r} is listed twice, so it would count twice; keep it in one line")
    return lines


class ReasonableRange(Options):
    """The actuary's range of reasonable estimates of loss and adjustment expense."""

    gross: Range | None = None
    net: Range | None = None


class SchedulePSettings(Options):
    lines: dict[str, Segments] = Field(min_length=1)
    surplus: dict[Day, float] = Field(default_factory=dict)
    range: dict[Day, ReasonableRange] = Field(default_factory=dict)
    pooling_percentage: float | None = Field(default=None, ge=0, le=100)
    restated: dict[Day, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)

    @field_validator("lines")
    @classmethod
    def _lines(cls, lines: Mapping[str, Segments]) -> Mapping[str, Segments]:
        return _known_lines(lines, SCHEDULE_P_LINES)


class Discounted(Options):
    discount_rate: Rate | None = None
    yield_curve: dict[Annotated[float, Field(gt=0)], Rate] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if self.discount_rate is not None and self.yield_curve is not None:
            raise ValueError("give discount_rate or yield_curve, not both")
        return self

    def curve(self, company: CompanySettings) -> dict[float, float]:
        """Spot rates by term: its own, or else the company's. Empty if neither has any."""
        for each in (self, company):
            if each.yield_curve or each.discount_rate is not None:
                return each.yield_curve or {1.0: each.discount_rate or 0.0}
        return {}


class Ifrs17Settings(Discounted):
    confidence: float | None = Field(default=None, ge=0.5, le=0.995)
    cost_of_capital: float | None = Field(default=None, gt=0, lt=1)
    coefficient_of_variation: float | None = Field(default=None, gt=0, le=5)

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if (self.confidence is None) == (self.cost_of_capital is None):
            raise ValueError("set the risk adjustment by one of confidence (such as 0.75) and cost_of_capital (0.06)")
        return self


class Solvency2Settings(Discounted):
    lines: dict[str, Segments] = Field(min_length=1)
    rules: Literal["eu", "uk"] = "eu"
    events_not_in_data: float = Field(default=0, ge=0, le=1)
    diversification: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    scr: dict[Day, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _lines(self) -> Self:
        _known_lines(self.lines, SOLVENCY_LINES)
        if strangers := [line for line in self.diversification if line not in self.lines]:
            raise ValueError(f"diversification: {unknown('line', strangers[0], self.lines)}")
        return self


class FilingsSettings(Options):
    schedule_p: SchedulePSettings | None = None
    ifrs17: Ifrs17Settings | None = None
    solvency2: Solvency2Settings | None = None

    @property
    def wanted(self) -> bool:
        return bool(self.schedule_p or self.ifrs17 or self.solvency2)

    def check_book(self, company: CompanySettings, year_end_month: int) -> None:
        """What the regimes need of the book's other keys."""
        if self.schedule_p and year_end_month != 12:
            raise ValueError("filings.schedule_p is by calendar year, so it needs year_end_month = 12")
        for name, regime in (("ifrs17", self.ifrs17), ("solvency2", self.solvency2)):
            if regime and not regime.curve(company):
                raise ValueError(f"filings.{name} is discounted: give it, or [company], a yield_curve or discount_rate")
