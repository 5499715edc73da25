"""The premium tables of all segments."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.premium.deficiency import deficiency_tables
from reserveflow.premium.on_level import level_factors
from reserveflow.premium.origins import single_origins
from reserveflow.premium.segment import PremiumData
from reserveflow.premium.settings import PremiumSettings
from reserveflow.premium.slips import change_date_slips, level_slips
from reserveflow.tables.declaration import Table
from reserveflow.tables.premium import (
    PREMIUM_DEFICIENCY,
    PREMIUM_LEVELS,
    RETRO_PREMIUM,
    RETRO_RATIOS,
    UNEARNED_PREMIUM,
    UNEXPIRED_COVER,
)


def level_tables(
    cells: pd.DataFrame | None,
    exposure: pd.DataFrame | None,
    changes: pd.DataFrame | None,
    calendar: Calendar,
    settings: BySegment[PremiumSettings],
    latest_date: date,
) -> Tables:
    """`cells` are the triangles. The rate `changes` include those after the valuation date."""
    if cells is None:
        return {}
    parts, findings = [], list[Finding]()
    if changes is not None:
        findings += change_date_slips(changes, cells["origin"].min(), latest_date)
        changes = changes[changes["date"] <= calendar.as_of]
    for segment, own in cells.groupby("segment"):
        data = PremiumData(segment, calendar.of(segment), settings[segment], _rows(changes, segment))
        if data.changes is not None or data.settings.has_trend:
            factors = level_factors(sorted(set(own["origin"])), data.levels, data.settings, data.calendar)
            parts.append(factors.assign(segment=segment))
            findings += level_slips(segment, data.changes, data.settings, factors, own, _rows(exposure, segment))
    return _joined(parts, PREMIUM_LEVELS) | remarks(findings)


def premium_tables(
    given: Mapping[str, pd.DataFrame | None],
    exposure: pd.DataFrame | None,
    reserves: Mapping[str, tuple[pd.DataFrame | None, pd.DataFrame | None]],
    calendar: Calendar,
    settings: BySegment[PremiumSettings],
) -> Tables:
    """`given` are the input tables by name, with `premiums` summed by origin.

    `reserves` holds each segment's `loss_reserves` and `loss_prior_years`.
    """
    with_policies = [rows["segment"] for rows in (given["premiums"], given["retro_policies"]) if rows is not None]
    findings: list[Finding | Note] = []
    covers, ratios, assets = [], [], []
    for segment in sorted(set(reserves).union(settings.segments, *with_policies)):
        losses, prior_years = reserves.get(segment, (None, None))
        data = PremiumData(
            segment,
            calendar.of(segment),
            settings[segment],
            changes=_rows(given["rate_changes"], segment),
            earning=_rows(given["premiums"], segment),
            retro_policies=_rows(given["retro_policies"], segment),
            retro_history=_rows(given["retro_history"], segment),
            exposure=_rows(exposure, segment),
            reserves=None if losses is None else single_origins(losses, prior_years),
        )
        try:
            covers += data.unexpired(findings)
        except CannotFit as cause:
            message = f"Segment {segment} has no premium deficiency test: {cause}."
            findings.append(Finding("error", "premiums", "no_deficiency_test", message, segment=segment))
        try:
            planned = segment in settings.segments and data.settings.retro != settings.book.retro
            if found := data.retro(findings, expected=planned or given["retro_policies"] is None):
                ratios.append(found[0])
                assets.append(found[1])
        except CannotFit as cause:
            message = f"Segment {segment} has no retrospective premium reserve: {cause}."
            findings.append(Finding("error", "retro_policies", "no_retro_premium", message, segment=segment))
    tables = _joined(ratios, RETRO_RATIOS) | _joined(assets, RETRO_PREMIUM)
    if (earning := given["premiums"]) is not None:
        tables[UNEARNED_PREMIUM] = earning
    if covers:
        tables[UNEXPIRED_COVER], tables[PREMIUM_DEFICIENCY] = deficiency_tables(covers)
    return tables | remarks(findings)


def _rows(table: pd.DataFrame | None, segment: str) -> pd.DataFrame | None:
    rows = None if table is None else table[table["segment"] == segment]
    return None if rows is None or rows.empty else rows


def _joined(parts: list[pd.DataFrame], table: Table) -> Tables:
    return {table: pd.concat(parts, ignore_index=True)[list(table.columns)]} if parts else {}
