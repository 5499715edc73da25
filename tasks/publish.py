"""The run's tables, gathered from its stages."""

from collections.abc import Sequence
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, Note, remarks
from reserveflow.options import unknown
from reserveflow.runs.folder import Folder, has_errors, stacked, write_tables
from reserveflow.runs.tables import gather
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.reserves import TOTALS
from reserveflow.tables.standards import STANDARDS


@stage("Tables")
def run_tables(out: Path, folders: Sequence[Folder], reserved: bool) -> None:
    gather(out, folders, reserved=reserved)


@stage("Company total")
def coverage(out: Path, results: Sequence[Folder], named_segments: Sequence[str]) -> None:
    """A run must reserve something, and a segment's settings must not miss it through a slip in its name."""
    frames = [stacked(results, name) for name in (TRIANGLES, STANDARDS, EXPOSURE, TOTALS)]
    segments = {segment for frame in frames if frame is not None for segment in frame["segment"].unique()}
    said = [
        Finding(
            "warning",
            "book",
            "unknown_segment",
            f"The settings under [segments] are not used for an {unknown('segment', name, segments)}",
            file="book.toml",
        )
        for name in named_segments
        if name not in segments
    ]
    if frames[1] is None and frames[3] is None and not has_errors(results):
        message = "The data allows no reserve and no standard. The notes of the run say what each needs."
        said.append(Finding("error", "book", "nothing_to_compute", message, file="book.toml"))
    write_tables(out, remarks(said))


@stage("Prior run")
def run_remarks(out: Path, said: Sequence[Finding | Note]) -> None:
    """What the run has to say of itself, such as that its prior run is damaged."""
    write_tables(out, remarks(said))
