"""Net reserves, for a book that has treaties, net triangles or recoveries."""

from typing import TYPE_CHECKING

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.flows.events import Events
from reserveflow.flows.prior import Prior
from reserveflow.reinsurance.ledger import renewals, smallest_term
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import LEDGER_TOTALS
from reserveflow.tables.net import NET_RESERVES
from reserveflow.tasks.company import lacking
from reserveflow.tasks.movement import Valued
from reserveflow.tasks.net import NetSettings, net_movement, net_reserves, occurrence_ledger

if TYPE_CHECKING:
    from reserveflow.flows.valuation import Valuation

NET_MEASURES = ["net_paid", "net_incurred", "recovery_received", "recovery_reported"]


def read_occurrences(run: Runner, book: Book, ingested: Folder, events: Events | None) -> Folder | None:
    """The claims as the treaties need them, if the book has both."""
    treaties = book.settings.reinsurance.treaties
    if not (treaties and ingested.has("_claims") and ingested.has("_transactions")):
        return None
    found = events.found if events else None
    return run(
        occurrence_ledger, ingested, book.calendar, renewals(treaties, book.as_of), smallest_term(treaties), found
    )


def reserve_net(
    run: Runner, book: Book, ledger: Folder | None, valuation: "Valuation", company: Folder
) -> Folder | None:
    """None where net is gross. `ledger` is the folder of `read_occurrences`, and `company` that of `add_up_company`."""
    settings, calendar = book.settings, book.calendar
    treaties, measures = settings.reinsurance.treaties, valuation.history.get(LEDGER_TOTALS)
    asked = treaties or book.recoveries.book or any(book.recoveries.segments.values())
    if not asked and (measures is None or not measures["measure"].isin(NET_MEASURES).any()):
        return None
    chosen = NetSettings(
        settings.reinsurance, book.claim_sizes, book.recoveries, book.loss, settings.company, book.latest_date
    )
    segments = (
        *valuation.losses.values(),
        *valuation.ulae.values(),
        *([valuation.events.reserves] if valuation.events else []),
    )
    failed = lacking(valuation.losses, valuation.ulae)
    return run(net_reserves, valuation.history, segments, company, failed, ledger, calendar, chosen)


def explain_net_movement(run: Runner, book: Book, net: Folder | None, prior: Prior | None) -> None:
    """After `explain_movement`, whose steps it reads."""
    if prior and net and net.has(NET_RESERVES):
        run(net_movement, Valued(prior.calendar, [prior.run.tables]), Valued(book.calendar, tuple(run.results)))
