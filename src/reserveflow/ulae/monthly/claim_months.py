"""The monthly run-off: every open claim from its own age, with reopenings and late reports."""

from dataclasses import replace

import numpy as np
import pandas as pd

from reserveflow.periods import month_start
from reserveflow.standards.bands import Standards
from reserveflow.tables.ulae import ULAE_CLOSURE_RATES, ULAE_LATE_REPORTS
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.count_options import CountOptions
from reserveflow.ulae.estimate import Remark, assumed, padded, parts_of, sums
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.monthly.claim_counts import ClaimCounts, Waits
from reserveflow.ulae.monthly.closing import closing_rates
from reserveflow.ulae.monthly.late_reports import late_reports_to_reserve
from reserveflow.ulae.monthly.rates import ClaimRates, fit_rates
from reserveflow.ulae.monthly.reopening import Reopening, delayed
from reserveflow.ulae.monthly.run_off import Future, NeverClosed, Paths, RunOff
from reserveflow.ulae.monthly.variances import closure_variance, reopening_variance
from reserveflow.ulae.tail import heavy_tail, no_tail
from reserveflow.ulae.workload import Flow, Workload, earlier_left_out
from reserveflow.wording import counted


def run_off_monthly(data: UlaeData, standards: Standards, options: CountOptions) -> Workload:
    now = data.calendar.month
    claims, complete_from, remarks = data.claims_in_scope(options.earlier_origins)
    usual = data.without_events.claims_in_scope(options.earlier_origins)[0] if data.events else claims
    rates = _rates(data, usual, options, complete_from)
    earlier_ages, earlier_claims = data.earlier_open_ages()
    if options.earlier_origins is None and data.claims and len(earlier_ages):
        # The extract may hold only the open claims of those years, so they run off at the later years' rates.
        claims = data.claims.since_or_still_open(data.first_month)
        message = (
            f"The reserve includes {counted(int(earlier_claims.sum()), 'open claim')} "
            "from accidents before first_origin."
        )
        remarks.append(assumed(f"{message} Set earlier_origins = false on the estimate to leave them out."))
    closing = closing_rates(data, claims, rates, options)
    late = late_reports_to_reserve(data, options.latest, options.earlier_origins)
    oldest = max(now - int(claims.waits["closure"].report_month.min()) + 1, int(earlier_ages.max(initial=0)))
    months = closing.months_to_run(rates)
    future = Future.of(data, standards, oldest, months, closing.last_age)
    run_off = RunOff(future, closing, Reopening.of(rates, oldest, months))

    first, reported, by_origin = _reported(run_off, claims, now)
    claim_months = {"reported": future.by_band(reported.open_claims)}
    flows = {"reported": reported.flow(future)}
    parts = parts_of("reported", [month_start(month) for month in claims.origin_months], by_origin)

    # A claim reported later costs what one reported next month does, and the inflation in between.
    new, new_cost = run_off.to_the_end(run_off.first_spells(first, np.ones(1))), float(first.cost_to_go[0])
    late_at_cost = late.claims @ data.cost_growth ** (np.arange(late.claims.shape[1]) / 12)
    if late.origins:
        span = months + late.claims.shape[1]
        reports = padded(late.claims.sum(axis=0), span)
        claim_months["ibnr"] = delayed(padded(future.by_band(new.open_claims), span), reports)
        flows["ibnr"] = Flow(reports, *delayed(padded(np.array(new.flow(future)[1:]), span), reports))
        parts |= parts_of("ibnr", late.origins, late_at_cost * new_cost)

    reserve = sum(parts.values())
    count = np.r_[late_at_cost.sum(), first.count[1:]]
    all_open = np.vstack([count[0] * new.open_claims, reported.open_claims[1:]])
    tail_cost = float((all_open * future.cost)[future.age > closing.observed_age].sum())
    reopened_cost = max(0.0, reserve - float(count @ (first.is_open * future.cost[first.age]).sum(axis=1)))
    remarks += [
        *rates.remarks,
        *closing.remarks,
        *late.remarks,
        *_about_the_tail(run_off, all_open, tail_cost, reserve),
    ]
    remarks += late.beyond_history(new_cost)
    if len(earlier_ages) and options.earlier_origins is False:
        remarks += earlier_left_out(data, options, np.average(first.cost_to_go[earlier_ages], weights=earlier_claims))

    never_closed, open_again = (int(waits.claims.sum()) for waits in claims.open_now())
    reopenings = open_again + sum(float(flow.reopenings.sum()) for flow in flows.values())
    variances = {
        "closure": closure_variance(run_off, rates, first, count),
        "reopening": reopening_variance(run_off, rates, reopened_cost, reopenings),
    }
    if late.total:
        variances["late_reports"] = late.variance * (count[0] * new_cost / late.total) ** 2
    return Workload(
        step_months=1,
        claim_months=claim_months,
        flows=flows,
        parts=parts,
        open_share=new.open_claims[0] * future.handled[0],
        description="Cost standards times future claim-months. Each claim runs off monthly from its own age, by the "
        f"closure and reopening rates of {rates.span}, {closing.description}.",
        variances=variances,
        figures={
            "open_claims": never_closed + open_again,
            "late_reports": late.total,
            "cost_per_ibnr_claim": new_cost,
            "reopened_cost": reopened_cost,
            "last_observed_age": closing.observed_age,
            "tail_cost": tail_cost,
            **closing.figures,
        },
        tables={
            ULAE_CLOSURE_RATES: rates.to_frame(),
            ULAE_LATE_REPORTS: late.to_frame(),
            "_cost_to_go": pd.DataFrame({"age": np.arange(1, oldest + 1), "cost": first.cost_to_go[1 : oldest + 1]}),
        },
        remarks=tuple(remarks),
    )


def _rates(data: UlaeData, claims: ClaimCounts, options: CountOptions, complete_from: int) -> ClaimRates:
    rates = fit_rates(claims, data.calendar.month, options.latest, complete_from)
    if data.closing is None:
        return rates
    if ULAE_CLOSURE_RATES in data.closing:
        return rates.with_rates(data.closing[ULAE_CLOSURE_RATES])
    note = assumed("The earlier valuation has no monthly closure rates, so today's are used.")
    return replace(rates, remarks=(*rates.remarks, note))


def _reported(run_off: RunOff, claims: ClaimCounts, now: int) -> tuple[NeverClosed, Paths, Floats]:
    """The claims in their first spell, the paths of all reported claims, and the cost of each origin."""
    origins = claims.origin_months

    def by_origin(waits: Waits, cost: Floats) -> Floats:
        return sums(np.searchsorted(origins, waits.origin_month), waits.claims * cost, len(origins))

    waits = claims.waits["closure"].still_waiting()
    first = run_off.never_closed(now - waits.report_month + 1, waits.claimant_age, waits.claims)
    starts, costs = [run_off.first_spells(first, first.count)], [by_origin(waits, first.cost_to_go[first.row])]
    for kind in ("reopening", "reclosure", "reopening_again"):
        waits = claims.waits[kind].still_waiting()
        paths, cost = run_off.closed_before(
            kind, now - waits.report_month + 1, now - waits.first_month + 1, waits.claims
        )
        starts.append(paths)
        costs.append(by_origin(waits, cost))
    return first, run_off.to_the_end(*starts), np.sum(costs, axis=0)


def _about_the_tail(run_off: RunOff, open_claims: Floats, tail_cost: float, reserve: float) -> list[Remark]:
    closing, age = run_off.closing, run_off.future.age
    if closing.tail == "none":
        first_month_past = age == np.maximum(closing.last_age + 1, age[:, :1])
        return no_tail(closing.last_age, float(open_claims[first_month_past].sum()))
    return heavy_tail(closing.observed_age, tail_cost, reserve) if closing.tail == "closure" else []
