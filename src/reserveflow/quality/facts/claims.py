"""Facts about claims and transactions. One pass sums the transactions by claim, and most rules read those sums."""

from reserveflow.ingest.databases.statements import is_unordered_query
from reserveflow.ingest.faults import shown
from reserveflow.progress import advance
from reserveflow.quality.facts import corrections
from reserveflow.quality.facts.ledger.duplicates import RowIdentity, check_repeats
from reserveflow.quality.facts.timeline import SURELY_SOME, check_months, check_timeline
from reserveflow.quality.scan import FIRST_PLACE, PLACE, Scan
from reserveflow.tables.data import EXTRACTS
from reserveflow.wording import counted

AMOUNTS = ("paid", "case_change", "case_reserve", "dcc_paid", "recovery", "dcc_case_change", "dcc_case_reserve")
_HALF_CENT = 0.005


def claim_facts(scan: Scan) -> None:
    if not scan.can_read("claims"):
        return
    if scan.can_read("claims", "claim_id"):
        sql = f"select {PLACE}, claim_id, repeats as first_at from given_claims where repeats is not null"
        scan.rows("claims", "duplicate_claim", sql, count=None if scan.extracts.has("claims", "repeats") else 0)
    if scan.is_whole("claims", "report_date"):
        closings = scan.all(
            "select close_date, count(*) from given_claims where close_date <= ? group by all",
            [scan.extracts.known_to],
        )
        check_timeline(scan, "claims", "report_date", dict(closings))
    elif scan.is_whole("loss_runs"):
        check_months(scan, "claims", "report_date")
    if scan.can_read("claims", "close_date") and not scan.extracts.has("transactions", "event"):
        claims, closed = scan.all("select count(*), count(close_date) from given_claims")[0]
        lines = [f"all {claims:,} claims are open"] if claims >= 100 and not closed else []
        scan.lines("claims", "no_claim_closed", lines)
    if scan.can_read("claims", "occurrence_id", "accident_date"):
        _long_occurrences(scan)


def transaction_facts(scan: Scan) -> None:
    if not scan.can_read("transactions"):
        return
    scan.lines("transactions", "no_claims", [] if "claims" in scan.files else ["[inputs] has no claims"])
    if scan.is_whole("transactions", "date"):
        check_timeline(scan, "transactions", "date")
    if not scan.can_read("transactions", "claim_id", "date"):
        return
    _duplicates(scan)
    if scan.can_read("transactions", "paid"):
        blank = not scan.all("select 1 from given_transactions where paid is not null or unreadable limit 1")
        scan.lines("transactions", "paid_all_blank", ["no row has a value"] * blank)
    if scan.can_read("transactions", "case_reserve") and not scan.extracts.has("transactions", "case_change"):
        _same_day_balances(scan)
    if scan.can_read("claims", "claim_id"):
        advance("adding up each claim's transactions")
        _sum_by_claim(scan)
        _against_claims(scan)
        _sizes(scan)
        _outsized_payments(scan)
        _recoveries_and_dcc(scan)


def _duplicates(scan: Scan) -> None:
    amounts = [name for name in AMOUNTS if name == "paid" or scan.extracts.has("transactions", name)]
    moving = " or ".join(f"{name} != 0" for name in amounts if not name.endswith("case_reserve"))
    labels = ["claim_key", *["event"] * scan.extracts.has("transactions", "event")]
    check_repeats(
        scan,
        "transactions",
        "duplicate_transaction",
        RowIdentity("date", labels, amounts, moving),
        corrections.without_copies(scan),
    )


def _same_day_balances(scan: Scan) -> None:
    """The last balance of a day wins. File order can be trusted only if it also puts the claim's days in order."""
    scan.extracts.execute("""
        create temp table unclear_days as
        select claim_key, date, second_of_day, min(source_file) != max(source_file) as in_two_files
        from transactions where case_reserve is not null
        group by claim_key, date, second_of_day having min(case_reserve) != max(case_reserve)""")
    forms = scan.extracts.ingested.table(EXTRACTS)
    unordered = [file for file, form in zip(forms["file"], forms["form"], strict=True) if is_unordered_query(form)]
    scan.extracts.execute("create temp table unordered as select unnest(?::text[])", [unordered])
    sql = f"""
        with their_rows as (from transactions semi join unclear_days using (claim_key) where case_reserve is not null),
        shuffled as (
            select claim_key from their_rows
            qualify date < lag(date) over (partition by claim_key order by source_row)
        )
        select {PLACE}, claim_id, date, case_reserve
        from their_rows join unclear_days using (claim_key, date, second_of_day)
        where in_two_files or claim_key in (from shuffled) or source_file in (from unordered)"""
    scan.rows("transactions", "same_day_balances", sql, changes=corrections.other_last_balance(sql))


def _sum_by_claim(scan: Scan) -> None:
    has = scan.extracts.has

    def reserve(change: str, balance: str) -> str:
        if has("transactions", balance) and not has("transactions", change):
            return f"arg_max({balance}, ((date - date '1970-01-01')::hugeint << 64) + sequence)"
        return f"exact_sum({change})"

    claims = "given_claims where repeats is null" if scan.extracts.has("claims", "repeats") else "given_claims"
    scan.extracts.execute(f"""
        create temp table by_claim as
        select sums.*, claims.claim_key is not null as is_known, segment, accident_date, report_date, close_date,
            claims.source_row as claim_row
        from (
            select claim_key, count(*) as entries, coalesce(exact_sum(paid), 0) as paid,
                {reserve("case_change", "case_reserve")} as case_reserve, exact_sum(dcc_paid) as dcc_paid,
                {reserve("dcc_case_change", "dcc_case_reserve")} as dcc_case_reserve,
                exact_sum(recovery) as recovery, min(date) as first_date,
                max(paid) as largest_payment,
                max(abs(coalesce(case_change, transactions.case_reserve))) as largest_case,
                max(if(paid > 0, date, null)) as last_payment
            from transactions where claim_key is not null group by claim_key
        ) as sums left join (from {claims}) as claims using (claim_key)""")


def _transactions_of(scan: Scan, rule: str, claims: str, rows: str = "true", also: str = "", changes: str = "") -> None:
    """The transactions that meet `rows`, of the claims that meet `claims`."""
    sql = f"""
        select {PLACE}, claim_id, date, paid {also}
        from transactions
        join (select claim_key, report_date, close_date from by_claim where {claims}) using (claim_key)
        where {rows}"""
    scan.rows("transactions", rule, sql, changes=changes)


def _stray_reserves(scan: Scan, rule: str, reserve: str, claims: str, wrong: str = "true") -> None:
    """The claims that meet `claims`, at their line of the claims extract. Those that are `wrong` are at stake."""
    claims, shown_sums = _beyond_rounding(scan, reserve, claims), f"close_date, {reserve}"
    count = scan.one(f"select count(*) from by_claim where is_known and {claims}")
    sql = f"""select {PLACE}, claim_id, {shown_sums} from (from by_claim where {claims}) as sums
        join (select {PLACE}, claim_id from given_claims) on source_row = claim_row"""
    changes = corrections.releasing(scan, reserve, f"{claims} and {wrong}")
    scan.rows("transactions", rule, sql, count=count, extent=counted(count, "claim"), changes=changes)


def _beyond_rounding(scan: Scan, reserve: str, claims: str) -> str:
    """`claims`, less those that are out by a trifle, unless the trifles come to a hundredth of all such reserves."""
    trifle, held, total = scan.all(
        f"select avg(abs(paid)) / 100, sum(abs({reserve})), sum(abs({reserve})) filter ({claims}) from by_claim"
    )[0]
    floor = round(trifle, 2) if total and (total < held / 100 or total < 10 * trifle) else 0.0
    return f"{claims} and abs({reserve}) > {max(floor, _HALF_CENT)}"


def _against_claims(scan: Scan) -> None:
    as_of = f"date '{scan.extracts.known_to}'"
    if scan.is_whole("claims"):
        _unknown_claims(scan)
    if scan.can_read("claims", "report_date"):
        left_out = corrections.of_claims_reported_later(scan)
        _transactions_of(scan, "claim_reported_later", f"report_date > {as_of}", also=", report_date", changes=left_out)
        early = f"first_date < report_date and report_date <= {as_of}"
        _transactions_of(scan, "before_report", early, "date < report_date", ", report_date")
    still_shut = (
        "claim_key not in (select claim_key from transactions where event = 'reopen' and claim_key is not null)"
    )
    if scan.can_read("claims", "close_date"):
        late = f"last_payment > close_date and {still_shut}"
        _transactions_of(scan, "payment_on_closed_claim", late, "date > close_date and paid > 0", ", close_date")
    if scan.can_read("transactions", "case_change") or scan.can_read("transactions", "case_reserve"):
        _stray_reserves(scan, "negative_case_reserve", "case_reserve", "case_reserve < 0")
        if scan.can_read("claims", "close_date"):
            closed = f"close_date <= {as_of} and case_reserve > 0 and {still_shut}"
            wrong = corrections.never_raised_again(scan)
            _stray_reserves(scan, "case_reserve_on_closed_claim", "case_reserve", closed, wrong)


def _recoveries_and_dcc(scan: Scan) -> None:
    if scan.can_read("transactions", "paid", "recovery"):
        twice = (
            f"select {PLACE}, claim_id, date, paid, recovery from transactions where recovery > 0 and paid = -recovery"
        )
        scan.rows("transactions", "recovery_also_in_paid", twice)
        negative = scan.all(
            "select segment, exact_sum(recovery) as total from by_claim where is_known "
            "group by all having total < 0 order by all"
        )
        lines = [f"{segment}: recovery = {shown(total)}" for segment, total in negative]
        scan.lines("transactions", "negative_recoveries", lines, segments=[segment for segment, _ in negative])
    if scan.can_read("transactions", "dcc_case_change") or scan.can_read("transactions", "dcc_case_reserve"):
        _stray_reserves(scan, "negative_dcc_case_reserve", "dcc_case_reserve", "dcc_case_reserve < 0")


def _long_occurrences(scan: Scan) -> None:
    """A stand-in such as 0 or NONE joins unrelated claims into one huge occurrence, which a layer would then pay."""
    spans = f"""select {FIRST_PLACE}, occurrence_id, count(*) as claims, max(accident_date) - min(accident_date) as days
        from claims where occurrence_id is not null group by occurrence_id"""
    longest, limit = (
        scan.one(f"select coalesce(max(days), 0) from ({spans})"),
        scan.tolerance("claims", "long_occurrence"),
    )
    count = None if longest > limit else 0
    scan.rows("claims", "long_occurrence", f"from ({spans}) where days > ?", [limit], count=count, value=longest)


def _unknown_claims(scan: Scan) -> None:
    """Their share is the larger of that in rows and that in money, since one row can be the largest claim."""
    size = "abs(paid) + abs(coalesce(case_reserve, 0))"
    strays, rows, amount, total = scan.all(
        f"select coalesce(sum(entries) filter (not is_known), 0), sum(entries), "
        f"coalesce(exact_sum(case when not is_known then {size} end), 0), exact_sum({size}) from by_claim"
    )[0]
    sql = f"""select {PLACE}, claim_id, date, paid
        from transactions semi join (from by_claim where not is_known) using (claim_key)"""
    extent = ""
    if strays:
        extent = f"{strays:,} of {rows:,} rows, for {amount:,.2f}"
        near = "ltrim(upper(claim_id), '0')"
        if scan.one(
            f"select count(*) from (from ({sql}) order by source_row limit 1000) "
            f"where {near} in (select {near} from given_claims)"
        ):
            extent += "; some would match but for leading zeros or capitals"
    share = max(strays / rows, amount / total if total else 0) if strays else 0
    changes = corrections.of_unknown_claims(scan)
    scan.rows("transactions", "unknown_claim", sql, count=int(strays), value=share, extent=extent, changes=changes)


def _outsized_payments(scan: Scan) -> None:
    """Where adjusters reserve before they pay, a payment far above the reserve has lost its decimal point."""
    if not scan.can_read("transactions", "paid") or scan.has_found("transactions", "outsized_claim"):
        return
    claims, unreserved, held = scan.all(
        "select count(*), count_if(largest_payment > 3 * largest_case), exact_sum(abs(case_reserve)) "
        "from by_claim where largest_case > 0 and (largest_payment > 0 or case_reserve > 0)"
    )[0]
    is_rare = claims >= 30 and 0 < unreserved <= max(2, claims / 500)
    large = f"largest_payment > greatest(6 * largest_case, {held / 100})" if is_rare else "false"
    sql = f"""select {PLACE}, claim_id, date, transactions.paid, largest_case from transactions
        join (select claim_key, largest_payment, largest_case from by_claim where largest_case > 0 and {large})
        using (claim_key) where transactions.paid = largest_payment"""
    scan.rows("transactions", "outsized_payment", sql)


def _sizes(scan: Scan) -> None:
    if not scan.can_read("transactions", "paid") or not scan.can_read("claims", "segment", "report_date"):
        return
    incurred = "paid + coalesce(case_reserve, 0)"
    size = "greatest(abs(paid) + abs(coalesce(case_reserve, 0)), abs(dcc_paid))"
    scan.extracts.execute(f"""
        create temp table by_segment as
        select segment, exact_sum(paid) as segment_paid, count(*) as claims, max({size}, 10) as largest,
            max(greatest(first_date, last_payment)) as last_entry
        from by_claim where segment is not null group by all""")
    negative = scan.all("select segment, segment_paid from by_segment where segment_paid < 0 order by all")
    lines = [f"{segment}: paid = {shown(paid)}" for segment, paid in negative]
    scan.lines("transactions", "negative_paid", lines, segments=[segment for segment, _ in negative])

    # The tenth largest claim; or in a small segment, the one that a third of its claims reach.
    tenth = "largest[least(claims // 3, 10)]"
    enough = f"claims >= 9 and {tenth} > 0"
    ratio = scan.one(f"select coalesce(max(largest[1] / {tenth}), 0) from by_segment where {enough}")
    limit = scan.tolerance("transactions", "outsized_claim")
    sql = f"""
        select {PLACE}, claim_id, segment, {incurred} as incurred, {tenth} as tenth_largest
        from by_claim join by_segment using (segment)
        join (select {PLACE}, claim_id from given_claims) on source_row = claim_row
        where {enough} and {size} / {tenth} > ?"""
    scan.rows("transactions", "outsized_claim", sql, [limit], count=None if ratio > limit else 0, value=ratio)

    if scan.is_whole("transactions"):
        supplied = "select segment from triangles where measure in ('paid', 'incurred')"
        own = f"segment not in ({supplied})" if scan.extracts.has("triangles") else "true"
        silent = scan.all(f"""
            select segment, count(*), any_value(last_entry) from claims left join by_segment using (segment)
            where (last_entry is null or report_date > last_entry + 31) and {own}
            group by segment having count(*) >= {2 * SURELY_SOME} order by segment""")
        lines = [
            f"{segment}: {count:,} claims, and no transaction" + (f" after {last}" if last else "")
            for segment, count, last in silent
        ]
        scan.lines("transactions", "segment_without_transactions", lines, segments=[each for each, *_ in silent])
