"""The ingested tables as SQL views, cut at the valuation date."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.ingest.database import database, literal_path
from reserveflow.ingest.tables import SQL_TYPES, TABLES
from reserveflow.periods import Calendar
from reserveflow.runs.cache import scratch_folder
from reserveflow.runs.folder import Folder

Parameters = Sequence[Any] | Mapping[str, Any] | None

# What is known at the valuation date. An IBNR count is a forecast, so its later ages stay.
_KNOWN = {
    "claims": "report_date <= {as_of}",
    "transactions": "date <= {as_of}",
    "activity": "started_at < {as_of} + interval 1 day",
    "triangles": "month_of(origin) + age_months - 1 <= month_of({as_of})",
    "exposure": "origin <= {as_of}",
    "expenses": "period <= {as_of}",
    "ibnr_counts": "origin <= {as_of}",
}


class Extracts:
    """Each supplied table as the views `TABLE` (cut at `as_of`) and `uncut_TABLE`, with absent columns as NULL."""

    def __init__(self, ingested: Folder, calendar: Calendar) -> None:
        self.ingested = ingested
        self.calendar = calendar
        self._columns = supplied_columns(ingested)
        self._open = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.connection, _ = stack.enter_context(database(scratch_folder()))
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
        if isinstance(parameters, Mapping):
            self.execute(f"copy ({sql}) to $_target (format parquet)", {**parameters, "_target": str(path)})
        else:
            self.connection.sql(sql, params=parameters).to_parquet(str(path))

    def attach(self, ingested: Folder, calendar: Calendar, prefix: str = "") -> None:
        """Make the views of a folder of extracts; with a prefix, those of another valuation beside this one."""
        as_of = f"date '{calendar.as_of.isoformat()}'"
        for table, columns in supplied_columns(ingested).items():
            stored = f"{prefix}stored_{table}"
            path = literal_path(ingested.file(f"_{table}"))
            self.connection.read_parquet(path, hive_partitioning=False, file_row_number=True).create_view(stored)
            absent = [column for column in TABLES[table].columns if column.name not in columns]
            added = [f'null::{SQL_TYPES[column.kind]} as "{column.name}"' for column in absent]
            if table == "transactions":
                added.append("(second_of_day::bigint << 40) + file_row_number as sequence")
            select = ", ".join(["* rename (file_row_number as source_row)", *added])
            self.execute(f"create view {prefix}uncut_{table} as select {select} from {stored}")

            closed = f"replace (case when close_date <= {as_of} then close_date end as close_date)"
            known = _KNOWN.get(table, "true").format(as_of=as_of)
            self.execute(
                f"create view {prefix}{table} as select * {closed if table == 'claims' else ''} "
                f"from {prefix}uncut_{table} where {known}"
            )


def supplied_columns(ingested: Folder) -> dict[str, list[str]]:
    """The tables in a folder of extracts, with the columns that each was given."""
    names = ingested.names()
    return {table: pq.read_schema(ingested.file(f"_{table}")).names for table in TABLES if f"_{table}" in names}
