"""How many of earlier periods' accidents had happened by the point that the latest period has reached."""

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.movements import period_of
from reserveflow.periods import month_of


def early_accidents(extracts: Extracts) -> pd.DataFrame:
    """By segment and origin (an integer month): `claims`, and how many were `early`.

    Only claims reported within a year count, in periods that ended a year ago, so late reports favour no month.
    A quarter is compared with the same quarter of earlier years.
    """
    calendar = extracts.calendar
    latest = calendar.period_start(calendar.month)
    first = month_of(calendar.first_origin) if calendar.first_origin else 0
    last = calendar.month - 12 - (calendar.origin_months - 1)
    query = f"""
        select segment, origin, count(*) as claims, count(*) filter (accident - origin <= ?) as early
        from (
            select segment, month_of(accident_date) as accident, month_of(report_date) as report,
                {period_of("month_of(accident_date)", calendar)} as origin
            from claims
        )
        where report - accident <= 12 and origin between ? and ? and (? - origin) % 12 = 0
        group by all order by all
    """
    return extracts.frame(query, [calendar.month - latest, first, last, latest])
