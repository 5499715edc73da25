"""The columns that a book allocates by, read beside those that every book has."""

import re
from collections.abc import Sequence
from dataclasses import replace

from reserveflow.ingest.tables import TABLES, Column, InputTable

WITH_UNITS = ("claims", "loss_runs", "exposure")
UNIT_EXPOSURE = "_unit_exposure"  # premium by unit; `exposure` has it added up


def stored_name(table: str, name: str) -> str:
    """One of ours keeps its name. Any other gets a prefix, so that no query can mistake it."""
    ours = {_bare(each.name): each.name for each in TABLES[table].columns if each.kind == "name"}
    return ours.get(_bare(name), f"unit_{_bare(name)}")


def with_units(table: InputTable, names: Sequence[str]) -> InputTable:
    """Each added column's `header` is the name that the book gives it."""
    if table.name not in WITH_UNITS:
        return table
    # A claim number, a date or an amount is no unit, and a label of ours is read anyway.
    ours = {_bare(name) for name in table.names}
    stored = {stored_name(table.name, name): name for name in names if _bare(name) not in ours}
    added = [Column(own, "name", required=False, header=name) for own, name in stored.items()]
    key = (*table.key, *(each.name for each in added)) if table.name == "exposure" else table.key
    return replace(table, columns=(*table.columns, *added), key=key)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
