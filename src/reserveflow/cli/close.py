"""`run` and `check`."""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

from reserveflow.cli.console import (
    AsOfOption,
    BookArgument,
    DirectOption,
    JsonOption,
    OutOption,
    clear_errors,
    open_book,
    out_folder,
    progress,
)
from reserveflow.cli.summary import finish

DataThroughOption = Annotated[
    str | None, typer.Option(metavar="DATE", help="For an early close: the day on which the extracts end.")
]
PriorOption = Annotated[
    Path | None, typer.Option(metavar="RUN", help="The run to compare with. Default: the last quarter's signed run.")
]


def run(
    book: BookArgument,
    as_of: AsOfOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    direct: DirectOption = False,
    data_through: DataThroughOption = None,
    prior: PriorOption = None,
) -> None:
    """Take a book from its extracts to reserves, a report and a workbook."""
    _close(book, as_of, out, as_json, direct, data_through, prior, check_only=False)


def check(
    book: BookArgument,
    as_of: AsOfOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    direct: DirectOption = False,
    data_through: DataThroughOption = None,
    prior: PriorOption = None,
) -> None:
    """Ingest and validate a book's extracts, and set no reserve."""
    _close(book, as_of, out, as_json, direct, data_through, prior, check_only=True)


def _close(
    path: Path,
    as_of: str | None,
    out: Path | None,
    as_json: bool,
    direct: bool,
    data_through: str | None,
    prior: Path | None,
    check_only: bool,
) -> NoReturn:
    with clear_errors(as_json):
        book = open_book(path, as_of, data_through)
        folder = out_folder(book, out)
        from reserveflow.operations.launch import launch

        with progress() as announce:
            outcome = launch(
                book, folder, check_only=check_only, direct=direct, announce=announce, path=path, prior=prior
            )
        finish(outcome, as_json)
