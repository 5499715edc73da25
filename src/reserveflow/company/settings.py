"""The keys of `[company]`: how segments add up, the risk margin and discounting."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from reserveflow.options import Options

Correlation = Annotated[float, Field(ge=-1, le=1)]
Rate = Annotated[float, Field(gt=-0.1, lt=1)]


class Pair(Options):
    """Two segments whose correlation differs from the company's."""

    segments: tuple[str, str]
    correlation: Correlation


class CompanySettings(Options):
    correlation: float = Field(default=0.25, ge=0, le=1)
    pairs: tuple[Pair, ...] = ()
    ulae_correlation: float = Field(default=0.5, ge=0, le=1)
    risk_margin_percentile: float = Field(default=75, ge=50, le=99.5)
    discount_rate: Rate | None = None
    yield_curve: dict[Annotated[float, Field(gt=0)], Rate] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.discount_rate is not None and self.yield_curve is not None:
            raise ValueError("give discount_rate or yield_curve, not both")
        seen = set()
        for pair in self.pairs:
            names = frozenset(pair.segments)
            if len(names) < 2 or names in seen:
                raise ValueError(f"pairs: {list(pair.segments)} must name two different segments, and be given once")
            seen.add(names)
        return self
