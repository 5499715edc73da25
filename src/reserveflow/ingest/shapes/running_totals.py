"""Each claim's running totals, as the changes from one row to the next."""

from pathlib import Path

from reserveflow.ingest.faults import shown
from reserveflow.ingest.shapes.steps import Shaping

_TO_DATE = "_to_date"
_LIFE = "partition by claim_key order by date, second_of_day, file_row_number"
_FEW_FALLS = 10


def to_increments(shaping: Shaping, path: Path) -> None:
    """A blank is no change. A day's last total counts: by time of day, and then by file order."""
    database = shaping.database
    given = database.table("given").columns
    totals = {name: name.removesuffix(_TO_DATE) for name in given if name.endswith(_TO_DATE)}
    if not totals:
        return
    changes = []
    for total, name in totals.items():
        before = f"coalesce(lag({total} ignore nulls) over life, 0)"
        own = f", {name}" if name in given else ""
        changes.append(f"coalesce(round({total} - {before}, 6){own}) as {name}")
        _check_falls(shaping, total)
        if own:
            shaping.fault(
                "mixed_paid_columns",
                f"""select arg_min(source_file, file_row_number), arg_min(source_line, file_row_number), min(claim_id)
                from given group by claim_key having count({total}) > 0 and count_if({name} != 0) > 0""",
                lambda claim: f"claim_id = {shown(claim)}",
                f"Some claims have both {name} and {total}. Give each claim's history in one of the two.",
            )
    dropped = ", ".join(["file_row_number", *totals, *(name for name in totals.values() if name in given)])
    shaping.rewrite(
        path,
        f"""select * exclude ({dropped}), {", ".join(changes)} from given
        window life as ({_LIFE})
        order by file_row_number""",
    )


def _check_falls(shaping: Shaping, total: str) -> None:
    """Single payments that are taken for totals fall about every other time. Recoveries make far fewer totals fall."""
    shaping.fault(
        "total_keeps_falling",
        f"""with steps as (
            select source_file, source_line, claim_id, {total} as total, lag({total}) over life as before
            from given where {total} is not null window life as ({_LIFE}) qualify total != before and before != 0
        )
        from steps where total < before
            and (select count_if(total < before) > greatest({_FEW_FALLS}, 0.35 * count(*)) from steps)""",
        lambda claim, now, before: f"claim_id = {shown(claim)}, {total} = {shown(now)} after {shown(before)}",
    )
