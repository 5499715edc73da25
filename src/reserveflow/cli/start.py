"""`init` and `demo`: the two ways to a first book."""

from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserveflow.cli.console import DirectOption, JsonOption, clear_errors, open_book, out_folder, progress, say
from reserveflow.cli.summary import finish
from reserveflow.errors import BookError

if TYPE_CHECKING:
    from reserveflow.book.book import Book

DEMO_MARK = ".reserveflow-demo"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new book's folder.", show_default=False)],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy an example instead, such as spalla or taylor-ashe.")
    ] = None,
    from_files: Annotated[
        bool, typer.Option("--from", help="Work out a book.toml from the files or folders that follow.")
    ] = False,
    extracts: Annotated[list[Path] | None, typer.Argument(metavar="[FILE...]", help="With --from: your files.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="With --from: ask nothing, and mark what is undecided.")] = False,
) -> None:
    """Write a book.toml for your own files, or a commented one with empty tables, or copy an example."""
    with clear_errors():
        if from_files != bool(extracts) or (from_files and example):
            raise BookError("Name your files after --from, and no --example: reserveflow init DIR --from FILE...")
        if folder.exists() and not folder.is_dir():
            raise BookError(f"{folder} is a file. Name a folder.")
        if (folder / "book.toml").exists():
            raise BookError(f"{folder} already has a book.toml, and nothing was changed. Name another folder.")
        if extracts:
            from reserveflow.cli.from_files import init_from

            raise typer.Exit(init_from(folder, extracts, yes=yes))
        contents = _example(example) if example is not None else _template()
        taken = [name for name in contents if (folder / name).exists()]
        if taken and example:
            raise BookError(f"{folder} already has {', '.join(taken)}, and nothing was changed. Name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if name not in taken:
                (folder / name).write_bytes(content)
        if taken:
            say(f"Kept your {', '.join(taken)}.")
        if "book.toml" not in contents:
            return say(f"Wrote {', '.join(contents)} in {folder}. Next: reserveflow init {folder} --from {folder}")
        steps = (
            f"reserveflow run {folder}" if example else f"edit {folder / 'book.toml'}, then reserveflow check {folder}"
        )
        say(f"Wrote a book in {folder}. Next: {steps}")


def _template() -> dict[str, bytes]:
    from reserveflow.ingest.tables import TABLES

    contents = {"book.toml": (files("reserveflow.data") / "template.toml").read_bytes()}
    for name, table in TABLES.items():
        contents[f"{name}.csv"] = (
            ",".join(n for n in table.names if n not in (table.either or ())[1:]) + "\n"
        ).encode()
    return contents


def _example(name: str) -> dict[str, bytes]:
    from reserveflow.options import unknown

    examples = {folder.name: folder for folder in (files("reserveflow.data") / "examples").iterdir() if folder.is_dir()}
    if name not in examples:
        raise BookError(unknown("example", name, examples).capitalize())
    return {file.name: file.read_bytes() for file in examples[name].iterdir() if file.is_file()}


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the book.")] = Path(
        "reserveflow-demo"
    ),
    claims: Annotated[int, typer.Option(min=1_000, help="How many claims to simulate.")] = 30_000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same book.")] = 1,
    as_json: JsonOption = False,
    direct: DirectOption = False,
) -> None:
    """Write a simulated claim-level book, and close two quarters with it."""
    with clear_errors(as_json):
        if folder.exists() and not (folder / DEMO_MARK).exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise BookError(f"{folder} is in use, and nothing was changed. Name a new or empty folder.")
        from reserveflow.operations.launch import launch
        from reserveflow.periods import month_end

        with progress() as announce:
            announce("Simulate a claim department")
            from reserveflow.simulate.demo import BOOKING, demo_company, judgments_toml
            from reserveflow.simulate.statement import statement_toml

            company = demo_company(claims, seed)
            with (company.write_book(folder) / "book.toml").open("a", encoding="utf-8") as settings:
                settings.write(judgments_toml(company, folder) + BOOKING + statement_toml(company))
            (folder / DEMO_MARK).touch()
            book = open_book(folder)
            out = out_folder(book, None)

            def dated(quarter: "Book", title: str) -> None:
                announce(f"{quarter.as_of}  {title}")

            for quarter in (book.at(month_end(book.calendar.month - 3)), book):
                outcome = launch(
                    quarter,
                    out,
                    check_only=False,
                    direct=direct,
                    announce=partial(dated, quarter),
                )
                if outcome.status != "ok":
                    break
        finish(outcome, as_json)
