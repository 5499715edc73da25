"""Rows that repeat one another: now and then by chance, or a whole stretch of them by mistake."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reserveflow.periods import month_start
from reserveflow.progress import advance
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.scan import PLACE, Scan
from reserveflow.wording import amount

STRETCH = 6


class RowIdentity(NamedTuple):
    """The columns that make two rows alike, and SQL that is true of a row that would matter if it came twice."""

    day: str
    labels: Sequence[str]
    amounts: Sequence[str]
    moving: str


def check_repeats(scan: Scan, table: str, rule: str, ledger: RowIdentity, changes: str = "") -> None:
    """Two equal payments are often real. Most of two files' rows over the days that they share are not."""
    repeats = _find_repeats(scan, table, ledger)
    shown = f"select {PLACE}, claim_id, {ledger.day}, {', '.join(ledger.amounts)}, first_on_line from repeats"
    shared = [*_shared_by_files(scan, table, ledger)] if repeats >= 2 and len(scan.files[table]) > 1 else []
    doubled = [*_doubled_months(scan, table, ledger)] if repeats >= STRETCH and not shared else []
    scan.anomalies(table, ("overlapping_files", "repeated_rows"), [*shared, *doubled])
    if rule:
        count = None if repeats and not shared and not doubled else 0
        scan.rows(table, rule, f"{shown} where copy > 1", count=count, changes=changes)


def _find_repeats(scan: Scan, table: str, ledger: RowIdentity) -> int:
    """Make the table `repeats`: each row that is like an earlier one. Gives how many there are.

    A copy that was saved again may have lost its times and its cents, so between files those do not count.
    """
    day, labels, amounts, moving = ledger
    exact = ", ".join([*labels, day, *amounts, *["second_of_day"] * (table == "transactions")])
    rounded = [f"coalesce(round({name}), 0) + 0" for name in amounts]
    moment = "date" if table == "transactions" else f"date_trunc('minute', {day})"
    alike = ", ".join([*labels, moment, *rounded]) if len(scan.files[table]) > 1 else exact
    advance(f"searching {table} for duplicates")
    # Only rows whose hash recurs are sorted, which keeps a large table within the memory.
    suspects = f"select hash({alike}) as row_hash from {table} where {moving} group by all having count(*) > 1"
    scan.extracts.execute(f"""
        create or replace temp table repeats as
        select {PLACE}, claim_id, {day}, {", ".join(amounts)}, row_number() over copies as copy,
            first(source_line) over copies as first_on_line, first(source_file) over near as first_file
        from {table} semi join ({suspects}) on hash({alike}) = row_hash
        where ({moving}) and not unreadable
        window copies as (partition by {exact} order by source_row), near as (partition by {alike} order by source_row)
        qualify copy > 1 or first_file != source_file""")
    return int(scan.one("select count(*) from repeats"))


def _shared_by_files(scan: Scan, table: str, ledger: RowIdentity) -> Iterator[Anomaly]:
    day, _, (money, *_), moving = ledger
    for file, other, line, count, first, last, total, rows in scan.all(f"""
        with pairs as (
            select source_file, first_file, min(source_line) as line, count(*) as count, min({day})::date as first,
                max({day})::date as last, exact_sum({money}) as total
            from repeats where source_file != first_file group by all having count > 1
        ),
        days as (
            select source_file as file, {day}::date as day, count(*) as rows from {table} where {moving} group by all
        )
        select pairs.*, least(sum(rows) filter (file = source_file), sum(rows) filter (file = first_file))
        from pairs join days on file in (source_file, first_file) and day between first and last
        group by all order by all"""):
        if count >= 2 * STRETCH or (2 * count > rows and first < last):
            text = f"{count:,} rows from {first} to {last}, with {amount(total or 0)} in {money}, are also in {other}"
            yield Anomaly("overlapping_files", text, file=file, line=line)


def _doubled_months(scan: Scan, table: str, ledger: RowIdentity) -> Iterator[Anomaly]:
    day, _, (money, *_), moving = ledger
    # Weekly payments that are dated by month come four at a time. A stretch that was loaded twice comes in pairs.
    months = scan.all(f"""
        select month_of({day}) as month, count_if(copy = 2), count_if(copy = 3), exact_sum({money}),
            arg_min(source_file, source_row), min(source_line) from repeats group by all order by all""")
    rows = Counter(dict(scan.all(f"select month_of({day}), count(*) from {table} where {moving} group by all")))
    stretches: list[list[tuple]] = []
    for month in (each for each in months if each[1] >= 0.4 * rows[each[0]] and each[2] <= 0.1 * each[1]):
        if stretches and not any(rows[between] for between in range(stretches[-1][-1][0] + 1, month[0])):
            stretches[-1].append(month)
        else:
            stretches.append([month])
    for stretch in stretches:
        if (count := sum(each[1] for each in stretch)) >= STRETCH:
            span = " to ".join(f"{month_start(each[0]):%Y-%m}" for each in (stretch[0], stretch[-1]))
            total = amount(sum(each[3] or 0 for each in stretch))
            text = f"{count:,} rows from {span}, with {total} in {money}, come twice"
            yield Anomaly("repeated_rows", text, file=stretch[0][4], line=stretch[0][5])
