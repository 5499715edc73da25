"""The claims as reinsurance needs them: large occurrences one by one, and the others in pools."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import isfinite

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.claim_amounts import claim_amounts
from reserveflow.ledger.events import load_members
from reserveflow.ledger.movements import period_of, transactions_with_case_changes
from reserveflow.reinsurance import ledger as subject_ledger

LARGEST = 2_000  # claims that are all kept, where no treaty sets a threshold
SAMPLE = 10_000  # small occurrences of a segment whose own histories are kept, to show how claims develop

# No amount to date, paid or incurred, can exceed the sum of its increases.
_MOST = """
greatest(sum(greatest({paid}, 0)), sum(greatest({paid} + coalesce(case_change, 0), 0)))
+ greatest(sum(greatest(dcc_paid, 0)), sum(greatest(coalesce(dcc_paid, 0) + coalesce(dcc_case_change, 0), 0)))
""".format(paid="coalesce(paid, 0) - coalesce(recovery, 0)")
_SUMS = {
    "paid": "paid",
    "case": "case_change",
    "dcc_paid": "dcc_paid",
    "dcc_case": "dcc_case_change",
    "recovery": "recovery",
}


def occurrence_movements(
    extracts: Extracts, renewals: Mapping[str, Sequence[date]], threshold: float, events: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Units, and each one's changes by month. A unit is a pool, or one occurrence's claims within a pool's bounds.

    `renewals` holds, for each of a claim's dates, the days that bound the pools. An occurrence is `large` if it may
    ever have passed the threshold. Occurrences are numbered in order of their ids, and a pool has the number -1.
    `events` are the rows of `EVENT_CLAIMS`. Their occurrences are all `large`, and their units have the `event`.
    """
    entries = transactions_with_case_changes(extracts)
    load_members(extracts, events)
    _date_claims(extracts, renewals, with_events=events is not None)
    _choose_singles(extracts, entries, threshold, with_events=events is not None)
    pool_key = ", ".join(["segment", "origin", *(f"{name}_from" for name in renewals)])
    extracts.execute(f"""
        create temp table units as
        select row_number() over (order by {pool_key}, single, event) as unit, {pool_key}, single, event,
            if(single is null, -1, dense_rank() over (order by min(id), single)) as occurrence,
            bool_or(large) as large, max(weight) as weight, count(*)::double as claims,
            min(accident_date) as accident_date, min(report_date) as report_date,
            min(policy_inception) as policy_inception, max(accident_date) as last_accident,
            count(*) - count(policy_inception) as without_inception,
            month_of(min(report_date)) as reported, month_of(max(coalesce(close_date, date '9999-12-31'))) as closed
        from dated left join singles using (occurrence_key) group by {pool_key}, single, event""")
    sums = [f'coalesce(exact_sum({column}), 0) as "{name}"' for name, column in _SUMS.items()]
    changes = extracts.frame(f"""
        with placed as materialized (
            select claim_key, claim_reported, unit
            from (from dated left join singles using (occurrence_key)) as claim join units
            on ({", ".join(f"claim.{name}" for name in pool_key.split(", "))}, coalesce(claim.single, 0),
                    coalesce(claim.event, ''))
                = ({", ".join(f"units.{name}" for name in pool_key.split(", "))}, coalesce(units.single, 0),
                    coalesce(units.event, ''))
        )
        select unit, month_of(greatest(date, claim_reported)) as month, {", ".join(sums)}
        from {entries} join placed using (claim_key) group by all order by unit, month""")
    return extracts.frame("select * exclude (single) from units order by unit"), changes


def sampled_occurrences(extracts: Extracts) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `occurrence_movements`, where there is no treaty to say which are large."""
    threshold = claim_amounts(extracts)["size"].nlargest(LARGEST).min()
    return occurrence_movements(extracts, subject_ledger.renewals((), extracts.calendar.as_of), float(threshold))


def _date_claims(extracts: Extracts, renewals: Mapping[str, Sequence[date]], *, with_events: bool) -> None:
    """An occurrence has one date of loss, its first, and a claim with no occurrence_id is an occurrence of its own."""
    claims = "(select *, null::text as event, null::text as as_one from claims)"
    alone = "occurrence_id, if(occurrence_id is null, claim_key, 0)"
    if with_events:  # an event that is one occurrence takes in the whole of any occurrence that it has a claim of
        claims = f"""(select *, min(if(one_occurrence, event, null)) over (partition by {alone}) as as_one
            from claims left join (select * exclude (segment) from members) using (claim_key))"""
    if with_events or extracts.has("claims", "occurrence_id"):
        whole = """over (partition by as_one, if(as_one is null, occurrence_id, null),
            if(as_one is null and occurrence_id is null, claim_key, 0))"""
        key, happened, reported = (f"min({name}) {whole}" for name in ("claim_key", "accident_date", "report_date"))
    else:
        key, happened, reported = "claim_key", "accident_date", "report_date"
    since, joins = [], []
    for name, days in renewals.items():
        if len(days) == 1:
            since.append(f"date '{days[0]}' as {name}_from")
            continue
        # A lookup by day is quicker than a search for each claim.
        extracts.execute(
            f"""create temp table {name}s as select {name}, since as {name}_from
            from (select distinct {name} from claims) asof join (select unnest(?) as since) on {name} >= since""",
            [list(days)],
        )
        since.append(f"coalesce({name}_from, date '{days[0]}') as {name}_from")
        joins.append(f"left join {name}s using ({name})")
    extracts.execute(f"""
        create temp table dated as
        select claim.*, {", ".join(since)}
        from (
            select claim_key, segment, month_start({period_of("month_of(origin_date)", extracts.calendar)}) as origin,
                {key} as occurrence_key, {happened} as accident_date, {reported} as report_date,
                report_date as claim_reported, policy_inception, close_date, event
            from {claims}
        ) as claim {" ".join(joins)}""")


def _choose_singles(extracts: Extracts, entries: str, threshold: float, *, with_events: bool) -> None:
    """The large occurrences, and a sample of the others. `claim_key` is a hash, so its bits make a fair sample."""
    if not isfinite(threshold):
        extracts.execute("""
            create temp table singles as
            select occurrence_key, row_number() over (order by occurrence_key) as single, '' as id, true as large,
                1::double as weight
            from (select distinct occurrence_key from dated where event is not null)""")
        return
    sizes = f"select claim_key, {_MOST} as most from {entries} group by all"
    shared = with_events or extracts.has("claims", "occurrence_id")
    together = "arg_min(segment, claim_key) as segment, sum(most) as most, count(event) > 0"
    about = together if shared else "segment, most, false"
    occurrences = f"""
        select occurrence_key, {about} as in_event
        from dated left join ({sizes}) using (claim_key) {"group by all" if shared else ""}"""
    extracts.execute(
        f"""
        create temp table singles as
        with chosen as (
            select occurrence_key, coalesce(most, 0) + 1 > ? or in_event as large,
                if(large, 1, one_in)::double as weight
            from ({occurrences})
            join (select segment, count(*) // {SAMPLE} + 1 as one_in from dated group by all) using (segment)
            where large or (occurrence_key >> 1 & 16777215) % one_in = 0
        )
        select occurrence_key, row_number() over (order by occurrence_key) as single,
            coalesce(occurrence_id, claim_id) as id, large, weight
        from chosen join claims on claim_key = occurrence_key""",
        [threshold],
    )
