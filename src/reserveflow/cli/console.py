"""What the commands share: their options, and how they speak. Imports stay light, so that `--help` is instant."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reserveflow.errors import BookError, ReserveflowError
from reserveflow.progress import LOGGER, PROGRESS_VARIABLE

if TYPE_CHECKING:
    from reserveflow.book.book import Book

LOG_SECONDS = 10  # between the lines that a long stage adds to a log

BookArgument = Annotated[Path, typer.Argument(metavar="BOOK", help="A folder with a book.toml.", show_default=False)]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.", show_default=False)]
AsOfOption = Annotated[
    str | None,
    typer.Option("--as-of", metavar="DATE", help="The valuation date: a month end, or a quarter like 2026Q3."),
]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Holds the runs and the cache. Default: BOOK/runs.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON on standard output.")]
DirectOption = Annotated[bool, typer.Option("--direct", help="Run the same stages without a Prefect server.")]


def plain(text: str) -> str:
    """Text from a user's files, with no control character that a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, default=str, allow_nan=False), flush=True)


def money(amount: float | None) -> str:
    return "" if amount is None or amount != amount else f"{round(amount):,}"


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1, *, result: bool = False
) -> None:
    """The first columns are text, the rest numbers. A command's `result` goes to standard output."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if index < text_columns else "right")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    Console(stderr=not result, width=1000).print(table)  # wide, so that no figure or path is ever cut short


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Gives a function to call as each stage begins."""
    if os.environ.get(PROGRESS_VARIABLE) == "json":
        yield lambda title: print(json.dumps({"stage": title}), file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    status = console.status("") if console.is_terminal else None
    current, since, logged = "", time.perf_counter(), 0.0

    def announce(title: str) -> None:
        nonlocal current, since
        if title == current:
            return
        if status and current:
            console.print(Text(f"  {plain(current):<36}{time.perf_counter() - since:5.1f} s"))
        current, since = title, time.perf_counter()
        if status:
            status.update(Text(plain(title)))
        elif title:
            say(f"  {title}")

    class Details(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            nonlocal logged
            if status:
                status.update(Text(plain(f"{current}: {record.getMessage()}")))
            elif time.perf_counter() - max(since, logged) > LOG_SECONDS:
                logged = time.perf_counter()
                say(f"    {record.getMessage()}")

    if status:
        status.start()
    log, details = logging.getLogger(LOGGER), Details()
    log.setLevel(logging.DEBUG)
    log.propagate = False  # or Prefect's handler would print each line as well
    log.addHandler(details)
    try:
        yield announce
        announce("")
    finally:
        log.removeHandler(details)
        if status:
            status.stop()


@contextmanager
def clear_errors(as_json: bool = False) -> Iterator[None]:
    """Turns a failure into one message and its exit status."""
    try:
        yield
    except (typer.Exit, typer.Abort):
        raise
    except Exception as error:
        if os.environ.get("RESERVEFLOW_TRACEBACK"):
            raise
        if isinstance(error, ReserveflowError):
            message = str(error)
        elif isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":  # DuckDB's
            message = (
                "Memory ran out. Set RESERVEFLOW_MEMORY (like 1GB) to a quarter of what is free, "
                "and RESERVEFLOW_CORES=1, and run again. The stages that finished are kept."
            )
        elif isinstance(error, OSError):
            message = (
                f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}. Mend that and run again."
            )
        else:
            message = (
                f"{type(error).__name__}: {error}\n"
                "This was not foreseen. Set RESERVEFLOW_TRACEBACK=1 and run again for the details to report."
            )
        say(f"Error: {message}")
        if as_json:
            from reserveflow.runs.outcome import Outcome

            print_json(Outcome.failed("", None).as_json() | {"error": message})
        raise typer.Exit(getattr(error, "exit_status", 1)) from None


def open_book(path: Path, as_of: str | None = None, data_through: str | None = None) -> "Book":
    from reserveflow.book.load import load_book, parse_as_of

    return load_book(path, *(None if day is None else parse_as_of(day) for day in (as_of, data_through)))


def out_folder(book: "Book", out: Path | None) -> Path:
    folder = (out or book.folder / "runs").resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BookError(f"{folder} cannot hold the runs ({error.strerror}). Name another folder with --out.") from None
    return folder
