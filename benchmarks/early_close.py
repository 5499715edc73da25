"""A close on extracts that end a month early, against the full close, on ten simulated books.

    python benchmarks/early_close.py [--claims 30000] [--seed 1]

The books take turns at the four quarter ends. Their premium is by whole quarters, so it reaches the valuation date.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.book.load import load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.close import compute_tables
from reserveflow.flows.extracts import read_inputs
from reserveflow.periods import month_end, month_of
from reserveflow.runs.folder import has_errors
from reserveflow.runs.tables import selected_totals
from reserveflow.simulate import Simulation


def totals(folder: Path, data_through: date | None) -> pd.Series:
    run, book = Runner(Cache(folder / "cache")), load_book(folder, None, data_through)
    ingested, inputs = read_inputs(run, book)
    tables = compute_tables(run, book, inputs, ingested, None)
    assert not has_errors([tables]), tables.rows("findings", severity="error")
    return pd.Series(selected_totals(tables))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--claims", type=int, default=30_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments, gaps = parser.parse_args(), {}
    for number in range(10):
        seed, as_of = 100 * arguments.seed + number, month_end(month_of(date(2025, 3, 31)) + 3 * (number % 4))
        with tempfile.TemporaryDirectory() as name:
            folder = Simulation(arguments.claims, seed, as_of, reinsured=True).write_book(name)
            gaps[seed, as_of] = totals(folder, month_end(month_of(as_of) - 1)) / totals(folder, None) - 1
    table = pd.DataFrame(gaps).T
    summary = pd.DataFrame({"mean": table.mean(), "mean absolute": table.abs().mean(), "worst": table.abs().max()}).T
    print(table.to_string(float_format="{:.2%}".format), summary.to_string(float_format="{:.2%}".format), sep="\n\n")


if __name__ == "__main__":
    main()
