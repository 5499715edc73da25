"""Ceded and net reserves against the true future, on simulated books with heavy-tailed claims.

    python benchmarks/net_accuracy.py WORK_FOLDER [--claims 40000] [--books 10] [--first-seed 201] [--methods ...]

Each book goes through the real stages from its CSV extracts. The truth is worked out here, from every claim's final
cost, without the product's treaty code. Seeds below 200 were used to choose the method's constants.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import csv

from reserveflow.book.load import book_from
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.net import read_occurrences, reserve_net
from reserveflow.flows.valuation import value_book
from reserveflow.simulate import Simulation, accounts, extracts
from reserveflow.simulate.claims import draw_claims
from reserveflow.simulate.payments import draw_transactions
from reserveflow.tables.net import CEDED_RESERVES, COMPANY_NET_PERCENTILES, NET_RESERVES

LAYERS = {"working layer": (100_000, 400_000), "high layer": (500_000, 1_500_000)}


def write_extracts(simulation: Simulation, folder: Path) -> dict[str, float]:
    """Writes the book's data, and gives what its accidents really go on to cost."""
    claims = draw_claims(simulation, range(simulation.claims), simulation.rng(4, 0))
    entries = draw_transactions(simulation, claims, simulation.rng(5, 0))
    if not folder.exists():
        folder.mkdir(parents=True)
        csv.write_csv(extracts.claims_table(simulation, claims), folder / "claims.csv")
        csv.write_csv(extracts.transactions_table(simulation, claims, entries), folder / "transactions.csv")
        accounts.exposure(simulation).to_csv(folder / "exposure.csv", index=False)
    happened, past = claims.accident <= simulation.valuation_day, entries.day <= simulation.valuation_day
    final, paid = (np.bincount(entries.claim, entries.paid * each, len(claims))[happened] / 100 for each in (1, past))
    truth = {"gross": (final - paid).sum()}
    for name, (retention, limit) in LAYERS.items():
        truth[name] = (np.clip(final - retention, 0, limit) - np.clip(paid - retention, 0, limit)).sum()
    return truth | {"net": truth["gross"] - sum(truth[name] for name in LAYERS)}


def score(simulation: Simulation, work: Path, methods: list[str]) -> list[dict[str, object]]:
    folder = work / f"book-{simulation.claims}-{simulation.seed}"
    truth, rows = write_extracts(simulation, folder), []
    inputs = {name: f"{name}.csv" for name in ("claims", "transactions", "exposure")}
    given = {"format": 1, "name": "Test", "as_of": simulation.as_of, "latest_premium": "full_period", "inputs": inputs}
    run, book = Runner(Cache(work / "cache")), book_from(given, folder)
    ingested = read_extracts(run, book)
    valuation = value_book(run, book, ingested)
    company = valuation.company
    for method in methods:
        common = {"kind": "excess", "start": "2000-01-01"} | ({} if method == "default" else {"method": method})
        treaties = [{"name": name, "retention": low, "limit": width, **common} for name, (low, width) in LAYERS.items()]
        reinsured = book_from(given | {"reinsurance": {"treaties": treaties}}, folder)
        net = reserve_net(run, reinsured, read_occurrences(run, reinsured, ingested, None), valuation, company)
        assert net
        estimates = dict(net.table(NET_RESERVES).query("kind == 'loss'")[["gross", "net"]].sum())
        estimates |= dict(net.table(CEDED_RESERVES).query("kind == 'loss'").groupby("treaty")["reserve"].sum())
        estimates["ceded"], truth["ceded"] = estimates["gross"] - estimates["net"], truth["gross"] - truth["net"]
        ranges = net.table(COMPANY_NET_PERCENTILES).query("kind == 'loss'").set_index("level")
        for name, true in truth.items():
            inside = ranges.at[5, name] <= true <= ranges.at[95, name] if name in ranges else np.nan
            figures = {"truth": true, "error": estimates[name] / true - 1, "inside": float(inside)}
            rows.append({"method": method, "reserve": name, "seed": simulation.seed, **figures})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--claims", type=int, default=40_000)
    parser.add_argument("--books", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=201)
    parser.add_argument("--methods", nargs="+", default=["default", "net_triangles", "ceded_ratio"])
    options = parser.parse_args()
    rows = []
    for seed in range(options.first_seed, options.first_seed + options.books):
        simulation = Simulation(claims=options.claims, seed=seed, large_share=0.02, case_error=0.5)
        rows += score(simulation, options.work.resolve(), options.methods)
    table = pd.DataFrame(rows).assign(absolute=lambda rows: rows["error"].abs())
    means = table.groupby(["method", "reserve"], sort=False)[["truth", "error", "absolute", "inside"]].mean()
    print("| method | reserve | mean truth | mean error | mean absolute error | inside the 90% range |")
    for (method, reserve), row in means.iterrows():
        inside = "" if np.isnan(row.inside) else f"{row.inside:.0%}"
        print(f"| {method} | {reserve} | {row.truth:,.0f} | {row.error:+.1%} | {row.absolute:.1%} | {inside} |")


if __name__ == "__main__":
    main()
