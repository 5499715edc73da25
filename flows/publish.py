"""The last stages: the report, the workbook and the run folder."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any, Literal

from reserveflow.book.book import Book
from reserveflow.book.compare import dotted
from reserveflow.engine.runner import Runner
from reserveflow.flows.prior import Prior
from reserveflow.periods import Calendar
from reserveflow.report.about import About
from reserveflow.report.settings import ReportSettings
from reserveflow.runs.access import Access
from reserveflow.runs.folder import Folder, has_errors
from reserveflow.runs.hashing import code_version, versions
from reserveflow.runs.manifest import InputFile, Manifest, PriorRun, Timing
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store
from reserveflow.runs.tables import selected_totals
from reserveflow.tables.data import FINDINGS
from reserveflow.tasks.report import report_and_workbook


def publish(
    run: Runner,
    store: Store,
    book: Book,
    inputs: list[InputFile],
    ingested: Folder,
    prior: Prior | None,
    tables: Folder,
    command: Literal["run", "check"],
    earlier: Folder | None = None,
) -> Outcome:
    status: Literal["ok", "blocked"] = "blocked" if has_errors([tables]) else "ok"
    reserved = status == "ok" and command == "run"
    about = about_run(
        book.settings.name, book.calendar, prior.run.as_of if prior else None, book.settings.report, book.kept
    )
    files = tuple((file.table, file.file, file.sha256) for file in inputs)
    about = replace(about, status=status, command=command, inputs=files, versions=versions())
    report = run(report_and_workbook, tables, about)
    severities = tables.table(FINDINGS)["severity"]
    manifest = Manifest(
        command=command,
        status=status,
        name=book.settings.name,
        as_of=book.as_of,
        created_at=datetime.now(UTC),
        totals=selected_totals(tables) if reserved else {"loss": None, "ulae": None},
        findings={severity: int((severities == severity).sum()) for severity in ("error", "warning")},
        prior=PriorRun.of(prior.run.path.name, prior.run.manifest) if prior else None,
        inputs=inputs,
        outputs={},
        book=book.kept,
        settings=book.settings.model_dump(mode="json", exclude={"alerts", "cluster"}) | {"as_of": book.as_of},
        first_seen=dict(book.first_seen),
        versions=versions(),
        code=code_version(),
        timings=[Timing(stage=d.stage, segment=d.segment, seconds=d.seconds, cached=d.cached) for d in run.done],
    )
    run.announce("Run folder")
    access = run.cache.access
    with store.draft() as draft:
        if reserved:
            draft.add("inputs/", ingested, access)
        if reserved and earlier and earlier.names():
            draft.add("earlier/", earlier, access)
        draft.add("tables/", tables, access)
        # A finished run's report and workbook name no claim. Any other report shows the rows that are at fault.
        draft.add("", report, Access("everyone") if reserved else access)
        return Outcome.of_run(draft.publish(manifest).path)


def about_run(
    name: str, calendar: Calendar, prior_as_of: date | None, settings: ReportSettings, keys: Mapping[str, Any]
) -> About:
    return About(
        name=name,
        as_of=calendar.as_of,
        year_end_month=calendar.year_end_month,
        origin_months=calendar.origin_months,
        basis=calendar.basis,
        segment_bases=calendar.segment_bases,
        data_through=calendar.data_through,
        prior_as_of=prior_as_of,
        settings=settings,
        assumptions=tuple(dotted(keys).items()),
    )
