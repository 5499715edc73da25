"""From ingested extracts to reserves at one date.

triangles ---> loss reserves --+--> ULAE reserves
work study --> standards ------+
"""

from dataclasses import dataclass

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.flows.loss import reserve_losses
from reserveflow.flows.standards import measure_standards
from reserveflow.flows.ulae import count_claims, reserve_ulae
from reserveflow.runs.folder import Folder
from reserveflow.tasks.history import claim_history
from reserveflow.tasks.standard_uses import allocate_paid


@dataclass(frozen=True)
class Valuation:
    history: Folder
    study: Folder
    counts: Folder
    losses: dict[str, Folder]
    ulae: dict[str, Folder]
    allocation: Folder | None = None

    @property
    def folders(self) -> list[Folder]:
        return [self.history, self.study, *self.losses.values(), *self.ulae.values()]


def value_book(run: Runner, book: Book, ingested: Folder, *, allocate: bool = False) -> Valuation:
    """`allocate` shares out the paid expense too. No reserve needs that, but a close has a core to spare for it."""
    history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
    # The counts go first, so that the study's queries run beside the loss reserves, which are all Python's work.
    handling, losses = run.beside(
        lambda run: (count_claims(run, book, ingested, history), measure_standards(run, book, ingested, history)),
        lambda run: reserve_losses(run, book, ingested, history),
    )
    counts, study = handling
    ulae, allocation = run.beside(
        lambda run: reserve_ulae(run, book, counts, history, study, losses),
        lambda run: run(allocate_paid, ingested, history, study, book.calendar) if allocate else None,
    )
    return Valuation(history, study, counts, losses, ulae, allocation)
