"""What changed since the prior run, and Salzmann's yardsticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.findings import Tables
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger import emergence
from reserveflow.movement import by_origin, roll_forward
from reserveflow.movement.accident_months import NEW_ACCIDENTS, new_accidents
from reserveflow.movement.emergence import actual_vs_expected
from reserveflow.movement.runoff import reserve_runoff
from reserveflow.movement.settings import StatementSettings
from reserveflow.movement.ultimates import ultimate_changes
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.movement.yardsticks import yardsticks
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables.movement import ACTUAL_VS_EXPECTED, EARLIER_RESERVES, EMERGENCE, INPUT_CHANGES, SETTING_CHANGES

TITLE = "What changed"


@dataclass(frozen=True)
class Valued:
    """The folders that hold one valuation."""

    calendar: Calendar
    folders: Sequence[Folder]

    def with_folders(self, *more: Folder | None) -> Self:
        return replace(self, folders=[*self.folders, *filter(None, more)])

    def position(self) -> ValuedTables:
        return ValuedTables(self.calendar, cache(lambda name: stacked(self.folders, name)))


@stage(TITLE)
def reserve_movement(out: Path, chain: Sequence[Valued], upgraded: bool, refusals: Sequence[str]) -> None:
    steps = roll_forward.Chain(*(valued.position() for valued in chain))
    write_tables(out, roll_forward.roll_forward(steps, upgraded=upgraded, refusals=refusals))


@stage(TITLE)
def ulae_movement(out: Path, opening: Valued, what_ifs: Mapping[str, Valued], closing: Valued) -> None:
    positions = {driver: valued.position() for driver, valued in what_ifs.items()}
    write_tables(out, roll_forward.ulae_drivers(opening.position(), positions, closing.position()))


def last_seen(ingested: Folder, calendar: Calendar) -> Calendar:
    """In an early close, the last month for which what happened can be set beside what was expected."""
    if not ingested.has("_claims"):
        return calendar
    return calendar.at_cut if ingested.has("_loss_runs") else calendar.at_whole_month


@stage(TITLE)
def claims_since(
    out: Path, ingested: Folder, history: Folder, calendar: Calendar, earlier: int, rest: Folder | None
) -> None:
    """`rest` has the extracts without the events, if there are any."""
    with Extracts(ingested, seen := last_seen(ingested, calendar)) as extracts:
        if with_spells := history.has("_spells"):
            extracts.view("spells", history.file("_spells"))
            write_tables(out, {"_handled": emergence.handled(extracts, earlier)})
        if extracts.has("claims"):
            write_tables(out, {"_emerged": emergence.emerged(extracts, earlier, with_spells=with_spells)})
        if extracts.has("claims") and extracts.has("transactions"):
            margins = emergence.by_accident_month(extracts, earlier)
            write_tables(out, margins)
            write_tables(out, {NEW_ACCIDENTS: _new_accidents(margins, rest, calendar, seen, earlier)})


def _new_accidents(
    margins: Tables, rest: Folder | None, calendar: Calendar, seen: Calendar, earlier: int
) -> pd.DataFrame:
    """Claims are counted with the events. Amounts are without them, since each event's own ultimate is known."""
    shares = new_accidents(margins["_by_accident"], margins["_by_lag"], calendar, seen.month, earlier)
    if not rest:
        return shares
    with Extracts(rest, seen) as extracts:
        others = _new_accidents(emergence.by_accident_month(extracts, earlier), None, calendar, seen, earlier)
    return pd.concat([shares[shares["kind"] == "claims"], others[others["kind"] != "claims"]])


@stage(TITLE)
def emergence_since(out: Path, prior: Valued, current: Valued) -> None:
    before, after = prior.position(), current.position()
    tables = actual_vs_expected(before, after)
    write_tables(out, tables | {EMERGENCE: by_origin.emergence(before, after, tables[ACTUAL_VS_EXPECTED])})


@stage(TITLE)
def ultimate_movement(out: Path, prior: Valued, current: Valued) -> None:
    write_tables(out, ultimate_changes(prior.position(), current.position()))


@stage(TITLE)
def book_changes(out: Path, settings: Sequence[tuple[str, str, str]], inputs: Sequence[tuple[str, str, str]]) -> None:
    tables: Tables = {
        SETTING_CHANGES: pd.DataFrame(settings, columns=["key", "prior", "current"]),
        INPUT_CHANGES: pd.DataFrame(inputs, columns=["table", "file", "change"]),
    }
    write_tables(out, tables)


@stage(TITLE)
def past_reserves(
    out: Path, current: Valued, prior: Folder | None, prior_loss: Mapping[date, float], statement: StatementSettings
) -> None:
    """Each run hands its successor the reserves of those before it, so only the prior run is ever needed."""
    handed = prior.get(EARLIER_RESERVES) if prior else None
    earlier = {} if handed is None else dict(zip(handed["valuation"], handed["loss_reserve"], strict=True))
    earlier |= prior_loss
    table = pd.DataFrame({"valuation": list(earlier), "loss_reserve": list(earlier.values())})
    write_tables(out, {EARLIER_RESERVES: table})
    write_tables(out, reserve_runoff(current.position(), earlier, statement.booked_loss_reserves))


@stage(TITLE)
def statement_yardsticks(out: Path, current: Valued, statement: StatementSettings) -> None:
    write_tables(out, yardsticks(current.position(), statement))
