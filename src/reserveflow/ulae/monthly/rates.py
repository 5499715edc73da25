"""Monthly rates of closing and reopening, measured on the claims that were at risk of each.

    rate[month] = events in that month of the wait / claims that were waiting in it

Only recent calendar months count, and a claim joins the count at whatever age it had when they began. That keeps the
rates right for an extract that holds only the claims still open at some starting date.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Remark, assumed, padded, sums, warning
from reserveflow.ulae.monthly.claim_counts import KINDS, NOT_YET, ClaimCounts, Ints, Waits

# A month stands alone with this many events, or with so many claims at risk that a low rate is surely low.
POOL_EVENTS, POOL_EXPOSURE = 30, 3000
# The oldest ages are pooled until they hold this many events (or the square root of all), as their rate runs the tail.
LAST_POOL_EVENTS = 50
# With fewer closures than this in the latest years, all of a segment's history is used.
ENOUGH_CLOSURES = 200
# With fewer events than this, experience from elsewhere makes up the difference. It is low because lines differ widely.
FEWEST_EVENTS = {"closure": 20, "reopening": 10, "reclosure": 5, "reopening_again": 10}
DEFAULT_YEARS = 5


@dataclass(frozen=True, eq=False)
class WaitExperience:
    """Claims at risk and events in each month of a wait. The first month is at position 0."""

    exposure: Floats
    events: Floats

    @classmethod
    def of(cls, waits: Waits, start: int, end: int) -> Self:
        """What happened in the calendar months from `start` to `end`."""
        happened = (waits.event_month != NOT_YET) & (waits.event_month <= end)
        enters = np.maximum(start - waits.first_month, 0)
        leaves = np.where(happened, waits.event_month, end) - waits.first_month
        seen = leaves >= enters
        enters, leaves, claims, happened = enters[seen], leaves[seen], waits.claims[seen], happened[seen]
        months = int(leaves.max(initial=-1)) + 1
        at_risk = sums(enters, claims, months + 1) - sums(leaves + 1, claims, months + 1)
        return cls(at_risk.cumsum()[:months], sums(leaves, claims * happened, months))

    def expected(self, rates: Floats) -> float:
        return float((self.exposure * padded(rates, len(self.exposure))).sum())

    def raw_rates(self) -> Floats:
        return np.divide(self.events, self.exposure, out=np.zeros(len(self.events)), where=self.exposure > 0)

    def leaning_on(self, other: Self, enough: int) -> Self:
        """With as much of `other` mixed in as gives `enough` events. Many claims and no event is not thin."""
        lacking = enough - max(self.events.sum(), self.expected(other.raw_rates()))
        if lacking <= 0 or other.events.sum() <= self.events.sum():
            return self
        share = min(1.0, lacking / other.events.sum())
        months = max(len(self.events), len(other.events))
        return type(self)(
            padded(self.exposure, months) + share * padded(other.exposure, months),
            padded(self.events, months) + share * padded(other.events, months),
        )

    def pools(self, *, goes_on: bool) -> Ints:
        """A number for each month. Thin neighbours share one, and so share a rate.

        A rate that `goes_on` past the last month needs a last pool with events in it. One that fades away must not have
        that, or the events of early months would be spread over years in which nothing happens.
        """
        months, enough = len(self.events), float(self.exposure.max(initial=0))
        if goes_on:
            needed = max(LAST_POOL_EVENTS, np.sqrt(self.events.sum()))
            months, enough = max(0, int((self.events[::-1].cumsum() >= needed).sum()) - 1), POOL_EXPOSURE
        numbers = np.zeros(len(self.events), dtype=np.int64)
        number, events, exposure = 0, 0.0, 0.0
        for month in range(months):
            numbers[month] = number
            events, exposure = events + self.events[month], exposure + self.exposure[month]
            if events >= POOL_EVENTS or exposure >= enough:
                number, events, exposure = number + 1, 0.0, 0.0
        numbers[months:] = number
        return numbers if goes_on else np.minimum(numbers, max(number - 1, 0))


@dataclass(frozen=True, eq=False)
class Rates:
    """The selected rate in each month of a wait, with the experience behind it."""

    experience: WaitExperience
    rates: Floats
    pools: Ints

    @classmethod
    def fit(cls, experience: WaitExperience, *, goes_on: bool) -> Self:
        pools = experience.pools(goes_on=goes_on)
        pooled = WaitExperience(sums(pools, experience.exposure), sums(pools, experience.events))
        return cls(experience, pooled.raw_rates()[pools], pools)

    def continued(self, months: int) -> Floats:
        """The rates for so many months, the last one going on."""
        return self.rates[np.minimum(np.arange(months), len(self.rates) - 1)] if len(self.rates) else np.zeros(months)

    def variance(self, sensitivity: Floats) -> float:
        """The sampling variance of an amount that moves by `sensitivity` for a unit change in each month's rate."""
        observed = len(self.rates)
        moves = sums(self.pools[np.minimum(np.arange(len(sensitivity)), observed - 1)], sensitivity)
        rate = self.rates[np.searchsorted(self.pools, np.arange(len(moves)))]
        at_risk = sums(self.pools, self.experience.exposure)[: len(moves)]
        return float((moves**2 * rate * (1 - rate) / np.maximum(at_risk, 1)).sum())


@dataclass(frozen=True, eq=False)
class ClaimRates:
    """The rates of each kind. `drift` is the relative variance of closing speed between years, beyond chance."""

    kinds: Mapping[str, Rates]
    drift: float
    span: str
    remarks: tuple[Remark, ...] = ()

    def __getitem__(self, kind: str) -> Rates:
        return self.kinds[kind]

    def to_frame(self) -> pd.DataFrame:
        kinds = self.kinds.values()
        return pd.DataFrame(
            {
                "kind": np.repeat(list(self.kinds), [len(each.rates) for each in kinds]),
                "month": np.concatenate([np.arange(1, len(each.rates) + 1) for each in kinds]),
                "exposure": np.concatenate([each.experience.exposure for each in kinds]),
                "events": np.concatenate([each.experience.events for each in kinds]),
                "rate": np.concatenate([each.rates for each in kinds]),
            }
        )

    def with_rates(self, table: pd.DataFrame) -> Self:
        """With the rates of another valuation's `to_frame`. Its last rate of each kind goes on to today's ages."""
        kinds = dict(self.kinds)
        for kind, own in self.kinds.items():
            theirs = table[table["kind"] == kind].sort_values("month")["rate"].to_numpy(dtype=float)
            if len(theirs):
                kinds[kind] = replace(own, rates=replace(own, rates=theirs).continued(len(own.rates)))
        return replace(self, kinds=kinds)


def truncated_before(claims: ClaimCounts, now: int) -> int | None:
    """The month before which the extract lacks its closed claims, if far too few claims closed before it."""
    closures = claims.waits["closure"]
    for_good = [claims.waits[kind].still_waiting().first_month - 1 for kind in ("reopening", "reopening_again")]
    months = np.concatenate(for_good)
    months = months if len(months) else closures.event_month[closures.event_month != NOT_YET]
    if not len(months):
        return None
    first = int(months.min())
    before = WaitExperience.of(closures, 0, first - 1)
    missing = before.expected(WaitExperience.of(closures, first, now).raw_rates()) - before.events.sum()
    return first if missing > 12 else None


def _experience(claims: ClaimCounts, kind: str, start: int, now: int, complete_from: int) -> WaitExperience:
    waits = claims.waits[kind]
    if kind.startswith("reopening"):
        # Of the claims closed before the extract is complete, it holds only those that came back.
        waits = waits.where(waits.first_month > complete_from)
    return WaitExperience.of(waits, max(start, complete_from), now)


def fit_rates(claims: ClaimCounts, now: int, years: int | None, complete_from: int) -> ClaimRates:
    """Rates from the latest `years` (by default five, or all if those are thin) and no month before `complete_from`."""
    start, span = now - 12 * (years or DEFAULT_YEARS) + 1, f"the latest {years or DEFAULT_YEARS} years"
    if years is None and _experience(claims, "closure", start, now, complete_from).events.sum() < ENOUGH_CLOSURES:
        start, span = 0, "all years"
    own = {kind: _experience(claims, kind, start, now, complete_from) for kind in KINDS}
    used = dict(own)
    for kind in ("closure", "reopening"):
        if claims.company and own[kind].events.sum() < FEWEST_EVENTS[kind]:
            company = _experience(claims.company, kind, start, now, complete_from)
            used[kind] = own[kind].leaning_on(company, FEWEST_EVENTS[kind])
    if not used["closure"].events.sum():
        raise CannotFit(
            f"no claim closed in {span}, so there are no closure rates. "
            "Check `close_date` in claims and `event` in transactions"
        )
    for kind, like in (("reclosure", "closure"), ("reopening_again", "reopening")):
        used[kind] = own[kind].leaning_on(used[like], FEWEST_EVENTS[kind])

    remarks: list[Remark] = []
    closures = int(own["closure"].events.sum())
    if used["closure"] is not own["closure"]:
        message = f"Only {closures} claims closed in {span}, so the closure rates lean on those of all segments."
        remarks.append(warning("ulae_thin_closures", f"{message} Consider joining this segment to a like one."))
    elif closures < 2 * LAST_POOL_EVENTS:
        message = f"The closure rates rest on only {closures} closed claims, so claims of different ages share a rate."
        remarks.append(warning("ulae_thin_closures", f"{message} Read the reserve with its standard error."))
    elif used["reopening"] is not own["reopening"]:
        remarks.append(assumed("Few claims have reopened, so the reopening rates lean on those of all segments."))
    kinds = {kind: Rates.fit(used[kind], goes_on=kind.endswith("closure")) for kind in KINDS}
    drift = _drift(claims.waits["closure"], kinds["closure"].rates, max(start, complete_from), now)
    return ClaimRates(kinds, drift, span, tuple(remarks))


def _drift(closures: Waits, rates: Floats, start: int, now: int) -> float:
    """The variance between years of actual over expected closures, less the part that chance explains."""
    first = max(start, int(closures.first_month.min(initial=now)))
    years = [WaitExperience.of(closures, max(end - 11, first), end) for end in range(now, first - 1, -12)]
    actual = np.array([year.events.sum() for year in years])
    expected = np.array([year.expected(rates) for year in years])
    actual, expected = actual[expected > 0], expected[expected > 0]
    if len(expected) < 2 or not actual.sum():
        return 0.0
    expected *= actual.sum() / expected.sum()
    excess = ((actual - expected) ** 2 / expected).sum() - (len(expected) - 1)
    return max(0.0, float(excess / (expected.sum() - (expected**2).sum() / expected.sum())))
