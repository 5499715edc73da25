"""A command calls one of the two flows in its own process, and shows its stages as they begin."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import cast

from prefect import State, get_client, tags
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.events.worker import EventsWorker

from reserveflow.alerts.alerter import Alerter
from reserveflow.operations import server
from reserveflow.operations.flow_run.body import STAGES, Blocked
from reserveflow.operations.flow_run.definitions import data_check, quarterly_run
from reserveflow.operations.own_server import temporary_server
from reserveflow.operations.serving.deployments import WATCHED
from reserveflow.runs.manifest import Manifest
from reserveflow.runs.outcome import Outcome

RECORDING_SECONDS = 10


def call_flow(
    book: Path,
    alerter: Alerter,
    announce: Callable[[str], None],
    data_through: date | None = None,
    prior: Path | None = None,
) -> Outcome:
    """On the configured server, or else a serving one, or else a temporary one. The flow alerts once it has begun."""
    subject, out = alerter.subject, alerter.out
    flow = data_check if subject.check_only else quarterly_run
    with ExitStack() as stack:
        with alerter.on_failure():
            api = server.configured() or next((api for api in server.serving(out) if not api.problem()), None)
            stack.enter_context((api or stack.enter_context(temporary_server()).api).in_use())
            stack.callback(EventsWorker.drain_all, timeout=RECORDING_SECONDS)
            STAGES.setLevel(logging.INFO)
            STAGES.addHandler(handler := _Announcer(announce))
            stack.callback(STAGES.removeHandler, handler)
            with tags(WATCHED):
                given = str(book.absolute()), subject.as_of, str(out), data_through, prior and str(prior.absolute())
                state: State = flow(*given, return_state=True)
        try:
            outcome = cast(Outcome, state.result())
        except Blocked as blocked:
            outcome = blocked.outcome
        if not api:
            _wait_until_recorded(state, outcome)
        return outcome


class _Announcer(logging.Handler):
    def __init__(self, announce: Callable[[str], None]) -> None:
        super().__init__()
        self.announce = announce

    def emit(self, record: logging.LogRecord) -> None:
        self.announce(record.getMessage())


def _wait_until_recorded(state: State, outcome: Outcome) -> None:
    """A server records tasks from a queue, and drops what is still in it when it stops."""
    assert outcome.run_dir
    stages, client = len(Manifest.read(outcome.run_dir).timings), get_client(sync_client=True)
    of_run = FlowRunFilter.model_validate({"id": {"any_": [state.state_details.flow_run_id]}})
    finished = TaskRunFilter.model_validate({"state": {"type": {"any_": ["COMPLETED"]}}})
    recorded, deadline = 0, time.monotonic() + RECORDING_SECONDS
    while recorded < stages and time.monotonic() < deadline:
        if more := client.read_task_runs(flow_run_filter=of_run, task_run_filter=finished, offset=recorded):
            recorded, deadline = recorded + len(more), time.monotonic() + RECORDING_SECONDS
        else:
            time.sleep(0.1)
