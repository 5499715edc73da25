"""How near the standards and their uses come to a simulated company's truth.

python benchmarks/standards_accuracy.py [--claims 60000] [--segments 3] [--seeds 8]
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.book.load import book_from, load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.standards import apply_standards, measure_standards
from reserveflow.flows.ulae import count_claims, reserve_ulae
from reserveflow.simulate import Simulation
from reserveflow.tasks.history import claim_history

NORMAL_90 = 1.645


def errors(claims: int, segments: int, seed: int, folder: Path) -> dict[str, float]:
    simulation = Simulation(claims=claims, segments=segments, seed=seed, as_of=date(2025, 9, 30), months_past=12)
    book, run = load_book(simulation.write_book(folder / "book")), Runner(Cache(folder / "cache"))
    ingested = read_extracts(run, book)
    history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
    study = measure_standards(run, book, ingested, history)
    ulae = reserve_ulae(run, book, count_claims(run, book, ingested, history), history, study, {})
    uses = apply_standards(run, book, ingested, history, study, ulae)

    true = simulation.true_standards().rename(columns={"fully_loaded": "true"}).drop(columns="claim_months")
    cells = study.table("standards").query("source == 'measured'").merge(true)
    classical = book.given | {"study": book.given["study"] | {"credibility": {"method": "limited_fluctuation"}}}
    other = measure_standards(run, book_from(classical, book.folder), ingested, history).table("standards")
    cells = cells.merge(other[["segment", "age_band"]].assign(classical=other["selected"]))
    miss = cells[["fully_loaded", "selected", "classical"]].sub(cells["true"], axis=0).abs()
    error = cells["claim_months"] @ miss / (cells["claim_months"] @ cells["true"])

    paid, year_end = (
        simulation.truth(day, by_origin=True).set_index(["segment", "origin"])["ulae_paid"]
        for day in (simulation.as_of, date(2024, 12, 31))
    )
    in_year = paid.sub(year_end, fill_value=0)
    schedule = uses.table("schedule_p").query("not prior").set_index(["segment", "origin"])
    misplaced = schedule[["paid_in_year", "paid_in_year_45_5"]].sub(in_year, axis=0).abs().sum() / 2 / in_year.sum()
    next_year = simulation.truth(date(2026, 9, 30))["ulae_paid"].sum() - paid.sum()
    return {
        "error of the standards as measured": error["fully_loaded"],
        "  after greatest accuracy": error["selected"],
        "  after limited fluctuation": error["classical"],
        "true standards within 1.645 standard errors": (miss["selected"] < NORMAL_90 * cells["std_error"]).mean(),
        "year's expense misplaced by the standards": misplaced["paid_in_year"],
        "year's expense misplaced by the 45/5 rule": misplaced["paid_in_year_45_5"],
        "error of next year's budget": abs(uses.table("budget")["cost"].sum() / next_year - 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--claims", type=int, default=60_000)
    parser.add_argument("--segments", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=8)
    options = parser.parse_args()
    rows = []
    for seed in range(1, options.seeds + 1):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(errors(options.claims, options.segments, seed, Path(folder)))
    for name, mean in pd.DataFrame(rows).mean().items():
        print(f"{name:<46}{mean:>7.1%}")


if __name__ == "__main__":
    main()
