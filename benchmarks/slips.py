"""Makes slips in clean books and counts how many are caught; and counts the false alarms on clean books.

    python benchmarks/slips.py [--outside FOLDER] [--books FOLDER] [--seed N] [--only TEXT] [--share S] [--part PART]

A slip matters if it moves the loss, DCC or ULAE reserve by over 5%, or leaves none. It is caught if a new finding is of
a rule that names its cause. To learn how far it moves the reserve, a book that the rules block is valued all the same.

`--outside` has schedule-p-1988-1997.csv (see schedule_p.py) and the SPLICE examples as splice-claims.parquet and
splice-transactions.parquet. `--books` has further clean books, one a folder.
"""

import argparse
import shutil
import tempfile
import tomllib
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from slip_kinds import ledger, others, triangles  # noqa: F401 - they fill SLIPS
from slip_kinds.draft import SLIPS, Draft, NotHere

from reserveflow.book.load import load_book
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.flows.valuation import value_book
from reserveflow.runs.folder import stacked
from reserveflow.simulate import Simulation

MATTERS = 0.05
EXAMPLES = Path(str(files("reserveflow.data") / "examples"))
DATES = ("accident_date", "report_date", "close_date", "date", "started_at")
SMALL_TRIANGLE = [
    [410200, 902400, 1210300, 1350800, 1391500],
    [455100, 1010700, 1332900, 1498200],
    [480900, 1040300, 1398600],
    [530400, 1175800],
    [561700],
]


@dataclass(frozen=True)
class Result:
    findings: pd.DataFrame
    reserves: dict[str, float]

    @property
    def said(self) -> set[tuple[str, str]]:
        return set(zip(self.findings["rule"], self.findings["message"], strict=True))


def result_of(folder: Path, work: Path, *, value: bool = True) -> Result:
    run, book = Runner(Cache(work / "cache")), load_book(folder)
    ingested = read_extracts(run, book)
    check_extracts(run, book, ingested)
    reserves = {}
    if value and ingested.get("_unread") is None:
        said = stacked(run.results, "findings")
        # What the rules block need not be computable. What they let through must be.
        excused = [Exception] if said is not None and (said["severity"] == "error").any() else []
        with suppress(*excused), warnings.catch_warnings(action="ignore"):
            if (totals := stacked(value_book(run, book, ingested).folders, "totals")) is not None:
                selected = totals[totals["estimate"].str.startswith("selected")]
                reserves = selected.groupby(selected["kind"] + selected["estimate"])["reserve"].sum().to_dict()
    findings = stacked(run.results, "findings")
    shutil.rmtree(work / "cache")
    return Result(pd.DataFrame(columns=["rule", "message", "severity"]) if findings is None else findings, reserves)


def _estimates(*measures: str, premium: bool = False) -> dict:
    estimates = {measure: {"method": "chain_ladder", "measure": measure} for measure in measures}
    return {"estimates": estimates | ({"bf": {"method": "bornhuetter_ferguson"}} if premium else {})}


def _of_triangles(name: str, cells: pd.DataFrame, exposure: pd.DataFrame | None = None, **keys: object) -> Draft:
    cells = cells.sort_values(["segment", "measure", "origin", "age_months"], ignore_index=True).astype(
        {"value": float}
    )
    settings = {
        "as_of": date(int(cells["origin"].max()), 12, 31),
        "inputs": {"triangles": {"cumulative": True, **keys}},
        "loss": _estimates(*cells["measure"].unique(), premium=exposure is not None),
    }
    tables = {"triangles": cells} | ({} if exposure is None else {"exposure": exposure})
    return Draft(name, settings, tables, slip_in=tuple(tables))


def _from_rows(rows: list[list[float]]) -> pd.DataFrame:
    cells = [
        ("all", "paid", 2026 - len(rows) + origin, 12 * (age + 1), value)
        for origin, row in enumerate(rows)
        for age, value in enumerate(row)
    ]
    return pd.DataFrame(cells, columns=["segment", "measure", "origin", "age_months", "value"])


def _from_folder(name: str, folder: Path, tables: tuple[str, ...] = ()) -> Draft:
    settings = tomllib.loads((folder / "book.toml").read_text(encoding="utf-8"))
    inputs = {table: {"path": keys} if isinstance(keys, str) else keys for table, keys in settings["inputs"].items()}
    inputs = {table: keys for table, keys in inputs.items() if not tables or table in tables}
    frames = {table: pd.read_csv(folder / keys["path"]) for table, keys in inputs.items()}
    for frame in frames.values():
        for column in set(DATES) & set(frame):
            frame[column] = pd.to_datetime(frame[column])
    return Draft(name, settings | {"name": name, "inputs": inputs}, frames, slip_in=tables)


def schedule_p(outside: Path, year: int = 1997) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = pd.read_csv(outside / "schedule-p-1988-1997.csv").query(f"AccidentYear + DevelopmentLag <= {year + 1}")
    rows = rows.assign(
        segment=rows["LOB"] + "_" + rows["GRCODE"].astype(str),
        origin=rows["AccidentYear"],
        age_months=12 * rows["DevelopmentLag"],
        paid=rows["CumPaidLoss"],
        incurred=rows["IncurLoss"] - rows["BulkLoss"],
        earned_premium=rows["EarnedPremNet"],
    )
    cells = rows.melt(["segment", "origin", "age_months"], ["paid", "incurred"], "measure")
    return cells, rows.loc[rows["age_months"] == 12, ["segment", "origin", "earned_premium", "Meyers200"]]


def splice(outside: Path, segment: int | None = None) -> Draft:
    claims, transactions = (pd.read_parquet(outside / f"splice-{name}.parquet") for name in ("claims", "transactions"))
    for frame in claims, transactions:
        for column in set(DATES) & set(frame):
            frame[column] = pd.to_datetime(frame[column])
    if segment is not None:
        claims = claims[claims["segment"] == sorted(claims["segment"].unique())[segment]]
        transactions = transactions[transactions["claim_id"].isin(claims["claim_id"])]
    settings = {"as_of": date(2019, 12, 31), "loss": _estimates("paid", "incurred")}
    return Draft(
        "SPLICE", settings, {"claims": claims, "transactions": transactions}, slip_in=("claims", "transactions")
    )


def books_to_slip(work: Path, outside: Path | None, seed: int) -> Iterator[Draft]:
    yield _of_triangles("5 by 5 triangle", _from_rows(SMALL_TRIANGLE), layout="wide")
    rows = pd.read_csv(EXAMPLES / "taylor-ashe/paid.csv", index_col=0)
    taylor_ashe = _from_rows([list(row.dropna()) for _, row in rows.iterrows()])
    increments = taylor_ashe.groupby("origin")["value"].diff().fillna(taylor_ashe["value"])
    yield _of_triangles("Taylor and Ashe", taylor_ashe, layout="wide")
    yield _of_triangles("Taylor and Ashe, in increments", taylor_ashe.assign(value=increments), cumulative=False)
    if outside:
        cells, premium = schedule_p(outside)
        chosen = np.random.default_rng(seed).choice(premium.loc[premium["Meyers200"], "segment"].unique(), 3, False)
        for names in chosen[:1], chosen[1:]:
            exposure = premium[premium["segment"].isin(names)].drop(columns="Meyers200").assign(expected_loss_ratio=0.7)
            yield _of_triangles(f"Schedule P {' and '.join(names)}", cells[cells["segment"].isin(names)], exposure)
        yield splice(outside, seed % 5)
    for claims, segments in (400, 1), (6_000, 3):
        folder = Simulation(claims, seed, date(2025, 12, 31), segments).write_book(work / f"simulated-{claims}")
        book = _from_folder(f"{claims:,} simulated claims", folder, ("claims", "transactions", "exposure"))
        book["exposure"]["expected_loss_ratio"] = 0.7
        book.settings["loss"] = _estimates("paid", "incurred", premium=True)
        book.settings["loss"]["estimates"]["dcc"] = {"method": "chain_ladder", "measure": "dcc_paid"}
        yield book
    folder = Simulation(1_500, seed, date(2025, 12, 31), 1).write_book(work / "department")
    department = _from_folder("simulated department", folder)
    department.settings["loss"] = _estimates("paid")
    department.slip_in = ("activity", "availability", "positions", "overhead")
    yield department
    ratios = _from_folder("simulated expenses", folder, ("claims", "transactions", "expenses"))
    ratios.settings["loss"], ratios.slip_in = _estimates("paid"), ("expenses",)
    yield ratios
    spalla = _from_folder("Spalla", EXAMPLES / "spalla")
    spalla.slip_in = tuple(set(spalla.tables) - {"triangles"})
    yield spalla


def moved(clean: Result, slipped: Result) -> float:
    changes = [
        abs(slipped.reserves.get(kind, np.inf) / amount - 1) for kind, amount in clean.reserves.items() if amount
    ]
    return max(changes) if all(np.isfinite(changes)) else np.inf


def make_slips(work: Path, outside: Path | None, seed: int, only: str, share: float) -> pd.DataFrame:
    rows, chance = [], np.random.default_rng(seed)
    for book in books_to_slip(work, outside, seed):
        wanted = [
            each for each in SLIPS if each.table in book.slip_in and only in f"{book.name}: {each.table}: {each.name}"
        ]
        wanted = [each for each in wanted if chance.random() < share]
        clean = result_of(book.write(work / "clean"), work) if wanted else None
        shutil.rmtree(work / "clean", ignore_errors=True)
        for slip in wanted:
            draft = book.copy(np.random.default_rng([seed, zlib.crc32(f"{book.name} {slip.name}".encode())]))
            try:
                slip.make(draft)
            except NotHere:
                continue
            result = result_of(draft.write(work / "book"), work)
            shutil.rmtree(work / "book")
            new = {rule for rule, _ in result.said - clean.said}
            change, blocked = moved(clean, result), bool((result.findings["severity"] == "error").any())
            verdict = "harmless" if change <= MATTERS else "caught" if new & slip.causes else "missed"
            rows.append((book.name, slip.table, slip.name, change, blocked, verdict))
            if verdict == "missed":
                print(f"missed: {book.name}: {slip.table}: {slip.name} ({change:.0%}); said {sorted(new)}", flush=True)
    return pd.DataFrame(rows, columns=["book", "table", "slip", "change", "blocked", "verdict"])


def report(rows: pd.DataFrame) -> None:
    for by in "book", "table":
        print(f"\n{pd.crosstab(rows[by], rows['verdict'], margins=True).to_string()}")
    matter = rows[rows["verdict"] != "harmless"]
    for words, part in ("matter", matter), ("would give a wrong reserve", matter[np.isfinite(matter["change"])]):
        caught = (part["verdict"] == "caught").sum()
        share, blocked = caught / max(len(part), 1), part["blocked"].sum()
        print(f"Of {len(part)} slips that {words}, {caught} ({share:.1%}) are caught by cause; {blocked} are blocked.")


def false_alarms(work: Path, outside: Path | None, books: Path | None, seed: int) -> None:
    folders = [path.parent for parent in (EXAMPLES, books) if parent for path in sorted(parent.glob("*/book.toml"))]
    for number, (claims, segments, growth) in enumerate(
        [(60, 1, 0), (300, 3, 0), (1_000, 3, 0.3), (1_000, 1, -0.2)] * 2 + [(5_000, 30, 0), (30_000, 3, 0.1)]
    ):
        as_of = (date(2025, 9, 30), date(2025, 12, 31), date(2025, 3, 31))[number % 3]
        simulation = Simulation(claims, 100 * seed + number, as_of, segments, growth)
        folders.append(simulation.write_book(work / f"{claims} claims in {segments} segments, seed {simulation.seed}"))
    folders += [splice(outside).write(work / "SPLICE")] if outside else []
    for folder in folders:
        print(
            f"{folder.name}: {sorted(result_of(folder, work, value=False).findings['rule']) or 'nothing'}", flush=True
        )
    for year in (1997, 1991) if outside else ():
        schedule_p_alarms(outside, year)


def schedule_p_alarms(outside: Path, year: int) -> None:
    """One finding stands for many segments, so this counts the doubts behind the findings."""
    from unittest.mock import patch

    from reserveflow.quality.scan import Scan

    cells, premium = schedule_p(outside, year)
    found: dict[str, set[tuple[str, str]]] = {"error": set(), "warning": set()}
    record = Scan.doubts

    def counting(scan, table, rules, doubts, **keys):
        doubts = list(doubts)
        for doubt in doubts:
            found[scan.rules[table][doubt.rule].severity].add((doubt.segment, doubt.rule))
        record(scan, table, rules, doubts, **keys)

    with tempfile.TemporaryDirectory() as name, patch.object(Scan, "doubts", counting):
        book = _of_triangles("Schedule P", cells, premium.drop(columns="Meyers200"))
        rules = sorted(result_of(book.write(Path(name, "book")), Path(name), value=False).findings["rule"])
    count = cells["segment"].nunique()
    print(f"Schedule P to {year}, {count} companies and lines with paid, incurred and premium: {rules}")
    for severity, pairs in found.items():
        segments = {segment for segment, _ in pairs}
        print(f"  {severity}: {len(segments)} ({len(segments) / count:.1%}) {dict(Counter(rule for _, rule in pairs))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--outside", type=Path)
    parser.add_argument("--books", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="text in 'BOOK: TABLE: SLIP'")
    parser.add_argument("--share", type=float, default=1.0, help="make only this share of the slips, by lot")
    parser.add_argument("--part", choices=["slips", "clean"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if arguments.part != "clean":
            report(make_slips(Path(name), arguments.outside, arguments.seed, arguments.only, arguments.share))
        if arguments.part != "slips":
            false_alarms(Path(name), arguments.outside, arguments.books, arguments.seed)


if __name__ == "__main__":
    main()
