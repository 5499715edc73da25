"""What happened since an earlier date to the accidents up to that date."""

import pandas as pd

from reserveflow.findings import Tables
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.movements import period_of, transactions_with_case_changes
from reserveflow.periods import month_of

TIMING_YEARS = 3


def emerged(extracts: Extracts, earlier: int, *, with_spells: bool) -> pd.DataFrame:
    """Payments, reports and net closures since the month `earlier`, by segment.

    Where the time since then ends inside an origin period, `usual_so_far` over `usual_in_period` is the share of such
    a period's payments that had been made by the same point in earlier years.
    """
    calendar = extracts.calendar
    step, months = calendar.origin_months, calendar.month - earlier
    whole = months // step * step
    first = month_of(calendar.first_origin) if calendar.first_origin else 0
    in_scope = f"between {first} and {earlier}"
    back = whole // 12 + 1  # the nearest earlier year whose like period is over
    payments = "select null::varchar as segment, 0 as accident, 0 as month, 0.0::double as paid where false"
    if extracts.has("transactions"):
        payments = f"""
            select segment, month_of(accident_date) as accident, month_of(greatest(date, report_date)) as month,
                exact_sum(paid) as paid
            from transactions join claims using (claim_key)
            where paid != 0 and date >= month_start({earlier - 12 * (back + TIMING_YEARS)}) and accident <= {earlier}
            group by all"""
    timed = not extracts.has("loss_runs")  # which do not say when in a period a payment was made
    closings = "select null::varchar as segment, null::bigint as closed"
    if with_spells:
        closings = f"""
            select segment, count(*) filter (closed_month > {earlier})
                - count(*) filter (spell > 1 and opened_month > {earlier}) as closed
            from spells where accident_month {in_scope} group by all"""
    return extracts.frame(f"""
        with payments as materialized ({payments}),
        since as (select segment, exact_sum(paid) as paid from payments where month > {earlier} group by all),
        usual as (
            select segment, exact_sum(paid) as usual_in_period,
                exact_sum(case when month - cut <= {months} then paid else 0 end) as usual_so_far
            from payments, (select {earlier} - 12 * range as cut from range({back}, {back + TIMING_YEARS}))
            where {timed} and accident <= cut and month - cut between {whole + 1} and {whole + step} group by all
        ),
        reports as (
            select segment, count(*) filter (month_of(report_date) > {earlier}) as reported
            from claims where month_of(accident_date) {in_scope} group by all
        )
        select segment, coalesce(paid, 0) as paid, reported, closed::double as closed,
            coalesce(usual_so_far, 0) as usual_so_far, coalesce(usual_in_period, 0) as usual_in_period
        from reports left join since using (segment) left join usual using (segment)
        left join ({closings}) using (segment)
        order by segment
    """)


def by_accident_month(extracts: Extracts, earlier: int) -> Tables:
    """The two margins of a monthly triangle, `_by_accident` and `_by_lag`, up to the month `earlier` and `is_since`.

    `loss` and `dcc` are incurred, or paid where the claims have no case reserves.
    """
    calendar = extracts.calendar
    sums = ", ".join(f"coalesce(exact_sum({name}), 0) as {name}" for name in ("paid", "loss", "dcc", "claims"))
    extracts.execute(f"""
        create temporary table cells as
        with dated as (
            select claim_key, segment, report_date, month_of(accident_date) as accident,
                {period_of("month_of(origin_date)", calendar)} as origin
            from claims
        )
        select segment, origin, accident, month, {sums} from (
            select dated.*, month_of(greatest(date, report_date)) as month, paid,
                coalesce(paid, 0) + coalesce(case_change, 0) as loss,
                coalesce(dcc_paid, 0) + coalesce(dcc_case_change, 0) as dcc, 0.0 as claims
            from {transactions_with_case_changes(extracts)} join dated using (claim_key)
            union all select *, month_of(report_date), 0.0, 0.0, 0.0, 1.0 from dated
        )
        group by all""")
    margins = {"_by_accident": "month_start(origin) as origin, accident", "_by_lag": "month - accident as lag"}
    first = month_of(calendar.first_origin) if calendar.first_origin else 0
    sides = f"month > {earlier} as is_since, origin < {first} as is_early"
    return {
        name: extracts.frame(f"select segment, {key}, {sides}, {sums} from cells group by all order by all")
        for name, key in margins.items()
    }


def handled(extracts: Extracts, earlier: int) -> pd.DataFrame:
    """Claim-months since `earlier` by age, for `old` accidents (up to that month) and new ones, from `spells`."""
    now = extracts.calendar.month
    return extracts.frame(f"""
        with alike as (
            select segment, accident_month <= {earlier} as old, count(*) as claims,
                greatest(opened_month, {earlier + 1}) - report_month + 1 as first_age,
                coalesce(closed_month, {now}) - report_month + 1 as last_age
            from spells where coalesce(closed_month, {now}) > {earlier} group by all
        )
        select segment, old, age, sum(claims) as claim_months
        from (select *, unnest(range(first_age, last_age + 1)) as age from alike) group by all order by all
    """)
