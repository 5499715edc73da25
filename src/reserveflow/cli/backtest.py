"""`backtest`."""

from typing import TYPE_CHECKING, Annotated

import typer

from reserveflow.cli.console import (
    BookArgument,
    JsonOption,
    OutOption,
    clear_errors,
    open_book,
    out_folder,
    print_json,
    progress,
    say,
    show_table,
)

if TYPE_CHECKING:
    from reserveflow.flows.backtest import Backtest


def backtest(
    book: BookArgument,
    at: Annotated[
        list[str] | None, typer.Option("--at", metavar="DATE", help="A past valuation date. May be repeated.")
    ] = None,
    years: Annotated[int, typer.Option(min=1, help="Without --at: value the book in each of this many years.")] = 5,
    as_of: Annotated[
        str | None, typer.Option("--as-of", metavar="DATE", help="Read outcomes up to this date. Default: the book's.")
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    direct: Annotated[bool, typer.Option("--direct", hidden=True)] = False,  # as in `run`; a backtest is always direct
) -> None:
    """Value a book at past dates, and score each estimate against what came later."""
    with clear_errors(as_json):
        opened = open_book(book, as_of)
        folder = out_folder(opened, out)
        from reserveflow.book.load import parse_as_of
        from reserveflow.engine.runner import Runner
        from reserveflow.flows.backtest import backtest_book
        from reserveflow.runs.store import Store

        dates = [parse_as_of(text) for text in at or ()]
        with progress() as announce:
            result = backtest_book(Runner(Store(folder).cache, announce), opened, folder, dates, years)
        _show(result)
        if as_json:
            print_json(result.as_json())
        raise typer.Exit(0 if result.folder else 3)


def _show(result: "Backtest") -> None:
    say()
    if result.folder is None:
        for finding in result.findings:
            if finding.severity == "error":
                say(f"Error [{finding.rule}] {finding.file}: {finding.message}")
        say("The data is blocked, so nothing was scored. `reserveflow check` reports on it in full.")
        return
    formats = {"bias": "{:+.1%}", "median_error": "{:.1%}", "inside_90": "{:.0%}"}
    rows = [
        [row["kind"], row["estimate"], str(row["cases"])]
        + [form.format(row[name]) if row[name] == row[name] else "" for name, form in formats.items()]
        for row in sorted(result.summary, key=lambda row: (row["kind"], row["estimate"] != "selected"))
    ]
    show_table(("Kind", "Estimate", "Cases", "Bias", "Median error", "Inside 90% range"), rows, text_columns=2)
    if result.findings:
        say(f"\nSome cases could not be valued; the report has the findings ({len(result.findings)}).")
    say(f"\nReport: {result.folder / 'report.html'}")
