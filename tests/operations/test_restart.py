"""`serve` is killed in a run, and comes back after a quarter's time has passed. Its server asks for a login."""

import json
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from reserveflow.operations.serving.agenda import Agenda
from reserveflow.operations.serving.book_files import readable_settings
from reserveflow.periods import last_quarter_end
from reserveflow.runs.store import Store
from support.operations import alive, environment, triangle_book, wait_for
from support.receivers import webhook
from support.served import serving

pytestmark = [pytest.mark.slow, pytest.mark.long]


def test_a_restart_reports_the_lost_run_and_makes_the_missed_one_once(tmp_path, new_home):
    env = environment(new_home(), PREFECT_SERVER_API_AUTH_STRING="close:quarter")
    # Daily, at the hour furthest from now, so that the schedule itself does not fire during the test.
    tick = (datetime.now(UTC) - timedelta(hours=12)).replace(minute=0, second=0, microsecond=0)
    with webhook() as hook:
        toml = f'[alerts]\nurls = ["{hook.url}"]\n[schedule]\ncron = "0 {tick.hour} * * *"\ncheck_cron = "off"'
        book = triangle_book(tmp_path / "book", "acme", toml)
        with serving([book], env, tmp_path / "first") as served:
            assert httpx.post(f"{served.url}/flows/filter", trust_env=False).status_code == 401
            assert served.runs("acme", "PENDING", "RUNNING") == []  # nothing is owed from before it was served
            served.start("acme")
            wait_for(lambda: list(book.glob("runs/cache/ingest*")), "the first stage")
            family = [served.process, *served.process.children(recursive=True)]
            for process in family:
                process.kill()
            wait_for(lambda: not any(map(alive, family)), "them to die")

        # As if it had been down since before the last of those times.
        agenda = book / "runs" / "operations" / "agenda.json"
        agenda.write_text(json.dumps({"since": (tick - timedelta(hours=1)).isoformat()}))
        quarter = last_quarter_end(tick.date())

        with serving([book], env, tmp_path / "second") as served:
            wait_for(lambda: len(served.runs("acme")) == 2, "the missed run")
            lost, missed = served.runs("acme")
        assert (lost["state_name"], missed["name"]) == ("Crashed", f"acme at {quarter}")
        assert hook.titles().count("acme at 2024-12-31: run crashed") == 1
        assert Agenda(book / "runs").missed(readable_settings(book), datetime.now(UTC)) == []
        assert [run.as_of for run in Store(book / "runs").runs()] == [quarter]


def test_told_otherwise_it_asks_for_no_login(tmp_path, new_home):
    book = triangle_book(tmp_path / "book", "acme", '[alerts]\nurls = ["env:NOT_SET"]\n[schedule]\ncheck_cron = "off"')
    with serving([book], environment(new_home()), tmp_path / "log", "--no-login") as served:
        assert httpx.post(f"{served.printed}/api/flows/filter", trust_env=False).status_code == 200
        assert "alerts to env:NOT_SET cannot be sent" in served.process.said()
