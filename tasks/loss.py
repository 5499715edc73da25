"""Triangles to loss reserves, one segment at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.events.tables import CELLS, cells_from
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.event_search import DEFINITIONS
from reserveflow.ledger.large_claims import excess_movements, incurred_sizes
from reserveflow.ledger.origin_rows import uncumulated_increments
from reserveflow.ledger.seasons import early_accidents
from reserveflow.loss.segment import EventData, SegmentData, judgment_effects, segment_tables
from reserveflow.loss.selection.judgment_log import JUDGMENTS
from reserveflow.loss.selection.slips import SharedChoices
from reserveflow.loss.settings import LossSettings
from reserveflow.periods import Calendar
from reserveflow.reinsurance.ibnr.large_claim_sizes import large_claim_sizes
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.data import CLAIM_MIX, EARLY_CLOSE, EXPOSURE, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.events import TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.loss import LOSS_JUDGMENTS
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


@dataclass(frozen=True)
class EventSources:
    """The folders of `find_events` and `reserve_events`, and the history of all claims."""

    found: Folder
    reserves: Folder
    history: Folder

    def of(self, segment: str) -> EventData | None:
        if not (cells := cells_from(self.reserves.get(CELLS, segment))):
            return None
        keys = {row["event"]: row["keys"] for row in self.found.rows(DEFINITIONS)}
        return EventData(
            cells, self.history.get(TRIANGLES, segment), self.history.get(MONTHLY_MOVEMENTS, segment), keys
        )


@dataclass(frozen=True)
class LossSources:
    """The folders from which a segment's loss reserves are made. Where there are `events`, the others lack them."""

    history: Folder
    calendar: Calendar
    book_has_losses: bool = True
    meant_for: date | None = None
    increments: Folder | None = None
    large: Folder | None = None
    seasons: Folder | None = None
    levels: Folder | None = None
    sizes: ClaimSizeSettings | None = None
    claims: Folder | None = None
    events: EventSources | None = None

    def of(self, segment: str, settings: LossSettings) -> SegmentData:
        def rows(folder: Folder | None, table: str) -> pd.DataFrame | None:
            return folder.get(table, segment) if folder else None

        def triangles(name: str) -> pd.DataFrame | None:
            cells = self.events.reserves.get(TRIANGLES_WITHOUT_EVENTS, name) if self.events else None
            return self.history.get(TRIANGLES, name) if cells is None else cells

        history, claim_sizes = self.history, rows(self.large, "_sizes")
        return SegmentData(
            segment,
            self.calendar,
            triangles=triangles(segment),
            exposure=rows(history, EXPOSURE),
            increments=rows(self.increments, "_increments"),
            early_close=rows(history, EARLY_CLOSE),
            movements=rows(history, MONTHLY_MOVEMENTS),
            claim_mix=rows(history, CLAIM_MIX),
            prior_years=rows(history, PRIOR_YEARS),
            part_period=rows(history, PART_PERIODS),
            seasons=rows(self.seasons, "_seasons"),
            premium_levels=rows(self.levels, PREMIUM_LEVELS),
            is_capped=self.large is not None,
            excess=rows(self.large, "_excess"),
            sizes=large_claim_sizes(claim_sizes, self.sizes) if claim_sizes is not None and self.sizes else None,
            claims=followed_row(self.claims, segment) if self.claims else None,
            peers={name: triangles(name) for name in settings.pooled},
            book_has_losses=self.book_has_losses,
            meant_for=self.meant_for,
            events=self.events.of(segment) if self.events else None,
        )


@stage("Loss reserves")
def segment_losses(
    out: Path, segment: str, sources: LossSources, settings: LossSettings, shared: SharedChoices | None = None
) -> None:
    write_tables(out, segment_tables(sources.of(segment, settings), settings, shared))


@stage("Judgments")
def segment_judgments(out: Path, segment: str, sources: LossSources, settings: LossSettings, losses: Folder) -> None:
    """Apart from the reserves, since it values the segment once for each judgment and a what-if has no need of it."""
    effects = judgment_effects(sources.of(segment, settings), settings)
    write_tables(out, {LOSS_JUDGMENTS: losses.table(JUDGMENTS).assign(**effects)})
