"""Rows that repeat one another: now and then by chance, or a whole stretch of them by mistake."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.periods import month_of, month_start
from reserveflow.progress import advance
from reserveflow.quality.anomalies import Anomaly, amount
from reserveflow.quality.scan import PLACE, Scan

ROWS_AT_ONCE = 20_000_000
STRETCH = 6
BLOCK, FEW_BLOCKS = 4096, 200


class RowIdentity(NamedTuple):
    """The columns that make two rows alike, and SQL that is true of a row that would matter if it came twice."""

    day: str
    labels: Sequence[str]
    amounts: Sequence[str]
    moving: str


def repeated_hashes(batches: Iterable[np.ndarray], rows: int, low_bits: int, scratch: Path | None) -> np.ndarray:
    """The hashes that are like another in all but their `low_bits`. Sorting takes a third of the time of grouping.

    Where there are too many for the memory, the one reading deals them into files by their first bits.
    """

    def repeated(hashes: np.ndarray) -> np.ndarray:
        hashes.sort()
        pairs = np.flatnonzero(hashes[1:] ^ hashes[:-1] < 1 << low_bits)
        return np.union1d(hashes[pairs], hashes[pairs + 1])

    if rows <= ROWS_AT_ONCE:
        hashes, filled = np.empty(rows, np.uint64), 0
        for batch in batches:
            hashes[filled : (filled := filled + len(batch))] = batch
        return repeated(hashes[:filled])
    parts = rows // ROWS_AT_ONCE + 1
    starts = np.array([(part << 64) // parts >> low_bits << low_bits for part in range(1, parts)], np.uint64)
    with tempfile.TemporaryDirectory(dir=scratch, prefix=".hashes-") as folder:
        files = [Path(folder, str(part)) for part in range(parts)]
        for hashes in map(np.sort, batches):
            for file, part in zip(files, np.split(hashes, np.searchsorted(hashes, starts)), strict=True):
                with file.open("ab") as out:
                    part.tofile(out)
        found = [repeated(np.fromfile(file, np.uint64)) for file in files if file.exists()]
    return np.concatenate([np.empty(0, np.uint64), *found])


def _hashes(scan: Scan, table: str, sql: str) -> Iterator[np.ndarray]:
    read = 0
    for batch in scan.extracts.connection.sql(sql).to_arrow_reader(1 << 18):
        yield batch.column(0).to_numpy()
        read += len(batch)
        advance(f"{read:,} rows of {table} searched for duplicates")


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
    rows = pq.read_metadata(scan.extracts.ingested.file(f"_{table}")).num_rows
    # A hash's low bits say in which block of rows it lies, so that a few suspects are fetched without a second scan.
    bits = (rows // BLOCK).bit_length()
    # Leaving out what seldom differs makes the reading quicker, and the suspects hardly more.
    plain = alike.replace(", event", "").replace(", second_of_day", "")
    hashed = f"(hash({plain}) & {2**64 - 2**bits}::ubigint | (source_row >> {BLOCK.bit_length() - 1})::ubigint)"
    batches = _hashes(scan, table, f"select {hashed} from {table} where {moving}")
    hashes = repeated_hashes(batches, rows, bits, scan.extracts.ingested.scratch)
    if not len(hashes):
        return 0
    blocks = (np.unique(hashes % (1 << bits)) * BLOCK).tolist()
    near = " or ".join(f"source_row between {start} and {start + BLOCK - 1}" for start in blocks[:FEW_BLOCKS])
    scan.extracts.connection.register("suspects", pa.table({"row_hash": hashes}))
    scan.extracts.execute(f"""
        create or replace temp table repeats as
        select {PLACE}, claim_id, {day}, {", ".join(amounts)}, row_number() over copies as copy,
            first(source_line) over copies as first_on_line, first(source_file) over near as first_file
        from (from {table} where {near if len(blocks) < FEW_BLOCKS else "true"})
        semi join suspects on {hashed} = row_hash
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
    every: Counter[int] = Counter()
    for each, count in scan.rows_by_day(table, day).items():
        every[month_of(each)] += count
    if all(twice < every[month] / 20 for month, twice, *_ in months):
        return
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


Ledger = RowIdentity  # until its last caller has moved
