"""The commands, in the order that `--help` lists them."""

from typing import Annotated

import typer

from reserveflow.cli import alerts, backtest, close, diff, history, review, serve, start

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done, 1 failed, 2 wrong call or book.toml, 3 blocked by the data.",
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"reserveflow {version('reserveflow')}")
        raise typer.Exit


@app.callback()
def _reserveflow(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")] = False,
) -> None:
    """Close a quarter: claim extracts to cost standards, loss and ULAE reserves, a report and a workbook."""


for command in (
    start.demo,
    start.init,
    close.check,
    close.run,
    review.review,
    serve.serve,
    serve.trigger,
    history.runs,
    diff.diff,
    history.verify,
    history.finalize,
    history.slides,
    backtest.backtest,
    history.prune,
):
    app.command()(command)
app.command("test-alert")(alerts.send_test_alert)
