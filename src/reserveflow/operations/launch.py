"""Starts a run or a check from this process, through Prefect or directly, and alerts on how it ends."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from reserveflow.alerts.alerter import Alerter
from reserveflow.alerts.messages import Subject
from reserveflow.alerts.sentinel import crash_alert
from reserveflow.book.book import Book
from reserveflow.errors import ReserveflowError
from reserveflow.operations import server
from reserveflow.operations.environment import prepare_environment
from reserveflow.operations.serving.agenda import Agenda
from reserveflow.operations.signals import signals_honoured
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store

Announce = Callable[[str], None]


def launch(book: Book, out: Path, *, check_only: bool, direct: bool, announce: Announce) -> Outcome:
    """Unless `direct`, it is a flow on the configured server, or else on a serving one, or else on a temporary one."""
    alerter = Alerter(Subject(book.settings.name, book.as_of, check_only), book.settings.alerts, out, _warn)
    start = _directly if direct else _through_prefect
    with crash_alert(alerter):
        outcome = alerter.watching(lambda: start(book, out, check_only, announce))
    if outcome.status == "ok" and not check_only:
        with suppress(OSError):  # at worst, `serve` runs the quarter once more
            Agenda(out).closed(book.as_of)
    return outcome


def _warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def _directly(book: Book, out: Path, check_only: bool, announce: Announce) -> Outcome:
    from reserveflow.engine.runner import Runner
    from reserveflow.flows.close import close_quarter

    with signals_honoured():
        return close_quarter(Runner(Store(out).cache, announce), book, out, check_only=check_only)


def _through_prefect(book: Book, out: Path, check_only: bool, announce: Announce) -> Outcome:
    announce("Start Prefect")
    prepare_environment()
    with ExitStack() as stack:
        # Only Prefect can read its profiles, and a temporary server is too slow to start after importing it.
        serving = server.serving(out)
        temporary = (
            None if serving or os.environ.get("PREFECT_API_URL") else stack.enter_context(server.temporary_server())
        )
        from reserveflow.flows.quarter import data_check, quarterly_run
        from reserveflow.operations.flow_run.attended import Attended

        attended = Attended(book, out, announce, _warn)
        api = server.configured()
        if api and (problem := api.problem()):
            raise ReserveflowError(f"{problem} With --direct, no server is needed.")
        if not (api := api or next((api for api in serving if not api.problem()), None)):
            temporary = temporary or stack.enter_context(server.temporary_server())
            announce("Wait for the Prefect server")
            api = temporary.ready(" With --direct, no server is needed.")
        with api.in_use():
            return attended.run(data_check if check_only else quarterly_run)
