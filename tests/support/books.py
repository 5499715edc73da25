"""Small books for tests, and a way to run them in this process."""

from importlib.resources import files
from pathlib import Path
from textwrap import dedent

from reserveflow.book.load import load_book
from reserveflow.runs.store import Store


def example(name):
    return Path(str(files("reserveflow.data") / "examples" / name))


def write_book(folder, toml, **tables):
    """A book.toml (format and name are added) and a CSV file for each keyword."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "book.toml").write_text('format = 1\nname = "Test"\n' + dedent(toml), encoding="utf-8")
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(dedent(text).lstrip("\n"), encoding="utf-8")
    return folder


def runner(out):
    from reserveflow.engine.runner import Runner

    return Runner(Store(out).cache)


def run_book(folder, out, as_of=None, check_only=False, data_through=None, prior=None):
    """The whole close, as under `--direct`. Gives the `Run`; read a result with `.tables.table(name)`."""
    from reserveflow.flows.close import close_quarter
    from reserveflow.runs.run import Run

    book = load_book(folder, as_of, data_through)
    return Run.open(close_quarter(runner(out), book, out, check_only=check_only, prior_run=prior).run_dir)
