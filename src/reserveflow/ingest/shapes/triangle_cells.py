"""A supplied triangle's cells: their ages, the ones that are absent, cumulative values, and incurred from case."""

import math
from datetime import date
from pathlib import Path

import duckdb

from reserveflow.ingest import limits
from reserveflow.ingest.account import NO_VALUE, ONLY_CHECKED
from reserveflow.ingest.faults import Faults, shown
from reserveflow.ingest.settings import PERIOD_MONTHS, TriangleExtract
from reserveflow.ingest.shapes.steps import Shaping
from reserveflow.ingest.values.period_labels import FIRST_DAY
from reserveflow.periods import month_end, month_of, month_start

LEVELS = {"open_count": "the number of claims open", "case_reserve": "the reserve outstanding"}
VALUATION_DAYS = "_valuation_days"

_CELL = "segment, basis, origin, age_months"
_GRAINS = {months: name for name, months in PERIOD_MONTHS.items()}


def find_ages(shaping: Shaping, year_end_month: int) -> None:
    """Fill in `age_months` from a valuation or a lag."""
    database, stored = shaping.database, shaping.database.table("shaped").columns
    for entry, extract in enumerate(shaping.extracts):
        assert isinstance(extract, TriangleExtract)
        if "lag" in stored:
            _from_lag(shaping, f"source_entry = {entry} and lag is not null and origin is not null", extract)
        if "valuation" in stored:
            own = f"source_entry = {entry} and valuation is not null"
            month = valuation_month(shaping, own, "valuation", extract.valuation_grain, year_end_month, extract.path)
            database.execute(f"update shaped set age_months = {month} - month_of(origin) + 1 where {own}")
            # A rectangle by valuation often has zeros for the time before an origin began.
            with shaping.leaving_out(NO_VALUE):
                database.execute(f"delete from shaped where {own} and age_months < 1 and coalesce(value, 0) = 0")
            _refuse_ages(shaping, own, "valuation", "Some cells are valued before their origin begins. Correct them.")
    for name in {"lag", "valuation", "valuation_months"} & set(stored):
        database.execute(f"alter table shaped drop column {name}")


def _from_lag(shaping: Shaping, own: str, extract: TriangleExtract) -> None:
    months = PERIOD_MONTHS[extract.lag_grain] if extract.lag_grain else "origin_months"
    shaping.database.execute(f"update shaped set age_months = (lag - {extract.first_lag} + 1) * {months} where {own}")
    least = shaping.database.execute(f"select min(lag) from shaped where {own}").fetchall()[0][0]
    message = f"Its lags start at {least}. If that is an origin's own period, add first_lag = {least} to its keys."
    _refuse_ages(shaping, own, "lag", message)


def _refuse_ages(shaping: Shaping, own: str, column: str, message: str) -> None:
    sql = f"select source_file, source_line, origin, {column} from shaped where {own} and age_months < 1"
    if shaping.fault("before_origin", sql, lambda origin, at: f"origin = {origin}, {column} = {at}", message):
        shaping.outcome.unread.add("age_months")


def valuation_month(shaping: Shaping, own: str, column: str, grain: str | None, year_end_month: int, path: str) -> str:
    """SQL for the month at whose end the rows were valued. A named period stands for its end."""
    month, months = f"month_of({column})", f"{column}_months"
    if grain:
        length = PERIOD_MONTHS[grain]
        return f"greatest({month} + {months} - 1, {month} + {length - 1} - ({month} - {year_end_month}) % {length})"
    labels = shaping.database.execute(f"select distinct {column}, {months} from shaped where {own}").fetchall()
    named = sorted({month_of(day) for day, length in labels if length == 1})
    firsts = sorted({month_of(day) for day, length in labels if length == FIRST_DAY and day.day == 1})
    ends = {"named": 0, "firsts": -1}
    # A triangle's first valuation is not before its first origin, so one on that day names the period that follows.
    begins = (
        "origin" in shaping.table.names
        and shaping.database.execute(
            f"from shaped where {own} and {months} = {FIRST_DAY} and {column} = origin and value != 0 limit 1"
        ).fetchall()
    )
    for kind, starts in ("named", named), ("firsts", firsts if begins else []):
        step = math.gcd(*(start - starts[0] for start in starts))
        if step in _GRAINS and not (starts[0] - year_end_month) % step and "origin" in shaping.table.names:
            ends[kind] = step - 1
            if step > 1 or kind == "firsts":
                shaping.assume(
                    f"{path}: each {column} is the start of a {_GRAINS[step]} and stands for its end, so "
                    f"{month_start(starts[-1]):%Y-%m} is {month_end(starts[-1] + step - 1)}. "
                    'If it is just that month, set valuation_grain = "month".'
                )
        elif kind == "firsts" and starts:
            ends[kind] = 0
    if firsts and ends["firsts"] < 0:
        shaping.assume(f"{path}: a {column} on the first of a month is the close of the day before.")
    return f"""({month} + case when {months} = 1 then {ends["named"]} when {months} > 1 then {months} - 1
        when {months} = {FIRST_DAY} and day({column}) = 1 then {ends["firsts"]} else 0 end)"""


def keep_days(shaping: Shaping, column: str, path: Path) -> None:
    """The day of each valuation that falls within its month, for an early close to allow for."""
    days = shaping.database.sql(f"""
        select month_of({column}) as month, max(day({column})) as day from shaped
        where {column}_months = {FIRST_DAY} and day({column}) > 1 group by all order by all""")
    if days.fetchall():
        days.to_parquet(str(path.with_name(f"{VALUATION_DAYS}.parquet")))


def drop_unknown(shaping: Shaping) -> None:
    """A blank value is an unknown cell, and has no row."""
    with shaping.leaving_out(NO_VALUE):
        shaping.database.execute("delete from shaped where value is null and not unreadable")
    if not shaping.outcome.unread and not shaping.database.execute("from shaped limit 1").fetchall():
        faults = Faults(shaping.outcome.files[0][0])
        faults.add("empty_extract", [], message="Every value in it is blank. Export it again.")
        shaping.outcome.faults.append(faults)
        shaping.outcome.unread.add("*")


def fill_absent(shaping: Shaping, as_of: date | None) -> None:
    """`absent = "zero"`: a zero for each cell without a row, on the diagonals from the record's first to `as_of`."""
    own, database = shaping.entries(absent="zero"), shaping.database
    if not own or shaping.outcome.unread:
        return
    for entry, extract in enumerate(shaping.extracts):
        if isinstance(extract, TriangleExtract) and extract.absent_segments:
            segments = ", ".join(str(duckdb.ConstantExpression(each)) for each in extract.absent_segments)
            own += f" and (source_entry != {entry} or segment in ({segments}))"
    own += f" and age_months between 1 and {limits.AGE_MONTHS} and origin is not null"
    ends = "month_of(origin) + age_months"
    found = database.execute(f"select list(distinct {ends}), max(origin_months) from shaped where {own}").fetchall()
    if not (diagonals := sorted(found[0][0] or ())):
        return
    length, last = found[0][1], max(diagonals[-1], month_of(as_of) + 1 if as_of else 0)
    # Year ends and one later date are the year ends and that date, not every quarter.
    regular = diagonals[:-1] if len(diagonals) > 3 else diagonals
    step = math.gcd(length, *(each - regular[0] for each in regular))
    # A record with no origin older than its first row starts with that origin, however quiet its first months were.
    start = database.execute(f"select min(month_of(origin)) from shaped where {own}").fetchall()[0][0]
    first = start + 1 + (regular[0] - start - 1) % step if regular[0] <= start + length else regular[0]
    grid = sorted({*range(first, last + 1, step), *diagonals})
    if empty := [end for end in grid if end > diagonals[-1]]:
        faults = Faults(shaping.outcome.files[0][0])
        faults.add("empty_diagonal", [(None, f"no row at {month_end(end - 1)}") for end in empty], len(empty))
        shaping.outcome.faults.append(faults)
    ((added,),) = database.execute(
        f"""insert into shaped by name
        with triangles as (
            select segment, basis, measure, min(month_of(origin)) as first_origin, min(source_entry) as source_entry,
                arg_min(source_file, file_row_number) as source_file,
                arg_min(source_line, file_row_number) as source_line
            from shaped where {own} group by all
        ),
        cells as (
            select triangles.* exclude (first_origin), month_start(start) as origin, diagonal - start as age_months
            from (
                select * replace (min(first_origin) over (partition by segment, basis) as first_origin) from triangles
            ) as triangles, range(first_origin, {last}, {length}) as origins(start), unnest(?::bigint[]) as d(diagonal)
            where diagonal - start between 1 and {limits.AGE_MONTHS}
        )
        select *, 0.0 as value, {length} as origin_months, false as unreadable,
            (select max(file_row_number) from shaped) + row_number() over (order by measure, {_CELL}) as file_row_number
        from cells anti join shaped using (measure, {_CELL})""",
        [grid],
    ).fetchall()
    if added:
        shaping.assume(f"Increments that have no row count as 0, in {added:,} cell{'s' * (added > 1)}.")


_CUMULATED = """
create or replace temp table shaped as
with marked as (
    select *, case when {own} and not list_contains(?::varchar[], measure) then value end as increment,
        row_number() over (partition by segment, basis, measure, origin, age_months order by file_row_number) as copy,
        min(age_months) over triangle as first_age,
        min(age_months) over (partition by segment, basis, measure, origin) as own_first_age,
        min(month_of(origin) + age_months) over triangle as first_diagonal
    from shaped window triangle as (partition by segment, basis, measure)
)
select * exclude (copy, first_age, own_first_age, first_diagonal) replace (
    case
        when increment is null then value
        -- The record starts after this origin did, so what came before is unknown.
        when own_first_age > first_age and month_of(origin) + first_age < first_diagonal then null
        else sum(case when copy = 1 then increment::varchar::decimal(38, 12) end) over (
            partition by segment, basis, measure, origin order by age_months
        )::varchar::double
    end as value
) from marked
"""


def cumulate(shaping: Shaping) -> None:
    """Increments keep their own value beside the running sum."""
    if not (own := shaping.entries(cumulative=False)):
        return
    shaping.database.execute(_CUMULATED.format(own=own), [list(LEVELS)])
    for measure, meaning in LEVELS.items():
        if shaping.database.execute(f"from shaped where measure = ? and {own} limit 1", [measure]).fetchall():
            shaping.assume(f"{measure} is {meaning} at each age, so cumulative = false does not add it up.")


def add_case_reserves(shaping: Shaping) -> None:
    """Each `case_reserve` cell becomes the one of paid and incurred that its segment lacks, or is checked by both."""
    database = shaping.database
    if not database.execute("from shaped where measure = 'case_reserve' limit 1").fetchall():
        return
    database.execute(f"""
        create or replace temp table cases as
        select file_row_number, source_file, source_line, {_CELL}, value, paid, incurred, has_paid, has_incurred
        from (from shaped where measure = 'case_reserve')
        left join (
            select {_CELL}, arg_min(value, file_row_number) filter (measure = 'paid') as paid,
                arg_min(value, file_row_number) filter (measure = 'incurred') as incurred
            from shaped group by all
        ) using ({_CELL})
        left join (
            select segment, basis, bool_or(measure = 'paid') as has_paid, bool_or(measure = 'incurred') as has_incurred
            from shaped group by all
        ) using (segment, basis)""")
    shaping.fault(
        "case_without_paid",
        """select min(source_file), min(source_line), segment from cases
        where not has_paid and not has_incurred group by all""",
        lambda segment: f"segment = {shown(segment)}",
        "Case reserves alone give no triangle to project. Supply the segment's paid or incurred triangle as well.",
    )
    shaping.fault(
        "case_differs",
        """select source_file, source_line, paid, value, incurred from cases
        where abs(paid + value - incurred) > 2 + 0.005 * abs(incurred)""",
        lambda paid, case, incurred: f"paid {shown(paid)} and case {shown(case)}, but incurred {shown(incurred)}",
    )
    no_increment = ", increment = null" if "increment" in database.table("shaped").columns else ""
    database.execute(f"""
        update shaped set measure = if(has_paid, 'incurred', 'paid'),
            value = round(if(has_paid, paid + cases.value, incurred - cases.value), 6) {no_increment}
        from cases where shaped.file_row_number = cases.file_row_number and has_paid != has_incurred
            and coalesce(paid, incurred) is not null""")
    with shaping.leaving_out(ONLY_CHECKED):
        database.execute("delete from shaped where measure = 'case_reserve'")
