"""The stages on premium: its level, what is unearned, the deficiency test and retrospective premium."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.premiums import premium_earning
from reserveflow.ledger.small_tables import supplied_rows
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.premium.from_tables import level_tables, premium_tables
from reserveflow.premium.settings import PremiumSettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.loss import LOSS_PRIOR_YEARS, LOSS_RESERVES

TITLE = "Premium"


@stage(TITLE)
def premium_levels(
    out: Path,
    ingested: Folder,
    history: Folder,
    calendar: Calendar,
    settings: BySegment[PremiumSettings],
    latest_date: date,
) -> None:
    with Extracts(ingested, calendar, only=["rate_changes"]) as extracts:
        changes = supplied_rows(extracts, "rate_changes", later_too=True)
    cells, exposure = history.get(TRIANGLES), history.get(EXPOSURE)
    write_tables(out, level_tables(cells, exposure, changes, calendar, settings, latest_date))


@stage(TITLE)
def premium_reserves(
    out: Path,
    ingested: Folder,
    history: Folder,
    losses: Mapping[str, Folder],
    calendar: Calendar,
    settings: BySegment[PremiumSettings],
) -> None:
    small = ["rate_changes", "retro_policies", "retro_history"]
    with Extracts(ingested, calendar, only=[*small, "premiums"]) as extracts:
        given = {name: supplied_rows(extracts, name) for name in small}
        given["premiums"] = premium_earning(extracts) if extracts.has("premiums") else None
    reserves = {
        segment: (folder.get(LOSS_RESERVES), folder.get(LOSS_PRIOR_YEARS)) for segment, folder in losses.items()
    }
    write_tables(out, premium_tables(given, history.get(EXPOSURE), reserves, calendar, settings))
