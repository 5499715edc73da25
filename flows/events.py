"""Events: found, taken out of the triangles, and reserved."""

from dataclasses import dataclass

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.ledger.event_search import DEFINITIONS
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.events import EVENTS
from reserveflow.tasks.events import find_events, reserve_events, without_events
from reserveflow.tasks.history import claim_history


@dataclass(frozen=True)
class Events:
    """`found` has their claims and `reserves` their tables. `extracts` and `history` are of all the other claims."""

    found: Folder
    reserves: Folder
    extracts: Folder
    history: Folder


def build_history(run: Runner, book: Book, ingested: Folder) -> tuple[Folder, Events | None]:
    """The triangles of all claims, and the events if there are any."""
    calendar, named, premium = book.calendar, book.settings.events, book.settings.latest_premium
    found = None
    if ingested.has("_claims") and ingested.has("_transactions"):
        rules = {name: event.membership for name, event in named.items()}
        typed = [name for name, event in named.items() if event.ultimate is not None]
        found = run(find_events, ingested, calendar, rules, typed, book.loss.only(lambda each: each.find_events))
    elif named:
        raise BookError(
            "book.toml: [events] needs claims and transactions, or loss runs. With triangles alone, give the event a "
            "segment of its own, and type its ultimate under [segments.NAME.loss.origins]."
        )
    if not (found and found.has(DEFINITIONS)):
        return run(claim_history, ingested, calendar, premium), None

    with run.what_if(claim_history.title):
        extracts = run(without_events, ingested, found)
        rest = run(claim_history, extracts, calendar, premium)
    history = run(claim_history, ingested, calendar, premium, rest)
    if not history.has(TRIANGLES):
        return history, None
    reserves = run(reserve_events, ingested, found, history, rest, calendar, named)
    return history, Events(found, reserves, extracts, rest) if reserves.has(EVENTS) else None
