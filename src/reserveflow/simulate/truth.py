"""What really happens to simulated claims, before and after a valuation date."""

import numpy as np

from reserveflow.simulate.claims import ClaimMonths, Claims
from reserveflow.simulate.company import BANDS
from reserveflow.simulate.payments import Transactions
from reserveflow.simulate.plan import Floats, Plan, first_day


def outcomes(claims: Claims, transactions: Transactions, months: ClaimMonths, month: int) -> dict[str, Floats]:
    """Each claim's figures at the end of `month`, with money in cents. Later accidents are the caller's to drop."""
    day = int(first_day(month + 1)) - 1
    past, reported = transactions.day <= day, claims.reported <= day

    def total(amounts: np.ndarray) -> Floats:
        return np.bincount(transactions.claim, amounts, len(claims)).astype(float)

    is_open = np.bincount(claims.spell_claim, (claims.opened <= day) & (day < claims.closed), len(claims))
    to_handle = 100 * np.bincount(months.claim, months.cost * (months.month > month), len(claims))
    return {
        "paid": total(transactions.paid * past),
        "incurred": total((transactions.paid + transactions.case_change) * past),
        "dcc_paid": total(transactions.dcc_paid * past),
        "reported_count": reported.astype(float),
        "closed_count": reported - is_open.astype(float),
        "open_count": is_open.astype(float),
        "ibnr_count": 1.0 - reported,
        "unpaid_loss": total(transactions.paid * ~past),
        "unpaid_dcc": total(transactions.dcc_paid * ~past),
        "ulae_paid": 100 * np.bincount(months.claim, months.cost * (months.month <= month), len(claims)),
        "ulae_reported": to_handle * reported,
        "ulae_ibnr": to_handle * ~reported,
    }


def study_totals(plan: Plan, claims: Claims, months: ClaimMonths) -> Floats:
    """The study's claim-months, and their true cost at the level of its midpoint, by segment and band."""
    during = (months.month >= plan.study_months.start) & (months.month < plan.study_months.stop)
    shape = (plan.segments, len(BANDS.names))
    cell = np.ravel_multi_index((claims.segment[months.claim[during]], months.band[during]), shape)
    cost = months.cost[during] / plan.expense_index(months.month[during])
    sums = [np.bincount(cell, weights, shape[0] * shape[1]) for weights in (None, cost)]
    return np.array(sums, dtype=float).reshape(2, *shape)
