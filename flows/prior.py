"""The run that this one is compared with."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.findings import Finding
from reserveflow.ingest.toml_text import toml_value
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder
from reserveflow.runs.lineage import earlier_names, prior_run
from reserveflow.runs.run import Run
from reserveflow.runs.signoffs import LostSignoff
from reserveflow.runs.store import Store
from reserveflow.tasks.publish import run_remarks

BASIS_KEYS = ("origin_basis", "policy_months", "policy_starts")
CALENDAR_KEYS = ("format", "name", "year_end_month", "origin_grain", "first_origin", "data_through", *BASIS_KEYS)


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


@dataclass(frozen=True)
class OwnRuns:
    """A book's stored runs, and the sign-offs beside them that find no run."""

    runs: list[Run]
    lost: list[LostSignoff]


def own_runs(run: Runner, store: Store, book: Book, ingested: Folder) -> OwnRuns:
    """Those of any other book that shares the folder are left out."""
    runs, faults = store.survey()
    findings = [_warning("unreadable_run", f"{fault} It is not used as a prior run.") for fault in faults]
    name = book.settings.name
    names = {name, *book.settings.former_names}
    in_own_folder = store.out.resolve().is_relative_to(book.folder)
    renamed = earlier_names(runs, name, ingested) - names if in_own_folder else set()
    own = [each for each in runs if each.manifest.name in names | renamed]

    prior = prior_run(own, book.calendar)
    if prior and prior.manifest.name in renamed:
        message = (
            f"The prior run {prior.path.name} is of a book named {prior.manifest.name!r}. It is taken as this book's, "
            "since it is in this book's folder and holds the same history. If it is not, give --out another folder."
        )
        findings.append(_warning("prior_run_renamed", message))
    elif not prior and (other := prior_run(runs, book.calendar)):
        message = (
            f"This book has no prior run: {other.path.name} is of a book named {other.manifest.name!r}, and is not "
            f"used. If this book was renamed, add former_names = [{toml_value(other.manifest.name)}] to book.toml."
        )
        findings.append(_warning("run_of_another_book", message))
    if findings:
        run(run_remarks, findings)
    return OwnRuns(own, store.lost_signoffs(runs))


def find_prior(run: Runner, book: Book, own: OwnRuns) -> Prior | None:
    found, findings = prior_run(own.runs, book.calendar), []
    for lost in own.lost:
        if lost.as_of and not (found.as_of if found else lost.as_of) <= lost.as_of < book.as_of:
            continue
        message = str(lost)
        if lost.as_of and found and (found.as_of < lost.as_of or not found.signoffs()):
            message += f" {found.path.name} does not take its place as the prior run, unless you name it with --prior."
            found = None
        findings.append(_warning("signed_run_missing", message))
    if found and (fault := found.unusable(("tables", "inputs"))):
        message = f"Nothing is compared with the prior run, because {found.path.name} {fault}"
        found, findings = None, [*findings, _warning("damaged_prior_run", message)]
    if findings:
        run(run_remarks, findings)
    return Prior.of(found, run.cache.root) if found else None


def named_prior(run: Runner, book: Book, path: Path) -> Prior:
    found = Run.open(path)
    if not found.has_reserves:
        raise BookError(f"--prior {path} set no reserve, so there is nothing to compare with. Name a finished run.")
    if found.as_of > book.as_of:
        raise BookError(f"--prior {path} is of {found.as_of}, after the valuation date {book.as_of}. Name another.")
    if fault := found.unusable(("tables", "inputs")):
        raise BookError(f"--prior {path} {fault}")
    return Prior.of(found, run.cache.root)


def _warning(rule: str, message: str) -> Finding:
    return Finding("warning", "runs", rule, message)
