"""Payments and claim work after a past valuation date, on the accidents up to it."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from reserveflow.backtest.outcomes import NEW_CLAIM_WEIGHT
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.movements import period_of
from reserveflow.periods import month_of


def payments_on_accidents_to(extracts: Extracts, day: date) -> pd.DataFrame:
    """Paid and DCC paid by segment, origin and month. All that was paid by `day` stands in its month."""
    return extracts.frame(
        f"""
        select segment, month_start({period_of("month_of(origin_date)", extracts.calendar)}) as origin,
            month_of(greatest(date, report_date, $day)) as month,
            coalesce(exact_sum(paid), 0) as paid, coalesce(exact_sum(dcc_paid), 0) as dcc_paid
        from transactions join claims using (claim_key) where accident_date <= $day
        group by all order by all
        """,
        {"day": day},
    )


def supplied_measures(extracts: Extracts) -> pd.DataFrame:
    return extracts.frame("select distinct segment, basis, measure from triangles order by all")


def last_activity(extracts: Extracts) -> pd.DataFrame:
    return extracts.frame("select max(started_at)::date as day from uncut_activity").dropna()


def claim_work(
    extracts: Extracts, day: date, months: range, reported_only: Sequence[str], *, with_standards: bool
) -> pd.DataFrame:
    """Each month's open claims, of all accidents (`everything`) and of those reserved for at `day` (`old`).

    A claim-month counts at its standard cost where the view `standards` has one, and else at Johnson's weights.
    """
    standard = (
        """(select any_value(selected) from standards s
            where s.segment = open.segment and age >= from_month and age <= coalesce(to_month, age))"""
        if with_standards
        else "null"
    )
    first_origin = extracts.calendar.first_origin
    return extracts.frame(
        f"""
        with alike as (
            select segment, report_month, opened_month, coalesce(closed_month, $last) as closed_month,
                origin_month >= $first_origin and accident_month <= $valued
                    and (report_month <= $valued or not list_contains($reported_only::varchar[], segment)) as old,
                count(*) as claims
            from spells where coalesce(closed_month, $last) >= $first group by all
        ),
        open as (
            select segment, month, month - report_month + 1 as age, old, sum(claims) as claims
            from (select *, unnest(range(greatest(opened_month, $first), closed_month + 1)) as month from alike)
            group by all
        ),
        work as (
            select *, claims * coalesce({standard}, case when age = 1 then 1 + 12 * $new_claim else 1 end) as cost
            from open
        )
        select segment, month, exact_sum(cost * old::integer) as old, exact_sum(cost) as everything
        from work group by all order by all
        """,
        {
            "first": months[0],
            "last": months[-1],
            "valued": month_of(day),
            "first_origin": month_of(first_origin) if first_origin else 0,
            "reported_only": list(reported_only),
            "new_claim": NEW_CLAIM_WEIGHT,
        },
    )
