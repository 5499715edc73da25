"""The default selected loss reserve against the true unpaid loss, at successive quarter ends of simulated books.

python benchmarks/quarter_ends.py [--claims 60000] [--seeds 5]
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.book.load import load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.runs.folder import stacked
from reserveflow.simulate import Simulation
from reserveflow.tasks.history import claim_history

QUARTER_ENDS = (date(2024, 9, 30), date(2024, 12, 31), date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30))


def errors(claims: int, seed: int) -> pd.DataFrame:
    """Reserve / truth − 1, by segment (and for the whole book) and quarter end."""
    simulation, found = Simulation(claims=claims, seed=seed, as_of=QUARTER_ENDS[-1]), {}
    with tempfile.TemporaryDirectory() as folder:
        simulation.write_book(Path(folder) / "book")
        run, latest = Runner(Cache(Path(folder) / "cache")), load_book(Path(folder) / "book")
        ingested = read_extracts(run, latest)
        for as_of in QUARTER_ENDS:
            book = latest.at(as_of)
            history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
            totals = stacked(reserve_losses(run, book, ingested, history).values(), "totals")
            assert totals is not None
            reserve = totals[totals["estimate"] == "selected"].set_index("segment")["reserve"]
            truth = simulation.truth(as_of).set_index("segment")["unpaid_loss"]
            found[as_of] = {**(reserve / truth - 1), "whole book": reserve.sum() / truth.sum() - 1}
    return pd.DataFrame(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--claims", type=int, default=60_000)
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    table = pd.concat(
        {seed: errors(given.claims, seed) for seed in range(1, given.seeds + 1)}, names=["seed", "segment"]
    )
    print(table.to_string(float_format="{:+.1%}".format))
    steps = table.diff(axis=1).iloc[:, 1:].abs().stack().groupby("segment")
    latest = table[QUARTER_ENDS[-1]].groupby("segment")
    summary = {
        "mean error at 30 September": latest.mean(),
        "largest": latest.agg(lambda each: max(each, key=abs)),
        "median change in a quarter": steps.median(),
        "largest change": steps.max(),
    }
    print(pd.DataFrame(summary).to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main()
