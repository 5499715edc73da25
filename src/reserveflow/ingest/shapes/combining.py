"""`combine`: rows with one key are added up, or must agree and count once."""

import shutil
from dataclasses import replace
from pathlib import Path

from reserveflow.ingest.account import ADDED, REPEAT
from reserveflow.ingest.faults import shown
from reserveflow.ingest.shapes.steps import Shaping
from reserveflow.ingest.units import UNIT_EXPOSURE

# A claim on several rows, one for each coverage, opens with the first of them and closes with the last.
_ADDED_AS = {
    "value": "case when count(value) = count(*) then exact_sum(value) end",
    "expected_loss_ratio": """case
        when min(expected_loss_ratio) = max(expected_loss_ratio) then min(expected_loss_ratio)
        else sum(expected_loss_ratio * earned_premium)
            / nullif(sum(earned_premium) filter (expected_loss_ratio is not null), 0) end""",
    "report_date": "min(report_date)",
    "close_date": "case when count(close_date) = count(*) then max(close_date) end",
    "status": "coalesce(min(status) filter (status != 'close'), min(status))",
    "unreadable": "bool_or(unreadable)",
}
_LEVELS = ("claimant_age", "case_reserve", "paid_to_date", "dcc_paid_to_date", "dcc_case_reserve")
_TOTAL = r"(?i)^(all|((grand|sub)[- ]?)?totals?:?|.* total)$"
_REMEDIES = {
    "same": 'If they are parts of one total, set combine = "sum". If each part is also repeated, as premium is at '
    "every age, keep one copy of each with where = { HEADER = [VALUE] } as well.",
    "sum": "Only amounts are added. Correct the rows, or tell them apart by naming more headers under columns.",
}


def combine(shaping: Shaping, path: Path) -> None:
    """Rows combine across all the extracts of a table that have the same `combine`."""
    for how, reason in ("same", REPEAT), ("sum", ADDED):
        if own := shaping.entries(combine=how):
            with shaping.leaving_out(reason, "given"):
                shaping.rewrite(path, _combined(shaping, how, own))


def add_up_units(shaping: Shaping, path: Path) -> None:
    """Premium by unit is kept for the allocation, and all else sees its sum. A repeat stays, for the rules."""
    table, stored = shaping.table, shaping.database.table("given").columns
    if not (units := [name for name in table.units if name in stored]):
        return
    for name in units:
        shaping.fault(
            "total_among_units",
            f"select source_file, source_line, {name} from given where regexp_matches({name}, '{_TOTAL}')",
            shown,
            f"A total stands among the rows of {table[name].header}, so its premium would count twice. Remove it.",
        )
    shutil.copyfile(path, path.with_stem(UNIT_EXPOSURE))
    copies = ", ".join(name for name in (*table.key, "origin_months") if name in stored)
    shaping.rewrite(
        path,
        f"""select * exclude (file_row_number, {", ".join(units)}),
        row_number() over (partition by {copies} order by file_row_number) as copy
        from given order by file_row_number""",
    )
    by_copy = replace(shaping, table=replace(table, key=(*table.key, "copy")))
    with shaping.leaving_out(ADDED, "given"):
        added = _combined(by_copy, "sum", "earned_premium is not null")  # a blank must not pass for nil
        shaping.rewrite(path, f"select * exclude (copy) from ({added})")


def _combined(shaping: Shaping, how: str, own: str) -> str:
    table, stored = shaping.table, shaping.database.table("given").columns
    ours = [column for column in table.readable if column.name in stored]
    is_ledger = table.name in ("transactions", "activity")
    if is_ledger and how == "same":
        # Two equal payments in one file can be real, so a row counts as often as the file with most of it has it.
        names = ", ".join([f'"{column.name}"' for column in ours] + ["second_of_day"] * ("second_of_day" in stored))
        return f"""select * exclude (file_row_number, copy) from (
                select *, row_number() over (partition by {names}, source_entry, source_file order by file_row_number)
                    as copy from given
            ) qualify not {own} or row_number() over (partition by {names}, copy, {own} order by file_row_number) = 1
            order by file_row_number"""

    key = list(table.key or [column.name for column in ours if column.kind != "amount"])
    key = [name for name in (["claim_id"] if table.name == "claims" else key) if name in stored]
    key += [f"{name}_months" for name in key if f"{name}_months" in stored]
    merged = {name: f'arg_min_null("{name}", given.file_row_number)' for name in stored if name not in key}
    agreeing = [column.name for column in ours if column.name not in key]
    if how == "sum":
        levels = _LEVELS if is_ledger else _LEVELS[:1]
        sums = {each.name: f'exact_sum("{each.name}")' for each in ours if each.kind == "amount"}
        sums = {name: sql for name, sql in (sums | _ADDED_AS).items() if name in merged and name not in levels}
        merged |= sums
        agreeing = [name for name in agreeing if name not in sums]
    merged |= {name: f'min("{name}")' for name in agreeing}
    keys = ", ".join(f'"{name}"' for name in key)
    # A row that lacks part of its key is left as it is, for the rules to name.
    whole = " and ".join(
        [own, *(f'"{name}" is not null' for name in key if name in table.names and table[name].required)]
    )
    for name in agreeing:
        shaping.fault(
            "rows_disagree",
            f"""select {merged["source_file"]}, {merged["source_line"]}, min("{name}"), max("{name}"), max(source_line)
            from given where {whole} group by {keys} having min("{name}") != max("{name}")""",
            lambda low, high, line: f"both {shown(low)} and {shown(high)}, in the rows from here to line {line}",
            f"Rows with the same {', '.join(name for name in key if name in table.names)} differ in {name}, "
            f'so combine = "{how}" cannot make one of them. {_REMEDIES[how]}',
        )
    if how == "sum" and table.name == "triangles":
        _uneven_sums(shaping, whole)
    select = ", ".join(f'{merged[name]} as "{name}"' if name in merged else f'"{name}"' for name in stored)
    return f"""select * exclude (file_row_number) from (
            select {select} from given where {whole} group by {keys}
            union all from given where not ({whole})
        ) order by file_row_number"""


def _uneven_sums(shaping: Shaping, own: str) -> None:
    """A cumulative cell that lacks one of its parts would look like development."""
    if cumulative := shaping.entries(combine="sum", cumulative=True):
        shaping.fault(
            "uneven_sum",
            f"""select arg_min(source_file, file_row_number), min(source_line), segment, measure, origin, age_months,
                count(*) as parts, max(count(*)) over (partition by segment, basis, measure, origin) as most
            from given where {own} and {cumulative} and value is not null
            group by segment, basis, measure, origin, age_months qualify parts < most""",
            lambda segment, measure, origin, age, parts, most: (
                f"{segment}, {measure}, {origin} at {age} months adds up {parts} of the origin's {most} rows"
            ),
        )
