"""Every ULAE method's error against the true future cost, on simulated books valued at 30 September.

    python benchmarks/ulae_accuracy.py [--claims 60000] [--seeds 5] [--csv FILE]

Each book goes through the real stages, from its CSV extracts: the standards are measured from its activity log and
the ratio methods use its selected loss reserve. Prints the tables of docs/accuracy.md.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import pandas as pd

from reserveflow.book.book import Book
from reserveflow.book.load import load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.valuation import Valuation, value_book
from reserveflow.simulate import Simulation
from reserveflow.standards.bands import Standards
from reserveflow.ulae.estimate import UlaeEstimate
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.from_tables import triangles_from
from reserveflow.ulae.methods.standard_cost import standard_cost
from reserveflow.ulae.tables import percentiles

BOOKS = {"steady": 0.0, "growing": 0.15, "shrinking": -0.15}
TARGETS = {"reported": 0.025, "total": 0.04}


def figures(estimate: UlaeEstimate) -> dict[str, float]:
    levels = percentiles(estimate)
    low, high = (math.nan, math.nan) if levels is None else levels[[4, 94]]
    return {"total": estimate.reserve, "reported": estimate.component("reported"), "low": low, "high": high}


def from_triangles(valuation: Valuation, book: Book, segment: str) -> dict[str, UlaeEstimate]:
    """The yearly grid as a book with no claim-level data would have it."""
    standards = Standards.from_table(valuation.study.table("standards", segment))
    both = triangles_from(valuation.history.table("triangles", segment), book.calendar)
    by_accident = {key: triangle for key, triangle in both.items() if key[0] == "accident"}
    return {
        f"standard_cost, {name}": standard_cost(
            UlaeData(book.calendar, standards, book.settings.ulae.inflation or 0.0, triangles=triangles)
        )
        for name, triangles in (("report-year triangles", both), ("accident-year triangles", by_accident))
    }


def score(simulation: Simulation) -> pd.DataFrame:
    """Each estimate beside the truth, by segment."""
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        book = load_book(simulation.write_book(Path(scratch) / "book"))
        run = Runner(Cache(Path(scratch) / "cache"))
        valuation = value_book(run, book, read_extracts(run, book))
        for segment, results in valuation.ulae.items():
            reserves = results.table("ulae_reserves").query("estimate != 'selected'")
            levels = results.table("percentiles").pivot(index="estimate", columns="level", values="reserve")
            for name, parts in reserves.groupby("estimate"):
                low, high = levels[[5.0, 95.0]].reindex([name]).iloc[0]
                reported = parts.loc[parts["component"] == "reported", "reserve"].sum()
                own = {"total": parts["reserve"].sum(), "reported": reported, "low": low, "high": high}
                rows.append({"segment": segment, "estimate": name, **own})
            for name, estimate in from_triangles(valuation, book, segment).items():
                rows.append({"segment": segment, "estimate": name, **figures(estimate)})
    truth = simulation.truth().rename(columns={"ulae_reported": "true_reported"})
    truth["true_total"] = truth["true_reported"] + truth["ulae_ibnr"]
    return pd.DataFrame(rows).merge(truth[["segment", "true_reported", "true_total"]])


def errors(scored: pd.DataFrame, part: str, by: list[str]) -> pd.Series:
    sums = scored.groupby(by, sort=False)[[part, f"true_{part}"]].sum()
    return sums[part] / sums[f"true_{part}"] - 1


def show(header: list[str], rows: list[list[str]]) -> None:
    print(*("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)), "", sep="\n")


def spread(values: pd.Series) -> str:
    return f"{values.mean():+.1%} ({values.min():+.1%} to {values.max():+.1%})"


def report(scored: pd.DataFrame) -> None:
    total = errors(scored, "total", ["estimate", "book", "seed"]).sort_index()
    by_segment = errors(scored, "total", ["estimate", "book", "seed", "segment"]).abs().groupby("estimate").mean()
    held = scored["true_total"].between(scored["low"], scored["high"]).groupby(scored["estimate"]).mean()
    rows = [
        [str(name), *(spread(total[name, book]) for book in BOOKS), f"{error:.1%}", f"{held[name]:.0%}"]
        for name, error in by_segment.sort_values().items()
    ]
    show(["estimate", *BOOKS, "mean absolute error of a segment", "inside the 90% range"], rows)

    own = scored[scored["estimate"] == "standard_cost"]
    parts = {part: errors(own, part, ["book", "seed"]) for part in TARGETS}
    rows = []
    for part, each in parts.items():
        within = f"{(each.abs() <= TARGETS[part]).sum()} of {len(each)} within {TARGETS[part]:.1%}"
        rows.append([part, *(spread(each[book]) for book in BOOKS), f"{each.abs().mean():.1%}", within])
    show(["standard_cost", *BOOKS, "mean absolute error of a book", "books"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--claims", type=int, default=60_000, help="claims in each book")
    parser.add_argument("--seeds", type=int, default=5, help="books of each kind")
    parser.add_argument("--csv", type=Path, help="also write every segment's figures here")
    arguments = parser.parse_args()
    books = []
    for name, growth in BOOKS.items():
        for seed in range(1, arguments.seeds + 1):
            print(f"{name}, seed {seed}", file=sys.stderr)
            books.append(
                score(Simulation(claims=arguments.claims, seed=seed, growth=growth)).assign(book=name, seed=seed)
            )
    scored = pd.concat(books, ignore_index=True)
    if arguments.csv:
        scored.to_csv(arguments.csv, index=False)
    report(scored)


if __name__ == "__main__":
    main()
