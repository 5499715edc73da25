"""`run` and `check`."""

from pathlib import Path
from typing import NoReturn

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


def run(
    book: BookArgument,
    as_of: AsOfOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    direct: DirectOption = False,
) -> None:
    """Take a book from its extracts to reserves, a report and a workbook."""
    _close(book, as_of, out, as_json, direct, check_only=False)


def check(
    book: BookArgument,
    as_of: AsOfOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    direct: DirectOption = False,
) -> None:
    """Ingest and validate a book's extracts, and set no reserve."""
    _close(book, as_of, out, as_json, direct, check_only=True)


def _close(path: Path, as_of: str | None, out: Path | None, as_json: bool, direct: bool, check_only: bool) -> NoReturn:
    with clear_errors(as_json):
        book = open_book(path, as_of)
        folder = out_folder(book, out)
        from reserveflow.operations.launch import launch

        with progress() as announce:
            outcome = launch(book, folder, check_only=check_only, direct=direct, announce=announce, path=path)
        finish(outcome, as_json)
