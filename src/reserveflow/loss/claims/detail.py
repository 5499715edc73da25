"""What single claims say that their totals cannot."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from reserveflow.loss.claims.steps import EVERY_STEP, Followed, Ints, Steps
from reserveflow.triangles.triangle import Floats


@dataclass(frozen=True, eq=False)
class Typical:
    """The typical amount of some claims, and their number, for each origin (rows) and period of development.

    It is the square of the mean square root: a few large claims hardly move that, and a change to all claims does.
    """

    amount: Floats
    claims: Floats


@dataclass(frozen=True, eq=False)
class Gap:
    """By origin, what the triangles of an early close hold beyond the claims, and the share of accidents in it."""

    paid: Floats
    case: Floats
    accidents: Floats


@dataclass(frozen=True, eq=False)
class ClaimDetail:
    """On the cells of triangles built from the claims. Two of them follow the same claims through a period."""

    accident_month: Floats  # how far into each origin period its average accident fell
    case: Typical  # the case reserve of an open claim
    cost: Typical  # all that was paid on a claim that closed in the period
    revision: Typical  # of claims open throughout: payments plus the new case reserve, over the old one
    settlement: Typical  # of claims open at the start that closed: payments, over the old case reserve
    still_held: float  # of the revised amount, the part that is the new case reserve
    followed: Followed | None = None  # the claims themselves, if the triangles hold them whole
    gap: Gap | None = None

    def without_part_period(self, row: int) -> Self:
        """Once that origin is restated, its accidents are no longer late. Its first claims are unlike the others'."""
        kept, month = np.ones(self.case.claims.shape), self.accident_month.copy()
        kept[row, :2], month[row] = 0, np.nan
        parts = self.case, self.cost, self.revision, self.settlement
        case, cost, revision, settlement = (Typical(each.amount, each.claims * kept) for each in parts)
        return replace(self, accident_month=month, case=case, cost=cost, revision=revision, settlement=settlement)

    def to_row(self) -> dict[str, Any]:
        parts = [self.case, self.cost, self.revision, self.settlement]
        cells = np.ravel([(part.amount, part.claims) for part in parts])
        return {"accident_month": self.accident_month, "cells": cells, "still_held": self.still_held}

    @classmethod
    def from_row(cls, row: Mapping[str, Any], origins: int) -> Self:
        """On so many of the latest origins. Any before the first claim's are empty."""
        size = len(row["accident_month"])
        whole, shared = np.zeros((4, 2, origins, origins)), min(size, origins)
        whole[:, :, -shared:, :shared] = row["cells"].reshape(4, 2, size, size)[:, :, -shared:, :shared]
        month = np.append(np.full(origins, np.nan), row["accident_month"])[-origins:]
        case, cost, revision, settlement = (Typical(*each) for each in whole)
        return cls(month, case, cost, revision, settlement, row["still_held"])


def claim_detail(
    steps: Steps, origin_ago: Ints, month: Ints, counted: NDArray[np.bool_], known: int = EVERY_STEP
) -> ClaimDetail:
    """From the `counted` claims. Each is of the origin `origin_ago` periods back, and of its `month`, from 0.

    Amounts are `known` through only so many of the last periods.
    """
    size, origin = int(origin_ago.max()) + 1, origin_ago[steps.claim]
    cell, seen = (size - 1 - origin) * size + origin - steps.ago, counted[steps.claim] & (steps.ago < known)

    def typical(which: NDArray[np.bool_], amounts: Floats, over: Floats | None = None) -> Typical:
        at = cell[which]
        claims, above = (np.bincount(at, each, size**2) for each in (None, np.sqrt(amounts[which].clip(0))))
        below = claims if over is None else np.bincount(at, np.sqrt(over[which]), size**2)
        return Typical(_mean(above, below).reshape(size, size) ** 2, claims.reshape(size, size).astype(float))

    closing, reserved = seen & ~steps.is_open & (steps.was_open | steps.is_first), steps.was_open & (steps.held > 0)
    staying = seen & reserved & steps.is_open
    case, revised = steps.case[staying].clip(0), (steps.case.clip(0) + steps.payments.clip(0))[staying] + 1e-9
    return ClaimDetail(
        accident_month=_mean(np.bincount(origin_ago, counted * (month + 0.5)), np.bincount(origin_ago, counted))[::-1],
        case=typical(counted[steps.claim] & (steps.ago <= known) & steps.is_open, steps.case),
        cost=typical(closing, steps.paid),
        revision=typical(staying, steps.payments + steps.case, steps.held),
        settlement=typical(reserved & closing, steps.payments, steps.held),
        still_held=float((case / np.sqrt(revised)).sum() / (np.sqrt(revised).sum() + 1e-9)),
    )


def _mean(total: NDArray[Any], count: NDArray[Any]) -> Floats:
    return total / np.where(count > 0, count, np.nan)
