"""Makes slips in clean books and counts how many stop the run; and counts the clean books that stop.

    python benchmarks/slips.py [--outside FOLDER] [--books FOLDER] [--seed N] [--only TEXT] [--share S] [--part PART]

A slip matters if it moves a figure by over 5%, or leaves none: the loss, DCC, ULAE, net, discounted or booked reserve.
It is caught only if the book is refused or the run is blocked; a warning does not count. To learn how far a slip
would move the figures, a blocked book is valued all the same. A slip that the product mends moves nothing, and so is
counted neither way.

`--outside` has schedule-p-1988-1997.csv (see schedule_p.py), real-triangles.csv, and the SPLICE examples as
splice-claims.parquet and splice-transactions.parquet. `--books` has further clean books, one a folder.
"""

import argparse
import tempfile
import warnings
import zlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from slip_kinds import claim_files, ledger, others, settings, triangles  # noqa: F401 - they fill SLIPS
from slip_kinds.books import EXAMPLES, books_to_slip, of_triangles, schedule_p, splice
from slip_kinds.draft import SLIPS, Draft, NotHere, Slip

from reserveflow.book.load import load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.findings import Finding
from reserveflow.flows.close import is_blocked
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.flows.filings import prepare_filings
from reserveflow.flows.valuation import value_book
from reserveflow.runs.folder import Folder, has_errors, stacked
from reserveflow.simulate import Changes, Simulation
from reserveflow.system import CORES_VARIABLE, PROCESS_SETTINGS
from reserveflow.tasks.judge import weighed_findings

MATTERS = 0.05
ONE_CORE = PROCESS_SETTINGS | {CORES_VARIABLE: "1"}  # for each process, since they share out the slips
FIGURES = (
    ("totals", "reserve"),
    ("discounted_reserves", "discounted_reserve"),
    ("net_reserves", "net"),
    ("carried_reserves", "gross"),
)


@dataclass(frozen=True)
class Result:
    findings: list[Finding]
    figures: dict[tuple[str, str], float] = field(default_factory=dict)

    def rules(self, severity: str) -> list[str]:
        return sorted({finding.rule for finding in self.findings if finding.severity == severity})


def result_of(folder: Path, *, check: bool = True, value: bool = True) -> Result:
    with tempfile.TemporaryDirectory() as cache:
        run = Runner(Cache(Path(cache)))
        try:
            book = load_book(folder)
            ingested = read_extracts(run, book)
            if check:
                check_extracts(run, book, ingested)
            if value and not has_errors([ingested]):
                # What the rules block need not be computable. What they let through must be.
                with suppress(*[Exception] * is_blocked(run, book)), warnings.catch_warnings(action="ignore"):
                    prepare_filings(run, book, ingested, value_book(run, book, ingested).history, None)
        except BookError as error:
            return Result([Finding("error", "book", "refused", str(error))])
        return Result(weighed_findings(run.results, book.settings.quality, book.as_of), _figures(run.results))


def _figures(folders: list[Folder]) -> dict[tuple[str, str], float]:
    figures = {}
    for table, column in FIGURES:
        if (rows := stacked(folders, table)) is not None:
            if "estimate" in rows:
                rows = rows[rows["estimate"].str.startswith("selected")]
                rows = rows.assign(kind=rows["kind"].mask(rows["estimate"] == "selected_dcc", "dcc"))
            figures |= {(table, kind): amount for kind, amount in rows.groupby("kind")[column].sum().items()}
    return figures


def moved(clean: Result, slipped: Result) -> float:
    changes = [abs(slipped.figures.get(key, np.inf) / amount - 1) for key, amount in clean.figures.items() if amount]
    return max(changes) if all(np.isfinite(changes)) else np.inf


def make_slips(work: Path, outside: Path | None, seed: int, only: str, share: float) -> pd.DataFrame:
    rows, chance = [], np.random.default_rng(seed)
    for book in books_to_slip(work, outside, seed):
        wanted = [
            each for each in SLIPS if each.table in book.slip_in and only in f"{book.name}: {each.table}: {each.name}"
        ]
        if not (wanted := [each for each in wanted if chance.random() < share]):
            continue
        clean = _result_of_draft(book)
        if stops := clean.rules("error"):
            print(f"left out: {book.name} stops with no slip, on {stops}", flush=True)
            continue
        results = get_reusable_executor(env=ONE_CORE).map(partial(_result_of_slip, book, seed), wanted)
        for slip, result in zip(wanted, results, strict=True):
            if result is None:
                continue
            change = moved(clean, result)
            verdict = "harmless" if change <= MATTERS else "stopped" if result.rules("error") else "missed"
            rows.append((book.name, slip.table, slip.name, change, verdict))
            if verdict == "missed":
                warned = sorted({*result.rules("warning")} - {*clean.rules("warning")})
                print(f"missed: {book.name}: {slip.table}: {slip.name} ({change:.0%}); warned {warned}", flush=True)
    return pd.DataFrame(rows, columns=["book", "table", "slip", "change", "verdict"])


def _result_of_slip(book: Draft, seed: int, slip: Slip) -> Result | None:
    draft = book.copy(np.random.default_rng([seed, zlib.crc32(f"{book.name} {slip.name}".encode())]))
    try:
        slip.make(draft)
    except NotHere:
        return None
    return _result_of_draft(draft)


def _result_of_draft(book: Draft, **stages: bool) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        return result_of(book.write(Path(folder, "book")), **stages)


def report(rows: pd.DataFrame) -> None:
    for by in "book", "table":
        print(f"\n{pd.crosstab(rows[by], rows['verdict'], margins=True).to_string()}")
    matter = rows[rows["verdict"] != "harmless"]
    for words, part in ("matter", matter), ("would give a wrong figure", matter[np.isfinite(matter["change"])]):
        stopped = (part["verdict"] == "stopped").sum()
        print(f"Of {len(part)} slips that {words}, {stopped} ({stopped / max(len(part), 1):.1%}) stop the run.")


def clean_books(work: Path, outside: Path | None, books: Path | None, seed: int) -> None:
    folders = [path.parent for parent in (EXAMPLES, books) if parent for path in sorted(parent.glob("*/book.toml"))]
    for number, (claims, segments, growth) in enumerate(
        [(60, 1, 0), (300, 3, 0), (1_000, 3, 0.3), (1_000, 1, -0.2)] * 2 + [(5_000, 30, 0), (30_000, 3, 0.1)]
    ):
        as_of = (date(2025, 9, 30), date(2025, 12, 31), date(2025, 3, 31))[number % 3]
        rough = {"large_share": 0.02, "case_error": 0.5, "changes": Changes(case_adequacy=0.3), "reinsured": True}
        simulation = Simulation(claims, 100 * seed + number, as_of, segments, growth, **(rough if number > 3 else {}))
        folders.append(simulation.write_book(work / f"{claims} claims in {segments} segments, seed {simulation.seed}"))
    folders += [splice(outside).write(work / "SPLICE")] if outside else []
    folders = [folder for folder in folders if not load_book(folder).settings.analyses_alone]
    stopped = 0
    for folder in folders:
        stops = result_of(folder).rules("error")
        stopped += bool(stops)
        print(f"{folder.name}: {stops or 'ok'}", flush=True)
    print(f"{stopped} of {len(folders)} clean books stop.")


def real_triangles(outside: Path) -> None:
    cells = pd.read_csv(outside / "real-triangles.csv")
    number = cells.pop("origin_number")
    last = (number + cells["age_months"] // 12).groupby(cells["segment"]).transform("max")
    _count_stops("Other countries' triangles", cells.assign(origin=number - last + 2021), None)
    for year in 1997, 1991:
        cells, premium = schedule_p(outside, year)
        _count_stops(f"Schedule P lines to {year}", cells, premium.drop(columns="Meyers200"))


def _count_stops(title: str, cells: pd.DataFrame, premium: pd.DataFrame | None) -> None:
    """Each line is reserved by the default. A finding on inputs can stand for many, so those are found by halving."""

    def result(names: list[str], **stages: bool) -> Result:
        own = [None if rows is None else rows[rows["segment"].isin(names)] for rows in (cells, premium)]
        book = of_triangles(title, *own)
        book.settings |= {
            "as_of": date(int((cells["origin"] + cells["age_months"] // 12).max()) - 1, 12, 31),
            "loss": {},
        }
        return _result_of_draft(book, **stages)

    every = sorted(cells["segment"].unique())
    stops, groups = defaultdict(set), [every]
    while groups:
        names = groups.pop()
        if rules := result(names, value=False).rules("error"):
            if len(names) > 1:
                groups += [names[: len(names) // 2], names[len(names) // 2 :]]
            else:
                stops[names[0]] |= {*rules}
    for finding in result([name for name in every if name not in stops], check=False).findings:
        if finding.severity == "error" and finding.segment:
            stops[finding.segment].add(finding.rule)
    print(f"{title}: {len(stops)} of {len(every)} stop ({len(stops) / len(every):.1%}): {dict(stops)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--outside", type=Path)
    parser.add_argument("--books", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="text in 'BOOK: TABLE: SLIP'")
    parser.add_argument("--share", type=float, default=1.0, help="make only this share of the slips, by lot")
    parser.add_argument("--part", choices=["slips", "clean", "real"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if arguments.part in (None, "slips"):
            report(make_slips(Path(name), arguments.outside, arguments.seed, arguments.only, arguments.share))
        if arguments.part in (None, "clean"):
            clean_books(Path(name), arguments.outside, arguments.books, arguments.seed)
        if arguments.part in (None, "real") and arguments.outside:
            real_triangles(arguments.outside)


if __name__ == "__main__":
    main()
