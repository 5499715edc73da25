"""Claims that change their number from one loss run to the next, and would otherwise count twice."""

from pathlib import Path

from reserveflow.ingest.shapes.steps import Shaping
from reserveflow.wording import counted

_SAME_DATES = "segment, accident_date, report_date, run"

# A claim leaves for good, and the next run brings one with the same dates. Either paid is the same too, or the old
# claim still had a reserve and no other claim in either run has those dates.
_RENUMBERED = f"""
create or replace temp table renumbered as
with listed as (
    select claim_key, claim_id, segment, accident_date, report_date, valuation_date, coalesce(paid, 0) as paid,
        {{case}} as balance, min(valuation_date) over life as first_run, max(valuation_date) over life as last_run
    from given where claim_key is not null window life as (partition by claim_key)
    qualify row_number() over (partition by claim_key, valuation_date order by file_row_number) = 1
),
counted as (
    select *, count(*) over (partition by segment, accident_date, report_date, valuation_date) as alike from listed
),
runs as (
    select *, lead(valuation_date) over (partition by segment order by valuation_date) as run
    from (select distinct segment, valuation_date from listed)
),
ends as (
    select *, row_number() over (partition by is_new, {_SAME_DATES}, paid order by balance, claim_id) as place
    from (
        select *, false as is_new from counted join runs using (segment, valuation_date) where valuation_date = last_run
        union all select *, valuation_date, true from counted where valuation_date = first_run
    )
),
gone as (from ends where not is_new), arrived as (from ends where is_new)
select gone.claim_key, arrived.claim_key as new_key, arrived.claim_id as new_id
from gone join arrived using ({_SAME_DATES}, paid, place)
union select gone.claim_key, arrived.claim_key, arrived.claim_id
from (from gone where alike = 1 and balance > 0) as gone
join (from arrived where alike = 1) as arrived using ({_SAME_DATES}) where arrived.paid >= gone.paid
"""


def follow_renumbered(shaping: Shaping, path: Path, case: str) -> None:
    """Each such claim takes its latest number in every run. `case` is SQL for a row's case reserve."""
    claims = 0
    # A claim that was renumbered twice takes two turns.
    while found := shaping.database.execute(_RENUMBERED.format(case=case)).fetchall()[0][0]:
        claims = claims or found
        shaping.rewrite(
            path,
            """select given.* exclude (file_row_number)
                replace (coalesce(new_key, claim_key) as claim_key, coalesce(new_id, claim_id) as claim_id)
            from given left join renumbered using (claim_key) order by file_row_number""",
        )
    if claims:
        shaping.assume(
            f"{counted(claims, 'claim')} changed number between loss runs: each left one run, and the next brought a "
            "claim with the same segment and dates, and payments to match. Each counts once, under its new number."
        )
