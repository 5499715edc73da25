"""The keys of `[booking]`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from reserveflow.options import Day, Judgment, unknown

MARGIN_KEYS = ("margin", "margin_amount", "percentile")
LARGEST_SHARE = 0.5
USUAL = "usual"  # the scenario that stands for the usual ones
# Each balance's account, and the account of profit and loss that takes its other side.
OFFSETS = {
    **{f"{kind}_{part}": f"{kind}_incurred" for kind in ("loss", "dcc") for part in ("case", "ibnr", "margin")},
    "ulae_reserve": "ulae_incurred",
    "ulae_margin": "ulae_incurred",
    "recoveries": "recoveries_earned",
    **{f"ceded_{kind}_{part}": f"ceded_{kind}_incurred" for kind in ("loss", "dcc") for part in ("case", "ibnr")},
    "ceded_ulae_reserve": "ceded_ulae_incurred",
    "ceded_retroactive": "retroactive_gain",
}
ACCOUNTS = (*OFFSETS, *dict.fromkeys(OFFSETS.values()))

Driver = Literal["case", "reported", "paid", "premium", "claims"]
Label = Annotated[
    str, BeforeValidator(lambda given: str(given) if type(given) is int else given), Field(min_length=1, max_length=200)
]
Columns = Annotated[tuple[Label, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class Booked(Judgment):
    """An amount that is booked in place of the selected one. With only `gross` or `net`, ceded stays as selected."""

    as_of: Day
    segment: str
    kind: Literal["loss", "dcc", "ulae"] = "loss"
    gross: float | None = None
    net: float | None = None

    @model_validator(mode="after")
    def _some_amount(self) -> Self:
        if self.gross is None and self.net is None:
            raise ValueError("give the gross amount, the net amount or both")
        return self


class SegmentBooking(Judgment):
    margin: float | None = None
    margin_amount: float | None = None
    percentile: float | None = None
    allocate_by: Columns | None = None  # None takes the company's
    development_follows: Driver | None = None
    unreported_follows: Driver | None = None
    accounts: dict[str, Label] = Field(default_factory=dict)

    @property
    def rule(self) -> tuple[str, float] | None:
        """The key that sets the margin, and its value."""
        return next(((key, value) for key in MARGIN_KEYS if (value := getattr(self, key)) is not None), None)

    @field_validator("accounts")
    @classmethod
    def _known_accounts(cls, accounts: dict[str, str]) -> dict[str, str]:
        if strangers := [name for name in accounts if name not in ACCOUNTS]:
            raise ValueError(unknown("account", strangers[0], ACCOUNTS))
        return accounts

    @model_validator(mode="after")
    def _one_margin(self) -> Self:
        if sum(getattr(self, key) is not None for key in MARGIN_KEYS) > 1:
            raise ValueError("set the margin by one of margin, margin_amount and percentile")
        if abs(self.margin or 0) > LARGEST_SHARE:
            raise ValueError("margin is a share of the reserve, so write 4% as 0.04; for money, use margin_amount")
        if self.percentile is not None and not 50 <= self.percentile <= 99.5:
            raise ValueError("percentile is from 50 to 99.5, so write the 75th as 75")
        if self.allocate_by and len({name.casefold() for name in self.allocate_by}) < len(self.allocate_by):
            raise ValueError("allocate_by names a column twice")
        return self


class BookingSettings(SegmentBooking):
    amounts: tuple[Booked, ...] = ()

    @model_validator(mode="after")
    def _booked_once(self) -> Self:
        for (day, segment, kind), count in Counter((b.as_of, b.segment, b.kind) for b in self.amounts).items():
            if count > 1:
                raise ValueError(f"amounts: the {kind} reserve of {segment!r} at {day} is given twice; keep one")
        return self


@dataclass(frozen=True)
class Booking:
    """The company's keys, and each segment's own. They are not merged, since a company's margin is one for all."""

    company: BookingSettings
    segments: Mapping[str, SegmentBooking]

    @property
    def unit_columns(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(n for each in (self.company, *self.segments.values()) for n in each.allocate_by or ())
        )

    def split_of(self, segment: str) -> "Split":
        own, company = self.segments.get(segment, self.company), self.company
        return Split(
            (company.allocate_by or ()) if own.allocate_by is None else own.allocate_by,
            own.development_follows or company.development_follows or "case",
            own.unreported_follows or company.unreported_follows or "premium",
        )

    def account(self, segment: str, name: str) -> str:
        return self.segments.get(segment, self.company).accounts.get(name) or self.company.accounts.get(name, name)


@dataclass(frozen=True)
class Split:
    """How a segment is allocated."""

    allocate_by: tuple[str, ...]
    development_follows: Driver
    unreported_follows: Driver
