"""Storms in simulated books: whether past ones move the reserve, and how well a young one's ultimate is projected.

Each seed gives a calm book and its twins, which have the same ordinary claims and some storms in `property`. Every
storm has its own size, report lags, pace and case adequacy. In the odd seeds its claims have no occurrence_id.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from reserveflow.book.load import book_from, load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.valuation import value_book
from reserveflow.loss.estimate import LEVELS
from reserveflow.loss.ranges.distribution import lognormal_percentiles
from reserveflow.simulate import Simulation, Storm

AS_OF, SEGMENT, WEEKS = date(2025, 9, 30), "property", (2, 6, 13)


def storm(day: date, claims: int, named: bool, random: np.random.Generator) -> Storm:
    """From a third of a year's claims to twice as many."""
    year, varied = claims // 40, random.lognormal(0, [0.25, 0.25, 0.2, 0.1])
    severity, lag, duration, adequacy = varied * [1.5, 2.0, 1.3, 0.9]
    return Storm(
        day, int(year * random.uniform(1 / 3, 2)), f"S{day}" * named, SEGMENT, 2, severity, lag, duration, adequacy
    )


def valued(company: Simulation, *, left_in_too: bool = True) -> list[dict[str, float]]:
    """The segment's figures by default, and with its events left in the triangles."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        book = load_book(company.write_book(Path(folder) / "book"))
        run = Runner(Cache(Path(folder) / "cache"), segments={SEGMENT})
        ingested = read_extracts(run, book)
        left_in = book_from({**book.given, "loss": {"find_events": False}}, book.folder)
        for each in (book, left_in)[: 1 + left_in_too]:
            valuation = value_book(run, each, ingested, gross_only=True)
            losses, events = valuation.losses[SEGMENT], valuation.events
            origins, cells = losses.rows("loss_reserves", estimate="selected"), losses.rows("event_reserves")
            figures = {name: sum(row[name] for row in origins) for name in ("reserve", "ultimate")}
            figures["ulae"] = valuation.ulae[SEGMENT].one("totals", estimate="selected")["reserve"]
            figures["events"] = len(events.reserves.rows("events")) if events else 0
            if young := [row for row in cells if row["first_accident"].year == AS_OF.year]:
                paid, reserve, error = (sum(row[name] for row in young) for name in ("paid", "reserve", "std_error"))
                outcomes = dict(zip(LEVELS, paid + lognormal_percentiles(reserve, error), strict=True))
                figures |= {"event": paid + reserve, "low": outcomes[5], "high": outcomes[95]}
            found.append(figures)
    return found


def cost(company: Simulation) -> float:
    return float(company.truth().set_index("segment").loc[SEGMENT, ["paid", "unpaid_loss"]].sum())


def trial(claims: int, seed: int) -> tuple[dict[str, float], list[dict[str, float]]]:
    random, named = np.random.default_rng(seed), seed % 2 == 0
    calm = Simulation(claims=claims, seed=seed, as_of=AS_OF, large_share=0.01 * (seed % 3), growth=0.04 * (seed % 4))
    days = [
        date(year, 1, 1) + timedelta(int(random.integers(360))) for year in random.choice(range(2017, 2023), 2, False)
    ]
    stormy = replace(calm, storms=tuple(storm(day, claims, named, random) for day in sorted(days)))
    (without,), (apart, left_in) = valued(calm, left_in_too=False), valued(stormy)
    twins = {"false events": without["events"], "storms missed": 2 - apart["events"]}
    for name in ("reserve", "ulae"):
        twins |= {
            f"{name}, apart": apart[name] / without[name] - 1,
            f"{name}, left in": left_in[name] / without[name] - 1,
        }

    errors, has_earlier = [], seed % 4 < 2
    before, base = (stormy, left_in) if has_earlier else (calm, without)
    for weeks in WEEKS:
        after = replace(before, storms=(*before.storms, storm(AS_OF - timedelta(7 * weeks + 1), claims, named, random)))
        (ours, theirs), truth = valued(after), cost(after) - cost(before)
        errors.append(
            {
                "weeks": weeks,
                "earlier storms": has_earlier,
                "apart": ours.get("event", np.nan) / truth - 1,
                "left in": (theirs["ultimate"] - base["ultimate"]) / truth - 1,
                "inside": ours.get("low", np.nan) <= truth <= ours.get("high", np.nan),
            }
        )
    return twins, errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--claims", type=int, default=16_000)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(partial(trial, given.claims), range(given.first_seed, given.first_seed + given.seeds)))
    twins = pd.DataFrame([each for each, _ in trials])
    print(twins[["false events", "storms missed"]].sum().to_string())
    changes = twins.filter(like=",")
    summary = {"mean": changes.mean(), "mean size": changes.abs().mean(), "largest": changes.abs().max()}
    print("\nA book with past storms, against its calm twin")
    print(pd.DataFrame(summary).to_string(float_format="{:.1%}".format))

    errors = pd.DataFrame([row for _, rows in trials for row in rows])
    errors = errors.join(errors[["apart", "left in"]].abs().add_suffix(", size"))
    print(f"\nThe error of a young storm's ultimate; {errors['apart'].isna().sum()} were not found")
    for keys in (["weeks"], ["earlier storms", "weeks"]):
        means = errors.groupby(keys)[["apart", "apart, size", "left in", "left in, size", "inside"]].mean()
        print(means.to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main()
