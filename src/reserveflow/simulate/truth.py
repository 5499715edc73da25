"""What really happens to simulated claims, before and after a valuation date."""

import numpy as np

from reserveflow.simulate.claims import ClaimMonths, Claims
from reserveflow.simulate.company import BANDS
from reserveflow.simulate.payments import Transactions
from reserveflow.simulate.plan import Floats, Plan, first_day, month_of_day
from reserveflow.simulate.work import AFTER_CLOSING_RATE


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
    study, shape = plan.study_months, (plan.segments, len(BANDS.names))
    near = (months.month >= study.start - 1) & (months.month < study.stop)
    claim, month = months.claim[near], months.month[near]
    cost = months.cost[near] / plan.expense_index(month)
    age = month - month_of_day(claims.reported[claim]) + 1
    later = AFTER_CLOSING_RATE * (month == month_of_day(claims.closed[claim]))

    def total(values: Floats, months_on: int = 0) -> Floats:
        during = (month + months_on >= study.start) & (month + months_on < study.stop)
        cell = np.ravel_multi_index((claims.segment[claim], BANDS.index(age + months_on)), shape)
        return np.bincount(cell, values * during, shape[0] * shape[1]).astype(float).reshape(shape)

    # Work that is done after a claim closes belongs to the age at which it is done.
    return np.array([total(np.ones(len(claim))), total(cost * (1 - later)) + total(cost * later, 1)])
