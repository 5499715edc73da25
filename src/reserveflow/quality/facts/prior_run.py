"""The extracts against those of the previous run, whose views start with `prior_`."""

import math
from collections.abc import Sequence
from dataclasses import replace

from reserveflow.ingest.extracts import supplied_columns
from reserveflow.ingest.faults import shown
from reserveflow.periods import Calendar
from reserveflow.quality.facts import corrections
from reserveflow.quality.facts.claims import AMOUNTS
from reserveflow.quality.scan import FIRST_PLACE, PLACE, Scan
from reserveflow.runs.folder import Folder
from reserveflow.wording import counted


def prior_facts(scan: Scan, prior: Folder, then: Calendar) -> None:
    then = replace(then.at_cut, data_through=None) if prior.has("_loss_runs") else then
    scan.extracts.attach(prior, then, "prior_")
    before = supplied_columns(prior)
    sound = {name for name in before if scan.can_read(name) and not scan.unread.get(name)}
    if "claims" in sound:
        _claims(scan, then, "transactions" in sound)
        _volume(scan, then, "claims", "segment", "report_date")
    if "transactions" in sound:
        amounts = [
            name for name in AMOUNTS if name in before["transactions"] and scan.extracts.has("transactions", name)
        ]
        _transactions(scan, then, amounts)
        _volume(scan, then, "transactions", "'all segments'", "date")
    if "triangles" in sound:
        _restated(scan, "triangles", "segment, basis, measure, origin, age_months", "value", "true")
        gone = scan.all(
            "select distinct segment, basis, measure from prior_triangles "
            "anti join given_triangles using (segment, basis, measure) order by all"
        )
        lines = [f"{segment}, {basis} {measure}" for segment, basis, measure in gone]
        scan.lines("triangles", "vanished_triangle", lines, segments=[segment for segment, *_ in gone])
    if "exposure" in sound:
        over = f"month_of(origin) + origin_months - 1 <= {then.at_whole_month.month}"
        _restated(scan, "exposure", "segment, origin, origin_months", "earned_premium", over)
    if "expenses" in sound:
        over = f"month_of(period) + period_months - 1 <= {then.at_whole_month.month}"
        _restated(scan, "expenses", "period, period_months", "paid_ulae", over)


def _claims(scan: Scan, then: Calendar, has_amounts: bool) -> None:
    scan.extracts.execute(f"""
        create temp table changed_claims as
        select now.source_row as row_now, was.source_row as row_then, now.segment, was.segment as segment_then,
            now.accident_date, was.accident_date as accident_date_then,
            now.report_date, was.report_date as report_date_then
        from uncut_claims as now full join prior_claims as was using (claim_key)
        where (row_then is not null or now.report_date <= date '{then.known_to}') and (
            now.segment is distinct from was.segment or now.accident_date is distinct from was.accident_date
            or now.report_date is distinct from was.report_date
        )""")
    gone = scan.one("select count(*) from changed_claims where row_now is null")
    share = gone / max(scan.one("select count(*) from prior_claims"), 1)
    scan.rows(
        "claims",
        "vanished_claim",
        """select 'the previous ' || source_file as source_file, source_line, source_row, claim_id, segment, report_date
        from prior_claims semi join (from changed_claims where row_now is null) on source_row = row_then
        where claim_key not in (select claim_key from given_claims where claim_key is not null)""",
        count=None if gone else 0,
        changes=corrections.of_vanished_claims(scan, then.known_to) if has_amounts else "",
        stakes={"": scan.of_share("", share)} if gone else None,
    )
    dates = "accident_date, accident_date_then, report_date, report_date_then"
    for rule, columns, changed in (
        ("changed_segment", "segment, segment_then", "segment != segment_then"),
        (
            "restated_history",
            dates,
            "accident_date is distinct from accident_date_then or report_date != report_date_then",
        ),
    ):
        rows = f"(from changed_claims where row_now is not null and ({changed}))"
        sql = f"""select {PLACE}, claim_id, {columns} from {rows}
            join (select {PLACE}, claim_id from given_claims) on source_row = row_now"""
        scan.rows("claims", rule, sql, count=scan.one(f"select count(*) from {rows}"))


def _transactions(scan: Scan, then: Calendar, amounts: Sequence[str]) -> None:
    history = {"now": f"(from transactions where date <= date '{then.known_to}')", "was": "prior_transactions"}
    fingerprint = f"sum(hash(claim_key, date, {', '.join(amounts)}) >> 1)"
    if len({scan.one(f"select {fingerprint} from {rows}") for rows in history.values()}) == 1:
        scan.lines("transactions", "restated_history", [], value=0)
        return
    # Weighting by the month also shows an amount that has moved in time.
    size = " + ".join(f"{weight} * coalesce({name}, 0)" for weight, name in enumerate(amounts, 1))
    scan.extracts.execute(f"""
        create temp table restated_claims as
        select claim_key, coalesce(exact_sum(sign * paid), 0) as change_in_paid
        from (
            select claim_key, date, {", ".join(amounts)}, 1 as sign from {history["now"]}
            union all select claim_key, date, {", ".join(amounts)}, -1 from {history["was"]}
        )
        group by claim_key
        having abs(change_in_paid) > 0.005
            or abs(exact_sum(sign * ({size}) * ({then.month} + 1 - month_of(date)))) > 0.05""")
    count, change = scan.all("select count(*), coalesce(exact_sum(change_in_paid), 0) from restated_claims")[0]
    sql = f"""
        select {FIRST_PLACE}, any_value(claim_id) as claim_id, any_value(change_in_paid) as change_in_paid
        from (
            select {PLACE}, claim_id, claim_key from {history["now"]}
            union all
            select 'the previous ' || source_file, source_line, source_row + (1::bigint << 40), claim_id, claim_key
            from {history["was"]}
        ) join (from restated_claims order by abs(change_in_paid) desc, claim_key limit 5) using (claim_key)
        group by claim_key"""
    extent = f"{counted(count, 'claim')}; paid up to {then.known_to} differs by {change:,.2f}"
    scan.rows("transactions", "restated_history", sql, count=count, extent=extent)


def _restated(scan: Scan, table: str, key: str, amount: str, over: str) -> None:
    sql = f"""
        select {PLACE}, {key}, {amount}, {amount}_then
        from (
            select {key}, exact_sum({amount}) as {amount}, {FIRST_PLACE}
            from {table} group by all
        )
        join (select {key}, exact_sum({amount}) as {amount}_then from prior_{table} where {over} group by all)
            using ({key})
        where abs({amount} - {amount}_then) > 0.005"""
    scan.rows(table, "restated_history", sql)


def _volume(scan: Scan, then: Calendar, table: str, group: str, day: str) -> None:
    """Rows a month since the previous valuation, against its last year. A change that chance could give is no jump."""
    months = scan.extracts.calendar.month - then.month
    if months <= 0:
        return
    now, was = table, f"prior_{table}"
    if table == "claims" and scan.extracts.has("claims", "occurrence_id"):  # a catastrophe counts once a day
        alike = "partition by segment, accident_date, coalesce(occurrence_id, claim_id) order by report_date"
        now, was = (f"(from {each} qualify row_number() over ({alike}) = 1)" for each in (now, was))
    since = dict(scan.all(f"select {group}, count(*) from {now} where {day} > ? group by all", [then.known_to]))
    earlier = {
        name: count / min(12, then.month + 1 - first)
        for name, count, first in scan.all(
            f"select {group}, count_if(month_of({day}) > {then.month - 12}), month_of(min({day})) "
            f"from {was} group by all"
        )
    }
    tolerance, largest, lines = scan.tolerance(table, "volume_jump"), 0.0, []
    for name, monthly in sorted(earlier.items()):
        count, due = since.get(name, 0), monthly * months
        if due and abs(count - due) > 5 * math.sqrt(max(count, due)):
            change = max(count, due) / max(min(count, due), 1) - 1
            largest = max(largest, change)
            if change > tolerance:
                lines.append(
                    f"{shown(name)}: {count / months:,.0f} rows a month since {then.as_of}, and {monthly:,.0f} before"
                )
    scan.lines(table, "volume_jump", lines, value=largest)
