"""The commands `serve` and `trigger`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from reserveflow.cli.console import (
    AsOfOption,
    BookArgument,
    JsonOption,
    OutOption,
    clear_errors,
    open_book,
    out_folder,
    progress,
    say,
)
from reserveflow.cli.summary import finish
from reserveflow.errors import BookError


def serve(
    books: Annotated[
        list[Path], typer.Argument(metavar="BOOK...", help="Folders with a book.toml.", show_default=False)
    ],
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The port of the server and its UI.")] = 4200,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but a loopback address needs PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Holds a book's runs; give one for each book. Default: BOOK/runs."),
    ] = None,
    work_pool: Annotated[
        str | None, typer.Option(metavar="NAME", help="Deploy to this Prefect work pool and exit.")
    ] = None,
    no_login: Annotated[
        bool, typer.Option("--no-login", help="Make up no login: anyone on this machine can then run code as you.")
    ] = False,
) -> None:
    """Run each book every quarter, check it daily, and take triggers, with the Prefect UI."""
    with clear_errors():
        from reserveflow.operations.environment import prepare_environment
        from reserveflow.operations.serving.book_files import book_address

        if out and len(out) != len(books):
            raise BookError("Give --out once for each book, in the same order, or not at all.")
        served = {}
        for number, path in enumerate(books):
            book = open_book(path)
            served[book_address(path)] = (out_folder(book, out[number] if out else None), book.settings)
        if len({folder for folder, _ in served.values()}) != len(books):
            raise BookError("Name each book once, and give each a folder of its own with --out.")
        prepare_environment()

        from reserveflow.operations.serving.serve import deploy_to_pool, serve_books

        if work_pool:
            deploy_to_pool(served, work_pool, say)
        else:
            serve_books(served, host, port, no_login, lambda text: say(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}"))


def trigger(book: BookArgument, as_of: AsOfOption = None, out: OutOption = None, as_json: JsonOption = False) -> None:
    """Start a run on the serving process and wait for it."""
    with clear_errors(as_json):
        from reserveflow.operations.environment import prepare_environment
        from reserveflow.operations.serving.book_files import book_address

        opened = open_book(book, as_of)
        prepare_environment()

        from reserveflow.operations.serving.trigger import trigger_run

        with progress() as announce:
            folder = out or opened.folder / "runs"
            outcome = trigger_run(book_address(book), folder, opened.as_of if as_of else None, announce)
        finish(outcome, as_json)
