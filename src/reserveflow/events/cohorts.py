"""Claims by the days since their accidents, and what such claims went on to do from a given day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.triangles.triangle import Floats

Mask = NDArray[np.bool_]

DAYS_A_MONTH = 365.25 / 12
STEP_ENDS = np.array([1, 2, 3, 4, 6, 9, 12, 15, 18, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120, 144, 180, 240])  # months
LATEST_DAYS = 5 * 365  # each step is measured on the claims that passed it in these last days
MEASURES = ("paid", "incurred", "dcc_paid", "dcc_incurred")
OPEN, CLOSED, LATE = range(3)
HALF_CREDIBLE = 100  # claims
HALF_CENT = 0.005


@dataclass(frozen=True, eq=False)
class Cohort:
    """Each claim's `age` today, and the days from its accident to its report and its closing (infinite if open).

    Each entry is of one `claim`, on a `day` since that claim's accident, with a column of `amounts` for each measure.
    """

    age: Floats
    reported: Floats
    closed: Floats
    claim: NDArray[np.intp]
    day: Floats
    amounts: Floats

    @classmethod
    def of(cls, claims: pd.DataFrame, entries: pd.DataFrame) -> Self:
        """Both have `claim_key`. Entries of other claims are left out."""
        claim = pd.Index(claims["claim_key"]).get_indexer(entries["claim_key"])
        own, days = entries[claim >= 0], claims[["age", "reported", "closed"]].astype(float).fillna(np.inf)
        age, reported, closed = days.to_numpy().T
        return cls(
            age, reported, closed, claim[claim >= 0], own["day"].to_numpy(float), own[[*MEASURES]].to_numpy(float)
        )

    def to_date(self, day: float = np.inf) -> Floats:
        """`MEASURES` × claims."""
        known = self.day <= day
        return np.array([np.bincount(self.claim[known], each, len(self.age)) for each in self.amounts[known].T], float)

    def standing(self, day: float, typical: float | None) -> tuple[NDArray[np.intp], Floats]:
        """Each claim's group on a day, and groups × claims of the amounts on which each group's future is measured.

        An open claim is measured by its case reserve, a closed one by its payments, and late reports by all that is
        reported. With no case reserves, an open claim's payments plus a `typical` claim stand in for its reserve.
        """
        paid, incurred = self.to_date(day)[:2]
        is_known = self.reported <= day
        held = incurred - paid if typical is None else paid.clip(0) + typical
        is_open = is_known & (held > HALF_CENT) & (self.closed >= day + 1)
        bases = np.array(
            [held * is_open, paid.clip(0) * (is_known & ~is_open), (paid + held * is_open).clip(0) * is_known]
        )
        return np.where(is_known, np.where(is_open, OPEN, CLOSED), LATE), bases


@dataclass(frozen=True, eq=False)
class RunOff:
    """What is still to come, in each step of `STEP_ENDS`.

    `rates` is `MEASURES` × groups × steps, for each unit of the group's base. `reports` are the late claims for each
    one reported. `claims` is groups × steps: how many claims the rates rest on.
    """

    rates: Floats
    reports: Floats
    claims: Floats

    @classmethod
    def of(cls, cohort: Cohort, day: float, typical: float | None, largest: int | None = None) -> Self:
        """The additive method, on claims grouped as they stood on `day`. It may use only the `largest` open ones."""
        group, bases = cohort.standing(day, typical)
        ends = day + DAYS_A_MONTH * STEP_ENDS
        passed = (cohort.age[:, None] >= ends) & (cohort.age[:, None] < ends + LATEST_DAYS)
        if largest:
            sizes = np.sort(bases[OPEN, passed[:, 0]])
            passed[(group == OPEN) & (bases[OPEN] < sizes[-largest:].min(initial=np.inf))] = False

        step = np.searchsorted(ends, cohort.day).clip(max=len(ends) - 1)
        counted = (cohort.day > day) & (cohort.day <= ends[-1]) & passed[cohort.claim, step]
        moved = np.zeros((3, len(ends), len(MEASURES)))
        np.add.at(moved, (group[cohort.claim[counted]], step[counted]), cohort.amounts[counted])
        base = bases @ passed
        claims = np.array([group == OPEN, group == CLOSED, group != LATE], dtype=float) @ passed
        arrived = (group == LATE)[:, None] & (np.searchsorted(ends, cohort.reported)[:, None] == np.arange(len(ends)))
        # A few claims move the rates only part of the way from none.
        credibility = claims / (claims + 3)
        rates = moved.transpose(2, 0, 1) * credibility / np.where(base > HALF_CENT, base, np.inf)
        return cls(rates, (arrived & passed).sum(axis=0) / np.maximum(claims[LATE], 1), claims)

    def leaning_on(self, other: Self) -> Self:
        """These rates as far as their claims are credible, and for the rest the other's, where it has any."""
        weight = np.where(other.claims > 0, self.claims / (self.claims + HALF_CREDIBLE), 1.0)
        return type(self)(
            weight * self.rates + (1 - weight) * other.rates,
            weight[LATE] * self.reports + (1 - weight[LATE]) * other.reports,
            self.claims + other.claims,
        )


def by_month(by_step: Floats) -> Floats:
    """Each step's amount, spread evenly over its months."""
    months = np.diff(STEP_ENDS, prepend=0)
    return np.repeat(by_step / months, months)
