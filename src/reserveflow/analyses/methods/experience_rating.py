"""Carlson, "Observations on Casualty Insurance Rate-Making Theory in the United States" (1964)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.analyses.figures import Rows, amount, change, count, factor, percent
from reserveflow.analyses.keys import Amount, CloseOptions, Load, Numbers, Positive, Rate, Share
from reserveflow.analyses.known.claims_to_date import account, sizes_to_date
from reserveflow.analyses.known.close import Close, Known
from reserveflow.analyses.registry import analysis
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.errors import CannotFit
from reserveflow.options import Options
from reserveflow.triangles.triangle import Floats


class Split(Options):
    """A claim's first step is primary, and `ratio` times as much of each step after it."""

    step: Positive
    ratio: Load = 0.0
    excess_constant: Amount

    def primary(self, claims: Floats) -> Floats:
        steps = np.floor(claims / self.step)
        weight = self.ratio**steps
        return np.asarray(self.step * (1 - weight) / (1 - self.ratio) + weight * (claims - steps * self.step))


class Item(Options):
    """A schedule debit, or if negative a credit, and how large it may be."""

    change: Rate
    limit: Share


class ExperienceRatingOptions(CloseOptions):
    """The account's claims are listed, or are the run's: all of them, those `where` says, or those of `claim_ids`."""

    claims: Numbers | None = None
    claim_ids: tuple[str, ...] = ()
    where: dict[Literal["office", "market", "state"], str] = Field(default_factory=dict)
    expected_losses: Positive
    expected_primary: Amount | None = None
    credibility_constant: Amount
    split: Split | None = None
    schedule: dict[str, Item] = Field(default_factory=dict)
    schedule_limit: Load = 0.25
    manual_premium: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.claims is not None and (self.claim_ids or self.where):
            raise ValueError("claim_ids and where pick claims of the run; remove them, or claims")
        if self.expected_primary is not None and (not self.split or self.expected_primary > self.expected_losses):
            raise ValueError("expected_primary needs a split, and must not exceed expected_losses")
        return self


@analysis(ExperienceRatingOptions)
def experience_rating(options: ExperienceRatingOptions, sheet: Worksheet) -> None:
    """How should an account's own claims and features modify its premium?

    Carlson (1964): its losses are believed by E ÷ (E + K), and with a split the first part of each claim is believed
    more than the rest. Expected losses must be for the same years as the claims, and as mature.
    """
    given = sheet.take("claims", options.claims, lambda close: account(close, options.claim_ids, options.where))
    claims, expected = sheet.close.listed(given), options.expected_losses
    if (claims < 0).any():
        raise CannotFit("`claims` has an amount below zero; leave it out")
    if options.claims is None and not (options.claim_ids or options.where or options.segments):
        sheet.say("The whole book is taken as the account. `claim_ids`, `where` or `segments` picks out a part of it.")
    parts = {"all": (claims.sum(), expected, options.credibility_constant)}
    if split := options.split:
        usual = sheet.take(
            "expected_primary", options.expected_primary, lambda close: _usual_primary(close, split, expected)
        )
        primary = split.primary(claims).sum()
        parts = {
            "primary": (primary, usual, options.credibility_constant),
            "excess": (claims.sum() - primary, expected - usual, split.excess_constant),
        }
    actual, expectation, constant = np.transpose(list(parts.values()))
    credibility = expected / (expected + constant)
    effect = credibility * (actual - expectation) / expected
    modification = 1 + effect.sum()

    asked = np.array([item.change for item in options.schedule.values()])
    limits = np.array([item.limit for item in options.schedule.values()])
    allowed = asked.clip(-limits, limits)
    schedule = 1 + np.clip(allowed.sum(), -options.schedule_limit, options.schedule_limit)
    if not np.isclose(schedule, 1 + asked.sum()):
        sheet.say(f"The schedule asks for {asked.sum():+.1%}, and its limits allow {schedule - 1:+.1%}.")

    premium = {"premium": amount(options.manual_premium * modification * schedule)} if options.manual_premium else {}
    sheet.tiles(
        modification=factor(modification), schedule_factor=factor(schedule), **premium, claims=count(len(claims))
    )
    sheet.table(
        "The account's experience",
        Rows("Losses", list(parts)),
        actual=amount(actual),
        expected=amount(expectation),
        credibility=percent(credibility),
        effect=change(effect),
    )
    sheet.chart("Actual and expected losses", "Losses", actual="bars", expected="bars")
    sheet.table("The schedule", Rows("Feature", list(options.schedule)), asked=change(asked), allowed=change(allowed))
    if split:
        largest = np.sort(claims)[::-1][:10]
        rows = Rows("Rank", np.arange(1, len(largest) + 1), "count")
        sheet.table("The largest claims", rows, claim=amount(largest), primary_part=amount(split.primary(largest)))


def _usual_primary(close: Close, split: Split, expected: float) -> Known[float]:
    sizes = close.listed(sizes_to_date(close).value)
    share = split.primary(sizes).sum() / sizes.sum()
    return Known(float(expected * share), f"{share:.1%} of expected losses, as in all of the run's recent claims.")
