"""The projection of an insurer's accounts, which `valuation` and `solvency` share.

Years are the last axis of every array, and any axis before it is trials. A balance has one more entry than a flow.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reserveflow.analyses.known import reserves
from reserveflow.analyses.known.close import Close
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.triangles.triangle import Floats


@dataclass(frozen=True)
class Capital:
    """Surplus that is kept, with what is `paid_in` as each year starts and is `callable` once it has run out."""

    paid_in: Floats
    callable: Floats


@dataclass(frozen=True)
class ProjectedAccounts:
    income: Floats
    tax: Floats
    gain: Floats
    called: Floats
    surplus: Floats  # at the year's end, after any call


def project(
    underwriting: Floats,
    liabilities: Floats,
    *,
    tax_rate: float,
    taxable_yield: float,
    tax_free_yield: float = 0.0,
    capital: Capital | None = None,
) -> ProjectedAccounts:
    """Each year's income and tax. A negative tax is refunded at once.

    With no `capital`, gains are paid out and tax is paid at the year's end (Sturgis). With it, surplus earns interest
    and tax is paid during the year (Arata).
    """
    income, tax, gain, called, surplus = np.zeros((5, *underwriting.shape))
    kept = np.zeros(underwriting.shape[:-1])
    for year in range(underwriting.shape[-1]):
        result = underwriting[..., year]
        invested = (liabilities[..., year] + liabilities[..., year + 1] + result) / 2
        if capital:
            kept = kept + capital.paid_in[year]
            invested = invested + kept - tax_rate * result / 2
        income[..., year] = invested * (taxable_yield + tax_free_yield)
        tax[..., year] = tax_rate * (result + invested * taxable_yield)
        gain[..., year] = result + income[..., year] - tax[..., year]
        if capital:
            kept = kept + gain[..., year]
            called[..., year] = np.clip(-kept, 0, capital.callable[year])
            surplus[..., year] = kept = kept + called[..., year]
    return ProjectedAccounts(income, tax, gain, called, surplus)


def padded(values: ArrayLike, length: int) -> Floats:
    """The first values, and zeros after them."""
    return np.append(values, np.zeros(length))[:length]


def new_reserves(incurred: Floats, run_off: ArrayLike) -> Floats:
    """The balance held for accident years still to come. `run_off[k]` is the share unpaid k years after one ends."""
    years = incurred.shape[-1]
    age = np.arange(years + 1) - np.arange(1, years + 1)[:, None]
    return np.asarray(incurred @ np.where(age >= 0, padded(run_off, years)[age], 0.0))


def old_reserves(
    sheet: Worksheet, key: str, given: Sequence[float] | None, close: Close, run_off: ArrayLike, unearned: float = 0.0
) -> Floats:
    """What is left of today's reserves, now and at each year's end: the run's, or those `given` by year, newest first.

    Policy years are younger than accident years by their `unearned` share.
    """
    if given is None:
        total = sheet.take(key, None, reserves.reserve, default=0.0, close=close)
        return reserves.reserve_left(close) if total else np.zeros(1)
    years = np.size(run_off) + 2
    by_accident = padded(run_off, years + len(given))
    by_policy = (1 - unearned) * by_accident + unearned * np.append(1.0, by_accident[:-1])
    left = np.zeros(years)
    for age, reserve in enumerate(given):
        shares = (by_policy if age else by_accident)[age : age + years]
        left += reserve * (shares / shares[0] if shares[0] else padded(1.0, years))
    return left
