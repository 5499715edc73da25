"""The run's tables, gathered from its stages."""

from collections.abc import Sequence
from pathlib import Path

from reserveflow.findings import Finding, Note, remarks
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.runs.tables import gather
from reserveflow.tasks.stage import stage


@stage("Gather the tables")
def run_tables(out: Path, folders: Sequence[Folder], reserved: bool) -> None:
    gather(out, folders, reserved=reserved)


@stage("Gather the tables")
def run_remarks(out: Path, said: Sequence[Finding | Note]) -> None:
    """What the run has to say of itself, such as that its prior run is damaged."""
    write_tables(out, remarks(said))
