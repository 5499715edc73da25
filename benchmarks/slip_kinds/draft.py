"""A book in memory, to make a slip in, and the register of slips."""

import copy
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd


class NotHere(Exception):
    """This book has no place for the slip."""


@dataclass
class Draft:
    """`files` holds a table's files where it has several. `edits` change a table's text once it is written."""

    name: str
    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    files: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    edits: dict[str, Callable[[str], str]] = field(default_factory=dict)
    slip_in: tuple[str, ...] = ()
    rng: np.random.Generator = field(default_factory=np.random.default_rng)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __setitem__(self, table: str, rows: pd.DataFrame) -> None:
        self.tables[table] = rows

    def copy(self, rng: np.random.Generator) -> Self:
        twin = copy.deepcopy(self)
        twin.rng = rng
        return twin

    def keys(self, table: str) -> dict[str, Any]:
        return self.settings.setdefault("inputs", {}).setdefault(table, {})

    def pick(self, choices: Any) -> Any:
        choices = list(choices)
        need(choices)
        return choices[self.rng.integers(len(choices))]

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True)
        for table, rows in self.tables.items():
            self.keys(table)["path"] = f"{table}-*"
            for number, part in enumerate(self.files.get(table, [rows])):
                if self.keys(table).get("layout") == "wide" and "age_months" in part:
                    part = wide(part)
                if len(part) > 2_000 and table not in self.edits:  # many times quicker to write
                    part.to_parquet(folder / f"{table}-{number}.parquet", index=False)
                    continue
                text = part.to_csv(index=False, lineterminator="\n", float_format="%.10g")
                (folder / f"{table}-{number}.csv").write_text(self.edits.get(table, str)(text), encoding="utf-8")
        lines = [
            f"{key} = {_toml(value)}\n" for key, value in {"format": 1, "name": self.name, **self.settings}.items()
        ]
        (folder / "book.toml").write_text("".join(lines), encoding="utf-8")
        return folder


def wide(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.pivot(index=["segment", "measure", "origin"], columns="age_months", values="value").reset_index()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def need(condition: Any) -> None:
    if not condition:
        raise NotHere


@dataclass(frozen=True)
class Slip:
    """`table` is an input table, or else the part of `book.toml` that the slip is in."""

    table: str
    name: str
    make: Callable[[Draft], None]


SLIPS: list[Slip] = []


def add(table: str, name: str, make: Callable[[Draft], None]) -> None:
    SLIPS.append(Slip(table, name, make))


def slip(table: str) -> Callable[[Callable[[Draft], None]], None]:
    return lambda make: add(table, make.__name__.replace("_", " "), make)


Choice = Callable[[Draft, pd.DataFrame], Any]


def scaled(table: str, column: str, factor: float, rows: Choice | None = None) -> Callable[[Draft], None]:
    def make(book: Draft) -> None:
        frame = book[table]
        need(column in frame)
        frame[column] = frame[column].astype(float)
        frame.loc[rows(book, frame) if rows else frame.index, column] *= factor

    return make


def dropped(table: str, rows: Choice) -> Callable[[Draft], None]:
    def make(book: Draft) -> None:
        book[table] = book[table].drop(book[table].loc[rows(book, book[table])].index)

    return make


def doubled(table: str, rows: Choice | None = None, *, apart: bool) -> Callable[[Draft], None]:
    def make(book: Draft) -> None:
        frame = book[table]
        again = frame.loc[rows(book, frame)] if rows else frame.iloc[::-1]
        book.files[table] = [frame, again] if apart else [pd.concat([frame, again])]

    return make


def one_row(book: Draft, frame: pd.DataFrame) -> Any:
    return [book.pick(frame.index)]
