"""The yearly rise in handling costs, without which a method that prices claim counts gives too low a reserve."""

import numpy as np

from reserveflow.findings import misstatement
from reserveflow.ulae.estimate import UlaeEstimate
from reserveflow.ulae.slips import outside

NO_INFLATION = "ulae_no_inflation"
USUAL_RATES = 0.001, 0.25


def check_inflation(estimate: UlaeEstimate, rate: float | None, years_since_costed: float = 0.0) -> UlaeEstimate:
    """With no rate the true one is unknown, so the finding has no size and always stops the run."""
    if not estimate.reserve:
        return estimate
    if rate is not None:
        return estimate.with_remarks(outside("inflation (or trend)", rate, *USUAL_RATES, "3% a year is written 0.03"))
    years = years_since_costed + (np.arange(len(estimate.payments)) + 0.5) * estimate.period_months / 12
    message = (
        "The book gives no inflation rate for claim handling costs, and each 1% a year would add about "
        f"{estimate.payments @ (1.01**years - 1):,.0f} to the ULAE reserve of {estimate.reserve:,.0f}. "
        "Under [ulae], write your rate like inflation = 0.03, or inflation = 0 if costs will not rise."
    )
    return estimate.with_remarks([misstatement(NO_INFLATION, message)])
