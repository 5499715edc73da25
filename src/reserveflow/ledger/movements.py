"""Each month's amounts and counts, by segment, accident period and report period."""

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.periods import Calendar

KEYS = ["segment", "accident", "report", "month"]

# A balance becomes a change from the claim's previous one. Only a day's last balance matters.
_CHANGES_FROM_BALANCES = """
select claim_key, date, paid, dcc_paid, null as case_change from transactions
union all
select claim_key, date, null, null, balance - lag(balance, 1, 0) over (partition by claim_key order by date)
from (
    select claim_key, date, arg_max(case_reserve, sequence) as balance
    from transactions where case_reserve is not null group by all
)
"""


def period_of(month: str, calendar: Calendar) -> str:
    """SQL for the first month of the origin period that holds a month."""
    return f"({month} - ({month} - {calendar.year_end_month}) % {calendar.origin_months})"


def transactions_with_case_changes(extracts: Extracts) -> str:
    """SQL for a table of claim_key, date, paid, dcc_paid and case_change, however case reserves were given."""
    balances = extracts.has("transactions", "case_reserve") and not extracts.has("transactions", "case_change")
    return f"({_CHANGES_FROM_BALANCES})" if balances else "transactions"


def amount_movements(extracts: Extracts) -> pd.DataFrame:
    """Paid, and incurred and defence costs where the extract has them."""
    sums = ["coalesce(exact_sum(paid), 0) as paid"]
    if extracts.has("transactions", "case_change") or extracts.has("transactions", "case_reserve"):
        sums.append("coalesce(exact_sum(paid), 0) + coalesce(exact_sum(case_change), 0) as incurred")
    if extracts.has("transactions", "dcc_paid"):
        sums.append("coalesce(exact_sum(dcc_paid), 0) as dcc_paid")
    calendar = extracts.calendar
    # An entry dated before its claim's report counts from the report, as an earlier valuation would have seen it.
    return extracts.frame(f"""
        with periods as materialized (
            select claim_key, segment, report_date, {period_of("month_of(accident_date)", calendar)} as accident,
                {period_of("month_of(report_date)", calendar)} as report
            from claims
        )
        select segment, accident, report, month_of(greatest(date, report_date)) as month, {", ".join(sums)}
        from {transactions_with_case_changes(extracts)} join periods using (claim_key)
        group by all order by all
    """)


def count_movements(extracts: Extracts, *, with_closings: bool) -> pd.DataFrame:
    """Claims reported, and from the view `spells` claims closed less claims reopened."""
    calendar = extracts.calendar
    periods = f"{period_of('accident_month', calendar)} as accident, {period_of('report_month', calendar)} as report"
    if not with_closings:
        return extracts.frame(f"""
            select segment, {periods}, report_month as month, count(*)::double as reported_count
            from (select *, month_of(accident_date) as accident_month, month_of(report_date) as report_month
                from claims)
            group by all order by all
        """)
    return extracts.frame(f"""
        select segment, {periods}, month, sum(reported)::double as reported_count, sum(closed)::double as closed_count
        from (
            select *, opened_month as month, (spell = 1)::integer as reported, -(spell > 1)::integer as closed
            from spells
            union all
            select *, closed_month, 0, 1 from spells where closed_month is not null
        )
        group by all order by all
    """)


def claim_mix(extracts: Extracts) -> pd.DataFrame:
    """Claims by accident period and by office, market and state, for the test of a shift in the mix of business."""
    accident = period_of("month_of(accident_date)", extracts.calendar)
    return extracts.frame(f"""
        select segment, month_start(accident) as origin, dimension, value, sum(claims) as claims
        from (
            select segment, {accident} as accident, office, market, state, count(*) as claims from claims group by all
        )
        unpivot (value for dimension in (office, market, state))
        group by all order by all
    """)
