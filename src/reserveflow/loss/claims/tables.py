"""The reserves of a segment's open claims as the tables that a run publishes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reserveflow.loss.claims.model import FEWEST, fit_claims
from reserveflow.loss.claims.steps import Followed
from reserveflow.loss.estimate import Columns, Remark, assumed
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.settings import LossSettings
from reserveflow.tables.loss import CLAIM_RESERVE_TOTALS, CLAIM_RESERVES

LISTED = 10  # claims whose case reserves look furthest off


def claim_tables(
    claims: Followed, ids: NDArray[np.object_], reserves: Reserves, settings: LossSettings
) -> tuple[list[tuple[str, Columns]], list[Remark]]:
    """`ids` are those of the open claims."""
    if not len(ids):
        return [], []
    if not claims.known:
        return [], [assumed("Open claims have no reserves of their own: that needs a loss run from a year ago.")]
    default, steps, now = reserves.default, claims.steps, claims.open_now
    fitted = (default and default.claims) or fit_claims(claims, default.levels if default else None)
    case = steps.case[now]
    if not fitted.claim_years and not case.any():
        return [], [
            assumed("Open claims have no reserves of their own: that needs case reserves or a year of history.")
        ]

    gaps = np.abs(fitted.reserves - case) * case.any()
    furthest = np.zeros(len(ids), dtype=bool)
    furthest[np.argsort(-gaps, kind="stable")[:LISTED]] = True
    by_claim = {
        "claim_id": ids,
        "age_months": claims.reported_ago[steps.claim[now]] + 1,
        "paid": steps.paid[now],
        "case": case,
        "paid_in_year": steps.payments[now],
        "case_year_ago": steps.held[now],
        "reserve": fitted.reserves,
        "furthest_off": furthest & (gaps > 0),
    }
    totals = {
        "open_claims": len(ids),
        "case": case.sum(),
        "reserve": fitted.reserves.sum(),
        "late_reports": fitted.late,
        "total": fitted.reserves.sum() + fitted.late,
        "claim_years": fitted.claim_years,
    }
    return [(CLAIM_RESERVES, by_claim), (CLAIM_RESERVE_TOTALS, totals)], list(_thin(fitted.claim_years))


def _thin(claim_years: int) -> Iterator[Remark]:
    if claim_years < FEWEST:
        yield assumed(
            f"Only {claim_years} open claims could be followed through a year, so the reserves of single claims stay "
            "close to their case reserves, and late reports are a rough figure."
        )
