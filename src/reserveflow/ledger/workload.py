"""Counts of the claims that were open, and that closed, by office and by age, from the view `spells`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.work_study import register
from reserveflow.standards.measure import SPLITS


def _accident_year(extracts: Extracts) -> str:
    return f"(accident_month - (accident_month - {extracts.calendar.year_end_month}) % 12)::bigint as origin"


def write_workload(extracts: Extracts, bands: pd.DataFrame, splits: Sequence[str], path: Path) -> None:
    """Claim-months by segment, office, state, market, accident year, band and month.

    Each spell adds one where it enters a band and takes one away where it leaves, so no claim is expanded to months.
    """
    register(extracts, "bands", bands)
    keys = "segment, office, state, market, origin, age_band"
    market = "coalesce(market, '')" if "market" in splits else "''"
    extracts.write(
        f"""
        with stays as (
            select spells.segment, coalesce(office, '') as office, coalesce(state, '') as state, {market} as market,
                {_accident_year(extracts)}, age_band,
                greatest(opened_month, report_month + from_month - 1) as enters,
                least(closed_month, report_month + to_month - 1, $now) + 1 as leaves
            from spells join bands on bands.segment = spells.segment
                and from_month <= coalesce(closed_month, $now) - report_month + 1
            where enters < leaves
        ),
        counted as materialized (select {keys}, enters, leaves, count(*) as claims from stays group by all),
        changes as (
            select {keys}, month, sum(change) as change
            from (
                select {keys}, enters as month, claims as change from counted
                union all select {keys}, leaves, -claims from counted
            )
            group by all
        ),
        levels as (
            select {keys}, month, lead(month) over cell as until, (sum(change) over cell)::double as claim_months
            from changes window cell as (partition by {keys} order by month)
        )
        select {keys}, unnest(range(month, until)) as month, claim_months from levels where claim_months > 0
        order by all
        """,
        path,
        {"now": extracts.calendar.month},
    )


def priced_work(extracts: Extracts, prices: pd.DataFrame, splits: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """The view `workload` at the standards, by expense period and place. Without a standard, a claim-month counts 1."""
    register(extracts, "prices", prices)
    register(extracts, "periods", periods)
    for name in SPLITS:
        register(extracts, f"by_{name}", splits[splits["dimension"] == name].rename(columns={"value": name}))
    return extracts.frame("""
        select first_month, period_months, segment, office, state, origin,
            exact_sum(
                claim_months * coalesce(selected, 1)
                * coalesce(by_state.relativity, 1) * coalesce(by_market.relativity, 1)
            ) as weight
        from workload
        join (select *, unnest(range(first_month, first_month + period_months)) as month from periods) using (month)
        left join prices using (segment, age_band)
        left join by_state using (segment, age_band, state)
        left join by_market using (segment, age_band, market)
        group by all order by all
    """)


def open_claims(extracts: Extracts) -> pd.DataFrame:
    """At the valuation date, by age in months."""
    return extracts.frame(f"""
        select segment, coalesce(office, '') as office, coalesce(state, '') as state, {_accident_year(extracts)},
            (report_month - (report_month - {extracts.calendar.year_end_month}) % 12)::bigint as report_year,
            ({extracts.calendar.month} - report_month + 1)::bigint as age, count(*) as claims
        from spells where closed_month is null group by all order by all
    """)


def closings_by_office(extracts: Extracts, months: int) -> pd.DataFrame:
    """The latest months' claim-months and closures, in classes of age that are narrow where closing is quick."""
    return extracts.frame(
        """
        with lately as (
            select segment, office, spell > 1 as reopened, opened_month, closed_month, count(*) as claims
            from spells where office is not null and coalesce(closed_month, $now) >= $first group by all
        ),
        months as (
            select *, unnest(range(greatest(opened_month, $first), coalesce(closed_month, $now) + 1)) as month
            from lately
        ),
        aged as (select *, month - opened_month + 1 as age from months)
        select segment, office, reopened,
            case when age <= 6 then age when age <= 24 then (age + 2) // 3 * 3 else (age + 11) // 12 * 12 end as ages,
            sum(claims) as claim_months, coalesce(sum(claims) filter (closed_month = month), 0) as closures
        from aged group by all order by all
        """,
        {"now": extracts.calendar.month, "first": extracts.calendar.month - months + 1},
    )
