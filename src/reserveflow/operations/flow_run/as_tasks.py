"""The quarter close inside a Prefect flow run: its tasks, its name, its artifacts and its final state."""

from collections.abc import Callable
from contextlib import nullcontext
from datetime import date
from pathlib import Path

from prefect import State, get_client
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from reserveflow.alerts.delivery import Warn
from reserveflow.book.book import Book
from reserveflow.flows.close import close_quarter
from reserveflow.operations.flow_run.artifacts import show_in_ui
from reserveflow.operations.flow_run.cluster import connected
from reserveflow.operations.flow_run.runner import PrefectRunner
from reserveflow.operations.signals import signals_honoured
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store


def name_flow_run(book: str, as_of: date, check_only: bool) -> None:
    get_client(sync_client=True).set_flow_run_name(flow_run.id, f"{book} at {as_of}{' (check)' * check_only}")


def close_as_tasks(book: Book, out: Path, check_only: bool, announce: Callable[[str], None], warn: Warn) -> Outcome:
    address = None if check_only else book.settings.cluster.address
    with connected(address) if address else nullcontext() as cluster, signals_honoured():
        runner = PrefectRunner(Store(out).cache, announce, cluster=cluster)
        outcome = close_quarter(runner, book, out, check_only=check_only)
    try:
        show_in_ui(outcome, check_only)
    except Exception as error:  # the run folder is complete, and the UI only mirrors it
        warn(f"The results could not be shown in the Prefect UI ({type(error).__name__}).")
    return outcome


def final_state(outcome: Outcome) -> State:
    """Blocked is a kind of Failed, so that a team's automations notice it, with a name of its own."""
    if outcome.status == "ok":
        return Completed(message=f"Report: {outcome.report}")
    rules = dict.fromkeys(finding.rule for finding in outcome.findings if finding.severity == "error")
    return Failed(name="Blocked", message=f"Blocked by the data: {', '.join(rules)}. Report: {outcome.report}")
