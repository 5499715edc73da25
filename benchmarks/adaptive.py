"""Scores the adaptive default and the reserves of single claims against futures that are known.

    python benchmarks/adaptive.py kinds       # eight kinds of simulated book, on seeds that no tuning has seen
    python benchmarks/adaptive.py varied      # the same kinds at any size, age and quarter end
    python benchmarks/adaptive.py friedland   # needs chainladder, for its samples
    python benchmarks/adaptive.py splice FOLDER   # with splice-claims.parquet and splice-transactions.parquet

An error is the reserve over what was later paid, less 1. Schedule P is scored by `schedule_p.py`.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterable
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from known_futures import KINDS, Valued, standard_book, varied_book

from reserveflow.book.load import book_from
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.loss.default.by_claim import CLAIMS
from reserveflow.loss.default.fit import fit_default
from reserveflow.loss.estimate import LEVELS
from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.adaptive import adaptive
from reserveflow.loss.methods.blend import blend
from reserveflow.tasks.history import claim_history
from reserveflow.triangles.triangle import Triangle

FIRST_HELD_OUT_SEED = 1000  # tune on those below it, with --first-seed


def scored(experience: Experience, unpaid: float) -> dict[str, float]:
    estimate = adaptive(experience)
    ends = np.interp([5, 95], LEVELS, estimate.percentiles) if estimate.percentiles is not None else [np.nan] * 2
    errors = {"adaptive": estimate.total / unpaid - 1, "blend": blend(experience).total / unpaid - 1}
    return errors | {"inside": ends[0] <= unpaid <= ends[1]}


def claim_scores(reserve: np.ndarray, case: np.ndarray, future: np.ndarray) -> dict[str, float]:
    """The open claims' errors, over those of their case reserves."""
    own, held = reserve - future, case - future
    return {"squared": (own @ own) / (held @ held), "absolute": np.abs(own).sum() / np.abs(held).sum()}


def by_claim(book: Valued) -> dict[str, float]:
    """The claims' own reserves, and the default as it would be without them."""
    default, detail = fit_default(book.experience), book.experience.claims
    assert default.claims and default.account and detail and detail.followed
    reserves, case = default.claims.reserves, detail.followed.steps.case[detail.followed.open_now]
    totals = {"claims": reserves.sum() + default.claims.late}
    totals["triangles"] = default.account["reserve"][-2 if CLAIMS in default.weights else -1]
    return claim_scores(reserves, case, book.future) | {name: each / book.unpaid - 1 for name, each in totals.items()}


def summary(rows: pd.DataFrame) -> pd.Series:
    figures = {"books": str(len(rows))}
    for name in [each for each in ("adaptive", "blend", "incurred_mack", "triangles", "claims") if each in rows]:
        figures |= {f"{name}: mean": f"{rows[name].mean():+.1%}", f"{name}: absolute": f"{rows[name].abs().mean():.1%}"}
    return pd.Series(figures | {"inside 90%": f"{rows['inside'].mean():.1%}"})


def show(rows: pd.DataFrame, *groups: str) -> None:
    parts = {f"{name}": summary(own) for group in groups for name, own in rows.groupby(group, sort=False)}
    print(pd.DataFrame(parts | {"all": summary(rows)}).T.to_string())
    squared, absolute = rows["squared"].median(), rows["absolute"].median()
    print(f"Open claims' errors over their case reserves', median book: squared {squared:.2f}, absolute {absolute:.2f}")


def simulated(make: Callable[[str, int], Valued], seeds: Iterable[int]) -> pd.DataFrame:
    rows = []
    for kind, book in ((kind, make(kind, seed)) for seed in seeds for kind in KINDS):
        years = len(book.experience.origins)
        about = {"kind": kind, "years": f"{years:2} years", "premium": "no " * (not book.experience.earned_premium)}
        about["premium"] += "premium"
        rows.append(about | scored(book.experience, book.unpaid) | by_claim(book))
    return pd.DataFrame(rows)


def friedland_books() -> dict[str, tuple[Experience, float]]:
    """Estimating Unpaid Claims Using Basic Techniques, chapter 7. Her loss ratios give the true ultimates."""
    package = find_spec("chainladder")
    assert package and package.origin, "pip install chainladder"
    books = {}
    for sample in ("uspp", "us_auto"):
        cells = pd.read_csv(Path(package.origin).parent / f"utils/data/friedland_{sample}.csv", encoding="utf-8-sig")
        cells["lag"] = cells["Calendar Year"] - cells["Accident Year"]
        for scenario, own in cells.groupby("Scenario", sort=False):
            triangles = {
                name: Triangle.from_rows(
                    own.pivot(index="Accident Year", columns="lag", values=column).to_numpy(), 1999
                )
                for name, column in (("paid", "Paid Claims"), ("incurred", "Reported Claims"))
            }
            premium = own.groupby("Accident Year")["Earned Premium"].last().to_numpy()
            ratios = [0.7] * 5 + [0.8, 0.85, 0.9, 0.95, 1] if "Claim" in scenario else [0.7] * 10
            private = 1e6 * 1.05 ** np.arange(10)  # the rest is commercial, at 80%
            unpaid = private @ ratios + 0.8 * (premium - private).sum() - triangles["paid"].latest.sum()
            by_origin = dict(zip(triangles["paid"].origins, premium, strict=True))
            books[f"{sample}: {scenario}"] = Experience(triangles, by_origin), unpaid
    return books


def splice(folder: Path) -> pd.DataFrame:
    """Through the stages of a run. The blend's error is that of a second valuation."""
    claims, entries = (pd.read_parquet(folder / f"splice-{name}.parquet") for name in ("claims", "transactions"))
    given = {"format": 1, "name": "SPLICE"}
    given["inputs"] = {name: f"splice-{name}.parquet" for name in ("claims", "transactions")}
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        run = Runner(Cache(Path(cache)))
        for as_of in (date(year, 12, 31) for year in (2015, 2017, 2019)):
            book, old = (
                book_from(given | {"loss": {"default": name}}, folder, as_of) for name in ("adaptive", "blend")
            )
            ingested = read_extracts(run, book)
            history = run(claim_history, ingested, book.calendar, None)
            losses, blended = (reserve_losses(run, each, ingested, history) for each in (book, old))
            later = entries[pd.to_datetime(entries["date"]).dt.date > as_of].groupby("claim_id")["paid"].sum()
            covered = claims[pd.to_datetime(claims["accident_date"]).dt.date <= as_of]
            for segment, own in covered.groupby("segment"):
                unpaid = later.reindex(own["claim_id"]).sum()
                totals, was = (each[segment].table("totals").set_index("estimate") for each in (losses, blended))
                levels = losses[segment].table("percentiles").query("estimate == 'selected'").set_index("level")
                listed = losses[segment].table("claim_reserves")
                future = later.reindex(listed["claim_id"]).fillna(0).to_numpy()
                reserves = {
                    "adaptive": totals.at["selected", "reserve"],
                    "blend": was.at["selected", "reserve"],
                    "incurred_mack": totals.at["incurred_mack", "reserve"],
                    "claims": losses[segment].table("claim_reserve_totals").at[0, "total"],
                }
                rows.append(
                    {"set": segment, "year": as_of.year}
                    | {name: reserve / unpaid - 1 for name, reserve in reserves.items()}
                    | {"inside": levels.at[5, "reserve"] <= unpaid <= levels.at[95, "reserve"]}
                    | claim_scores(listed["reserve"].to_numpy(), listed["case"].to_numpy(), future)
                )
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["kinds", "varied", "friedland", "splice"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    parser.add_argument("--seeds", type=int, default=30, help="books of each kind")
    parser.add_argument("--first-seed", type=int, default=FIRST_HELD_OUT_SEED)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    if given.part == "kinds":
        show(simulated(standard_book, seeds), "kind")
    elif given.part == "varied":
        show(simulated(varied_book, seeds).sort_values("years"), "years", "premium")
    elif given.part == "splice":
        show(splice(given.folder.resolve()), "year", "set")
    else:
        errors = pd.DataFrame({name: scored(*book) for name, book in friedland_books().items()}).T
        print(errors[["adaptive", "blend"]].astype(float).to_string(float_format="{:+.1%}".format))


if __name__ == "__main__":
    main()
