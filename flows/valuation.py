"""The one function that values a book: for the close, the review, what-ifs and backtests.

events --> triangles --> loss reserves --+--> ULAE reserves --> company total --> net --> checks on the results
           work study --> standards -----+
"""

from dataclasses import dataclass, replace

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.flows.events import Events, build_history
from reserveflow.flows.loss import reserve_losses
from reserveflow.flows.net import read_occurrences, reserve_net
from reserveflow.flows.premium import reserve_premium
from reserveflow.flows.standards import apply_standards, measure_standards
from reserveflow.flows.ulae import count_claims, reserve_ulae
from reserveflow.runs.folder import Folder
from reserveflow.tasks.company import add_up_company
from reserveflow.tasks.judge import judge_results
from reserveflow.tasks.ulae import Counts


@dataclass(frozen=True)
class Valuation:
    history: Folder
    study: Folder
    counts: Counts
    losses: dict[str, Folder]
    ulae: dict[str, Folder]
    events: Events | None = None
    company: Folder | None = None
    net: Folder | None = None

    @property
    def folders(self) -> list[Folder]:
        """Those of the segments' gross reserves."""
        return [self.history, self.study, *self.losses.values(), *self.ulae.values()]


def value_book(run: Runner, book: Book, ingested: Folder, *, gross_only: bool = False) -> Valuation:
    """`gross_only` ends at each segment's gross reserves, which are all that a what-if or a backtest compares."""
    history, events = build_history(run, book, ingested)
    counts = count_claims(run, book, ingested, history, events)
    study = measure_standards(run, book, ingested, history)
    losses = reserve_losses(run, book, ingested, history, events, with_effects=not gross_only)
    ulae = reserve_ulae(run, book, counts, history, study, losses)
    gross = Valuation(history, study, counts, losses, ulae, events)
    if gross_only:
        return gross

    occurrences = read_occurrences(run, book, ingested, events)
    apply_standards(run, book, ingested, history, study, ulae)
    company = run(add_up_company, losses, ulae, book.settings.company, book.as_of)
    reserve_premium(run, book, ingested, history, losses)
    net = reserve_net(run, book, occurrences, gross, company)
    run(judge_results, tuple(run.results), book.calendar, list(book.settings.segments))
    return replace(gross, company=company, net=net)
