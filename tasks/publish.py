"""The run's tables, gathered from its stages."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, Note, remarks
from reserveflow.quality.settings import QualitySettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.runs.tables import gather
from reserveflow.tables.data import FINDINGS
from reserveflow.tasks.judge import weighed_findings


@stage("Tables")
def run_tables(out: Path, folders: Sequence[Folder], reserved: bool, quality: QualitySettings, as_of: date) -> None:
    gather(out, folders, reserved=reserved)
    if findings := weighed_findings(folders, quality, as_of):
        write_tables(out, {FINDINGS: remarks(findings)[FINDINGS]})


@stage("Prior run")
def run_remarks(out: Path, findings: Sequence[Finding | Note]) -> None:
    """What the run has to say of itself, such as that its prior run is damaged."""
    write_tables(out, remarks(findings))
