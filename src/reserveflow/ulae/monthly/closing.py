"""The monthly closure rate at every age of a claim: as measured, and then through the tail."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.count_options import CountOptions, Tail
from reserveflow.ulae.estimate import Remark, assumed, sums
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.monthly.claim_counts import ClaimCounts, Ints
from reserveflow.ulae.monthly.rates import ClaimRates
from reserveflow.ulae.tail import LAST_AGE, Mortality, check_tail_rate, mixed


@dataclass(frozen=True, eq=False)
class Closing:
    """`rates` has a column for each month of age. Its first row is for any claim, the others for `claimant_ages`.

    Claims are handled to `last_age`, may reopen if closed by `reopens_to_age`, and close at measured rates (rather
    than given ones) to `measured_to_age`.
    """

    rates: Floats
    tail: Tail
    observed_age: int
    description: str
    last_age: int = LAST_AGE
    reopens_to_age: int = LAST_AGE
    measured_to_age: int = LAST_AGE
    claimant_ages: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    figures: Mapping[str, float] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()

    def group_of(self, claimant_age: Ints) -> Ints:
        """The row of `rates` for each claimant."""
        listed = np.isin(claimant_age, self.claimant_ages)
        return np.where(listed, np.searchsorted(self.claimant_ages, claimant_age) + 1, 0)

    def months_to_run(self, rates: ClaimRates) -> int:
        """Enough months for all but one claim in a hundred million to close for good."""
        slowest = _months_to_clear(self.rates[:, self.observed_age :].min(axis=0))
        if rates["reopening"].rates.any() or rates["reclosure"].experience.exposure.any():
            slowest = max(slowest, 2 * _months_to_clear(rates["reclosure"].continued(LAST_AGE)))
            slowest += int(np.flatnonzero(rates["reopening"].rates).max(initial=0)) + 1
        return min(self.observed_age + slowest, self.last_age + 1)


def _months_to_clear(rates: Floats) -> int:
    return int((np.cumprod(1 - rates) > 1e-8).sum()) + 1


def claimant_mix(
    data: UlaeData, claims: ClaimCounts | None, options: CountOptions
) -> tuple[Floats, Floats, list[Remark]]:
    """The ages at report, and their weights, for a claim whose claimant's age is not known."""
    if options.claimant_age is not None:
        return np.array([options.claimant_age]), np.ones(1), []
    if claims is not None:
        open_claims = claims.open_now()[0]
        known = open_claims.where(open_claims.claimant_age >= 0)
        if len(known.claims):
            ages, position = np.unique(known.claimant_age, return_inverse=True)
            note = assumed("Late reports and claims with no claimant_age are given the mix of ages of the open claims.")
            return ages.astype(float), sums(position, known.claims), [note]
    raise MissingData("a mortality tail needs `claimant_age`, as a column of claims or as an option of the estimate")


def mortality_of(data: UlaeData) -> Mortality:
    if data.mortality is None:
        raise MissingData('tail = "mortality" needs the `mortality` table')
    return data.mortality


def closing_rates(data: UlaeData, claims: ClaimCounts, rates: ClaimRates, options: CountOptions) -> Closing:
    tail, observed = options.tail, len(rates["closure"].rates)
    measured = rates["closure"].continued(max(LAST_AGE, observed + 1))[None, :]
    if tail == "none":
        return Closing(measured, tail, observed, f"with no tail past {observed} months", last_age=observed)
    if tail == "closure":
        if options.tail_closure_rate is not None:
            measured[:, observed:] = 1 - (1 - options.tail_closure_rate) ** (1 / 12)
        yearly = float(1 - (1 - measured[0, -1]) ** 12)
        return Closing(
            measured,
            tail,
            observed,
            f"with {yearly:.1%} a year closing past {observed} months",
            measured_to_age=LAST_AGE if options.tail_closure_rate is None else observed,
            figures={"tail_closure_rate": yearly},
            remarks=tuple(check_tail_rate(options.tail_closure_rate)),
        )

    mortality = mortality_of(data)
    remarks = mortality.check()
    mix_ages, weights, about_ages = claimant_mix(data, claims, options)
    known = np.unique(claims.open_now()[0].claimant_age)
    known = known[known >= 0]
    months = measured.shape[1]
    by_group = np.repeat(measured, 1 + len(known), axis=0)
    by_group[0, observed:] = mixed(mortality.monthly(mix_ages, months)[:, observed:], weights)
    by_group[1:, observed:] = mortality.monthly(known, months)[:, observed:]
    return Closing(
        by_group,
        tail,
        observed,
        f"and past {observed} months by the mortality table",
        reopens_to_age=observed,
        measured_to_age=observed,
        claimant_ages=known,
        remarks=(*remarks, *about_ages),
    )
