"""Claims and premium by the columns that reserves are allocated to."""

from collections.abc import Sequence

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.ingest.units import UNIT_EXPOSURE, stored_name
from reserveflow.ledger.events import load_members
from reserveflow.ledger.movements import period_of, transactions_with_case_changes


def claims_by_unit(
    extracts: Extracts, columns: Sequence[str], members: pd.DataFrame | None, retention: float | None
) -> pd.DataFrame | None:
    """By segment, origin, event and those of the columns that the claims have; None if they have none.

    `large_case` is the part of the case reserves that lies above the `retention`.
    """
    stored = {name: own for name in columns if extracts.has("claims", own := stored_name("claims", name))}
    if not stored:
        return None
    load_members(extracts, members)
    amounts = "select claim_key, 0 as paid, 0 as case_reserve, 0 as dcc_case from claims"
    if extracts.has("transactions"):
        amounts = f"""select claim_key, coalesce(exact_sum(paid), 0) as paid,
            coalesce(exact_sum(case_change), 0) as case_reserve, exact_sum(dcc_case_change) as dcc_case
            from {transactions_with_case_changes(extracts)} group by all"""
    # Claims from before `first_origin` are reserved under the period before it.
    origin = f"greatest({period_of('month_of(origin_date)', extracts.calendar)}, {_first_month(extracts)})"
    large = "greatest(paid + case_reserve, $1) - greatest(paid, $1)"
    rows = extracts.frame(
        f"""select claims.segment, month_start({origin}) as origin, coalesce(event, '') as event,
            {", ".join(f"claims.{own} as _{own}" for own in stored.values())}, count(*) as claims,
            exact_sum(paid) as paid, exact_sum(case_reserve) as "case", exact_sum(dcc_case) as dcc_case,
            exact_sum(paid + case_reserve) as reported, exact_sum(if($1 is null, 0, {large})) as large_case
        from claims left join ({amounts}) using (claim_key) left join members using (claim_key)
        group by all order by all""".replace("$1", "$1::double"),
        [retention],
    )
    return _labelled(rows, stored)


def premium_by_unit(extracts: Extracts, columns: Sequence[str]) -> pd.DataFrame | None:
    if not extracts.ingested.has(UNIT_EXPOSURE):
        return None
    extracts.view("unit_exposure", extracts.ingested.file(UNIT_EXPOSURE))
    given = extracts.connection.table("unit_exposure").columns
    stored = {name: own for name in columns if (own := stored_name("exposure", name)) in given}
    rows = extracts.frame(f"""
        select segment, month_start({period_of("month_of(origin)", extracts.calendar)}) as origin,
            {"".join(f"{own} as _{own}, " for own in stored.values())} exact_sum(earned_premium) as premium
        from unit_exposure where origin <= date '{extracts.calendar.as_of}' group by all order by all""")
    return _labelled(rows, stored)


def _first_month(extracts: Extracts) -> str:
    first = extracts.calendar.first_origin
    return f"month_of(date '{first}') - {extracts.calendar.origin_months}" if first else "0"


def _labelled(rows: pd.DataFrame, stored: dict[str, str]) -> pd.DataFrame:
    """A user's name for a column could be one of ours, so it is put in brackets."""
    return rows.rename(columns={f"_{own}": f"[{name}]" for name, own in stored.items()})
