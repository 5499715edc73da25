"""A book's two deployments on the Prefect server, and the runs made from them."""

import hashlib
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowFilterName, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Schedule
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from reserveflow.book.settings import Settings
from reserveflow.errors import BookError
from reserveflow.operations.environment import PRIVATE
from reserveflow.system import PROCESS_SETTINGS

RUN_FLOW, CHECK_FLOW = "reserveflow-run", "reserveflow-check"
# Labels, from which `trigger` learns how a run ended.
EXIT_STATUS, RUN_DIR = "reserveflow.exit-status", "reserveflow.run-dir"
STAMP = "reserveflow.stamp"  # of a book that could not be read
# Tags, which say why a run was started.
MISSED, RETRIED, TRIGGERED, AFTER_FAILURE = "missed", "extracts-changed", "triggered", "after-failure"
# A tag: the process that started this run will alert if the run cannot. It is taken off once the end is reported.
WATCHED = "watched"


def tagged_number(flow_run: FlowRun, name: str) -> float | None:
    """Of a tag like `try-2`."""
    return next((float(found[1]) for tag in flow_run.tags if (found := re.fullmatch(rf"{name}-([\d.]+)", tag))), None)


def mark_reported(flow_run: FlowRun) -> None:
    get_client(sync_client=True).update_flow_run(flow_run.id, tags=set(flow_run.tags) - {WATCHED})


def is_scheduled(flow_run: FlowRun) -> bool:
    """Whether it was set for a time, by the schedule or by hand, and not for a chosen date or for right away."""
    if flow_run.parameters.get("as_of") or not (flow_run.expected_start_time and flow_run.created):
        return False
    for_another_time = abs(flow_run.expected_start_time - flow_run.created) > timedelta(minutes=1)
    return flow_run.auto_scheduled or MISSED in flow_run.tags or for_another_time


def _deployments(flow_name: str) -> list[DeploymentResponse]:
    client, of_flow = get_client(sync_client=True), FlowFilter(name=FlowFilterName(any_=[flow_name]))
    found: list[DeploymentResponse] = []
    while page := client.read_deployments(flow_filter=of_flow, offset=len(found)):
        found += page
    return found


def find_deployment(book: Path, check_only: bool) -> DeploymentResponse | None:
    deployments = _deployments(CHECK_FLOW if check_only else RUN_FLOW)
    return next((each for each in deployments if each.parameters.get("book") == str(book)), None)


def describe(
    flow: Flow[..., Any], book: Path, out: Path, settings: Settings, work_pool: str | None = None
) -> RunnerDeployment:
    schedule = settings.schedule
    cron = schedule.check_cron if flow.name == CHECK_FLOW else schedule.run_cron(settings.year_end_month)
    deployment = RunnerDeployment.from_flow(
        flow,
        _name(flow.name, book, settings),
        schedules=[] if cron == "off" else [prefect_cron(cron, schedule.timezone)],
        # The limit must be known before the book is read, since reading it may be what hangs.
        tags=[f"time-limit-{schedule.time_limit_minutes:g}", *([] if work_pool else [WATCHED])],
        parameters={"book": str(book), "out": str(out)},
        version=version("reserveflow"),
        # Or Prefect sends the server details of whatever git repository this was started in.
        version_type="prefect:simple",  # type: ignore[arg-type]
        work_pool_name=work_pool,
        job_variables={"env": PRIVATE | PROCESS_SETTINGS} if work_pool else None,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment.entrypoint = f"reserveflow.flows.quarter.{flow.fn.__name__}"  # the name that later releases keep
    deployment.work_pool_name = work_pool  # set even when None, which takes it out of an earlier pool
    return deployment


def prefect_cron(cron: str, timezone: str) -> Schedule:
    _, _, day, _, weekday = cron.split()
    if "#" not in weekday or day == "*":  # Prefect accepts both together, and then finds no date
        with suppress(ValueError):
            return Cron(cron, timezone=timezone, day_or=not (day.startswith("*") or weekday.startswith("*")))
    raise BookError(
        f"[schedule]: Prefect cannot follow {cron!r}. Name a day of the month, or L for its last day, "
        "or give * for the day and a weekday like MON#2 for the second Monday."
    )


def _name(flow_name: str, book: Path, settings: Settings) -> str:
    """A book keeps its deployment when renamed, and never takes over that of another book of its name."""
    books = {each.name: each.parameters.get("book") for each in _deployments(flow_name)}
    if own := [name for name, served in books.items() if served == str(book)]:
        return own[0]
    name = re.sub(r"\W+", "-", settings.name.lower()).strip("-") or "book"
    return f"{name}-{hashlib.sha256(str(book).encode()).hexdigest()[:6]}" if name in books else name


def start_run(deployment: UUID, *why: str, as_of: date | None = None, at: datetime | None = None) -> FlowRun:
    return get_client(sync_client=True).create_flow_run_from_deployment(
        deployment, parameters={"as_of": str(as_of)} if as_of else {}, state=Scheduled(scheduled_time=at), tags=why
    )


def due_runs(
    deployment: UUID, states: list[str] | None = None, ended_since: datetime | None = None, tag: str = ""
) -> list[FlowRun]:
    """Those whose time has come, latest first."""
    wanted = FlowRunFilter.model_validate(
        {
            "expected_start_time": {"before_": datetime.now(UTC)},
            "state": states and {"type": {"any_": states}},
            "end_time": ended_since and {"after_": ended_since},
            "tags": {"all_": [tag]} if tag else None,
        }
    )
    client, found = get_client(sync_client=True), list[FlowRun]()
    while page := client.read_flow_runs(
        deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment]}}),
        flow_run_filter=wanted,
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        offset=len(found),
    ):
        found += page
    return found
