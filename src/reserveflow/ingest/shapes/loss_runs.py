"""Loss runs, which list every claim as it stood on a date, as the claims and transactions that would give them.

Each change is dated at the run that shows it, or at a closing since the run before. So the totals on each run's date
are that run's own, and nothing is known between two dates: `ledger.run_dates` keeps later stages to them.
"""

from pathlib import Path

from reserveflow.ingest.shapes.renumbering import follow_renumbered
from reserveflow.ingest.shapes.steps import Shaping
from reserveflow.ingest.shapes.triangle_cells import keep_days, valuation_month
from reserveflow.ingest.tables import TABLES
from reserveflow.ingest.values.period_labels import FIRST_DAY

DERIVED = ("claims", "transactions")
STATUSES = {
    "open": ("open", "o", "op", "opened", "active", "pending", "reopen", "r", "ro"),
    "close": ("close", "c", "cl", "clsd", "final", "f", "settled", "reclosed", "re_closed", "cwp", "cwop"),
}

_PLACE = "source_file, source_line, source_entry, unreadable"
_DAYS_OF_GRACE = 3  # a month's last working day

# `gone_from` is the first run after this row that lacks the claim.
_HISTORY = """
create or replace temp table history as
with listed as (
    select *, {case} as balance, {closed} as closed from given
    where claim_key is not null and columns(['valuation_date', 'segment', 'accident_date', 'report_date']) is not null
    qualify row_number() over (partition by claim_key, valuation_date order by file_row_number) = 1
),
lives as (
    select *, last(segment) over whole_life as last_segment, last(accident_date) over whole_life as last_accident_date,
        first(valuation_date) over life as first_listed, lead(valuation_date) over life as next_listed,
        coalesce(lag(closed) over life, false) as was_closed, {changes}
    from listed
    window life as (partition by claim_key order by valuation_date),
        whole_life as (life rows between unbounded preceding and unbounded following)
),
runs as (
    select *, lag(valuation_date) over turn as run_before, lead(valuation_date) over turn as run_after
    from (select distinct last_segment, valuation_date from lives)
    window turn as (partition by last_segment order by valuation_date)
)
select *, case when run_after is distinct from next_listed then run_after end as gone_from,
    not coalesce(closed, abs(balance) < 0.005) as is_open,
    closed and (not was_closed or coalesce({close_date} > run_before, false)) as closes,
    if(closes, least(greatest(coalesce({close_date}, valuation_date), run_before + 1), valuation_date), valuation_date)
        as date,
    is_open and gone_from is not null and next_listed is null as vanishes
from lives join runs using (last_segment, valuation_date)
"""


def date_runs(shaping: Shaping, path: Path, year_end_month: int) -> None:
    """Each run's date becomes a month end, and each status `open` or `close`."""
    labels = "select distinct source_entry, valuation_date, valuation_date_months from given"
    shaping.database.execute(f"create or replace temp table shaped as {labels}")
    keep_days(shaping, "valuation_date", path)
    months = " ".join(
        f"when {entry} then {valuation_month(shaping, own, 'valuation_date', None, year_end_month, extract.path)}"
        for entry, extract in enumerate(shaping.extracts)
        for own in [f"source_entry = {entry} and valuation_date is not null"]
    )
    shaping.fault(
        "run_not_at_month_end",
        f"""select source_file, min(source_line), valuation_date from given where valuation_date_months = {FIRST_DAY}
        and day(valuation_date) > 1 and last_day(valuation_date) - valuation_date > {_DAYS_OF_GRACE} group by all""",
        lambda day: f"valuation_date = {day}",
    )
    replaced = [f"last_day(month_start(case source_entry {months} end)) as valuation_date"]
    if "status" in shaping.database.table("given").columns:
        known = " ".join(f"when status in {codes} then '{name}'" for name, codes in STATUSES.items())
        replaced.append(f"case {known} else status end as status")
    sql = f"select * exclude (file_row_number, valuation_date_months) replace ({', '.join(replaced)}) from given"
    shaping.rewrite(path, f"{sql} order by file_row_number")


def derive_ledger(shaping: Shaping, path: Path) -> None:
    """Write the claims and transactions beside the loss runs, and mark on these what befell each claim."""
    database = shaping.database
    stored = database.table("given").columns
    counts = database.execute("select count(columns(*)) from given").fetchall()[0]
    given = {name for name, count in zip(stored, counts, strict=True) if count} | ({"close_date"} & set(stored))

    def column(name: str, kind: str) -> str:
        return name if name in given else f"null::{kind}"

    close_date = column("close_date", "date")
    by_date = f"coalesce({close_date} <= valuation_date, false)" if "close_date" in given else "null::boolean"
    amounts = {"paid": "paid", "case_change": "balance"} | {
        each.name.replace("_reserve", "_change"): each.name
        for each in TABLES["loss_runs"].columns
        if each.is_money and each.name in given - {"paid", "case_reserve", "incurred"}
    }
    has_closings = bool(given & {"close_date", "status"})
    otherwise = "false" if has_closings else "null"
    case = f"coalesce({column('case_reserve', 'double')}, {column('incurred', 'double')} - coalesce(paid, 0), 0)"
    follow_renumbered(shaping, path, case)
    database.execute(
        _HISTORY.format(
            case=case,
            closed=f"coalesce({column('status', 'varchar')} = 'close', {by_date}, {otherwise})",
            close_date=close_date,
            changes=", ".join(
                f"round(coalesce({level}, 0) - lag(coalesce({level}, 0), 1, 0) over life, 6) as _{name}"
                for name, level in amounts.items()
            ),
        )
    )
    if not database.execute("from history limit 1").fetchall():
        return
    _write_claims(shaping, path.with_name("_claims.parquet"), given, has_closings)
    _write_transactions(shaping, path.with_name("_transactions.parquet"), amounts, has_closings)
    shaping.rewrite(
        path,
        """select given.* exclude (file_row_number), last_segment, last_accident_date, balance, is_open, gone_from,
            vanishes, next_listed, was_closed and (is_open or closes) as reopens,
            history.valuation_date = first_listed and history.report_date <= run_before as is_late
        from given left join history using (file_row_number) order by file_row_number""",
    )


def _write_claims(shaping: Shaping, path: Path, given: set[str], has_closings: bool) -> None:
    """A claim's last run says what it is, so that a correction restates its whole history."""
    names = [*TABLES["claims"].names, *shaping.table.units]
    facts = [name for name in names if name in given - {"report_date", "close_date"}]
    closing = ", if(vanishes, gone_from, if(closed, last_closing, null)) as close_date" if has_closings else ""
    shaping.database.sql(f"""
        select {", ".join(facts)}, claim_key, least(report_date, first_listed) as report_date {closing}, {_PLACE}
        from (select *, max(date) filter (closes) over (partition by claim_key) as last_closing from history)
        where next_listed is null order by file_row_number""").to_parquet(str(path))


def _write_transactions(shaping: Shaping, path: Path, amounts: dict[str, str], has_closings: bool) -> None:
    """An open claim that never comes back keeps its payments, and closes with the first run that lacks it."""
    changes = ", ".join(f"_{name} as {name}" for name in amounts)
    moves = " or ".join(f"_{name} != 0" for name in amounts)
    released = ", ".join(f"0.0 - {level} as {name}" for name, level in amounts.items() if name.endswith("_change"))
    own = f"claim_id, claim_key, {_PLACE}, file_row_number"
    shaping.database.sql(f"""
        select * exclude (file_row_number {"" if has_closings else ", event"}), 0 as second_of_day from (
            select {own}, date, {changes}, case when closes then 'close' when was_closed and is_open then 'reopen' end
                as event
            from history where {moves} or event is not null or valuation_date = first_listed
            union all by name select {own}, date, 'reopen' as event from history where closes and was_closed
            union all by name select {own}, gone_from as date, {released}, 'close' as event from history where vanishes
        ) order by file_row_number, date, event desc""").to_parquet(str(path))
