"""The general checks on the results, and the weighing of every stage's findings."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, misstatement, remarks
from reserveflow.options import unknown
from reserveflow.quality.materiality import weighed
from reserveflow.quality.settings import QualitySettings
from reserveflow.runs.folder import Folder, has_errors, stacked, write_tables
from reserveflow.tables.data import EXPOSURE, FINDINGS, TRIANGLES
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import STANDARDS


@stage("Checks on the results")
def judge_results(out: Path, results: Sequence[Folder], named_segments: Sequence[str]) -> None:
    """A run must reserve something, and a segment's settings must not miss it through a slip in its name."""
    frames = [stacked(results, name) for name in (TRIANGLES, STANDARDS, EXPOSURE, TOTALS)]
    segments = {segment for frame in frames if frame is not None for segment in frame["segment"].unique()}
    said = [
        misstatement(
            "unknown_segment", f"The settings under [segments] are not used for an {unknown('segment', name, segments)}"
        )
        for name in named_segments
        if name not in segments
    ]
    if frames[1] is None and frames[3] is None and not has_errors(results):
        message = "The data allows no reserve and no standard. The notes of the run say what each needs."
        said.append(Finding("error", "book", "nothing_to_compute", message, file="book.toml"))
    write_tables(out, remarks(said))


def weighed_findings(folders: Sequence[Folder], quality: QualitySettings, as_of: date) -> list[Finding]:
    """The findings of these stages as the run states them, errors first."""
    folders = list(dict.fromkeys(folders))
    rows, totals = stacked(folders, FINDINGS), stacked(folders, TOTALS)
    findings = [] if rows is None else [Finding(**row) for row in rows.to_dict("records")]
    reserves = {}
    if totals is not None:
        reserves = totals[totals["estimate"] == "selected"].groupby("segment")["reserve"].sum().to_dict()
    return sorted(weighed(findings, reserves, quality, as_of), key=lambda finding: finding.severity)
