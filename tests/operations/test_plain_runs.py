"""`run` and `check` with nobody serving."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from reserveflow.runs.run import Run
from support.command import call
from support.operations import (
    COMMAND,
    LOSS_RESERVE,
    PATIENCE,
    alive,
    background,
    command,
    environment,
    files_holding,
    triangle_book,
    wait_for,
    write_triangles,
)
from support.receivers import SECRET, free_port, mailbox, webhook

pytestmark = pytest.mark.slow


def test_two_first_runs_of_one_book_at_once_both_finish(first_runs):
    _, runs = first_runs
    assert [run.returncode for run in runs] == [0, 0], [run.stderr for run in runs]
    assert [run.json["totals"]["loss"] for run in runs] == pytest.approx([LOSS_RESERVE] * 2)
    first, second = (Run.open(Path(run.json["run_dir"])) for run in runs)
    assert first.path != second.path
    assert first.damage() == second.damage() == []
    assert first.tables.digest == second.tables.digest


def test_a_check_mails_a_finding_once_and_says_when_it_clears(tmp_path, monkeypatch):
    env = environment(tmp_path / "prefect")
    with mailbox() as box:
        book = triangle_book(tmp_path / "book", "Acme", '[alerts]\nurls = ["env:ACME_MAIL"]', broken=True)
        monkeypatch.setenv("ACME_MAIL", box.url)
        statuses = [call("check", book, "--direct").exit_code]
        # A process of its own, so that what was sent is known from the disk alone.
        statuses.append(command("check", book, "--direct", env=env | {"ACME_MAIL": box.url}).returncode)
        write_triangles(book)
        statuses.append(call("check", book, "--direct").exit_code)
    assert statuses == [3, 3, 0]
    assert [mail["Subject"] for mail in box.mails] == [
        "Acme at 2024-12-31: check blocked",
        "Acme at 2024-12-31: check cleared",
    ]
    assert "7731" not in box.mails[0].get_content()
    assert Path(box.mails[0].get_content().rpartition("Report: ")[2].strip()).is_file()
    assert not (tmp_path / "prefect").exists()


@pytest.mark.parametrize(
    ("flags", "stop", "alerts"),
    [
        pytest.param([], signal.SIGKILL, 1, marks=pytest.mark.long),
        (["--direct"], signal.SIGTERM, 1),
        (["--direct"], signal.SIGINT, 0),
    ],
)
def test_a_killed_run_alerts_once_and_leaves_no_process(tmp_path, new_home, flags, stop, alerts):
    with webhook() as hook:
        book = triangle_book(tmp_path / "book", "Acme", f'[alerts]\nurls = ["{hook.url}"]')
        with background([*COMMAND, "run", book, *flags], environment(new_home()), tmp_path / "log") as run:
            wait_for(lambda: list(book.glob("runs/cache/ingest*/hashes.json")), "the first stage")
            family = [run, *run.children(recursive=True)]
            run.send_signal(stop)
            wait_for(lambda: not any(map(alive, family)), "its server and sentinel to end")
    assert hook.titles() == ["Acme at 2024-12-31: run crashed"] * alerts


def test_a_configured_server_that_is_down_is_one_message_and_one_alert(tmp_path):
    home, url = tmp_path / "prefect", f"http://127.0.0.1:{free_port()}/api"
    home.mkdir()
    (home / "profiles.toml").write_text(f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{url}"\n')
    with webhook() as hook:
        book = triangle_book(tmp_path / "book", "Acme", f'[alerts]\nurls = ["{hook.url}"]')
        done = command("run", book, "--json", env=environment(home))
    assert (done.returncode, done.json["status"]) == (1, "failed")
    assert f"No Prefect server answers at {url}" in done.stderr
    assert "Traceback" not in done.stderr
    assert hook.titles() == ["Acme at 2024-12-31: run failed"]
    assert not list(home.rglob("prefect.db"))


def test_a_test_alert_reports_each_destination(tmp_path):
    with webhook() as hook:
        book = triangle_book(tmp_path / "book", "Acme", f'[alerts]\nurls = ["{hook.url}", "env:NOT_SET"]')
        done = command("test-alert", book, env=environment(tmp_path / "prefect"))
    assert (done.returncode, hook.titles()) == (1, ["Acme: test alert"])
    assert "Delivered to url 1 (json://)." in done.stderr
    assert "env:NOT_SET was not delivered" in done.stderr
    assert SECRET not in done.stderr


def test_a_trigger_with_nobody_serving_says_what_to_do(tmp_path):
    done = command("trigger", triangle_book(tmp_path / "book", "Acme"), env=environment(tmp_path / "prefect"))
    assert done.returncode == 1
    assert "Nothing is serving" in done.stderr


def test_an_address_that_others_can_reach_needs_a_login(tmp_path):
    book = triangle_book(tmp_path / "book", "Acme")
    done = command("serve", book, "--host", "0.0.0.0", "--port", 0, env=environment(tmp_path / "prefect"))
    assert done.returncode == 2
    assert "PREFECT_SERVER_API_AUTH_STRING" in done.stderr


CHOKES = """
from reserveflow.cli import main
from reserveflow.engine.cache import Cache
Cache.fetch = lambda *args, **kwargs: int("CLAIM-" + "7731")
main()
"""


def test_a_row_that_a_library_quotes_reaches_the_terminal_and_not_prefects_database(tmp_path, new_home):
    home, book = new_home(), triangle_book(tmp_path / "book", "Acme")
    line = [sys.executable, "-c", CHOKES, "run", book]
    done = subprocess.run(line, env=environment(home), capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1 and "CLAIM-7731" in done.stderr
    assert files_holding("An unforeseen ValueError", home) and not files_holding("CLAIM-7731", home)
