"""For each fault of a ledger, SQL for the rows that would mend it. `RoughReserve.moved_by` sizes the fault by them."""

from datetime import date

from reserveflow.quality.scan import Scan

_ADDED = "date, paid, case_change"
_TAKEN_OUT = "date, -paid as paid, -case_change as case_change"
_FIRST_ENTRY = "min(date) over (partition by claim_key)"


def of_unknown_claims(scan: Scan) -> str:
    """Their segment is not known, and their first entry stands for their origin."""
    return f"""select '' as segment, {_FIRST_ENTRY} as origin_date, {_ADDED}
        from {scan.rough.entries()} semi join (from by_claim where not is_known) using (claim_key)"""


def of_claims_reported_later(scan: Scan) -> str:
    return f"""select segment, least(origin_date, {_FIRST_ENTRY}) as origin_date, {_ADDED}
        from {scan.rough.entries()} join uncut_claims using (claim_key)
        where report_date > date '{scan.extracts.known_to}'"""


def of_rows_dated_from(day: date) -> str:
    """Their true dates are not known, so they count when their claim closed, or now."""
    return f"""select segment, origin_date, coalesce(close_date, date) as date, coalesce(paid, 0) as paid,
        coalesce(case_change, 0) as case_change
        from given_transactions join claims using (claim_key) where date >= date '{day}'"""


def without_copies(scan: Scan) -> str:
    """An amount that recurs on a claim is a periodic payment, and one that is also reversed was issued again."""
    return f"""
        with their_rows as (
            from {scan.rough.entries()} where claim_key in (
                select claim_key from transactions semi join repeats using (source_row)
            )
        ),
        explained as (
            select claim_key, abs(paid) as size from their_rows where paid != 0 group by all
            having count(distinct date) > 2 or min(paid) < 0 and max(paid) > 0
        )
        select segment, origin_date, {_TAKEN_OUT} from their_rows join claims using (claim_key)
        where their_rows.source_row in (select source_row from repeats where copy > 1)
            and (claim_key, abs(paid)) not in (select (claim_key, size) from explained)
            and (claim_key, date, -case_change) not in (
                select (claim_key, date, case_change) from their_rows where case_change != 0
            )"""


def releasing(scan: Scan, reserve: str, claims: str) -> str:
    """Brings the case reserve to zero on the claims of `by_claim` that meet `claims`."""
    return f"""select segment, origin_date, coalesce(close_date, date '{scan.extracts.known_to}') as date,
        0 as paid, -{reserve} as case_change
        from claims join (select claim_key, {reserve} from by_claim where {claims}) using (claim_key)"""


def never_raised_again(scan: Scan) -> str:
    """A test for `releasing`. A reserve that was raised after the closing is that of a reopened claim, and stands."""
    return f"""claim_key not in (
        select claim_key from {scan.rough.entries()} join claims using (claim_key)
        where date > close_date and case_change > 0
    )"""


def other_last_balance(unclear: str) -> str:
    """Only an unclear day that no later balance follows decides a claim's reserve."""
    return f"""select segment, origin_date, date, 0 as paid, spread as case_change from claims join (
        select claim_key, date, max(case_reserve) - min(case_reserve) as spread
        from transactions where case_reserve is not null and claim_id in (select claim_id from ({unclear}))
        group by claim_key, date, second_of_day
        qualify row_number() over (partition by claim_key order by date desc, second_of_day desc) = 1
    ) using (claim_key)"""


def of_usual_months(scan: Scan, months: dict[int, float]) -> str:
    """Adds to each month a share of the mean of the twelve before it, at the same ages."""
    wanted = ", ".join(f"({month}, {share / 12})" for month, share in months.items())
    return f"""select segment, month_start(month_of(origin_date) + month - month_of(date)) as origin_date,
        month_start(month) as date, share * paid as paid, share * case_change as case_change
        from {scan.rough.entries()} join claims using (claim_key)
        join (values {wanted}) as wanted(month, share) on month - month_of(date) between 1 and 12"""


def of_vanished_claims(scan: Scan, then: date) -> str:
    """Less the old claims that are new to this extract, so that claims which were only renumbered weigh nothing."""
    return f"""
        select segment, origin_date, {_ADDED} from {scan.rough.entries("prior_")} join prior_claims using (claim_key)
        where claim_key not in (select claim_key from given_claims where claim_key is not null)
        union all select segment, origin_date, {_TAKEN_OUT} from {scan.rough.entries()} join claims using (claim_key)
        where greatest(date, report_date) <= date '{then}' and claim_key not in (select claim_key from prior_claims)"""


def into_the_term_in_force(scan: Scan, claims: str) -> str:
    """`claims` selects claim_id and term. Each moves by whole terms to the policy period that holds its accident."""
    terms = "floor((month_of(accident_date) - month_of(policy_inception)) / term)::int"
    return f"""with outside as (
            from {scan.rough.entries()} join claims using (claim_key)
            join (select claim_id, term from ({claims})) using (claim_id)
        )
        select segment, origin_date, {_TAKEN_OUT} from outside
        union all select segment, month_start(month_of(policy_inception) + term * {terms}), {_ADDED} from outside"""
