"""The keys and the kinds of value that analyses have in common."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, PlainSerializer, PlainValidator, TypeAdapter

from reserveflow.options import Judgment, Options
from reserveflow.triangles.triangle import Floats


def _between(low: float, high: float) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            hint = f"; write {value:g}% as {value / 100:g}" if low <= value / 100 <= high and abs(value) > 1 else ""
            raise ValueError(f"it must be from {low:g} to {high:g}{hint}")
        return value

    return AfterValidator(check)


def _adds_to_one(shares: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(shares) - 1) > 0.005:
        raise ValueError(f"these shares add up to {sum(shares):g}; make them add up to 1")
    return tuple(share / sum(shares) for share in shares)


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, int | float) else given


def _list_or_name(given: Any) -> Any:
    # Left to itself, pydantic would report one fault twice: as no list, and as no name.
    return given if isinstance(given, str) else TypeAdapter(tuple[FiniteFloat, ...]).validate_python(given)


Share = Annotated[float, _between(0, 1)]
Load = Annotated[float, _between(0, 0.99)]  # a share of which something must be left
Rate = Annotated[float, _between(-0.9, 0.99)]
Ratio = Annotated[float, _between(0, 9)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]

_ONE_OR_MORE = Field(min_length=1), BeforeValidator(_listed)
Amounts = Annotated[tuple[Amount, ...], *_ONE_OR_MORE]
Positives = Annotated[tuple[Positive, ...], *_ONE_OR_MORE]
Rates = Annotated[tuple[Rate, ...], *_ONE_OR_MORE]
Ratios = Annotated[tuple[Ratio, ...], *_ONE_OR_MORE]
Shares = Annotated[tuple[Share, ...], AfterValidator(_adds_to_one)]
# A list, or the name of a series.
Numbers = Annotated[tuple[float, ...] | str, PlainValidator(_list_or_name), PlainSerializer(lambda given: given)]


class AnalysisOptions(Judgment):
    """What every `[analyses.NAME]` has. `reason` is printed on its page."""

    method: str


class CloseOptions(AnalysisOptions):
    """An analysis that starts from the close: of these `segments`, over the latest `experience_years`."""

    segments: tuple[str, ...] | None = Field(default=None, min_length=1)
    experience_years: int = Field(default=5, ge=1, le=200)


class Simulated(Options):
    simulations: int = Field(default=10_000, ge=100, le=200_000)
    seed: int = Field(default=0, ge=0)


def yearly(values: float | tuple[float, ...], years: int, growth: float = 0.0) -> Floats:
    """A value for each year: those listed, and then the last of them, growing."""
    listed = np.atleast_1d(np.asarray(values, dtype=float))
    return np.append(listed, listed[-1] * (1 + growth) ** np.arange(1, years))[:years]
