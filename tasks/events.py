"""The stages that find the events, take them out of the extracts, and reserve them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.events.effects import effect_tables
from reserveflow.events.reserving import EventClaims
from reserveflow.events.settings import Event, Membership
from reserveflow.events.tables import CELLS, event_tables
from reserveflow.events.triangles import cost_of_a_year, on_cells_of
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.event_search import DEFINITIONS, search_events
from reserveflow.ledger.events import EVENT_CLAIMS, copy_without, event_and_like_claims
from reserveflow.ledger.movements import has_case
from reserveflow.ledger.origin_rows import segments_with_supplied_losses
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, reader, stacked, write_tables
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.events import EVENTS, TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.reserves import TOTALS

TITLE = "Events"
NEEDED = ("claims", "transactions", "loss_runs", "triangles")


@stage("Triangles")
def find_events(
    out: Path,
    ingested: Folder,
    calendar: Calendar,
    named: Mapping[str, Membership],
    typed: Sequence[str],
    finds: BySegment[bool],
) -> None:
    with Extracts(ingested, calendar, only=NEEDED) as extracts:
        write_tables(out, search_events(extracts, named, typed, finds))


@stage(TITLE)
def without_events(out: Path, ingested: Folder, found: Folder) -> None:
    copy_without(ingested, found, out)


@stage(TITLE)
def reserve_events(
    out: Path,
    ingested: Folder,
    found: Folder,
    history: Folder,
    rest: Folder,
    calendar: Calendar,
    named: Mapping[str, Event],
) -> None:
    """`history` has the triangles of all claims, and `rest` those of the claims that are in no event."""
    rules = {row["event"]: Membership.model_validate_json(row["rule"]) for row in found.rows(DEFINITIONS)}
    others = on_cells_of(history.table(TRIANGLES), rest.get(TRIANGLES))
    with Extracts(ingested, calendar, only=NEEDED) as extracts:
        a_year = cost_of_a_year(others, calendar, segments_with_supplied_losses(extracts))
        typed_for = [segment for event in named.values() for segment in event.typed_for(a_year)]
        frames = event_and_like_claims(extracts, found.get(EVENT_CLAIMS), typed_for)
        claims = EventClaims(*frames, rules, calendar, has_case(extracts))
    tables = event_tables(claims, named, a_year)
    with_events = others["segment"].isin(tables[CELLS].get("segment", []))
    write_tables(out, tables | {TRIANGLES_WITHOUT_EVENTS: others[with_events]})


@stage(TITLE)
def event_effects(out: Path, events: Folder, losses: Mapping[str, Folder], left_in: Mapping[str, Folder]) -> None:
    read = reader([*losses.values()])
    write_tables(out, effect_tables(events.table(EVENTS), read, stacked(left_in.values(), TOTALS)))
