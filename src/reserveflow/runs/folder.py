"""A folder of parquet tables: what passes between stages."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.errors import ReserveflowError
from reserveflow.runs.access import Access
from reserveflow.runs.hashing import hash_file, hash_files
from reserveflow.runs.reader import Row, StoredTable, read_arrow
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.declaration import Read, Table, declared

TYPES = {"text": pa.string(), "number": pa.float64(), "whole": pa.int64(), "date": pa.date32(), "flag": pa.bool_()}
# Each segment writes some forty small tables, so what a file costs before its first row is what counts.
SMALL_ROWS = 5_000


@dataclass(frozen=True)
class Folder:
    """A stage's output, which never changes. `digest` stands for its content in the cache keys of later stages.

    `scratch` is where a query on these tables may make a private folder to spill to; None is the system's own.
    """

    path: Path
    digest: str
    scratch: Path | None = field(default=None, compare=False)
    _stored: dict[str, StoredTable] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __reduce__(self) -> tuple[type[Self], tuple[Path, str, Path | None]]:
        return type(self), (self.path, self.digest, self.scratch)  # only the path travels to a worker

    @classmethod
    def at(cls, path: Path, hashes: Mapping[str, str] | None = None, scratch: Path | None = None) -> Self:
        listing = json.dumps(hash_files(path) if hashes is None else hashes, sort_keys=True)
        return cls(path, hashlib.sha256(listing.encode()).hexdigest(), scratch)

    def copy_to(self, target: Path, access: Access) -> dict[str, str]:
        """Copy the files, and give their hashes. Not links: nothing done to the cache may reach a run."""
        hashes = {}
        for file in sorted(self.path.iterdir()):
            access.make_file(target / file.name)
            hashes[file.name] = hash_file(shutil.copyfile(file, target / file.name))
        if self.at(target, hashes).digest != self.digest:
            raise ReserveflowError(f"The cache changed during the run, in {self.path}. Run again.")
        return hashes

    def file(self, name: str) -> Path:
        return self.path / f"{name}.parquet"

    def names(self) -> list[str]:
        # A folder that has gone must raise, not read as one with no tables.
        return sorted(file.stem for file in self.path.iterdir() if file.suffix == ".parquet")

    def has(self, name: str) -> bool:
        self.path.stat()  # raises likewise
        return self.file(name).exists()

    def same_tables(self, other: "Folder", names: Sequence[str]) -> bool:
        ours, theirs = ({n: hash_file(folder.file(n)) for n in names if folder.has(n)} for folder in (self, other))
        return ours == theirs

    def stored(self, name: str) -> StoredTable:
        """Read once, however many segments ask for their rows. A table that is not here has no rows."""
        if name not in self._stored:
            arrow = read_arrow(self.file(name)) if self.has(name) else pa.table({})
            self._stored[name] = StoredTable(name, arrow)
        return self._stored[name]

    def table(self, name: str, segment: str | None = None) -> pd.DataFrame:
        """A table that must be here, or one segment's rows of it. Dates are `datetime.date`."""
        self.file(name).stat()
        return self.stored(name).frame(segment)

    def get(self, name: str, segment: str | None = None) -> pd.DataFrame | None:
        """As `table`, but None where there is no such table or no row."""
        stored = self.stored(name)
        return stored.frame(segment) if len(stored.where(segment, {})) else None

    def rows(self, name: str, segment: str | None = None, **wanted: Any) -> list[Row]:
        """A table's rows, or one segment's, whose columns have the `wanted` values."""
        return self.stored(name).rows(segment, wanted)

    def one(self, name: str, segment: str | None = None, **wanted: Any) -> Row:
        """The first such row, or an empty one."""
        return next(iter(self.rows(name, segment, **wanted)), {})


def write_tables(out: Path, tables: Mapping[str, pd.DataFrame | Mapping[str, Any]]) -> None:
    """Write each table that has rows: a frame, or its columns, which is quicker.

    A name that starts with `_` is for later stages and stays out of the run.
    """
    for name, columns in tables.items():
        if len(columns) and len(table := pa.table({c: pa.array(v, from_pandas=True) for c, v in columns.items()})):
            large, undeclared = len(table) > SMALL_ROWS, name.startswith("_")
            pq.write_table(
                table if undeclared else typed(name, table),
                out / f"{name}.parquet",
                use_dictionary=large,
                write_statistics=large,
                store_schema=undeclared,  # declared types are all parquet's own
            )


def typed(name: str, rows: pa.Table) -> pa.Table:
    """The rows in their declared types. A table or a column that is not declared raises."""
    schema = _schema(declared(name), tuple(rows.column_names))
    if rows.schema == schema:
        return rows.replace_schema_metadata()
    pairs = zip(rows.columns, schema.types, strict=True)
    return pa.table([column if column.type == kind else column.cast(kind) for column, kind in pairs], schema=schema)


def _schema(table: Table, columns: tuple[str, ...]) -> pa.Schema:
    table.require(columns)
    return pa.schema([(column, TYPES[table.columns[column].kind]) for column in columns])


def has_errors(folders: Iterable[Folder]) -> bool:
    findings = stacked(folders, FINDINGS)
    return findings is not None and bool((findings["severity"] == "error").any())


def stacked(folders: Iterable[Folder], name: str) -> pd.DataFrame | None:
    """One table's rows from all the folders that have it."""
    parts = [folder.stored(name).arrow for folder in folders if folder.has(name)]
    return pa.concat_tables(parts, promote_options="permissive").to_pandas() if parts else None


def reader(folders: Sequence[Folder]) -> Read:
    """Gives a table from all these folders, with every declared column. One that they lack has no rows."""

    @cache
    def read(table: Table) -> pd.DataFrame:
        empty = pa.schema([(name, TYPES[column.kind]) for name, column in table.columns.items()]).empty_table()
        rows = stacked(folders, table)
        return empty.to_pandas() if rows is None else rows.reindex(columns=list(table.columns))

    return read
