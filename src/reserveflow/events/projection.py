"""An event's reserve in one segment and origin, from its claims.

reserve = case reserves + what its open claims will add + what its closed claims will add + its late claims

Each of the last three is what the segment's earlier events added from the same day on. Where they have few claims, or
there are none, the segment's other claims stand in.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reserveflow.events.cohorts import CLOSED, LATE, OPEN, STEP_ENDS, Cohort, RunOff, by_month
from reserveflow.triangles.triangle import Floats

ENOUGH_CLAIMS = 30  # to show a run-off
LARGEST_CLAIMS = 100  # the open claims that a large claim is like
YOUNG_DAYS = 10  # before that, too much depends on how soon people could report
MOST_LATE = 2.0  # what is to come for each unit that is known, past which the projection is mostly guesswork
CLAIM_ERROR = 0.7  # of one open claim's reserve
# How far one event differs from the next: in its open claims' reserve, and in its late claims' cost.
OPEN_ERROR, LATE_ERROR = 0.2, 0.5
WITHOUT_EVENTS = 3.0  # times the late claims' error, where only ordinary claims show how they come in
NO_HISTORY, TOO_YOUNG = "no_history", "too_young"
ROUGH = (NO_HISTORY, TOO_YOUNG)


@dataclass(frozen=True, eq=False)
class Projection:
    """`timing` and `dcc_timing` are the shares of each reserve paid in each future month, and `reports` the claims.

    `basis` is `earlier_events` or `like_claims`, or else `NO_HISTORY` or `TOO_YOUNG`, for which the figures are rough.
    """

    basis: str
    claims: int
    open_claims: int
    paid: float
    case: float
    reserve: float
    late_reserve: float
    std_error: float
    dcc_paid: float
    dcc_case: float
    dcc_reserve: float
    timing: Floats
    dcc_timing: Floats
    reports: Floats
    claim_size: float

    @property
    def is_rough(self) -> bool:
        return self.basis in ROUGH

    def at(self, reserve: float) -> Self:
        """The same with a reserve set by hand. Its error and DCC follow it, and so do a young event's late claims."""
        scale = reserve / self.reserve if self.reserve > 0 and reserve >= 0 else None
        changed = replace(
            self,
            reserve=reserve,
            std_error=LATE_ERROR * abs(reserve) if scale is None else self.std_error * scale,
            dcc_reserve=self.dcc_reserve
            if scale is None
            else self.dcc_case + (self.dcc_reserve - self.dcc_case) * scale,
        )
        if self.basis != TOO_YOUNG or not self.claim_size > 0:
            return replace(changed, late_reserve=self.late_reserve * (scale or 0.0))
        late = max(reserve - (self.reserve - self.late_reserve), 0.0)
        return replace(changed, late_reserve=late, reports=late / self.claim_size * _shares(self.reports))


def project(
    event: Cohort, day: float, earlier: Cohort, like: Cohort, *, has_case: bool, is_complete: bool
) -> Projection:
    """`day` is the event's age. It `is_complete` if it is a list of claims, so that none is still to be reported."""
    like_incurred = like.to_date()[1]
    usual_size = float(like_incurred.mean()) if len(like_incurred) else 0.0
    typical = None if has_case else max(usual_size, 1.0)
    run_off, has_earlier = RunOff.of(like, day, typical, LARGEST_CLAIMS if is_complete else None), False
    if not is_complete:
        of_events = RunOff.of(earlier, day, typical)
        run_off, has_earlier = of_events.leaning_on(run_off), of_events.claims[LATE, 0] >= ENOUGH_CLAIMS

    (group, bases), to_date = event.standing(np.inf, typical), event.to_date()
    paid, incurred, dcc_paid, dcc_incurred = to_date.sum(axis=1).tolist()
    bases[LATE] *= not is_complete
    to_come = run_off.rates * bases.sum(axis=1)[:, None]  # measures × groups × steps
    added, claims = to_come.sum(axis=2), len(event.age)
    case, dcc_case = incurred - paid, dcc_incurred - dcc_paid
    on_open, late_reserve = max(case + added[1, OPEN], 0.0), max(added[1, LATE], 0.0)
    reserve = on_open + added[1, CLOSED] + late_reserve
    late_claims = run_off.reports.sum() * claims * (not is_complete)

    basis = "earlier_events" if has_earlier else "like_claims"
    too_few = not is_complete and (day < YOUNG_DAYS or run_off.reports.sum() > MOST_LATE or not claims)
    if too_few or (not has_case and reserve > MOST_LATE * paid):  # with no case reserves, only payments show its size
        basis = TOO_YOUNG
    elif run_off.claims[LATE, 0] < ENOUGH_CLAIMS and (bases[OPEN].any() or (day < 365 and not is_complete)):
        basis = NO_HISTORY
    each_open = bases[OPEN] * on_open / (bases[OPEN].sum() or 1.0)
    variance = (
        CLAIM_ERROR**2 * (each_open**2).sum()
        + (bases[LATE] ** 2).sum() * late_reserve / (bases[LATE].sum() or 1.0)
        + (OPEN_ERROR * on_open + LATE_ERROR * late_reserve * (1 if has_earlier else WITHOUT_EVENTS)) ** 2
    )
    dcc_reserve = max(dcc_case + added[3].sum(), 0.0)
    return Projection(
        basis,
        claims,
        int((group == OPEN).sum()),
        paid,
        case,
        float(reserve),
        float(late_reserve),
        float(np.sqrt(variance)),
        dcc_paid,
        dcc_case,
        float(dcc_reserve),
        _timing(to_come[0].sum(axis=0), reserve, run_off),
        _timing(to_come[2].sum(axis=0), dcc_reserve, run_off),
        late_claims * _shares(by_month(run_off.reports)),
        (paid + reserve - late_reserve) / claims if claims else usual_size,
    )


def _timing(payments: Floats, reserve: float, run_off: RunOff) -> Floats:
    """What the history has not seen paid is paid in the step after its last. Recoveries count as no payment."""
    payments, seen = payments.clip(0), int(run_off.claims[LATE].astype(bool).sum())
    if not payments.any():
        return _shares(by_month(run_off.rates[0, LATE].clip(0)))
    payments[min(seen, len(STEP_ENDS) - 1)] += max(reserve - payments.sum(), 0.0)
    return _shares(by_month(payments))


def _shares(months: Floats) -> Floats:
    """With nothing to go by, evenly over a year."""
    return months / months.sum() if months.any() else (np.arange(len(months)) < 12) / 12
