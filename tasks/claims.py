"""The stage that follows each segment's claims through time."""

import hashlib
from pathlib import Path
from typing import Any

import pyarrow as pa

from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.claim_entries import followed_claims
from reserveflow.ledger.origin_rows import segments_with_supplied_losses
from reserveflow.ledger.run_dates import run_months
from reserveflow.loss.claims.histories import segment_histories
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, read_arrow, write_tables


@stage("Claim histories")
def claim_histories(out: Path, ingested: Folder, history: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar, only=["claims", "transactions", "loss_runs", "triangles"]) as extracts:
        if with_spells := history.has("_spells"):
            extracts.view("spells", history.file("_spells"))
        claims, entries = followed_claims(extracts, with_spells=with_spells)
        runs = run_months(extracts) if extracts.has("loss_runs") else {}
        supplied = segments_with_supplied_losses(extracts)
    for row in segment_histories(claims, entries, runs, supplied, calendar):
        write_tables(out, {_table_of(row["segment"]): {name: [value] for name, value in row.items()}})


def followed_row(histories: Folder, segment: str) -> dict[str, Any] | None:
    if not histories.has(name := _table_of(segment)):
        return None
    cells = read_arrow(histories.file(name))
    return {
        column: cell.values.to_numpy(zero_copy_only=False) if isinstance(cell, pa.ListScalar) else cell.as_py()
        for column, (cell,) in zip(cells.column_names, cells.columns, strict=True)
    }


def _table_of(segment: str) -> str:
    """One for each segment, or every process would read and hold the claims of all."""
    return f"_followed_{hashlib.sha256(segment.encode()).hexdigest()[:16]}"
