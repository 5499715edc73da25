"""Reads each of chainladder's sample files as saved, with `init --from --yes`, and compares with the peer.

    python benchmarks/peer_samples.py [--check-only] [NAME...]

A file is `right` if the book that init wrote passes the gate, and every triangle has the peer's cells and the peer's
volume-weighted chain ladder. The peer stores a zero as missing, so its ultimates are compared only where the cells
behind them are positive; and it projects a whole origin period where only part has passed, so that origin is left out.
`waived` has the peer's triangles too, but breaks rules on its values, and passes once those are waived.
`stopped` is any other gap or error, which the user sees; `WRONG` is a difference that no error announced.
Books of up to 20 segments are then closed in full, unless --check-only is given.
The peer is given the columns that the book names, so this does not test which measure init takes a column for.
"""

import argparse
import tempfile
import tomllib
import warnings
from collections import Counter
from importlib.resources import files
from pathlib import Path

import chainladder as cl
import numpy as np
import pandas as pd
from chainladder.utils.data._manifest import SAMPLES

from reserveflow import CannotFit, Triangle, chain_ladder
from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.discovery.book_text import book_text
from reserveflow.discovery.plan import plan_book
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.flows.close import close_quarter
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.ingest.extracts import Extracts
from reserveflow.ingest.settings import signed
from reserveflow.runs.folder import stacked
from reserveflow.runs.store import Store

FOLDER = Path(str(files("chainladder.utils.data")))
MOST_SEGMENTS = 20


def peer_triangle(name: str, book: Book, measure: str) -> cl.Triangle:
    """The peer's own reading of the columns that the book takes for a measure, by the book's segments."""
    extract = next(each for each in book.settings.inputs.triangles if measure in each.measures or not each.measures)
    terms = signed(extract.measures.get(measure) or extract.columns["value"])
    index = [header for header, _ in signed(extract.columns.get("segment", ()))]
    rows, sample = pd.read_csv(FOLDER / f"{name}.csv"), SAMPLES[name]
    if rows[sample["development"]].dtype.kind == "i":
        rows = rows[rows[sample["development"]] <= book.as_of.year]
    rows = rows.assign(
        amount=sum(sign * rows[header] for header, sign in terms),
        key=rows[index].astype(str).map(str.strip).agg(" / ".join, axis=1) if index else "all",
    )
    keys = {key: sample[key] for key in ("origin", "development", "cumulative", "development_format") if key in sample}
    return cl.Triangle(rows, index="key", columns="amount", **keys).incr_to_cum().val_to_dev().set_backend("numpy")


def differences(name: str, book: Book, cells: pd.DataFrame) -> tuple[list[str], int]:
    """What differs from the peer, and how many chain ladders were compared."""
    found, compared = [], 0
    for measure, own in cells.groupby("measure"):
        if not any(measure in each.measures or not each.measures for each in book.settings.inputs.triangles):
            continue  # made from paid and case
        peer = peer_triangle(name, book, str(measure))
        ultimates = cl.Chainladder().fit(peer).ultimate_.values[:, 0, :, 0]
        origins, places = [period.start_time.date() for period in peer.origin], list(peer.index["key"])
        for segment, rows in own.groupby("segment"):
            ours = Triangle.from_frame(rows, book.as_of, book.calendar.origin_months)
            theirs = pd.DataFrame(peer.values[places.index(segment), 0], origins, list(peer.development))
            table = pd.DataFrame(ours.values, list(ours.origins), list(ours.ages))
            theirs, table = (each.fillna(0) for each in theirs.align(table))
            if not np.allclose(theirs, table, rtol=1e-9, atol=1e-5):
                found.append(f"{segment} {measure}: the cells differ")
            elif (rows["value"] > 0)[rows["age_months"] >= rows.groupby("origin")["age_months"].max().min()].all():
                try:
                    ultimate = chain_ladder(ours).ultimate[ours.exposure_share == 1].sum()
                except CannotFit:
                    continue
                compared += 1
                whole = [origins.index(origin) for origin in np.array(ours.origins)[ours.exposure_share == 1]]
                if not np.isclose(ultimate, expected := ultimates[places.index(segment), whole].sum(), rtol=1e-9):
                    found.append(f"{segment} {measure}: {ultimate:,.2f} for {expected:,.2f}")
    return found, compared


def try_sample(name: str, folder: Path, check_only: bool) -> tuple[str, str]:
    text = book_text(plan_book(folder, [FOLDER / f"{name}.csv"], lambda _: None))
    try:
        book = book_from(tomllib.loads(text), folder)
    except BookError as error:
        return "stopped", str(error)
    run = Runner(Store(folder).cache)
    ingested = read_extracts(run, book)
    findings = stacked([ingested, check_extracts(run, book, ingested)], "findings")
    broken = [] if findings is None else [row for row in findings.itertuples() if row.severity == "error"]
    errors = [f"{row.rule}: {row.example_rows.splitlines()[:1]}".replace(f"{FOLDER}/", "") for row in broken]
    if not book.settings.inputs.triangles:
        return "stopped" if errors else "no triangle", "; ".join(errors) or ", ".join(book.settings.inputs.given())
    with Extracts(ingested, book.calendar) as extracts:
        cells = extracts.frame("from triangles where value is not null")
    found, compared = differences(name, book, cells)
    said = f"{compared} chain ladders compared, {text.count('# ASSUMED')} assumed"
    if found:
        return "stopped" if errors else "WRONG", "; ".join([*errors, f"{len(found)} differ", *found[:3]])
    waivers = "".join({f'{row.table}.{row.rule}.waiver = "As published."\n' for row in broken})
    book = book_from(tomllib.loads(f"{text}[quality.rules]\n{waivers}"), folder)
    check_only |= cells["segment"].nunique() > MOST_SEGMENTS
    left = []
    if errors or not check_only:
        outcome = close_quarter(Runner(Store(folder).cache), book, folder, check_only=check_only)
        left = [f"{each.rule}: {each.message[:90]}" for each in outcome.findings if each.severity == "error"]
    return "stopped" if left else "waived" if errors else "right", "; ".join([said, *errors, *left])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=sorted(SAMPLES))
    parser.add_argument("--check-only", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    verdicts: Counter[str] = Counter()
    for name in arguments.names:
        with tempfile.TemporaryDirectory() as folder:
            verdict, remark = try_sample(name, Path(folder), arguments.check_only)
        verdicts[verdict] += 1
        print(f"{name:38}{verdict:12}{remark}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))


if __name__ == "__main__":
    main()
