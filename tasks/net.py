"""From the gross reserves to the net ones."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from reserveflow.company.completeness import Lacking
from reserveflow.early_close.occurrences import with_expected
from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.events import EVENT_CLAIMS
from reserveflow.ledger.occurrences import occurrence_movements
from reserveflow.movement.ultimates import ceded_share
from reserveflow.periods import Calendar
from reserveflow.reinsurance.from_tables import NetSettings, net_tables
from reserveflow.reinsurance.results.roll_forward import net_roll_forward
from reserveflow.runs.folder import Folder, reader, write_tables
from reserveflow.tables import net
from reserveflow.tables.data import EARLY_CLOSE
from reserveflow.tasks import movement

TITLE = "Net reserves"


@stage("Occurrences")
def occurrence_ledger(
    out: Path,
    ingested: Folder,
    calendar: Calendar,
    renewals: Mapping[str, Sequence[date]],
    threshold: float,
    found: Folder | None,
) -> None:
    """`found` has the events' claims."""
    with Extracts(ingested, calendar, only=["claims", "transactions"]) as extracts:
        units, changes = occurrence_movements(extracts, renewals, threshold, found.get(EVENT_CLAIMS) if found else None)
    write_tables(out, {"_occurrences": units, "_occurrence_movements": changes})


@stage(TITLE)
def net_reserves(
    out: Path,
    history: Folder,
    segments: Sequence[Folder],
    company: Folder,
    lacking: Lacking,
    ledger: Folder | None,
    calendar: Calendar,
    settings: NetSettings,
) -> None:
    """`segments` holds every segment's loss and ULAE reserves, and the events' tables."""
    occurrences = None
    if ledger and ledger.has("_occurrence_movements"):
        occurrences = ledger.table("_occurrences"), ledger.table("_occurrence_movements")
        if (expected := history.get(EARLY_CLOSE)) is not None:
            occurrences = with_expected(*occurrences, expected, calendar)
    write_tables(out, net_tables(reader([*segments, company]), history.get, occurrences, lacking, calendar, settings))


@stage(movement.TITLE)
def net_movement(out: Path, prior: movement.Valued, current: movement.Valued) -> None:
    before, after = prior.position(), current.position()
    table = net_roll_forward(
        before.read,
        after.read,
        before.calendar.as_of,
        lambda segment, kind, origins: after.share_after(before, segment, origins, kind),
        partial(ceded_share, before, after),
    )
    write_tables(out, {net.NET_ROLL_FORWARD: table})
