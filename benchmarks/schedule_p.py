"""Scores the default estimate on real outcomes: total paid at ten years, from Schedule P upper triangles.

    python benchmarks/schedule_p.py schedule-p-1988-1997.csv

The file is the CAS Loss Reserve Database (Meyers and Shi), all lines stacked, with the columns LOB, GRCODE,
AccidentYear, DevelopmentLag, IncurLoss, CumPaidLoss, BulkLoss, EarnedPremNet, and Meyers200 for the triangles of
Meyers' monograph. Each set of triangles becomes one book and goes through `reserveflow run`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from reserveflow.backtest.scores import ks_distance

BOOK = """format = 1
name = "Schedule P"
as_of = {year}-12-31
[inputs]
triangles = {{ path = "triangles.csv", cumulative = true }}
exposure = "exposure.csv"
[loss]
to_age_months = 120
"""
MACK = '[loss.estimates.mack]\nmethod = "mack"\n'


def read_cells(path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The upper triangles of the usable companies and lines, and for each its set and what it went on to pay.

    Usable is decided on the upper triangle alone: premium in every year, and something paid and incurred to date on
    every accident year but the latest. `positive` marks those whose known cells are all above zero, as Meyers' are.
    """
    cells = pd.read_csv(path).rename(columns={"AccidentYear": "origin", "CumPaidLoss": "paid"})
    cells["segment"] = cells["LOB"] + "_" + cells["GRCODE"].astype(str)
    cells["incurred"], cells["age_months"] = cells["IncurLoss"] - cells["BulkLoss"], 12 * cells["DevelopmentLag"]
    cells["some_loss"] = (cells["paid"] > 0) & (cells["incurred"] > 0)
    year, last = cells["origin"] + cells["DevelopmentLag"] - 1, cells["origin"].max()
    upper, diagonal = cells[year <= last], cells[year == last]

    cases = cells.groupby("segment").agg(
        line=("LOB", "first"), company=("GRCODE", "first"), marked=("Meyers200", "any")
    )
    final = cells[cells["age_months"] == 120].groupby("segment")["paid"].sum()
    cases["actual"] = final - diagonal.groupby("segment")["paid"].sum()
    cases["positive"] = upper.groupby("segment")["some_loss"].all()
    usable = upper.groupby("segment")["EarnedPremNet"].min() > 0
    usable &= diagonal[diagonal["origin"] < last].groupby("segment")["some_loss"].all()
    cases = cases[cases["marked"] | usable]
    return upper[upper["segment"].isin(cases.index)], cases


def run_book(cells: pd.DataFrame, measures: list[str], premium: bool, more: str, estimate: str) -> pd.DataFrame:
    """One estimate's reserve and percentiles for each segment."""
    with tempfile.TemporaryDirectory() as name:
        book = Path(name)
        cells.melt(["segment", "origin", "age_months"], measures, "measure").to_csv(book / "triangles.csv", index=False)
        exposure = cells.groupby(["segment", "origin"])["EarnedPremNet"].first().rename("earned_premium")
        exposure.to_csv(book / "exposure.csv")
        text = BOOK.format(year=cells["origin"].max()) + more
        (book / "book.toml").write_text(text if premium else text.replace('exposure = "exposure.csv"\n', ""))
        start = time.perf_counter()
        command = [sys.executable, "-m", "reserveflow", "run", name, "--direct", "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        print(f"{cells['segment'].nunique()} triangles in {time.perf_counter() - start:.0f} s", file=sys.stderr)
        tables = Path(json.loads(done.stdout)["run_dir"]) / "tables"
        totals, levels = (pd.read_parquet(tables / f"{table}.parquet") for table in ("totals", "percentiles"))
    curves = levels[levels["estimate"] == estimate].pivot(index="segment", columns="level", values="reserve")
    return curves.assign(reserve=totals[totals["estimate"] == estimate].set_index("segment")["reserve"])


def figures(cases: pd.DataFrame) -> dict[str, str]:
    """From `reserve`, `actual` and the outcome's `percentile`."""
    miss = (cases["reserve"] - cases["actual"]).abs()
    placed = cases["percentile"].to_numpy()
    return {
        "triangles": str(len(cases)),
        "median error": f"{(miss / cases['actual'].abs()).fillna(0).median():.1%}",
        "inside the 90% range": f"{np.mean(abs(placed - 50) <= 45):.1%}",
        "KS distance": f"{ks_distance(placed):.1f}",
        "estimates too high": f"{np.mean(cases['reserve'] > cases['actual']):.0%}",
    }


def show(cases: pd.DataFrame, *, by_line: bool = True) -> None:
    marked, others = cases[cases["marked"]], cases[~cases["marked"]]
    sets = {"marked": marked, "others": others, "others, all cells positive": others[others["positive"]]}
    if by_line:
        sets |= {f"{name}, {line}": rows for name in ("marked", "others") for line, rows in sets[name].groupby("line")}
        thirds = pd.qcut(cases["reserve"], 3, labels=["smallest", "middle", "largest"])
        sets |= {f"{name} third of reserves": rows for name, rows in cases.groupby(thirds)}
    print(pd.DataFrame({name: figures(rows) for name, rows in sets.items() if len(rows)}).T.to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("csv", type=Path)
    parser.add_argument("--without", action="append", default=[], choices=["incurred", "premium"])
    parser.add_argument("--mack", action="store_true", help="score the paid chain ladder with Mack's errors instead")
    parser.add_argument("--years", type=int, default=10, help="keep only this many diagonals, to test the tail")
    given = parser.parse_args()
    cells, cases = read_cells(given.csv)
    if given.years < 10:
        cells, cases = _earlier(given.csv, cells, cases, given.years)
    measures = ["paid"] if "incurred" in given.without else ["paid", "incurred"]
    choice = (MACK, "mack") if given.mack else ("", "selected")
    books = [cells[cells["segment"].isin(rows.index)] for _, rows in cases.groupby("marked")]
    results = pd.concat([run_book(book, measures, "premium" not in given.without, *choice) for book in books])
    cases, curves = cases.assign(reserve=results["reserve"]), results.drop(columns="reserve")
    levels = curves.columns.to_numpy(dtype=float)
    placed = {name: np.interp(cases.at[name, "actual"], row, levels, 0.5, 99.75) for name, row in curves.iterrows()}
    cases["percentile"] = pd.Series(placed)
    if unscored := cases.index[cases["percentile"].isna()].tolist():
        print(f"No range, so not scored: {', '.join(unscored)}")
    show(cases.dropna(subset="percentile"))


def _earlier(path: Path, cells: pd.DataFrame, cases: pd.DataFrame, years: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    last = cells["origin"].min() + years - 1
    year = cells["origin"] + cells["DevelopmentLag"] - 1
    final = pd.read_csv(path).query("DevelopmentLag == 10 and AccidentYear <= @last")
    paid = final.groupby(final["LOB"] + "_" + final["GRCODE"].astype(str))["CumPaidLoss"].sum()
    return cells[year <= last], cases.assign(actual=paid - cells[year == last].groupby("segment")["paid"].sum())


if __name__ == "__main__":
    main()
