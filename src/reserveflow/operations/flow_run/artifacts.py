"""A run's reserves and findings, for the Prefect UI. A finding's message can quote a row, so it stays in the report."""

import re
from typing import Any

from prefect.artifacts import create_table_artifact

from reserveflow.runs.outcome import Outcome
from reserveflow.runs.run import Run
from reserveflow.tables.reserves import TOTALS

MOST_ROWS = 500
FINDING_COLUMNS = ("severity", "rule", "table", "file", "segment", "count")


def show_in_ui(outcome: Outcome, check_only: bool) -> None:
    findings = sorted(outcome.findings, key=lambda finding: finding.severity)
    tables = {
        "reserves": [] if check_only or outcome.status != "ok" else _reserves(outcome),
        "findings": [{name: getattr(finding, name) for name in FINDING_COLUMNS} for finding in findings],
    }
    book = re.sub(r"[^a-z0-9]+", "-", outcome.book.lower()).strip("-")
    report = " ".join(str(outcome.report).replace("`", "'").split())
    for name, rows in tables.items():
        if rows:
            cut = f" (the first {MOST_ROWS} rows of {len(rows)})" if len(rows) > MOST_ROWS else ""
            description = f"{name.capitalize()} at {outcome.as_of}{cut}. Report: `{report}`"
            create_table_artifact(rows[:MOST_ROWS], f"{name}-{book}".strip("-"), description)


def _reserves(outcome: Outcome) -> list[dict[str, Any]]:
    assert outcome.run_dir
    totals = Run.open(outcome.run_dir).tables.table(TOTALS)
    segments: dict[str, dict[str, float | None]] = {}
    for row in totals[totals["estimate"].isin(["selected", "selected_dcc"])].itertuples():
        segments.setdefault(row.segment, {})[row.kind if row.estimate == "selected" else "dcc"] = row.reserve
    headings = {"loss": "loss reserve", "dcc": "DCC reserve", "ulae": "ULAE reserve"}
    return [
        {
            "segment": segment,
            **{name: _amount(kinds.get(kind)) for kind, name in headings.items() if kind in outcome.totals},
        }
        for segment, kinds in [("All segments", outcome.totals), *segments.items()]
    ]


def _amount(reserve: float | None) -> str:
    return "" if reserve is None else f"{reserve:,.0f}"
