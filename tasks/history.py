"""The stage that builds the triangles."""

from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.history import CLAIMS_GAP, history_tables
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.triangles.exposure import LatestPremium


@stage("Triangles")
def claim_history(
    out: Path, ingested: Folder, calendar: Calendar, latest_premium: LatestPremium | None, rest: Folder | None = None
) -> None:
    """`rest` is the history of the claims that are in no event, if there are events."""
    needed = ["claims", "transactions", "loss_runs", "triangles", "exposure"]
    with Extracts(ingested, calendar, only=needed) as extracts:
        write_tables(
            out,
            history_tables(extracts, latest_premium, out / "_spells.parquet", rest.get(CLAIMS_GAP) if rest else None),
        )
