"""What the steps on a whole table share: its rows in DuckDB, and a way to say what they found and did."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb

from reserveflow.findings import Note
from reserveflow.ingest.duckdb_session import literal_path
from reserveflow.ingest.faults import EXAMPLES, Faults
from reserveflow.ingest.reading import Outcome
from reserveflow.ingest.settings import Extract
from reserveflow.ingest.tables import InputTable
from reserveflow.system import rename


@dataclass
class Shaping:
    """The view `given` is the table's file. A small table is worked on as the temporary table `shaped`."""

    database: duckdb.DuckDBPyConnection
    table: InputTable
    extracts: Sequence[Extract]
    outcome: Outcome

    def open(self, path: Path) -> None:
        rows = self.database.read_parquet(literal_path(path), hive_partitioning=False, file_row_number=True)
        rows.create_view("given")

    def rewrite(self, path: Path, sql: str) -> None:
        written = path.with_suffix(".new")
        self.database.sql(sql).to_parquet(str(written))
        rename(written, path)
        self.open(path)

    def entries(self, **keys: object) -> str:
        """SQL that is true of the rows of the extracts with these settings; "" if there is none."""
        found = [
            str(entry)
            for entry, extract in enumerate(self.extracts)
            if all(getattr(extract, key) == value for key, value in keys.items())
        ]
        return f"source_entry in ({', '.join(found)})" if found else ""

    def fault(self, rule: str, sql: str, describe: Callable[..., str], message: str = "") -> int:
        """`sql` selects each offender's file and line, and then what `describe` takes. Gives their number."""
        rows = self.database.execute(
            f"select *, count(*) over () from ({sql}) order by 1, 2 limit {EXAMPLES}"
        ).fetchall()
        if not rows:
            return 0
        faults = Faults(rows[0][0])
        for place, (file, line, *values, count) in enumerate(rows):
            own = Faults(file)
            own.add(rule, [(line, describe(*values))], 0 if place else count, message)
            faults.merge(own)
        self.outcome.faults.append(faults)
        return int(rows[0][-1])

    def assume(self, message: str) -> None:
        self.outcome.notes.append(Note("assumed", "inputs", message))

    @contextmanager
    def leaving_out(self, reason: str, rows: str = "shaped") -> Iterator[None]:
        """Enter in the account the lines that a step takes out of a table."""
        sql = f"select source_entry, source_file, count(distinct source_line) from {rows} group by all"
        before = self.database.execute(sql).fetchall()
        yield
        after = {(entry, file): count for entry, file, count in self.database.execute(sql).fetchall()}
        for entry, file, count in before:
            self.outcome.account[entry, file][reason] += count - after.get((entry, file), 0)
