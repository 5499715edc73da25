"""What a result table is: its name, its key, and each column's type and meaning."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Literal, Self

if TYPE_CHECKING:  # `--help` reads these declarations, and must be instant
    import pandas as pd


@dataclass(frozen=True)
class Column:
    kind: Literal["text", "number", "whole", "date", "flag"]
    meaning: str


text, number, whole = partial(Column, "text"), partial(Column, "number"), partial(Column, "whole")
day, flag = partial(Column, "date"), partial(Column, "flag")

SEGMENT = text("The segment.")
ESTIMATE = text("The estimate's name, or `selected`.")
ORIGIN = day("The origin period's first day.")
AGE = whole("Months from the start of the origin period.")


class Table(str):
    """A table is its own name too, so that it can key a mapping and name a file."""

    meaning: str
    key: tuple[str, ...]
    columns: Mapping[str, Column]

    def __new__(cls, name: str, meaning: str, key: Mapping[str, Column], /, **columns: Column) -> Self:
        table = super().__new__(cls, name)
        table.meaning, table.key, table.columns = meaning, tuple(key), {**key, **columns}
        return table

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return declared, (str(self),)

    def require(self, columns: Iterable[str]) -> None:
        if strangers := [name for name in columns if name not in self.columns]:
            raise KeyError(f"the table {self} declares no column {', '.join(strangers)}")


Read = Callable[[Table], "pd.DataFrame"]  # a table with all its columns; one that the run lacks has no rows


@cache
def topics() -> dict[str, list[Table]]:
    """The tables of each file of this folder, under the first line of its docstring."""
    found: dict[str, list[Table]] = {}
    for each in pkgutil.iter_modules(importlib.import_module("reserveflow.tables").__path__):
        if each.name != "declaration":
            module = importlib.import_module(f"reserveflow.tables.{each.name}")
            title = str(module.__doc__).splitlines()[0].rstrip(".")
            found[title] = [value for value in vars(module).values() if isinstance(value, Table)]
    return found


@cache
def declared(name: str) -> Table:
    for tables in topics().values():
        if name in tables:
            return tables[tables.index(name)]  # type: ignore[arg-type]
    raise KeyError(f"no table named {name} is declared in reserveflow.tables")
