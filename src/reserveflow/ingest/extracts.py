"""The ingested tables as SQL views, cut at the valuation date."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.ingest.duckdb_session import database, literal_path
from reserveflow.ingest.tables import SQL_TYPES, TABLES, InputTable
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder

Parameters = Sequence[Any] | Mapping[str, Any] | None

# A stage never rewrites a file that it reads. And claim keys are hashes, so a filter made from a join skips no rows.
_TUNING = "set parquet_metadata_cache = true; set disabled_optimizers = 'join_filter_pushdown'"

# What is known at the valuation date. An IBNR count is a forecast, so its later ages stay.
_KNOWN = {
    "claims": "report_date <= {known_to}",
    "transactions": "date <= {known_to}",
    "loss_runs": "valuation_date <= {known_to}",
    "activity": "started_at < {known_to} + interval 1 day",
    "triangles": "month_of(origin) + age_months - 1 <= month_of({known_to})",
    "exposure": "origin <= {as_of}",
    "expenses": "period <= {as_of}",
    "ibnr_counts": "origin <= {as_of}",
    "rate_changes": "date <= {as_of}",
    "premiums": "coalesce(booked_date, effective_date) <= {as_of}",
    "retro_policies": "valuation_date <= {as_of}",
    "retro_history": "month_of(origin) + age_months - 1 <= month_of({as_of})",
    "booked_reserves": "valuation_date <= {as_of}",
}


class Extracts:
    """Each supplied table as views, with absent columns as NULL.

    `given_TABLE` has every row as it was read, `uncut_TABLE` the usable rows, and `TABLE` those known at `as_of`.
    The last two give each claim an `origin_date`, by its segment's origin basis.
    """

    def __init__(self, ingested: Folder, calendar: Calendar, only: Collection[str] = TABLES) -> None:
        """Views take time to make, so a short stage names the `only` tables that it queries."""
        self.only = only
        self.ingested = ingested
        self.calendar = calendar
        self.known_to = _known_to(ingested, calendar)
        self._columns = supplied_columns(ingested)
        self._open = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            scratch = stack.enter_context(TemporaryDirectory(prefix=".spill-", dir=self.ingested.scratch))
            self.connection, _ = stack.enter_context(database(Path(scratch)))
            self.execute(_TUNING)
            self.attach(self.ingested, self.calendar)
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def has(self, table: str, column: str | None = None) -> bool:
        """Whether the book supplied a table, or a column of it."""
        return table in self._columns and (column is None or column in self._columns[table])

    def execute(self, sql: str, parameters: Parameters = None) -> duckdb.DuckDBPyConnection:
        return self.connection.execute(sql, parameters)

    def frame(self, sql: str, parameters: Parameters = None) -> pd.DataFrame:
        """A query's result, with DATE as `datetime.date` and the sum of whole numbers as a whole number."""
        result = self.connection.sql(sql, params=parameters or None)
        types = [str(kind) for kind in result.types]
        table = result.to_arrow_table()
        for index, field in enumerate(table.schema):
            if pa.types.is_decimal(field.type):
                plain = pa.int64() if types[index] == "HUGEINT" else pa.float64()
                table = table.set_column(index, field.name, table.column(index).cast(plain))
        return table.to_pandas(use_threads=False)

    def view(self, name: str, path: Path) -> None:
        """A parquet file as a view."""
        self.connection.read_parquet(literal_path(path), hive_partitioning=False).create_view(name)

    def write(self, sql: str, path: Path, parameters: Parameters = None) -> None:
        """A query's result as a parquet file."""
        target = duckdb.ConstantExpression(str(path))
        self.execute(f"copy ({sql}) to {target} (format parquet, write_bloom_filter false)", parameters)

    def attach(self, ingested: Folder, calendar: Calendar, prefix: str = "") -> None:
        """Make the views of a folder of extracts; with a prefix, those of another valuation beside this one."""
        statements, known_to = [], _known_to(ingested, calendar)
        for name, columns in supplied_columns(ingested).items():
            if name not in self.only:
                continue
            table, stored = TABLES[name], f"{prefix}stored_{name}"
            path = literal_path(ingested.file(f"_{name}"))
            rows = self.connection.read_parquet(path, hive_partitioning=False, file_row_number=True)
            rows.create_view(stored)
            stored_columns = rows.columns
            added = [
                f'null::{SQL_TYPES[each.kind]} as "{each.name}"'
                for each in table.columns
                if each.name not in stored_columns
            ]
            if name == "transactions":
                added.append("(second_of_day::bigint << 40) + file_row_number as sequence")
            basis = f"replace (if(own_basis, {_origin_basis(calendar)}, basis) as basis)" * (
                "own_basis" in stored_columns
            )
            given = ", ".join([f"* {basis} rename (file_row_number as source_row)", *added])
            closed = f"replace (case when close_date <= date '{known_to}' then close_date end as close_date)"
            statements += [
                f"create view {prefix}given_{name} as select {given} from {stored}",
                f"create view {prefix}uncut_{name} as {_usable(table, columns, f'{prefix}given_{name}', calendar)}",
                f"create view {prefix}{name} as select * {closed if name == 'claims' else ''} "
                f"from {prefix}uncut_{name} where {known_at(name, ingested, calendar)}",
            ]
        for statement in statements:
            self.execute(statement)


def known_at(table: str, ingested: Folder, calendar: Calendar) -> str:
    """SQL that is true of the rows known at the valuation date, or in an early close at the end of the extracts."""
    known = _KNOWN.get(table, "true")
    if calendar.data_through and table == "expenses":  # a period under way would be taken for a whole one
        known = "month_start(month_of(period) + period_months) <= {known_to} + 1"
    return known.format(as_of=f"date '{calendar.as_of}'", known_to=f"date '{_known_to(ingested, calendar)}'")


def _known_to(ingested: Folder, calendar: Calendar) -> date:
    """What a loss run shows is dated at the end of its month."""
    return calendar.at_cut.as_of if ingested.has("_loss_runs") else calendar.known_to


def _origin_basis(calendar: Calendar) -> str:
    """SQL for the origin basis of a row's segment."""
    cases = [
        f"when segment = {duckdb.ConstantExpression(segment)} then '{basis.name}'"
        for segment, basis in calendar.segment_bases.items()
    ]
    return f"case {' '.join(cases)} else '{calendar.origin_basis}' end" if cases else f"'{calendar.origin_basis}'"


def _claim_dates(calendar: Calendar) -> tuple[str, str]:
    """SQL for the day on which a claim's loss happened, and for the day that decides its origin period.

    Under claims-made cover it is the report that makes the loss.
    """
    basis, happened = _origin_basis(calendar), "accident_date"
    if "report" in calendar.origin_bases:
        happened = f"if({basis} = 'report', greatest(report_date, accident_date), accident_date)"
    if "policy" in calendar.origin_bases:
        return happened, f"if({basis} = 'policy', least(policy_inception, accident_date), {happened})"
    return happened, happened


def _usable(table: InputTable, columns: Sequence[str], given: str, calendar: Calendar) -> str:
    """What becomes of a faulty row when the book waives its rule: it is left out, or its dates are put in order."""
    needed = [
        "claim_key" if each.kind == "id" else each.name
        for each in table.columns
        if each.required and not each.may_be_blank
    ]
    where = [f'"{name}" is not null' for name in needed if table.name != "transactions"]
    where += ["repeats is null"] if "repeats" in columns else []
    select = "*"
    if table.name == "claims":
        happened, origin = _claim_dates(calendar)
        select = f"""* replace (
            {happened} as accident_date,
            greatest(report_date, accident_date) as report_date,
            case when close_date is not null then greatest(close_date, report_date, accident_date) end as close_date
        ), {origin} as origin_date"""
    key = ", ".join(f'"{name}"' for name in table.key)
    first = f"qualify row_number() over (partition by {key} order by source_row) = 1" if key else ""
    return f"select {select} from {given} where {' and '.join(where) or 'true'} {first}"


def supplied_columns(ingested: Folder) -> dict[str, list[str]]:
    """The tables in a folder of extracts, with the columns that each was given.

    An optional column that was left wholly blank was not given. A blank `close_date` says that a claim is open.
    """
    names, supplied = ingested.names(), {}
    for table in (table for table in TABLES.values() if f"_{table.name}" in names):
        file = pq.read_metadata(ingested.file(f"_{table.name}"))
        optional = {column.name for column in table.columns if not column.required} - {"close_date"}
        supplied[table.name] = [
            name for place, name in enumerate(file.schema.names) if name not in optional or not _is_blank(file, place)
        ]
    return supplied


def _is_blank(file: pq.FileMetaData, place: int) -> bool:
    groups = (file.row_group(number) for number in range(file.num_row_groups))
    return all((counts := group.column(place).statistics) and counts.null_count == group.num_rows for group in groups)
