"""The run that this one is compared with."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.engine.runner import Runner
from reserveflow.findings import Finding
from reserveflow.ingest.toml_text import toml_value
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder
from reserveflow.runs.lineage import earlier_names
from reserveflow.runs.run import Run
from reserveflow.runs.store import Store, prior_run
from reserveflow.tasks.publish import run_remarks

BASIS_KEYS = ("origin_basis", "policy_months", "policy_starts")
CALENDAR_KEYS = ("format", "name", "year_end_month", "origin_grain", "first_origin", *BASIS_KEYS)


@dataclass(frozen=True)
class Prior:
    run: Run
    calendar: Calendar
    inputs: Folder

    @classmethod
    def of(cls, run: Run, scratch: Path | None = None) -> Self:
        """Reads only the calendar of the run's book, so that it serves even if this release refuses the rest."""
        given = run.manifest.book
        keys = {key: given[key] for key in CALENDAR_KEYS if key in given}
        segments = given.get("segments", {})
        bases = {name: {key: own[key] for key in BASIS_KEYS if key in own} for name, own in segments.items()}
        book = book_from(keys | {"inputs": {}, "segments": bases}, run.path, run.as_of)
        return cls(run, book.calendar, replace(run.inputs, scratch=scratch))


def own_runs(run: Runner, store: Store, book: Book, ingested: Folder) -> list[Run]:
    """The book's stored runs. Those of any other book that shares the folder are left out."""
    runs, faults = store.survey()
    findings = [_warning("unreadable_run", f"{fault} It is not used as a prior run.") for fault in faults]
    name = book.settings.name
    names = {name, *book.settings.former_names}
    in_own_folder = store.out.resolve().is_relative_to(book.folder)
    renamed = earlier_names(runs, name, ingested) - names if in_own_folder else set()
    own = [each for each in runs if each.manifest.name in names | renamed]

    prior = prior_run(own, book.as_of)
    if prior and prior.manifest.name in renamed:
        message = (
            f"The prior run {prior.path.name} is of a book named {prior.manifest.name!r}. It is taken as this book's, "
            "since it is in this book's folder and holds the same history. If it is not, give --out another folder."
        )
        findings.append(_warning("prior_run_renamed", message))
    elif not prior and (other := prior_run(runs, book.as_of)):
        message = (
            f"This book has no prior run: {other.path.name} is of a book named {other.manifest.name!r}, and is not "
            f"used. If this book was renamed, add former_names = [{toml_value(other.manifest.name)}] to book.toml."
        )
        findings.append(_warning("run_of_another_book", message))
    if findings:
        run(run_remarks, findings)
    return own


def find_prior(run: Runner, book: Book, runs: list[Run]) -> Prior | None:
    found = prior_run(runs, book.as_of)
    if found and (fault := found.unusable(("tables", "inputs"))):
        message = f"Nothing is compared with the prior run, because {found.path.name} {fault}"
        run(run_remarks, [_warning("damaged_prior_run", message)])
        return None
    return Prior.of(found, run.cache.root) if found else None


def _warning(rule: str, message: str) -> Finding:
    return Finding("warning", "runs", rule, message)
