"""A DuckDB connection that keeps to a memory cap, spills only where it is told, and fetches nothing."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from reserveflow.errors import BookError
from reserveflow.system import given_cores, memory_cap

MEMORY_VARIABLE = "RESERVEFLOW_MEMORY"
DEFAULT_BYTES = 2e9
SHARE_OF_CAP = 0.15  # `ulimit` also counts what its allocator has given back, which comes to twice as much again

# exact_sum adds whole units and whole millionths, so that the order of the rows cannot change its last digit.
_MACROS = """
create macro month_of(d) as year(d) * 12 + month(d) - 1;
create macro month_start(m) as make_date((m // 12)::integer, (m % 12 + 1)::integer, 1);
create macro exact_sum(x) as (sum(trunc(x)::bigint) * 1000000 + sum(((x - trunc(x)) * 1e6)::bigint))::double / 1e6;
"""


@contextmanager
def database(scratch_parent: Path) -> Iterator[tuple[duckdb.DuckDBPyConnection, Path]]:
    """A connection and its scratch folder, which DuckDB makes only if it spills and which is gone afterwards."""
    scratch = scratch_parent / f".spill-{uuid.uuid4().hex[:12]}"
    memory = os.environ.get(MEMORY_VARIABLE, f"{min(DEFAULT_BYTES, SHARE_OF_CAP * memory_cap()):.0f}B")
    config: dict[str, Any] = {
        "memory_limit": memory,
        "temp_directory": str(scratch),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "enable_external_file_cache": False,
    }
    if threads := given_cores():
        config["threads"] = threads
    try:
        connection = duckdb.connect(config=config)
    except duckdb.Error as error:
        if "emory" not in str(error):
            raise
        raise BookError(f"{MEMORY_VARIABLE}={memory} is not an amount of memory; write one like 4GB.") from None
    try:
        connection.execute("set enable_progress_bar = false;" + _MACROS)
        yield connection, scratch
    finally:
        connection.close()
        shutil.rmtree(scratch, ignore_errors=True)


def literal_path(path: Path) -> str:
    """A path that DuckDB will not take for a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))
