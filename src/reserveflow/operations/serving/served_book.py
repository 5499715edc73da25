"""Keeps one served book's deployments true to its `book.toml`, and starts the runs that it is owed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.states import Crashed

from reserveflow.alerts.delivery import destinations
from reserveflow.book.load import load_book
from reserveflow.book.settings import Settings
from reserveflow.errors import BookError
from reserveflow.operations.flow_run.body import Close
from reserveflow.operations.flow_run.definitions import data_check, quarterly_run
from reserveflow.operations.serving.agenda import Agenda, quarter_before
from reserveflow.operations.serving.deployments import (
    MISSED,
    RETRIED,
    STAMP,
    WATCHED,
    describe,
    due_runs,
    is_scheduled,
    mark_reported,
    start_run,
)

UNDER_WAY = ["PENDING", "RUNNING", "CANCELLING"]
# Time for the server's own scheduler to have made a run that is due.
GRACE = timedelta(seconds=5)

Register = Callable[[RunnerDeployment], UUID]


@dataclass
class ServedBook:
    """`register` applies a deployment and gives its id."""

    book: Path
    out: Path
    settings: Settings
    say: Callable[[str], None]
    register: Register
    runs: UUID = field(init=False)
    checks: UUID = field(init=False)
    _started: datetime = field(default_factory=lambda: datetime.now(UTC))
    _caught_up: set[date] = field(default_factory=set)
    _retried: dict[date, str] = field(default_factory=dict)
    _stamp: str = ""
    _complaint: str = ""

    def deploy(self, work_pool: str | None = None) -> None:
        client, ids = get_client(sync_client=True), []
        for flow in (quarterly_run, data_check):
            deployment = describe(flow, self.book, self.out, self.settings, work_pool)
            ids.append(self.register(deployment))
            if not deployment.schedules:  # Prefect would keep the old one
                for old in client.read_deployment_schedules(ids[-1]):
                    client.delete_deployment_schedule(ids[-1], old.id)
        self.runs, self.checks = ids
        schedule = self.settings.schedule
        self.say(
            f"{self.settings.name}: runs at '{schedule.run_cron(self.settings.year_end_month)}', "
            f"checks at '{schedule.check_cron}' ({schedule.timezone})."
        )
        for to in destinations(self.settings.alerts) if not work_pool else ():
            if not to.url:
                self.say(f"Warning: alerts to {to.label} cannot be sent, since that environment variable is not set.")

    def recover(self) -> None:
        """Clears up after the last serving process. Call it before any run is taken up."""
        client = get_client(sync_client=True)
        for deployment in (self.runs, self.checks):
            for orphan in (run for run in due_runs(deployment, UNDER_WAY) if not run.work_pool_name):
                client.set_flow_run_state(orphan.id, Crashed(message="The serving process ended."), force=True)
            # Of the times that passed meanwhile, only the last check and each quarter's last run are worth making.
            kept: set[date | None] = set()
            for late in due_runs(deployment, ["SCHEDULED"]):
                if late.auto_scheduled or MISSED in late.tags:
                    quarter = self._quarter(late) if deployment == self.runs else None
                    if quarter in kept:
                        client.delete_flow_run(late.id)
                    kept.add(quarter)

    def report_lost_runs(self) -> None:
        """Alerts for the runs that died or could not read the book. Only this process has its last good settings."""
        for deployment in (self.runs, self.checks):
            for run in due_runs(deployment, ["CRASHED", "FAILED"], tag=WATCHED):
                assert run.state
                mark_reported(run)
                close = Close.of_run(run, self.settings, check_only=deployment == self.checks)
                close.name_run()
                if run.state.is_crashed():
                    close.crashed()
                else:
                    close.failed(BookError(run.state.message), str(run.labels.get(STAMP, "")))

    def tend(self) -> None:
        self._reread()
        agenda, now = Agenda(self.out), datetime.now(UTC)
        deployment = get_client(sync_client=True).read_deployment(self.runs)
        agenda.follow_schedule(now, not deployment.paused and any(each.active for each in deployment.schedules))
        for tick in agenda.missed(self.settings, now - GRACE):
            self._catch_up(tick)
        if agenda.waiting():
            # The same on two looks in a row, so that a file is not read while it is being copied in.
            before, self._stamp = self._stamp, agenda.stamp(self.book)
            if before == self._stamp and not due_runs(self.runs, ["SCHEDULED", *UNDER_WAY]):
                for as_of in agenda.untried(self._stamp):
                    self._retry(as_of)

    def _retry(self, as_of: date) -> None:
        if self._retried.get(as_of) != self._stamp:  # a retry that crashes must not be made again and again
            start_run(self.runs, RETRIED, as_of=as_of)
            self._retried[as_of] = self._stamp
            self.say(f"{self.settings.name}: the book has changed, so {as_of} is tried again.")

    def _catch_up(self, tick: datetime) -> None:
        quarter = quarter_before(tick, self.settings)
        if quarter in self._caught_up:
            return
        # A run that crashed or was cancelled under this process is not forced on the user again until a restart.
        made = [*due_runs(self.runs, ["SCHEDULED", *UNDER_WAY]), *due_runs(self.runs, ended_since=self._started)]
        if not any(is_scheduled(run) and self._quarter(run) == quarter for run in made):
            start_run(self.runs, MISSED, at=tick)
            self.say(f"{self.settings.name}: the run for {quarter} was missed, and starts now.")
        self._caught_up.add(quarter)

    def _quarter(self, run: FlowRun) -> date:
        assert run.expected_start_time
        return quarter_before(run.expected_start_time, self.settings)

    def _reread(self) -> None:
        try:
            settings = load_book(self.book).settings
        except (BookError, OSError) as error:
            if str(error) != self._complaint:
                self.say(f"Warning: {error}\nIts runs will fail, and alert, until that is corrected.")
            self._complaint = str(error)
            return
        before, self.settings, self._complaint = self.settings, settings, ""
        if (settings.schedule, settings.year_end_month) != (before.schedule, before.year_end_month):
            try:
                self.deploy()
            except Exception:
                self.settings = before  # so that the next look tries again
                raise
