"""Triangles to loss reserves, one segment at a time."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.large_claims import excess_movements, incurred_sizes
from reserveflow.ledger.origin_rows import uncumulated_increments
from reserveflow.ledger.seasons import early_accidents
from reserveflow.loss.segment import SegmentData, segment_tables
from reserveflow.loss.selection.slips import SharedChoices
from reserveflow.loss.settings import LossSettings
from reserveflow.periods import Calendar
from reserveflow.reinsurance.ibnr.large_claim_sizes import large_claim_sizes
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.data import CLAIM_MIX, EXPOSURE, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.premium import PREMIUM_LEVELS
from reserveflow.tasks.claims import followed_row
from reserveflow.triangles.part_period import PART_PERIODS
from reserveflow.triangles.prior_years import PRIOR_YEARS


@stage("Large claims")
def large_claim_excess(
    out: Path, ingested: Folder, calendar: Calendar, caps: Mapping[str, float], tailed: Sequence[str] = ()
) -> None:
    with Extracts(ingested, calendar) as extracts:
        write_tables(out, {"_excess": excess_movements(extracts, caps)})
        if tailed:
            write_tables(out, {"_sizes": incurred_sizes(extracts, tailed)})


@stage("Seasons")
def accident_seasons(out: Path, ingested: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar, only=["claims"]) as extracts:
        write_tables(out, {"_seasons": early_accidents(extracts)})


@stage("Triangles")
def incomplete_increments(out: Path, ingested: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar, only=["triangles"]) as extracts:
        write_tables(out, {"_increments": uncumulated_increments(extracts)})


@stage("Loss reserves")
def segment_losses(
    out: Path,
    segment: str,
    history: Folder,
    calendar: Calendar,
    settings: LossSettings,
    shared: SharedChoices | None = None,
    book_has_losses: bool = True,
    increments: Folder | None = None,
    large: Folder | None = None,
    seasons: Folder | None = None,
    levels: Folder | None = None,
    sizes: ClaimSizeSettings | None = None,
    claims: Folder | None = None,
) -> None:
    def rows(folder: Folder | None, table: str) -> pd.DataFrame | None:
        return folder.get(table, segment) if folder else None

    excess, claim_sizes = rows(large, "_excess"), rows(large, "_sizes")
    data = SegmentData(
        segment,
        calendar,
        triangles=rows(history, TRIANGLES),
        exposure=rows(history, EXPOSURE),
        increments=rows(increments, "_increments"),
        movements=rows(history, MONTHLY_MOVEMENTS),
        claim_mix=rows(history, CLAIM_MIX),
        prior_years=rows(history, PRIOR_YEARS),
        part_period=rows(history, PART_PERIODS),
        seasons=rows(seasons, "_seasons"),
        premium_levels=rows(levels, PREMIUM_LEVELS),
        is_capped=large is not None,
        excess=excess,
        sizes=large_claim_sizes(claim_sizes, sizes) if claim_sizes is not None and sizes else None,
        claims=followed_row(claims, segment) if claims else None,
        peers={name: history.get(TRIANGLES, name) for name in settings.pooled},
        book_has_losses=book_has_losses,
    )
    write_tables(out, segment_tables(data, settings, shared))
