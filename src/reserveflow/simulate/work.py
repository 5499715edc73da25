"""The activity log of the simulated work study."""

from dataclasses import dataclass

import numpy as np

from reserveflow.simulate.claims import ClaimMonths, Claims
from reserveflow.simulate.company import ACTIVITIES, LOADING, OFFICES, POSITIONS, UNASSIGNED_ACTIVITIES, column
from reserveflow.simulate.plan import Floats, Ints, Plan, first_day, month_of_day

NO_CLAIM = -1
MINUTES_SIGMA = 0.55
INTERRUPTED_RATE = 0.001
AFTER_CLOSING_RATE = 0.15  # of the work of a claim's last month, which is done in the next
UNASSIGNED_RATE = 0.06  # rows for each row of work on a claim


@dataclass(frozen=True)
class Activity:
    """`activity` counts through ACTIVITIES and then UNASSIGNED_ACTIVITIES; `second` is counted from 1970."""

    claim: Ints
    office: Ints
    position: Ints
    activity: Ints
    second: Ints
    minutes: Floats


def _hours(months: ClaimMonths, rows: Ints, plan: Plan) -> Floats:
    """The paid hours that each claim-month takes of each position."""
    study_cost = months.cost[rows] / plan.expense_index(months.month[rows]) / LOADING
    shares = column(POSITIONS, "cost_shares").T[months.band[rows]]
    return study_cost[:, None] * shares / column(POSITIONS, "hourly_cost")


def available_hours(plan: Plan, claims: Claims, months: ClaimMonths) -> Floats:
    """By office and position: the staff that the study's claims need, whatever the log happens to record."""
    rows = np.flatnonzero((months.month >= plan.study_months.start) & (months.month < plan.study_months.stop))
    hours = np.zeros((len(OFFICES), len(POSITIONS)))
    np.add.at(hours, claims.office[months.claim[rows]], _hours(months, rows, plan))
    return hours


def recorded_hours(activity: Activity) -> Floats:
    """On claims, by office and position."""
    hours = np.zeros((len(OFFICES), len(POSITIONS)))
    np.add.at(hours, (activity.office, activity.position), activity.minutes / 60 * (activity.claim != NO_CLAIM))
    return hours


def draw_activity(plan: Plan, claims: Claims, months: ClaimMonths, rng: np.random.Generator) -> Activity:
    study = plan.study_months
    rows = np.flatnonzero((months.month >= study.start - 1) & (months.month < study.stop))
    mean_minutes, frequency = np.array(list(ACTIVITIES.values())).T
    # Offices differ in how much of their time they record.
    diligence = 1 + 0.08 * np.sin(np.add.outer(1.7 * np.arange(len(OFFICES)), np.arange(len(POSITIONS))))
    recorded = (diligence * column(POSITIONS, "recorded_share"))[claims.office[months.claim[rows]]]
    # Some files are busy and some are quiet.
    busy = rng.gamma(4.0, 1 / 4.0, len(claims))[months.claim[rows], None]
    counts = rng.poisson(60 * _hours(months, rows, plan) * recorded * busy / (mean_minutes @ frequency))
    row, position = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(POSITIONS))
    claim, month = months.claim[rows[row]], months.month[rows[row]]
    month += (month == month_of_day(claims.closed[claim])) & (rng.random(len(claim)) < AFTER_CLOSING_RATE)
    during = (month >= study.start) & (month < study.stop)
    claim, month, position = claim[during], month[during], position[during]

    days = np.arange(int(first_day(study.start)), int(first_day(study.stop)))
    weekdays = days[np.is_busday(days.astype("datetime64[D]"))]
    stop = np.searchsorted(weekdays, first_day(month + 1))
    start = np.minimum(np.searchsorted(weekdays, np.maximum(first_day(month), claims.reported[claim])), stop - 1)
    day = np.maximum(weekdays[rng.integers(start, stop)], claims.reported[claim])

    activity = rng.choice(len(frequency), len(claim), p=frequency)
    minutes = mean_minutes[activity] * rng.lognormal(-(MINUTES_SIGMA**2) / 2, MINUTES_SIGMA, len(claim))
    # A screen left open over lunch or a meeting.
    minutes += (rng.random(len(claim)) < INTERRUPTED_RATE) * rng.uniform(90, 420, len(claim))

    like = np.flatnonzero(rng.random(len(claim)) < UNASSIGNED_RATE)
    other = len(frequency) + rng.integers(len(UNASSIGNED_ACTIVITIES), size=len(like))
    day = np.concatenate([day, rng.choice(weekdays, len(like))])
    second = day * 86_400 + rng.integers(8 * 3600, 17 * 3600, len(day))
    order = np.argsort(second, kind="stable")
    return Activity(
        claim=np.concatenate([claim, np.full(len(like), NO_CLAIM)])[order],
        office=claims.office[np.concatenate([claim, claim[like]])][order],
        position=np.concatenate([position, position[like]])[order],
        activity=np.concatenate([activity, other])[order],
        second=second[order],
        minutes=np.maximum(np.concatenate([minutes, rng.gamma(4.0, 9.0, len(like))]).round(1), 0.1)[order],
    )
