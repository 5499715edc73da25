import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from reserveflow.runs.run import Run
from support.operations import LOSS_RESERVE, SEGMENTS, command, environment, files_holding, triangle_book
from support.receivers import SECRET, webhook


@pytest.mark.slow
@pytest.mark.long
def test_the_real_flow_on_a_machine_that_has_never_run_prefect(tmp_path):
    home, out = tmp_path / "prefect", tmp_path / "out"
    with webhook() as hook:
        book = triangle_book(tmp_path / "book", "Acme", f'[alerts]\nurls = ["{hook.url}"]\non_success = true')
        done = command("run", book, "--out", out, "--json", env=environment(home))

    assert done.returncode == 0, done.stderr
    assert done.json["totals"]["loss"] == pytest.approx(LOSS_RESERVE)
    assert hook.titles() == ["Acme at 2024-12-31: run finished"]
    assert "  Validation\n" in done.stderr
    assert not any(noise in done.stderr for noise in ("Traceback", "| INFO", "| WARNING", "| ERROR", "site-packages"))

    assert not (home / "prefect.db").exists()  # that one is the user's own
    with closing(sqlite3.connect(home / "reserveflow/prefect.db")) as database:
        flows = database.execute("select name, state_name from flow_run").fetchall()
        tasks = database.execute("select name, state_name from task_run").fetchall()
    assert flows == [("Acme at 2024-12-31", "Completed")]
    assert len(tasks) >= len(Run.open(Path(done.json["run_dir"])).manifest.timings)
    assert {state for _, state in tasks} == {"Completed"}
    assert {name.partition(": ")[2] for name, _ in tasks} == {"", *SEGMENTS}
    assert not any(timing.cached for timing in Run.open(Path(done.json["run_dir"])).manifest.timings)
    assert SECRET not in done.stderr
    assert files_holding(SECRET, home, out) == []
