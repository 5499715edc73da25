"""The claims behind a cell, and one claim's entries. They are stages, so that claim data stays under `--out`."""

from datetime import date
from math import inf
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.movements import period_of, transactions_with_case_changes
from reserveflow.periods import Calendar, month_end, month_of
from reserveflow.runs.folder import Folder, write_tables

MOST_CLAIMS = 100
AMOUNTS = {
    "paid": "paid",
    "incurred": "coalesce(paid, 0) + coalesce(case_change, 0)",
    "dcc_paid": "dcc_paid",
    "dcc_incurred": "coalesce(dcc_paid, 0) + coalesce(dcc_case_change, 0)",
}


@stage("Claims")
def claims_behind(
    out: Path,
    ingested: Folder,
    calendar: Calendar,
    segment: str,
    measure: str,
    origin: date,
    start: int,
    end: int,
    cap: float | None,
) -> None:
    """The claims that moved most between two ages, with the totals of all of the origin's claims beside each.

    With a `cap`, each claim's amount to date counts only up to it.
    """
    since, until = (month_end(month_of(origin) + age - 1) for age in (start, end))
    amount, given = AMOUNTS[measure], {"segment": segment, "since": since, "until": until, "cap": cap or inf}
    with Extracts(ingested, calendar, only=["claims", "transactions"]) as extracts:
        # As in the triangles, an entry dated before its claim's report counts from the report.
        query = f"""
            with own as materialized (
                select claim_key, claim_id, occurrence_id, accident_date, report_date, close_date from claims
                where segment = $segment and report_date <= $until
                    and {period_of("month_of(origin_date)", calendar)} = {month_of(origin)}
            ),
            transactions as (from main.transactions semi join own using (claim_key) where date <= $until),
            amounts as materialized (
                select claim_key, least(coalesce(sum({amount}), 0), $cap) as after,
                    least(coalesce(sum({amount}) filter (greatest(date, report_date) <= $since), 0), $cap) as before
                from {transactions_with_case_changes(extracts)} join own using (claim_key) group by all
            ),
            totals as (
                select sum(before) as all_before, sum(after) as all_after,
                    count(*) filter (abs(after - before) > 1e-6) as moved
                from amounts
            )
            select claim_id, occurrence_id, accident_date, report_date, close_date, before, after, totals.*
            from amounts join own using (claim_key), totals
            order by round(abs(after - before), 6) desc, claim_id limit {MOST_CLAIMS}
        """
        write_tables(out, {"_claims": extracts.frame(query, given)})


@stage("Claims")
def one_claim(out: Path, ingested: Folder, calendar: Calendar, claim_id: str) -> None:
    with Extracts(ingested, calendar, only=["claims", "transactions"]) as extracts:
        alike = "from claims where lower(claim_id) = lower($typed) order by claim_id != $typed, claim_id limit 1"
        claim = extracts.frame(alike, {"typed": claim_id})
        if not len(claim):
            return
        query = f"""
            with transactions as materialized (from main.transactions where claim_key = ?),
            days as (
                select date, sum(paid) as payment, sum(case_change) as case_change, sum(dcc_paid) as dcc_paid,
                    sum(recovery) as recovery
                from {transactions_with_case_changes(extracts)} group by date
            ),
            events as (select date, string_agg(event, ', ' order by sequence) as event from transactions group by date)
            select *, coalesce(sum(payment) over so_far, 0) as paid,
                coalesce(sum(recovery) over so_far, 0) as recovered,
                round(sum(case_change) over so_far, 6) as case_reserve
            from days left join events using (date) window so_far as (order by date) order by date
        """
        write_tables(out, {"_claim": claim, "_days": extracts.frame(query, [int(claim["claim_key"].iloc[0])])})
