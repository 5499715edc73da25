"""The run that this one is compared with."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.engine.runner import Runner
from reserveflow.findings import Finding
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder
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


def find_prior(run: Runner, store: Store, book: Book) -> Prior | None:
    runs, faults = store.survey()
    findings = [_warning("unreadable_run", f"{fault} It is not used as a prior run.") for fault in faults]
    found = prior_run(runs, book.as_of)
    if found and (damage := found.damage(("tables", "inputs"))):
        message = f"The prior run {found.path.name} is damaged ({'; '.join(damage)}), so nothing is compared with it."
        findings.append(_warning("damaged_prior_run", f"{message} Restore it from a backup."))
        found = None
    if found and found.manifest.name != book.settings.name:
        message = f"The prior run {found.path.name} is of a book named {found.manifest.name!r}."
        findings.append(_warning("prior_run_renamed", f"{message} Give each book its own --out folder."))
    if findings:
        run(run_remarks, findings)
    return Prior.of(found, store.cache.root) if found else None


def _warning(rule: str, message: str) -> Finding:
    return Finding("warning", "runs", rule, message)
