"""The lives of simulated claims: accident, report, closing and sometimes a reopening."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from reserveflow.simulate.company import BANDS, MARKETS, OFFICES, STATES, column
from reserveflow.simulate.plan import DAYS_A_MONTH, Floats, Ints, Plan, StormPlan, first_day, month_of_day

DURATION_SHAPE = 1.6
LONGEST_LAG_MONTHS = 96
MONTHS_TO_REOPEN = 6.0
REOPENED_DURATION = 0.35  # against the line's claims that are not quick


@dataclass(frozen=True)
class Claims:
    """One element for each claim, and for each spell: first every claim's own, then the reopenings. Times are days."""

    number: Ints
    segment: Ints
    office: Ints
    market: Ints
    state: Ints
    accident: Ints
    reported: Ints
    spell_claim: Ints
    opened: Ints
    closed: Ints
    occurrence_id: str = ""

    def __len__(self) -> int:
        return len(self.number)

    @property
    def is_reopening(self) -> NDArray[np.bool_]:
        return np.arange(len(self.opened)) >= len(self)


@dataclass(frozen=True)
class ClaimMonths:
    """One element for each month in which a claim is open at any time, with the true cost of handling it."""

    claim: Ints
    month: Ints
    band: NDArray[np.intp]
    cost: Floats


def places(counts: Ints) -> tuple[Ints, Ints]:
    """For `counts[i]` rows of each owner i: every row's owner, and its place among that owner's rows."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _days(months: Floats) -> Ints:
    return np.rint(months * DAYS_A_MONTH).astype(np.int64)


def draw_claims(plan: Plan, numbers: range, rng: np.random.Generator) -> Claims:
    count = len(numbers)
    cell = rng.choice(plan.frequency.size, count, p=plan.frequency.ravel())
    segment, elapsed = np.divmod(cell, len(plan.months))
    month = plan.months.start + elapsed
    accident = rng.integers(first_day(month), first_day(month + 1))
    order = np.argsort(accident, kind="stable")
    return _lives(plan, numbers, segment[order], accident[order], rng)


def draw_storm(plan: StormPlan, first_number: int, rng: np.random.Generator) -> Claims:
    (storm,) = plan.storms
    segment = np.full(storm.claims, list(column(plan.lines, "name")).index(storm.segment))
    accident = np.datetime64(storm.day).astype(np.int64) + np.sort(rng.integers(storm.days, size=storm.claims))
    claims = _lives(plan, range(first_number, first_number + storm.claims), segment, accident, rng)
    return replace(claims, occurrence_id=storm.name)


def _lives(plan: Plan, numbers: range, segment: Ints, accident: Ints, rng: np.random.Generator) -> Claims:
    count = len(numbers)

    def of_line(name: str) -> Floats:
        return column(plan.lines, name)[segment]

    # Offices differ in their mix of lines, so that a plain average misjudges them.
    tilt = 1 + 0.35 * np.cos(np.add.outer(2.1 * np.arange(plan.segments), 1.3 * np.arange(len(OFFICES))))
    weights = np.cumsum(tilt * column(OFFICES, "share"), axis=1)
    office = (rng.random((count, 1)) > (weights / weights[:, -1:])[segment]).sum(axis=1)
    state = 2 * office + (rng.random(count) > column(STATES, "share")[2 * office])
    market = rng.choice(len(MARKETS), count, p=column(MARKETS, "share"))

    late = rng.random(count) < of_line("late_share")
    lag = rng.exponential(np.where(late, of_line("late_lag"), of_line("report_lag")))
    reported = accident + _days(np.minimum(lag, LONGEST_LAG_MONTHS))

    quick = rng.random(count) < of_line("quick_share")
    pace = column(OFFICES, "duration")[office]
    mean = np.where(quick, of_line("quick_duration"), of_line("duration")) * pace
    closed = 1 + plan.day_after(reported, _days(rng.gamma(DURATION_SHAPE, mean / DURATION_SHAPE)))

    again = np.flatnonzero(rng.random(count) < of_line("reopen_rate"))
    reopened = closed[again] + 7 + _days(rng.exponential(MONTHS_TO_REOPEN, len(again)))
    mean = (REOPENED_DURATION * of_line("duration") * pace)[again]
    reclosed = 1 + plan.day_after(reopened, _days(rng.gamma(DURATION_SHAPE, mean / DURATION_SHAPE)))
    return Claims(
        number=np.arange(numbers.start, numbers.stop) + 1,
        segment=segment,
        office=office,
        market=market,
        state=state,
        accident=accident,
        reported=reported,
        spell_claim=np.concatenate([np.arange(count), again]),
        opened=np.concatenate([reported, reopened]),
        closed=np.concatenate([closed, reclosed]),
    )


def claim_months(plan: Plan, claims: Claims) -> ClaimMonths:
    first, last = month_of_day(claims.opened), month_of_day(claims.closed)
    report_month = first[: len(claims)].copy()
    # A claim that reopens in the month it closed counts once in that month.
    again = claims.is_reopening
    first[again] = np.maximum(first[again], last[claims.spell_claim[again]] + 1)
    spell, place = places(last - first + 1)
    claim, month = claims.spell_claim[spell], first[spell] + place
    band = BANDS.index(month - report_month[claim] + 1)
    relativity = (
        column(OFFICES, "cost")[claims.office]
        * column(MARKETS, "cost")[claims.market]
        * column(STATES, "cost")[claims.state]
    )
    standard = column(plan.lines, "standards")[claims.segment[claim], band]
    index = plan.expense_index(np.arange(plan.months.start, month.max() + 1))[month - plan.months.start]
    return ClaimMonths(claim, month, band, standard * relativity[claim] * index)
