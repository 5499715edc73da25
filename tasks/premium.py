"""The stages on premium: its level, what is unearned, the deficiency test and retrospective premium."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.premiums import premium_earning
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.premium.deficiency import deficiency_tables
from reserveflow.premium.on_level import level_factors
from reserveflow.premium.segment import PremiumData
from reserveflow.premium.settings import PremiumSettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.premium import (
    PREMIUM_DEFICIENCY,
    PREMIUM_LEVELS,
    RETRO_PREMIUM,
    RETRO_RATIOS,
    UNEARNED_PREMIUM,
    UNEXPIRED_COVER,
)

TITLE = "Premium"


@stage(TITLE)
def premium_levels(
    out: Path, ingested: Folder, history: Folder, calendar: Calendar, settings: BySegment[PremiumSettings]
) -> None:
    changes = _supplied(ingested, calendar, "rate_changes")["rate_changes"]
    parts = []
    for segment, cells in history.table(TRIANGLES).groupby("segment") if history.has(TRIANGLES) else ():
        data = PremiumData(segment, calendar.of(segment), settings[segment], _rows(changes, segment))
        if data.changes is not None or data.settings.has_trend:
            factors = level_factors(sorted(set(cells["origin"])), data.levels, data.settings, data.calendar)
            parts.append(factors.assign(segment=segment))
    write_tables(out, {PREMIUM_LEVELS: _joined(parts, PREMIUM_LEVELS.columns)})


@stage(TITLE)
def premium_reserves(
    out: Path,
    ingested: Folder,
    history: Folder,
    losses: Mapping[str, Folder],
    calendar: Calendar,
    settings: BySegment[PremiumSettings],
) -> None:
    given = _supplied(ingested, calendar, "rate_changes", "premiums", "retro_policies", "retro_history")
    named = {segment for name in ("premiums", "retro_policies") for segment in _segments(given[name])}
    said: list[Finding | Note] = []
    covers, ratios, assets = [], [], []
    for segment in sorted({*losses, *named, *settings.segments}):
        data = PremiumData(
            segment,
            calendar.of(segment),
            settings[segment],
            changes=_rows(given["rate_changes"], segment),
            earning=_rows(given["premiums"], segment),
            retro_policies=_rows(given["retro_policies"], segment),
            retro_history=_rows(given["retro_history"], segment),
            exposure=history.get(EXPOSURE, segment),
            reserves=losses[segment].get(LOSS_RESERVES) if segment in losses else None,
        )
        try:
            covers += data.unexpired(said)
        except CannotFit as cause:
            message = f"Segment {segment} has no premium deficiency test: {cause}."
            said.append(Finding("error", "premiums", "no_deficiency_test", message, segment=segment))
        try:
            if found := data.retro(said):
                ratios.append(found[0])
                assets.append(found[1])
        except CannotFit as cause:
            message = f"Segment {segment} has no retrospective premium reserve: {cause}."
            said.append(Finding("error", "retro_policies", "no_retro_premium", message, segment=segment))
    tables: Tables = {
        RETRO_RATIOS: _joined(ratios, RETRO_RATIOS.columns),
        RETRO_PREMIUM: _joined(assets, RETRO_PREMIUM.columns),
    }
    if (earning := given["premiums"]) is not None:
        tables[UNEARNED_PREMIUM] = earning
    if covers:
        tables[UNEXPIRED_COVER], tables[PREMIUM_DEFICIENCY] = deficiency_tables(covers)
    write_tables(out, tables | remarks(said))


def _supplied(ingested: Folder, calendar: Calendar, *names: str) -> dict[str, pd.DataFrame | None]:
    """Each table as known at the valuation date. `premiums` is as long as the policies, so it comes summed."""
    with Extracts(ingested, calendar, only=names) as extracts:

        def read(name: str) -> pd.DataFrame:
            return premium_earning(extracts) if name == "premiums" else extracts.frame(f"from {name} order by all")

        return {name: read(name) if extracts.has(name) else None for name in names}


def _segments(table: pd.DataFrame | None) -> set[str]:
    return set() if table is None else set(table["segment"])


def _rows(table: pd.DataFrame | None, segment: str) -> pd.DataFrame | None:
    rows = None if table is None else table[table["segment"] == segment]
    return None if rows is None or rows.empty else rows


def _joined(parts: list[pd.DataFrame], columns: Mapping[str, object]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[list(columns)] if parts else pd.DataFrame()
