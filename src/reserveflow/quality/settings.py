"""The keys of `[quality]`."""

from typing import Any, Literal

from pydantic import Field

from reserveflow.options import Options


class RuleSettings(Options):
    """A book's changes to one rule."""

    severity: Literal["error", "warning"] | None = None
    tolerance: float | None = Field(default=None, ge=0)
    waiver: str | None = None


class OwnExpectation(Options):
    """A Great Expectations expectation of the book's own."""

    table: str
    name: str
    type: str
    kwargs: dict[str, Any] = Field(default_factory=dict)
    severity: Literal["error", "warning"] = "error"
    message: str | None = None


class QualitySettings(Options):
    rules: dict[str, dict[str, RuleSettings]] = Field(default_factory=dict)
    expectations: tuple[OwnExpectation, ...] = ()
