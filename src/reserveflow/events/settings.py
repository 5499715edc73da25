"""The keys of `[events.NAME]`."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from reserveflow.options import Day, Judgment, Options
from reserveflow.periods import Calendar

LONGEST_SPAN = 184  # days: a longer span is a slip in a year, or would hollow out the triangles


def _texts(given: Any) -> Any:
    """One name may stand alone, and a claim number may be typed without its quotes."""
    names = given if isinstance(given, list | tuple) else [given]
    return [str(each).strip() if type(each) in (int, str) else each for each in names]


def _span(given: Any) -> Any:
    days = given if isinstance(given, list | tuple) else [given]
    if len(days) not in (1, 2):
        raise ValueError("give the first and the last accident date, like [2022-09-27, 2022-09-30]")
    return days[0], days[-1]


Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(_texts)]
Amount = Annotated[float, Field(ge=0, strict=True)]


class Membership(Options):
    """Which claims an event has. With no occurrences, claims or accidents, its name is its `occurrence_id`."""

    occurrences: Names = ()
    claims: Names = ()
    accidents: Annotated[tuple[Day, Day], BeforeValidator(_span)] | None = None
    segments: Names = ()
    states: Names = ()
    apart: StrictBool = True
    one_occurrence: StrictBool | None = None

    def occurrence_ids(self, name: str) -> tuple[str, ...]:
        return self.occurrences if self.occurrences or self.claims or self.accidents else (name,)

    @property
    def defined_by(self) -> str:
        return "accidents" if self.accidents else "claims" if self.claims and not self.occurrences else "occurrences"

    @property
    def is_one_occurrence(self) -> bool:
        """For the treaties. A span of dates is how a catastrophe cover defines an occurrence."""
        return self.accidents is not None if self.one_occurrence is None else self.one_occurrence

    def is_within(self, calendar: Calendar) -> bool:
        """Whether it has a span of dates that begins in the triangles."""
        return self.accidents is not None and calendar.holds(self.accidents[0])

    @model_validator(mode="after")
    def _short_span(self) -> Self:
        if self.accidents and not 0 <= (self.accidents[1] - self.accidents[0]).days < LONGEST_SPAN:
            raise ValueError(
                f"accidents runs from {self.accidents[0]} to {self.accidents[1]}. Give the earlier date first, and at "
                f"most {LONGEST_SPAN} days; for a longer event, list its occurrences or claims"
            )
        return self


class Event(Membership, Judgment):
    """`ultimate` is the gross loss without DCC: of the whole event, or by segment."""

    ultimate: Amount | dict[str, Amount] | None = None

    @property
    def membership(self) -> Membership:
        """Without the judgment, so that typing an ultimate does not make the run look for the claims again."""
        return Membership(**self.model_dump(include=set(Membership.model_fields), exclude_none=True))

    def typed_for(self, segments: Collection[str]) -> list[str]:
        """Those of the book's segments that its ultimate can be for, whether or not it has claims in them yet."""
        if isinstance(self.ultimate, dict):
            return [each for each in segments if each in self.ultimate]
        allowed = [each for each in segments if not self.segments or each.upper() in map(str.upper, self.segments)]
        return allowed if self.ultimate is not None and len(allowed) == 1 else []

    @model_validator(mode="after")
    def _put_back_has_no_ultimate(self) -> Self:
        if not self.apart and self.ultimate is not None:
            raise ValueError("apart = false leaves the event in the triangles, so it cannot have an ultimate; keep one")
        return self
