"""The columns that a book allocates by, read beside those that every book has."""

import re
from collections.abc import Sequence
from dataclasses import replace

from reserveflow.ingest.tables import TABLES, Column, InputTable

WITH_UNITS = ("claims", "loss_runs", "exposure")
UNIT_EXPOSURE = "_unit_exposure"  # premium by unit; `exposure` has it added up


def stored_name(table: str, name: str) -> str:
    """One of ours keeps its name. Any other gets a prefix, so that no query can mistake it."""
    bare = re.sub(r"[\W_]", "", name.casefold())
    ours = {each.name.replace("_", ""): each.name for each in TABLES[table].columns if each.kind == "name"}
    return ours.get(bare, f"unit_{bare}")


def with_units(table: InputTable, names: Sequence[str]) -> InputTable:
    """Each added column's `header` is the name that the book gives it."""
    if table.name not in WITH_UNITS:
        return table
    stored = {stored_name(table.name, name): name for name in names}
    added = [Column(own, "name", required=False, header=name) for own, name in stored.items() if own not in table.names]
    key = (*table.key, *(each.name for each in added)) if table.name == "exposure" else table.key
    return replace(table, columns=(*table.columns, *added), key=key)
