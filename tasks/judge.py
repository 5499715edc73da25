"""The general checks on the results, and the weighing of every stage's findings."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, remarks
from reserveflow.judge.checks import ResultTables, check_results
from reserveflow.periods import Calendar
from reserveflow.quality.materiality import weighed
from reserveflow.quality.settings import QualitySettings
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.reserves import TOTALS


@stage("Checks on the results")
def judge_results(out: Path, results: Sequence[Folder], calendar: Calendar, named_segments: Sequence[str]) -> None:
    valued = ResultTables(*(stacked(results, table.name) for table in fields(ResultTables)))
    write_tables(out, remarks(check_results(valued, calendar, named_segments)))


def weighed_findings(folders: Sequence[Folder], quality: QualitySettings, as_of: date) -> list[Finding]:
    """The findings of these stages as the run states them, errors first."""
    folders = list(dict.fromkeys(folders))
    rows, totals = stacked(folders, FINDINGS), stacked(folders, TOTALS)
    findings = [] if rows is None else [Finding(**row) for row in rows.to_dict("records")]
    reserves = {}
    if totals is not None:
        reserves = totals[totals["estimate"] == "selected"].groupby("segment")["reserve"].sum().to_dict()
    return sorted(weighed(findings, reserves, quality, as_of), key=lambda finding: finding.severity)
