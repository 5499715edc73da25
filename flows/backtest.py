"""The backtest: value the book at past dates as a run would have, and score each estimate against later payments."""

import json
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from reserveflow.backtest.dates import past_dates
from reserveflow.backtest.hindsight import CHOICES_KEPT, GAP_SCORED, set_aside, settings_at
from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.findings import Finding, Note
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.flows.standards import measure_standards
from reserveflow.flows.valuation import Valuation, value_book
from reserveflow.runs.folder import Folder, has_errors
from reserveflow.runs.store import Store
from reserveflow.system import rename
from reserveflow.tables.backtest import BACKTEST_SUMMARY
from reserveflow.tables.data import FINDINGS, NOTES, TRIANGLES
from reserveflow.tasks.backtest import (
    backtest_report,
    end_of_activity,
    known_extracts,
    later_outcomes,
    score_losses,
    score_ulae,
)
from reserveflow.tasks.history import claim_history


@dataclass(frozen=True)
class Backtest:
    """A blocked backtest has only `findings`. `summary` holds the rows of `backtest_summary`."""

    as_of: date
    findings: Sequence[Finding]
    dates: Sequence[date] = ()
    folder: Path | None = None
    summary: Sequence[dict[str, Any]] = ()

    def as_json(self) -> dict[str, Any]:
        severities = [finding.severity for finding in self.findings]
        return {
            "status": "ok" if self.folder else "blocked",
            "as_of": self.as_of.isoformat(),
            "dates": [day.isoformat() for day in self.dates],
            "backtest_dir": self.folder and str(self.folder),
            "findings": {severity: severities.count(severity) for severity in ("error", "warning")},
            "summary": [{key: x if x == x else None for key, x in row.items()} for row in self.summary],
        }


def backtest_book(run: Runner, book: Book, out: Path, asked: Sequence[date] = (), years: int = 5) -> Backtest:
    with Store(out).in_use():
        ingested = read_extracts(run, book)
        check_extracts(run, book, ingested, None)
        if has_errors(run.results):
            return Backtest(book.as_of, _findings(run.results))
        history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
        if not history.has(TRIANGLES):
            raise ReserveflowError("There is nothing to backtest: the book has neither claims nor triangles.")
        study = measure_standards(run, book, ingested, history)
        dates = past_dates(book.calendar, history.table(TRIANGLES)["origin"].min(), asked, years)

        scored, notes = [], [GAP_SCORED] if book.calendar.data_through else []
        for day in dates:
            with run.what_if(f"Value and score {day}"):
                valuation, unused = value_as_known(run, book, ingested, day)
                scored += _score(run, book, ingested, history, study, valuation, day)
            notes += unused
        results = run(backtest_report, scored, notes, book.settings.name, book.calendar, book.settings.report)
        if not results.has(BACKTEST_SUMMARY):
            messages = [row["message"] for table in (FINDINGS, NOTES) for row in results.rows(table)]
            causes = [message for message in messages if message != CHOICES_KEPT.message]
            raise ReserveflowError(
                "\n  ".join(["No estimate could be scored at any date.", *causes[:3], *causes[3:][-3:]])
            )
        record = {
            "name": book.settings.name,
            "as_of": book.as_of,
            "dates": dates,
            "book": book.kept,
            "extracts": ingested.digest,
        }
        folder = _keep(results, record, out, book.as_of)
        summary = results.table(BACKTEST_SUMMARY).to_dict("records")
        return Backtest(book.as_of, _findings([results]), dates, folder, summary)


def value_as_known(run: Runner, book: Book, ingested: Folder, day: date) -> tuple[Valuation, list[Note]]:
    """The valuation at a past date from what was known then, and notes on what was set aside."""
    with_study = _study_was_over(run, book, ingested, day)
    given, removed = settings_at(book.given, with_study=with_study)
    known = run(known_extracts, ingested, day, with_study)
    valuation = value_book(run, book_from(given, book.folder, day), known, gross_only=True)
    return valuation, set_aside(day, removed, ingested.names(), with_study=with_study)


def _study_was_over(run: Runner, book: Book, ingested: Folder, day: date) -> bool:
    studies = [book.study.book, *book.study.segments.values()]
    ends = [study.end for study in studies if study.end]
    if not ends and ingested.has("_activity"):
        ends = [row["day"] for row in run(end_of_activity, ingested, book.calendar).rows("_last_activity")]
    # Standards given by hand carry no date but that of their cost level.
    ends = ends or [study.cost_date for study in studies if study.cost_date]
    return bool(ends) and max(ends) <= day


def _score(
    run: Runner, book: Book, ingested: Folder, history: Folder, study: Folder, valuation: Valuation, day: date
) -> list[Folder]:
    reported_only = [segment for segment in valuation.ulae if book.ulae[segment].basis == "reported"]
    later = run(later_outcomes, ingested, history, study, book.at(day).calendar, book.calendar, reported_only)
    shared = {"later": later, "history": history, "then": book.at(day).calendar, "now": book.calendar}
    losses = {
        segment: {"valued": folder, "to_age_months": book.loss[segment].to_age_months, **shared}
        for segment, folder in valuation.losses.items()
    }
    ulae = {segment: {"valued": folder, "study": study, **shared} for segment, folder in valuation.ulae.items()}
    return [*run.by_segment(score_losses, losses).values(), *run.by_segment(score_ulae, ulae).values()]


def _findings(folders: Sequence[Folder]) -> list[Finding]:
    return [Finding(**row) for folder in folders for row in folder.rows(FINDINGS)]


def _keep(results: Folder, record: dict[str, Any], out: Path, as_of: date) -> Path:
    """A folder under `backtests/` that appears whole or not at all. It has no manifest, so it is no run."""
    name = f"{as_of}_{datetime.now(UTC):%Y%m%dT%H%M%SZ}_{uuid.uuid4().hex[:6]}"
    target = out / "backtests" / name
    with Store(out).draft() as draft:
        shutil.copytree(results.path, draft.folder / "tables")
        rename(draft.folder / "tables" / "report.html", draft.folder / "report.html")
        (draft.folder / "backtest.json").write_text(json.dumps(record, indent=2, default=str), encoding="utf-8")
        target.parent.mkdir(exist_ok=True)
        return rename(draft.folder, target)
