"""Open spells counted by how long each claim waited to close or to reopen, for the ULAE run-off."""

from pathlib import Path

from reserveflow.findings import Tables
from reserveflow.ingest.extracts import Extracts
from reserveflow.periods import Calendar, month_of

# An early close takes the claim department to stand at the valuation date as it did at its last whole month.
_MOVED_ON = """
select * replace (
    accident_month + {by} as accident_month, report_month + {by} as report_month, opened_month + {by} as opened_month,
    if(closed_month <= {last}, closed_month + {by}, null) as closed_month,
    if(next_opened_month <= {last}, next_opened_month + {by}, null) as next_opened_month
)
from given_spells where opened_month <= {last}
"""
# An open spell waits for its closure, and a closed one for its reopening.
_WAITS = """
with counted as materialized (
    select segment, spell = 1 as is_first, report_month::integer as report_month, opened_month, closed_month,
        next_opened_month, (origin_month - (origin_month - $year_end) % $origin_months)::integer as origin_month,
        case when closed_month is null then floor(claimant_age + (report_month - accident_month) / 12) end as age,
        count(*) as claims
    from spells group by all
),
waits as (
    select segment, if(is_first, 'closure', 'reclosure') as kind, origin_month, report_month,
        opened_month as first_month, closed_month as event_month, age, claims
    from counted
    union all
    select segment, if(is_first, 'reopening', 'reopening_again'), origin_month, report_month,
        closed_month + 1, next_opened_month, null, claims
    from counted where closed_month is not null
)
select segment, kind, origin_month, report_month, first_month::integer as first_month,
    coalesce(event_month, -1)::integer as event_month, coalesce(age, -1)::integer as claimant_age,
    sum(claims)::bigint as claims
from waits group by all order by all
"""
_REPORTS = """
select segment, accident_month, report_month, count(*) as claims from spells where spell = 1 group by all order by all
"""
_COMPANY_WAITS = """
select kind, 0 as origin_month, 0 as report_month, first_month, event_month, -1 as claimant_age,
    sum(claims)::bigint as claims
from waits where origin_month >= ? group by all order by all
"""
_COMPANY_REPORTS = """
select accident_month, report_month, sum(claims)::bigint as claims
from reports where accident_month >= ? group by all order by all
"""


def write_waits(extracts: Extracts, spells: Path, calendar: Calendar, out: Path) -> None:
    """The tables of `ClaimCounts`: for each segment, and for the company from `first_origin` on."""
    extracts.view("given_spells", spells)
    last = calendar.at_whole_month.month
    extracts.execute(f"create view spells as {_MOVED_ON.format(last=last, by=calendar.month - last)}")
    periods = {"year_end": calendar.year_end_month, "origin_months": calendar.origin_months}
    extracts.write(_WAITS, out / "_waits.parquet", periods)
    extracts.write(_REPORTS, out / "_reports.parquet")
    extracts.view("waits", out / "_waits.parquet")
    extracts.view("reports", out / "_reports.parquet")
    first = [month_of(calendar.first_origin) if calendar.first_origin else 0]
    extracts.write(_COMPANY_WAITS, out / "_company_waits.parquet", first)
    extracts.write(_COMPANY_REPORTS, out / "_company_reports.parquet", first)


def supplied_assumptions(extracts: Extracts) -> Tables:
    """The late reports and death rates that the book gives for the run-off."""
    columns = {
        "ibnr_counts": "segment, origin, age_months, claims",
        "mortality": "coalesce(segment, '') as segment, age, rate",
    }
    return {
        f"_{table}": extracts.frame(f"select {names} from {table} order by all")
        for table, names in columns.items()
        if extracts.has(table)
    }
