"""What the extracts add up to on a date, in the measures that a ledger holds."""

from collections.abc import Collection
from datetime import date

from reserveflow.ledger.movements import has_case, transactions_with_case_changes
from reserveflow.periods import is_month_end, month_of
from reserveflow.quality.scan import Scan

# By segment and measure, each total twice, since a ledger may hold either. See `totals_at` and `premium_earned`.
Totals = dict[tuple[str, str], tuple[float, float]]

_CLOSED = """
select segment, accident_date,
    case when last_reopen is null then coalesce(closed_on, last_close) is not null
    else coalesce(closed_on >= last_reopen, false) or coalesce(last_close > last_reopen, false)
        or coalesce(last_close = last_reopen and balance > 0, false) end as is_closed
from {claims} left join (
    select claim_key, max(date) filter (event = 'close') as last_close,
        max(date) filter (event = 'reopen') as last_reopen,
        sum(case event when 'close' then 1 else -1 end) as balance
    from transactions where event in ('close', 'reopen') and date <= date '{day}' group by claim_key
) using (claim_key)
"""


def totals_at(scan: Scan, day: date, wanted: Collection[str]) -> Totals:
    """Of all origins, and of those from `first_origin` on. A supplied triangle replaces the claims' own."""
    totals = _from_claims(scan, day, wanted) | _from_triangles(scan, day)
    for (segment, measure), values in list(totals.items()):
        if measure == "recovery_received":
            totals[segment, "recovery"] = values
        elif measure == "incurred" and (paid := totals.get((segment, "paid"))):
            totals[segment, "case_reserve"] = values[0] - paid[0], values[1] - paid[1]
    return totals


def premium_earned(scan: Scan, start: date | None, day: date) -> Totals:
    """A row still under way at the valuation date counts in full, and pro rata. Any other must not be cut in two."""
    if not scan.can_read("exposure", "segment", "origin", "earned_premium") or (start and start.day != 1):
        return {}
    is_today = day == scan.extracts.known_to
    if not (is_today or is_month_end(day)):
        return {}
    rows = scan.all(
        """select segment, exact_sum(earned_premium), exact_sum(earned_premium * least(1, ($2 - first) / origin_months))
        from (select *, month_of(origin) as first from exposure) where first < $2 and first + origin_months > $1
        group by all having min(first) >= $1 and ($3 or max(first + origin_months) <= $2)""",
        [month_of(start) if start else 0, month_of(day) + 1, is_today],
    )
    return {(segment, "earned_premium"): (whole, pro_rata) for segment, whole, pro_rata in rows}


def _sums(scan: Scan, rows: str, measures: dict[str, str]) -> Totals:
    first = scan.extracts.calendar.first_origin
    recent = f"accident_date >= date '{first}'" if first else "true"
    sums = [
        f"coalesce(exact_sum({sql}), 0), coalesce(exact_sum(case when {recent} then {sql} end), 0)"
        for sql in measures.values()
    ]
    return {
        (segment, measure): (values[2 * place], values[2 * place + 1])
        for segment, *values in scan.all(f"select segment, {', '.join(sums)} from {rows} group by segment")
        for place, measure in enumerate(measures)
    }


def _from_claims(scan: Scan, day: date, wanted: Collection[str]) -> Totals:
    extracts, has = scan.extracts, scan.extracts.has
    is_today = day == extracts.known_to
    if not has("claims") or (has("loss_runs") and not (is_today or _has_loss_run(scan, day))):
        return {}
    claims = f"""(select *, if(close_date <= date '{day}', close_date, null) as closed_on
        from claims where report_date <= date '{day}')"""
    totals = _sums(scan, claims, {"reported_count": "1"})
    if {"closed_count", "open_count"} & set(wanted) and (has("claims", "close_date") or has("transactions", "event")):
        rows = f"select *, closed_on is not null as is_closed from {claims}"
        rows = _CLOSED.format(claims=claims, day=day) if has("transactions", "event") else rows
        totals |= _sums(scan, f"({rows})", {"closed_count": "is_closed::int", "open_count": "(not is_closed)::int"})
    if has("transactions"):
        amounts = {"paid": "paid"}
        if has_case(extracts):
            amounts["incurred"] = "coalesce(paid, 0) + coalesce(case_reserve, 0)"
        if has("transactions", "dcc_paid"):
            amounts["dcc_paid"] = "dcc_paid"
        if has_case(extracts, "dcc_case_change"):
            amounts["dcc_incurred"] = "coalesce(dcc_paid, 0) + coalesce(dcc_case_reserve, 0)"
        if has("transactions", "recovery"):
            amounts["recovery_received"] = "recovery"
        known = f"(from by_claim where segment is not null and greatest(report_date, accident_date) <= date '{day}')"
        if not is_today:
            known = f"""(select segment, accident_date, paid, case_change as case_reserve, dcc_paid, recovery,
                    dcc_case_change as dcc_case_reserve
                from {transactions_with_case_changes(extracts)} join {claims} using (claim_key)
                where date <= date '{day}')"""
        totals |= {
            (name, each): (0.0, 0.0) for (name,) in scan.all("select distinct segment from claims") for each in amounts
        }
        totals |= _sums(scan, known, amounts)
    return totals


def _has_loss_run(scan: Scan, day: date) -> bool:
    return bool(scan.one("select bool_or(valuation_date = ?) from loss_runs", [day]))


def _from_triangles(scan: Scan, day: date) -> Totals:
    """Today's is each origin's latest cell. An earlier day must be one of the triangle's valuations."""
    is_today = day == scan.extracts.known_to
    if not scan.extracts.has("triangles") or not (is_today or is_month_end(day)):
        return {}
    rows = scan.all(
        """select segment, measure, basis, exact_sum(latest),
            coalesce(exact_sum(case when origin >= coalesce($1, origin) then latest end), 0)
        from (
            select segment, measure, basis, origin, arg_max(value, age_months) as latest, max(month) as month
            from (select *, month_of(origin) + age_months - 1 as month from triangles) where month <= $2 group by all
        ) group by all having count(latest) = count(*) and ($3 or max(month) = $2) order by basis desc""",
        [scan.extracts.calendar.first_origin, month_of(day), is_today],
    )
    return {(segment, measure): (whole, recent) for segment, measure, _, whole, recent in rows}
