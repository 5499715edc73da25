"""The run that this one is compared with."""

from dataclasses import dataclass
from typing import Self

from reserveflow.book.book import Book
from reserveflow.book.load import book_of_run
from reserveflow.findings import Finding
from reserveflow.runs.run import Run
from reserveflow.runs.store import Store, prior_run


@dataclass(frozen=True)
class Prior:
    run: Run
    book: Book

    @classmethod
    def of(cls, run: Run) -> Self:
        return cls(run, book_of_run(run))


def find_prior(store: Store, book: Book) -> tuple[Prior | None, list[Finding]]:
    runs, faults = store.survey()
    said = [Finding("warning", "runs", "unreadable_run", f"{fault} It is not used as a prior run.") for fault in faults]
    run = prior_run(runs, book.as_of)
    if run is None:
        return None, said
    if damage := run.damage(("tables", "inputs")):
        message = f"The prior run {run.path.name} is damaged ({'; '.join(damage)}), so nothing is compared with it."
        return None, [*said, Finding("warning", "runs", "damaged_prior_run", f"{message} Restore it from a backup.")]
    if run.manifest.name != book.settings.name:
        message = f"The prior run {run.path.name} is of a book named {run.manifest.name!r}."
        said.append(Finding("warning", "runs", "prior_run_renamed", f"{message} Give each book its own --out folder."))
    return Prior.of(run), said
