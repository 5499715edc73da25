import sys

import duckdb
import pytest
import typer

from reserveflow import system
from reserveflow.cli.console import clear_errors
from reserveflow.ingest.duckdb_session import database


@pytest.mark.skipif(sys.platform != "linux", reason="caps are read on Linux")
@pytest.mark.parametrize(("cap", "expected"), [("max", "1.8 GiB"), (4000 * 2**20, "600.0 MiB"), (2**36, "1.8 GiB")])
def test_duckdb_keeps_to_a_part_of_a_container(tmp_path, monkeypatch, cap, expected):
    (tmp_path / "memory.max").write_text(f"{cap}\n")
    monkeypatch.setattr(system, "CONTAINER_CAP", tmp_path / "memory.max")
    monkeypatch.delenv("RESERVEFLOW_MEMORY", raising=False)
    with database(tmp_path) as (connection, _):
        assert connection.execute("select current_setting('memory_limit')").fetchone() == (expected,)


def test_running_out_of_memory_names_the_remedy(capsys, monkeypatch):
    monkeypatch.delenv("RESERVEFLOW_TRACEBACK", raising=False)
    with pytest.raises(typer.Exit), clear_errors():
        duckdb.connect(config={"memory_limit": "5MB"}).execute("select list(range) from range(5000000)")
    assert "Set RESERVEFLOW_MEMORY" in capsys.readouterr().err
