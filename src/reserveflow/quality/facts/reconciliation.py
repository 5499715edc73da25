"""The extracts against the ledger's control totals."""

import pandas as pd

from reserveflow.ingest.faults import shown
from reserveflow.quality.scan import PLACE, Scan

COLUMNS = ["segment", "measure", "control_total", "extract_total", "difference"]

# Each total twice: of all origins, and of those from `first_origin` on.
Totals = dict[tuple[str, str], tuple[float, float]]

_CLOSED = """
select segment, accident_date,
    case when last_reopen is null then coalesce(close_date, last_close) is not null
    else coalesce(close_date >= last_reopen, false) or coalesce(last_close > last_reopen, false)
        or coalesce(last_close = last_reopen and balance > 0, false) end as is_closed
from claims left join (
    select claim_key, max(date) filter (event = 'close') as last_close,
        max(date) filter (event = 'reopen') as last_reopen,
        sum(case event when 'close' then 1 else -1 end) as balance
    from transactions where event in ('close', 'reopen') group by claim_key
) using (claim_key)
"""


def reconcile(scan: Scan) -> pd.DataFrame:
    """A ledger holds either all origins or just those that the book reserves, so the nearer total is taken."""
    if not scan.can_read("control_totals", "segment", "measure", "value"):
        return pd.DataFrame(columns=COLUMNS)
    sources = [table for table in ("claims", "transactions", "triangles") if table in scan.files]
    if any(scan.unread.get(table) or scan.one(f"select bool_or(unreadable) from given_{table}") for table in sources):
        return pd.DataFrame(columns=COLUMNS)  # the totals would differ for a reason that is already reported
    controls = scan.all(f"select {PLACE}, segment, measure, value from control_totals order by segment, measure")
    totals = _from_claims(scan, {measure for *_, measure, _ in controls}) | _from_triangles(scan)
    segments, measures = {segment for segment, _ in totals}, {measure for _, measure in totals}

    tolerance = scan.tolerance("control_totals", "control_total_mismatch")
    rows, mismatches, mismatched, unchecked = [], [], [], []
    for file, line, _, segment, measure, control in controls:
        if (segment, measure) not in totals and (segment in segments or measure not in measures):
            unchecked.append(f"{file} line {line}: the extracts have no {measure} for {shown(segment)}")
            continue
        total = min(totals.get((segment, measure), (0.0,)), key=lambda total: abs(total - control))
        difference = round(total - control, 6) + 0.0
        rows.append((segment, measure, control, total, difference))
        if abs(difference) > tolerance:
            mismatched.append(segment)
            mismatches.append(
                f"{file} line {line}: {measure} of {shown(segment)} is {control:,.2f} in the ledger and "
                f"{total:,.2f} in the extracts, a difference of {difference:,.2f}"
            )
    largest = max((abs(row[-1]) for row in rows), default=0.0)
    scan.lines("control_totals", "control_total_mismatch", mismatches, value=largest, segments=mismatched)
    scan.lines("control_totals", "control_total_unchecked", unchecked)
    uncontrolled = sorted(segments - {segment for *_, segment, _, _ in controls})
    lines = [f"segment = {shown(name)}" for name in uncontrolled]
    scan.lines("control_totals", "segment_without_control", lines, segments=uncontrolled)
    return pd.DataFrame(rows, columns=COLUMNS)


def _sums(scan: Scan, rows: str, origin: str, measures: dict[str, str]) -> Totals:
    first = scan.extracts.calendar.first_origin
    recent = f"{origin} >= date '{first}'" if first else "true"
    sums = [
        f"coalesce(exact_sum({sql}), 0), coalesce(exact_sum(case when {recent} then {sql} end), 0)"
        for sql in measures.values()
    ]
    return {
        (segment, measure): (values[2 * place], values[2 * place + 1])
        for segment, *values in scan.all(f"select segment, {', '.join(sums)} from {rows} group by segment")
        for place, measure in enumerate(measures)
    }


def _from_claims(scan: Scan, wanted: set[str]) -> Totals:
    has = scan.extracts.has
    if not has("claims"):
        return {}
    totals = _sums(scan, "claims", "accident_date", {"reported_count": "1"})
    if wanted & {"closed_count", "open_count"} and (has("claims", "close_date") or has("transactions", "event")):
        rows = _CLOSED if has("transactions", "event") else "select *, close_date is not null as is_closed from claims"
        counts = {"closed_count": "is_closed::int", "open_count": "(not is_closed)::int"}
        totals |= _sums(scan, f"({rows})", "accident_date", counts)
    if has("transactions"):
        amounts = {"paid": "paid"}
        if has("transactions", "case_change") or has("transactions", "case_reserve"):
            amounts["incurred"] = "paid + coalesce(case_reserve, 0)"
        if has("transactions", "dcc_paid"):
            amounts["dcc_paid"] = "dcc_paid"
        if has("transactions", "dcc_case_change") or has("transactions", "dcc_case_reserve"):
            amounts["dcc_incurred"] = "coalesce(dcc_paid, 0) + coalesce(dcc_case_reserve, 0)"
        if has("transactions", "recovery"):
            amounts["recovery_received"] = "recovery"
        totals |= {(segment, measure): (0.0, 0.0) for segment, _ in totals for measure in amounts}
        known = f"""(from by_claim where segment is not null
            and greatest(report_date, accident_date) <= date '{scan.extracts.known_to}')"""
        totals |= _sums(scan, known, "accident_date", amounts)
    return totals


def _from_triangles(scan: Scan) -> Totals:
    """A supplied triangle replaces the claims' own, here as in the run."""
    if not scan.extracts.has("triangles"):
        return {}
    rows = scan.all(
        """select segment, measure, basis, exact_sum(latest),
            coalesce(exact_sum(case when origin >= coalesce(?, origin) then latest end), 0)
        from (select segment, measure, basis, origin, arg_max(value, age_months) as latest from triangles group by all)
        group by all having count(latest) = count(*) order by basis desc""",
        [scan.extracts.calendar.first_origin],
    )
    return {(segment, measure): (whole, recent) for segment, measure, _, whole, recent in rows}
