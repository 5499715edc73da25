"""The monthly run-off: every open claim from its own age, with reopenings and late reports.

    cost of a claim = sum over future months of chance_open * monthly_standard(age) * trend

A claim is charged for every month in which it is open at any time, as the study counts it. Arrays have a column for
each future month, and rows by the claim's age at the valuation. Age 0 is a claim reported in the first future month.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reserveflow.periods import month_start
from reserveflow.standards.bands import Standards
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.claims import ClaimCounts, Ints
from reserveflow.ulae.closing import Closing, closing_rates
from reserveflow.ulae.count_options import CountOptions
from reserveflow.ulae.data import UlaeData
from reserveflow.ulae.estimate import Remark, assumed, padded, parts_of, warning
from reserveflow.ulae.late_reports import DEFAULT_YEARS, late_reports_to_reserve
from reserveflow.ulae.rates import ClaimRates, fit_rates
from reserveflow.ulae.reopening import Reopening, delayed, waiting
from reserveflow.ulae.tail import heavy_tail, no_tail
from reserveflow.ulae.workload import Flow, Workload

LATER_KINDS = ("reopening", "reclosure", "reopening_again")


@dataclass(frozen=True, eq=False)
class Future:
    """For each present age (rows) and future month (columns): the claim's age, band and trended standard then."""

    age: Ints
    band: Ints
    handled: Floats
    cost: Floats
    bands: int

    @classmethod
    def of(cls, data: UlaeData, standards: Standards, oldest: int, months: int, last_age: int) -> "Future":
        age = np.arange(oldest + 1)[:, None] + np.arange(1, months + 1)
        band = standards.bands.index(np.arange(1, age.max() + 1))[age - 1]
        handled = (age <= last_age).astype(float)
        trend = data.trend(standards.cost_date, np.arange(months) + 0.5)
        return cls(age, band, handled, np.array(standards.costs)[band] * trend * handled, len(standards.costs))

    def by_band(self, open_claims: Floats) -> Floats:
        """Claim-months by band and month, from those of the first rows."""
        rows, months = open_claims.shape
        cell = self.band[:rows] * months + np.arange(months)
        counted = (open_claims * self.handled[:rows]).ravel()
        return np.bincount(cell.ravel(), counted, self.bands * months).reshape(self.bands, months)


@dataclass(frozen=True, eq=False)
class Paths:
    """Expected counts by present age and future month."""

    open_claims: Floats
    reopenings: Floats
    closures: Floats

    def flow(self, future: Future) -> Flow:
        handled = future.handled[: len(self.open_claims)]
        open_in, reopenings, closures = (
            (each * handled).sum(axis=0) for each in (self.open_claims, self.reopenings, self.closures)
        )
        return Flow(np.zeros(len(open_in)), reopenings, closures, np.maximum(open_in - closures, 0))


@dataclass(frozen=True, eq=False)
class RunOff:
    """The rates and prices that take a claim from its state today to its end."""

    future: Future
    closing: Closing
    reopening: Reopening
    repeats: Floats

    def until_closed(self, group: Ints, age: Ints) -> tuple[Floats, Floats]:
        """For claims that have never closed, the chance of being open in each month, and of closing in it."""
        rates = self.closing.rates[group[:, None], self.future.age[age] - 1]
        is_open = waiting(rates)
        return is_open, is_open * rates

    def reopenings_of(self, closures: Floats, age: Ints) -> Floats:
        may_return = closures * (self.future.age[age] <= self.closing.reopens_to_age)
        return delayed(may_return, self.reopening.from_next_month("reopening"))

    def with_reopened(self, open_claims: Floats, closures: Floats, first_reopenings: Floats) -> Paths:
        reopenings = delayed(first_reopenings, self.repeats)
        return Paths(
            open_claims + delayed(reopenings, self.reopening.stays_open),
            reopenings,
            closures + delayed(reopenings, self.reopening.event("reclosure", 0)),
        )

    def cost_of_reopening(self) -> Floats:
        """By present age, the cost that follows from a reopening in each future month."""
        follows = delayed(self.repeats, self.reopening.stays_open)
        return delayed(self.future.cost[:, ::-1], follows)[:, ::-1]

    def cost_of_closing(self, of_reopening: Floats) -> Floats:
        """By present age, the expected cost of reopening after a first closure in each future month."""
        cost = delayed(of_reopening[:, ::-1], self.reopening.from_next_month("reopening"))[:, ::-1]
        return np.asarray(cost * (self.future.age <= self.closing.reopens_to_age))


def _summed(row: Ints, weights: Floats | Ints, values: Floats, rows: int) -> Floats:
    out = np.zeros((rows, values.shape[1]))
    np.add.at(out, row, weights[:, None] * values)
    return out


def run_off_monthly(data: UlaeData, standards: Standards, options: CountOptions) -> Workload:
    now = data.calendar.month
    claims, complete_from, remarks = data.claims_in_scope(options.earlier_origins)
    rates = _rates(data, claims, options, complete_from, remarks)
    late = late_reports_to_reserve(data, options.latest, options.earlier_origins)
    closing = closing_rates(data, claims, rates, options)
    remarks += [*rates.remarks, *closing.remarks, *late.remarks]

    waits = {kind: each.still_waiting() for kind, each in claims.waits.items()}
    earlier_ages, earlier_claims = data.earlier_open_ages()
    oldest = max(now - int(claims.reports.report_month.min()) + 1, int(earlier_ages.max(initial=0)))
    months = closing.months_to_run(rates, late.claims.shape[1])
    future = Future.of(data, standards, oldest, months, closing.last_age)
    reopening = Reopening.of(rates, oldest, months)
    run_off = RunOff(future, closing.through(oldest + months), reopening, reopening.repeats())
    of_reopening = run_off.cost_of_reopening()
    of_closing = run_off.cost_of_closing(of_reopening)

    # One claim of every age with no claimant age of its own, then the open claims that have one.
    first = waits["closure"]
    every_age = np.arange(oldest + 1)
    keys = np.r_[every_age, closing.group_of(first.claimant_age) * (oldest + 1) + now - first.report_month + 1]
    keys, row = np.unique(keys, return_inverse=True)
    group, age, row = *np.divmod(keys, oldest + 1), row[oldest + 1 :]
    count = np.bincount(row, first.claims, len(keys))
    is_open, closes = run_off.until_closed(group, age)
    cost_to_go = (is_open * future.cost[age] + closes * of_closing[age]).sum(axis=1)

    open_claims, closures = (_summed(age, count, each, oldest + 1) for each in (is_open, closes))
    first_reopenings = run_off.reopenings_of(closures, every_age)
    first_spells = float((open_claims * future.cost).sum())
    origins = claims.origin_months
    by_origin = np.bincount(np.searchsorted(origins, first.origin_month), first.claims * cost_to_go[row], len(origins))
    for kind in LATER_KINDS:
        each = waits[kind]
        waited, column = np.unique(now - each.first_month + 1, return_inverse=True)
        their_age = now - each.report_month + 1
        counts = np.zeros((oldest + 1, len(waited)))
        np.add.at(counts, (their_age, column), each.claims)
        returns = reopening.first_reopenings(kind, waited)
        first_reopenings = first_reopenings + counts @ returns
        cost = of_reopening @ returns.T
        if kind == "reclosure":
            stays = waiting(reopening.after[kind][waited])
            open_claims, closures = open_claims + counts @ stays, closures + counts @ reopening.event(kind, waited)
            cost = cost + future.cost @ stays.T
        at = np.searchsorted(origins, each.origin_month)
        by_origin = by_origin + np.bincount(at, each.claims * cost[their_age, column], len(origins))
    reported = run_off.with_reopened(open_claims, closures, first_reopenings)
    new = run_off.with_reopened(is_open[:1], closes[:1], run_off.reopenings_of(closes[:1], age[:1]))

    claim_months = {"reported": future.by_band(reported.open_claims)}
    flows = {"reported": reported.flow(future)}
    parts = parts_of("reported", [month_start(month) for month in origins], by_origin)
    # A claim reported later costs what one reported next month does, and the inflation in between.
    late_at_cost = late.claims @ (1 + data.inflation) ** (np.arange(late.claims.shape[1]) / 12)
    new_claims = float(late_at_cost.sum())
    if late.origins:
        reports = padded(late.claims.sum(axis=0), months)
        claim_months["ibnr"] = delayed(future.by_band(new.open_claims), reports)
        flows["ibnr"] = Flow(reports, *(delayed(each, reports) for each in new.flow(future)[1:]))
        parts |= parts_of("ibnr", late.origins, late_at_cost * cost_to_go[0])

    reserve = sum(parts.values())
    count[0] = new_claims
    reopened_cost = reserve - first_spells - new_claims * float(is_open[0] @ future.cost[0])
    all_open = reported.open_claims.copy()
    all_open[0] += new_claims * new.open_claims[0]
    tail_cost = float((all_open * future.cost)[future.age > closing.observed_age].sum())
    if closing.tail == "none":
        outliving = all_open[future.age == np.maximum(closing.last_age + 1, future.age[:, :1])].sum()
        remarks.append(no_tail(closing.last_age, float(outliving)))
    elif closing.tail == "closure":
        remarks += heavy_tail(closing.observed_age, tail_cost, reserve)
    if len(earlier_ages) and not options.earlier_origins:
        remarks.append(earlier_left_out(int(earlier_claims.sum()), float(earlier_claims @ cost_to_go[earlier_ages])))

    open_again = int(waits["reclosure"].claims.sum())
    reopenings = open_again + sum(float(flow.reopenings.sum()) for flow in flows.values())
    variances = {
        "closure": _closure_variance(run_off, rates, age, count, is_open, closes),
        "reopening": _reopening_variance(rates, reopening, reopened_cost, reopenings),
    }
    if late.total:
        variances["late_reports"] = late.variance * (new_claims * cost_to_go[0] / late.total) ** 2
    figures = {
        "open_claims": float(first.claims.sum() + open_again),
        "late_reports": late.total,
        "cost_per_ibnr_claim": float(cost_to_go[0]),
        "reopened_cost": max(reopened_cost, 0.0),
        "last_observed_age": closing.observed_age,
        "tail_cost": tail_cost,
    }
    tables = {
        "ulae_closure_rates": rates.to_frame(),
        "ulae_late_reports": late.to_frame(),
        "_cost_to_go": pd.DataFrame({"age": every_age[1:], "cost": cost_to_go[1 : oldest + 1]}),
    }
    description = (
        "Cost standards times future claim-months. Each claim runs off monthly from its own age, by the closure and "
        f"reopening rates of the latest {options.latest or DEFAULT_YEARS} years, {closing.description}."
    )
    open_share = new.open_claims[0] * future.handled[0]
    return Workload(
        1,
        claim_months,
        flows,
        parts,
        open_share,
        description,
        variances,
        figures | closing.figures,
        tables,
        tuple(remarks),
    )


def earlier_left_out(claims: int, cost: float | None = None) -> Remark:
    worth = "" if cost is None else f" Their handling would cost about {cost:,.0f}."
    return warning(
        "ulae_before_first_origin",
        f"{claims:,} open claims from accidents before first_origin are not in the reserve.{worth} "
        "Reserve for them elsewhere, or set earlier_origins = true on the estimate.",
        claims,
    )


def _rates(
    data: UlaeData, claims: ClaimCounts, options: CountOptions, complete_from: int, remarks: list[Remark]
) -> ClaimRates:
    rates = fit_rates(claims, data.calendar.month, options.latest or DEFAULT_YEARS, complete_from)
    if data.closing is None:
        return rates
    if "ulae_closure_rates" in data.closing:
        return rates.with_rates(data.closing["ulae_closure_rates"])
    remarks.append(assumed("The earlier valuation has no monthly closure rates, so today's are used."))
    return rates


def _closure_variance(
    run_off: RunOff, rates: ClaimRates, age: Ints, count: Floats, is_open: Floats, closes: Floats
) -> float:
    """Chance in when each claim closes, sampling error in the rates, and a lasting shift in closing speed."""
    cost = run_off.future.cost[age]
    expected = is_open * cost
    mean = expected.sum(axis=1)
    chance = count @ np.maximum((expected * (2 * cost.cumsum(axis=1) - cost)).sum(axis=1) - mean**2, 0)

    # A claim that closes in a month saves what it would have cost, had it stayed open.
    later = np.maximum(mean[:, None] - expected.cumsum(axis=1), 0)
    stays = is_open - closes
    saved = count[:, None] * is_open * np.divide(later, stays, out=np.zeros(later.shape), where=stays > 1e-12)
    sensitivity = np.bincount(run_off.future.age[age].ravel() - 1, saved.ravel())[: run_off.closing.measured_to_age]
    shift = sensitivity @ rates["closure"].continued(len(sensitivity))
    return float(chance + rates["closure"].variance(sensitivity) + rates.drift * shift**2)


def _reopening_variance(rates: ClaimRates, reopening: Reopening, cost: float, expected: float) -> float:
    """Reopenings as a compound Poisson count, whose rate and length are known from those seen so far."""
    seen = float(rates["reopening"].experience.events.sum())
    if not expected or not seen:
        return 0.0
    return cost**2 * (1 + reopening.spread_of_length()) * (1 / expected + 1 / seen)
