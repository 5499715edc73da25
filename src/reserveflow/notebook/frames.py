"""Data frames as the input tables of a book that lasts for one call."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError, CannotFit
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.ingest.tables import TABLES
from reserveflow.runs.folder import Folder, stacked
from reserveflow.runs.store import Store
from reserveflow.tables.data import FINDINGS
from reserveflow.tasks.history import claim_history

ONE_SEGMENT = "all"


@dataclass(frozen=True)
class Read:
    run: Runner
    book: Book
    ingested: Folder
    history: Folder


def book_of(keys: Mapping[str, Any], folder: Path = Path()) -> Book:
    return book_from({"format": 1, "name": "Notebook", "inputs": {}, **keys}, folder, name="The call")


@contextmanager
def read_frames(tables: Mapping[str, Any], keys: Mapping[str, Any], segment: str | None = None) -> Iterator[Read]:
    """Read, validated and made into triangles. A frame that needs a `segment` column and has none is `segment`'s."""
    with TemporaryDirectory(prefix="reserveflow-") as name:
        folder = Path(name)
        inputs = {table: _saved(table, frame, folder) for table, frame in tables.items()}
        for table, frame in tables.items():
            if _needs_segment(table, tables) and "segment" not in map(str.lower, _named(frame).columns):
                inputs[table]["constants"] = {"segment": segment or ONE_SEGMENT}
        book, run = book_of({**keys, "inputs": inputs}, folder), Runner(Store(folder / "runs").cache)
        ingested = read_extracts(run, book)
        check_extracts(run, book, ingested)
        heed(run.results)
        history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
        heed([history])
        yield Read(run, book, ingested, history)


def _saved(table: str, frame: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(frame, pd.DataFrame):
        raise BookError(f"{table} must be a pandas DataFrame with that table's columns, not a {type(frame).__name__}.")
    frame = _named(frame)
    mixed = [name for name in frame if pd.api.types.infer_dtype(frame[name]).startswith("mixed")]
    frame.astype(dict.fromkeys(mixed, "string")).to_parquet(folder / table, index=False)
    return {"path": table, "cumulative": True} if table == "triangles" else {"path": table}


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    """An index with a name is a column."""
    return frame.reset_index(drop=not any(frame.index.names)).rename(columns=lambda name: str(name).strip())


def _needs_segment(table: str, tables: Collection[str]) -> bool:
    if table == "expenses":  # they are otherwise split among the segments of these
        return not {"claims", "loss_runs", "triangles", "study_hours"} & set(tables)
    return any(column.name == "segment" and column.required for column in TABLES[table].columns)


def heed(folders: Sequence[Folder]) -> None:
    """What would block a run raises, and its warnings are Python's."""
    findings, errors = stacked(folders, FINDINGS), []
    for each in () if findings is None else findings.itertuples():
        text = f"{each.table} ({each.rule}): {each.message}\n{each.example_rows}".strip()
        if each.severity == "error":
            errors.append(text)
        else:
            warnings.warn(text, stacklevel=2)
    if errors:
        raise CannotFit("\n".join(errors))
