"""Each segment's claims followed through time, for the default and for a reserve on each open one."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.claim_entries import followed_claims
from reserveflow.ledger.run_dates import run_months
from reserveflow.loss.claims.detail import claim_detail
from reserveflow.loss.claims.steps import EVERY_STEP, Entries, Followed, follow
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, read_arrow, write_tables


@stage("Claim histories")
def claim_histories(out: Path, ingested: Folder, history: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar, only=["claims", "transactions", "loss_runs", "triangles"]) as extracts:
        if with_spells := history.has("_spells"):
            extracts.view("spells", history.file("_spells"))
        claims, entries = followed_claims(extracts, with_spells=with_spells)
        runs = run_months(extracts) if extracts.has("loss_runs") else {}
        query = "select distinct segment from triangles where measure in ('paid', 'incurred')"
        supplied = set(extracts.frame(query)["segment"]) if extracts.has("triangles") else set()

    step, now = calendar.origin_months, calendar.month
    for segment, own, changes in _by_segment(claims, entries):
        periods, years = (_known(runs.get(segment), own["report_month"].min(), calendar, each) for each in (step, 12))
        months = own["origin_month"] - calendar.period_start(now)
        steps, origin_ago = follow(changes), -(months // step)
        detail = claim_detail(steps, origin_ago, months % step, own["weight"] > 0, periods)
        steps = steps if step == 12 else follow(changes, 12 // step)
        ages = now - own["report_month"], now - own["accident_month"], origin_ago
        followed = Followed(steps, *ages, own["weight"], years)
        about = {"segment": segment, "in_triangles": segment not in supplied}
        about["open_ids"] = own["claim_id"][steps.claim[followed.open_now]]
        row = about | detail.to_row() | followed.to_row()
        write_tables(out, {_table_of(segment): {name: [value] for name, value in row.items()}})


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


def _by_segment(claims: pd.DataFrame, entries: pd.DataFrame) -> Iterator[tuple[str, dict[str, np.ndarray], Entries]]:
    facts, changes = ({name: rows[name].to_numpy() for name in rows if name != "segment"} for rows in (claims, entries))
    numbers = changes.pop("number")
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    for segment, rows in claims.groupby("segment", sort=False).indices.items():
        first, stop = rows[0], rows[-1] + 1
        own = slice(*np.searchsorted(numbers, [first, stop]))
        found = Entries(numbers[own] - first, **{name: values[order[own]] for name, values in changes.items()})
        yield str(segment), {name: values[first:stop] for name, values in facts.items()}, found


def _known(runs: set[int] | None, first_report: int, calendar: Calendar, months: int) -> int:
    """How many steps of so many months, back from the valuation date, have amounts at both ends."""
    starts = range(calendar.month - months, first_report - 1, -months)
    return next((at for at, start in enumerate(starts) if runs is not None and start not in runs), EVERY_STEP)
