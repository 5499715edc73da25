"""The claims of events: those that the book names, the figures that show others, and their entries by day."""

import shutil
from collections.abc import Collection
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from reserveflow.events.finding import FEWEST_CLAIMS, LONGEST_OCCURRENCE
from reserveflow.events.settings import Membership
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.movements import period_of, transactions_with_case_changes
from reserveflow.runs.folder import Folder

EVENT_CLAIMS = "_event_claims"  # claim_key, event, segment and one_occurrence
LIKE_CLAIMS = 20_000  # of a segment, drawn by their keys


class Members:
    """Claims gathered into events. The view `unclaimed` has those that are in none yet, and may be."""

    def __init__(self, extracts: Extracts, closed_to_events: Collection[str]) -> None:
        self.extracts = extracts
        load_members(extracts, None)
        extracts.execute("create temp table closed_to_events (segment text)")
        self.close_to_events(closed_to_events)
        claims, first = "uncut_claims", extracts.calendar.first_origin or date.min
        if "report" in extracts.calendar.origin_bases:  # whose claims are otherwise dated by their reports
            claims = """(select * exclude (accident_date) from uncut_claims)
                join (select source_row, accident_date from given_claims) using (source_row)"""
        extracts.execute(f"""
            create temp view every_claim as
            select *, report_date <= date '{extracts.known_to}' and origin_date >= date '{first}' as reserved
            from {claims};
            create temp view unclaimed as from every_claim anti join members using (claim_key)
            anti join closed_to_events using (segment) where reserved""")

    def matching(self, name: str, rule: Membership) -> pd.DataFrame:
        """The rule's claims whose accidents have happened, counted by segment, by the event that has them, and by
        whether they are `reserved`: reported by now, and not before `first_origin`."""
        test, values = _test(name, rule)
        query = f"""select claim.segment, event, reserved, count(*) as claims
            from (from every_claim where {test} and accident_date <= ?) as claim left join members using (claim_key)
            group by all order by all"""
        return self.extracts.frame(query, [*values, self.extracts.calendar.as_of])

    def has_any(self, name: str, rule: Membership) -> bool:
        test, values = _test(name, rule)
        return not self.extracts.frame(f"select 1 from every_claim where {test} limit 1", values).empty

    def unknown(self, column: str, names: Collection[str]) -> list[str]:
        """Those of the names that no claim has in a column."""
        query = f"""select name from (select unnest(?::text[]) as name)
            where upper(name) not in (select upper({column}) from uncut_claims where {column} is not null)"""
        return self.extracts.frame(query, [[*names]])["name"].tolist() if names else []

    def add(self, name: str, rule: Membership) -> None:
        test, values = _test(name, rule)
        query = f"insert into members select claim_key, ?, segment, ? from unclaimed where {test}"
        self.extracts.execute(query, [name, rule.is_one_occurrence, *values])

    def occurrences_and_others(self) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """The frames of `large_occurrences`, or None if no occurrence has many claims in a few weeks."""
        if not self.extracts.has("claims", "occurrence_id"):
            return None
        self.extracts.execute(f"""
            create temp table many as select occurrence_id, year(min(accident_date)) as first_year from unclaimed
            where occurrence_id in (select occurrence_id from unclaimed group by all having count(*) >= {FEWEST_CLAIMS})
            group by all
            having quantile_disc(accident_date, 0.95) - quantile_disc(accident_date, 0.05) <= {LONGEST_OCCURRENCE}""")
        if self.extracts.frame("from many limit 1").empty:
            return None
        sums = self.extracts.frame(f"""
            select many.occurrence_id, segment, coalesce(first_year, year(accident_date)) as year, count(*) as claims,
                coalesce(exact_sum(incurred), 0) as incurred
            from unclaimed left join many using (occurrence_id) left join (
                select claim_key, coalesce(exact_sum(paid), 0) + coalesce(exact_sum(case_change), 0) as incurred
                from {transactions_with_case_changes(self.extracts)} group by all
            ) using (claim_key) group by all order by all""")
        is_other = sums["occurrence_id"].isna()
        return sums[~is_other], sums[is_other].drop(columns="occurrence_id")

    def daily_counts(self) -> pd.DataFrame:
        return self.extracts.frame("select segment, accident_date, count(*) as claims from unclaimed group by all")

    def claims(self) -> pd.DataFrame:
        return self.extracts.frame("from members order by claim_key")

    def close_to_events(self, segments: Collection[str]) -> None:
        self.extracts.execute("insert into closed_to_events select unnest(?::text[])", [[*segments]])


def _test(name: str, rule: Membership) -> tuple[str, list[object]]:
    """SQL that is true of the rule's claims, and its parameters. Capitals do not count in what the user typed."""

    def among(column: str, names: Collection[str]) -> dict[str, list[object]]:
        return {f"list_contains(?, upper({column}))": [[each.upper() for each in names]]} if names else {}

    either = among("occurrence_id", rule.occurrence_ids(name)) | among("claim_id", rule.claims)
    either |= {"accident_date between ? and ?": [*rule.accidents]} if rule.accidents else {}
    limits = among("segment", rule.segments) | among("state", rule.states)
    values = [value for each in (either | limits).values() for value in each]
    return " and ".join([f"({' or '.join(either)})", *limits]), values


def load_members(extracts: Extracts, members: pd.DataFrame | None) -> None:
    """Makes the table `members`, from the rows of `EVENT_CLAIMS` if there are any."""
    extracts.execute("create temp table members (claim_key bigint, event text, segment text, one_occurrence bool)")
    if members is not None:
        extracts.connection.from_df(members).insert_into("members")


def copy_without(ingested: Folder, found: Folder, out: Path) -> None:
    """The extracts less the events' claims. The rows keep their order, which decides between a day's balances."""
    keys = pa.array([] if (members := found.get(EVENT_CLAIMS)) is None else members["claim_key"], pa.int64())
    for name in ingested.names():
        if name not in ("_claims", "_transactions"):
            shutil.copyfile(ingested.file(name), out / f"{name}.parquet")
            continue
        with (
            pq.ParquetFile(ingested.file(name)) as rows,
            pq.ParquetWriter(out / f"{name}.parquet", rows.schema_arrow) as kept,
        ):
            for group in map(rows.read_row_group, range(rows.num_row_groups)):
                kept.write_table(group.filter(pc.invert(pc.is_in(group["claim_key"], keys))))


def event_and_like_claims(
    extracts: Extracts, members: pd.DataFrame | None, segments: Collection[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For `Cohort`: the events' claims with a sample of the others, in their segments and these, and their entries."""
    calendar, first = extracts.calendar, extracts.calendar.first_origin or date.min
    load_members(extracts, members)
    extracts.execute(
        f"""
        create temp table followed as
        select claim_key, event, segment, accident_date, report_date,
            month_start({period_of("month_of(origin_date)", calendar)}) as origin,
            date '{extracts.known_to}' - accident_date as age, report_date - accident_date as reported,
            close_date - accident_date as closed
        from claims left join (select claim_key, event from members) using (claim_key)
        join (select segment, count(*) // {LIKE_CLAIMS} + 1 as every from claims group by all) using (segment)
        where (list_contains(?, segment) or segment in (select segment from members))
            and origin_date >= date '{first}' and (event notnull or claim_key % every = 0)""",
        [[*segments]],
    )
    paid, case, dcc, dcc_case = (
        f"coalesce(exact_sum({name}), 0)" for name in ("paid", "case_change", "dcc_paid", "dcc_case_change")
    )
    entries = extracts.frame(f"""
        select claim_key, greatest(date, report_date) - accident_date as day, followed.event, segment, age,
            {paid} as paid,
            {paid} + {case} as incurred, {dcc} as dcc_paid, {dcc} + {dcc_case} as dcc_incurred
        from {transactions_with_case_changes(extracts)} join followed using (claim_key) group by all order by all""")
    return extracts.frame("from followed order by claim_key"), entries
