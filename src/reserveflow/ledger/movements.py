"""Each month's amounts and counts, by segment, origin period (`accident`, whatever its basis) and report period."""

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.periods import Calendar

KEYS = ["segment", "accident", "report", "month"]

_AMOUNTS = ("paid", "dcc_paid", "recovery", "case_change", "dcc_case_change")
_BALANCES = {"case_change": "case_reserve", "dcc_case_change": "dcc_case_reserve"}

# A balance becomes a change from the claim's previous one. Only a day's last balance matters.
_CHANGES_FROM_BALANCES = """
select claim_key, date, balance - lag(balance, 1, 0) over (partition by claim_key order by date) as {change}
from (
    select claim_key, date, arg_max({balance}, sequence) as balance
    from transactions where {balance} is not null group by all
)
"""


def period_of(month: str, calendar: Calendar) -> str:
    """SQL for the first month of the origin period that holds a month."""
    return f"({month} - ({month} - {calendar.year_end_month}) % {calendar.origin_months})"


def transactions_with_case_changes(extracts: Extracts) -> str:
    """SQL for a table of claim_key, date and `_AMOUNTS`, however case reserves were given."""
    changes = [
        _CHANGES_FROM_BALANCES.format(change=change, balance=balance)
        for change, balance in _BALANCES.items()
        if extracts.has("transactions", balance) and not extracts.has("transactions", change)
    ]
    given = f"select claim_key, date, {', '.join(_AMOUNTS)} from transactions"
    return f"({' union all by name '.join([given, *changes])})" if changes else "transactions"


def has_case(extracts: Extracts, change: str = "case_change") -> bool:
    return extracts.has("transactions", change) or extracts.has("transactions", _BALANCES[change])


def amount_movements(extracts: Extracts, after_day: int = 0) -> pd.DataFrame:
    """Paid, and incurred, defence costs and recoveries where the extract has them, `after_day` of each month."""
    paid, dcc, recovery, case, dcc_case = (f"coalesce(exact_sum({name}), 0)" for name in _AMOUNTS)
    sums = [f"{paid} as paid"]
    if has_case(extracts):
        sums.append(f"{paid} + {case} as incurred")
    if extracts.has("transactions", "dcc_paid") or has_case(extracts, "dcc_case_change"):
        sums.append(f"{dcc} as dcc_paid")
    if has_case(extracts, "dcc_case_change"):
        sums.append(f"{dcc} + {dcc_case} as dcc_incurred")
    if extracts.has("transactions", "recovery"):
        sums.append(f"{recovery} as recovery_received")
    accident, report = (period_of(f"month_of({day})", extracts.calendar) for day in ("origin_date", "report_date"))
    # One number stands for the segment and both periods, because it is looked up for every transaction.
    # An entry dated before its claim's report counts from the report, as an earlier valuation would have seen it.
    return extracts.frame(f"""
        with segments as materialized (
            select segment, row_number() over (order by segment) as number from (select distinct segment from claims)
        ),
        cells as materialized (
            select claim_key, report_date, (number << 40) + ({accident} << 20) + {report} as cell
            from claims join segments using (segment)
        ),
        sums as (
            select cell, month_of(greatest(date, report_date)) as month, {", ".join(sums)}
            from {transactions_with_case_changes(extracts)} join cells using (claim_key)
            {f"where day(greatest(date, report_date)) > {after_day}" * bool(after_day)} group by all
        )
        select segment, (cell >> 20) % (1 << 20) as accident, cell % (1 << 20) as report, sums.* exclude (cell)
        from sums join segments on number = cell >> 40 order by all
    """)


def count_movements(extracts: Extracts, *, with_closings: bool) -> pd.DataFrame:
    """Claims reported, and from the view `spells` claims closed less claims reopened."""
    calendar = extracts.calendar
    periods = f"{period_of('origin_month', calendar)} as accident, {period_of('report_month', calendar)} as report"
    if not with_closings:
        return extracts.frame(f"""
            select segment, {periods}, report_month as month, count(*)::double as reported_count
            from (select *, month_of(origin_date) as origin_month, month_of(report_date) as report_month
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
    """Claims by origin period and by office, market and state, for the test of a shift in the mix of business."""
    accident = period_of("month_of(origin_date)", extracts.calendar)
    return extracts.frame(f"""
        select segment, month_start(accident) as origin, dimension, value, sum(claims) as claims
        from (
            select segment, {accident} as accident, office, market, state, count(*) as claims from claims group by all
        )
        unpivot (value for dimension in (office, market, state))
        group by all order by all
    """)
