"""Starts a run or a check from this process, as a Prefect flow or directly, and alerts on how it ends."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from reserveflow.alerts.alerter import Alerter
from reserveflow.alerts.messages import Subject
from reserveflow.alerts.sentinel import crash_alert
from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.flows.close import close_quarter
from reserveflow.operations.environment import prepare_environment
from reserveflow.operations.serving.agenda import Agenda
from reserveflow.operations.signals import signals_honoured
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store


def launch(
    book: Book,
    out: Path,
    *,
    check_only: bool,
    direct: bool,
    announce: Callable[[str], None],
    path: Path | None = None,
    prior: Path | None = None,
) -> Outcome:
    """`path` is where the book was read, if not from the `book.toml` in its folder. A flow reads it there again."""
    alerter = Alerter(Subject(book.settings.name, book.as_of, check_only), book.settings.alerts, out)
    with crash_alert(alerter):
        if not direct:
            announce("Start Prefect")
            prepare_environment()
            from reserveflow.operations.flow_run.calling import call_flow

            return call_flow(path or book.folder, alerter, announce, book.settings.data_through, prior)
        with alerter.on_failure(), signals_honoured():
            runner = Runner(Store(out).cache, announce)
            outcome = close_quarter(runner, book, out, check_only=check_only, prior_run=prior)
        alerter.ended(outcome)
    if outcome.status == "ok" and not check_only:
        with suppress(OSError):  # at worst, `serve` runs the quarter once more
            Agenda(out).closed(book.as_of)
    return outcome
