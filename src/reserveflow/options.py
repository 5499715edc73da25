"""The base of every table in `book.toml`, and the registry that finds a method by name."""

import difflib
import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from reserveflow.periods import is_month_end

T = TypeVar("T")
U = TypeVar("U")


def _no_number(given: Any) -> Any:
    # pydantic would read a number as seconds since 1970.
    if isinstance(given, int | float) or (isinstance(given, str) and given.isdigit()):
        raise ValueError(f"{given} is not a date; write one like {given if len(str(given)) == 4 else 2024}-12-31")
    return given


Day = Annotated[date, BeforeValidator(_no_number)]


def _month_end(day: date) -> date:
    if not is_month_end(day):
        raise ValueError(f"{day} is not the last day of a month; give the valuation date that this was chosen for")
    return day


ValuationDate = Annotated[Day, AfterValidator(_month_end)]


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not known, with the nearest one that is."""
    choices = sorted(known)
    near = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.6)
    hint = f"did you mean {near[0]!r}?" if near else f"the choices are: {', '.join(choices) or 'none'}"
    return f"unknown {what} {name!r}; {hint}"


class Options(BaseModel):
    """Frozen settings that refuse an unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            known = {info.alias or name for name, info in cls.model_fields.items()}
            if strangers := [key for key in given if key not in known]:
                raise ValueError("; ".join(unknown("key", key, known) for key in strangers))
        return given


class Judgment(Options):
    """A choice, with why it was made and the valuation date that it was made for."""

    reason: str = ""
    set_at: ValuationDate | None = None

    def is_carried(self, as_of: date) -> bool:
        """Whether it was made for another valuation. Then it is no slip if it matches nothing in this one."""
        return self.set_at not in (None, as_of)


# Choices beside the main one of their table. After `loss_ratio` may come an origin, and after `selected` comes a band.
FURTHER_CHOICES = (
    *("selected_dcc", "dcc_ultimate", "seasonality", "average", "drop_above", "drop_below", "loss_ratio", "selected"),
)


class Judgments(Judgment):
    """A table of several choices. They share its reason and its date, unless `reasons` gives one its own."""

    reasons: dict[str, Judgment] = Field(default_factory=dict)

    @field_validator("reasons")
    @classmethod
    def _of_choices(cls, given: dict[str, Judgment]) -> dict[str, Judgment]:
        for key in given:
            if key.partition(" ")[0] not in FURTHER_CHOICES:
                raise ValueError(unknown("choice", key, FURTHER_CHOICES))
        return given

    def dated_for(self, choice: str) -> Self:
        """The table, with the reason and the date of that one of its choices."""
        own = self.reasons.get(choice)
        return self.model_copy(update={"reason": own.reason, "set_at": own.set_at or self.set_at}) if own else self


@dataclass(frozen=True)
class BySegment(Generic[T]):
    """The book's settings of one kind, and those of the segments that differ from them."""

    book: T
    segments: Mapping[str, T] = field(default_factory=dict)

    def __getitem__(self, segment: str) -> T:
        return self.segments.get(segment, self.book)

    def only(self, part: Callable[[T], U]) -> "BySegment[U]":
        """A part of the settings, so that a change to the rest leaves a stage's cache key alone."""
        book = part(self.book)
        return BySegment(book, {name: own for name, each in self.segments.items() if (own := part(each)) != book})


class Registry(Generic[T]):
    """Methods by name. Every module of `package` is imported on first use, so a new method is one new file."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._methods: dict[str, T] = {}
        self._loaded = False

    def add(self, name: str, method: T) -> None:
        self._methods[name] = method

    def all(self) -> Mapping[str, T]:
        if not self._loaded:
            for module in pkgutil.iter_modules(importlib.import_module(self._package).__path__):
                importlib.import_module(f"{self._package}.{module.name}")
            self._loaded = True
        return self._methods

    def __getitem__(self, name: str) -> T:
        methods = self.all()
        if not isinstance(name, str) or name not in methods:
            raise ValueError(unknown("method", name, methods))
        return methods[name]
