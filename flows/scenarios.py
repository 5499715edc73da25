"""Scenarios: the valuation again, with each one's keys laid over the book."""

from reserveflow.book.book import Book
from reserveflow.book.load import scenario_books
from reserveflow.booking.settings import USUAL
from reserveflow.engine.runner import Runner
from reserveflow.flows.net import read_occurrences, reserve_net
from reserveflow.flows.ulae import reserve_ulae
from reserveflow.flows.valuation import Valuation, value_book
from reserveflow.runs.folder import Folder
from reserveflow.tables.ulae import ULAE_CLOSURE_RATES
from reserveflow.tasks.company import add_up_company
from reserveflow.tasks.scenarios import SPEEDS, TITLE, closing_rates, compare_scenarios


def value_scenarios(run: Runner, book: Book, ingested: Folder, valuation: Valuation) -> None:
    if (asked := book.settings.scenarios) is None:
        return
    with run.what_if(TITLE):
        named = {name: _gross_and_net(run, each, ingested) for name, each in scenario_books(book).items()}
        usual = _at_other_speeds(run, book, valuation) if not asked or asked.get(USUAL) == {} else None
    own = [*valuation.folders, *filter(None, [valuation.net])]
    run(compare_scenarios, own, named, usual, book.as_of)


def _gross_and_net(run: Runner, book: Book, ingested: Folder) -> list[Folder]:
    gross = value_book(run, book, ingested, gross_only=True)
    company = run(add_up_company, gross.losses, gross.ulae, book.settings.company, book.as_of)
    net = reserve_net(run, book, read_occurrences(run, book, ingested, gross.events), gross, company)
    return [*gross.folders, *filter(None, [net])]


def _at_other_speeds(run: Runner, book: Book, valuation: Valuation) -> dict[str, list[Folder]]:
    """Only standard costs depend on how fast claims close."""
    if not (counted := {name: each for name, each in valuation.ulae.items() if each.has(ULAE_CLOSURE_RATES)}):
        return {}
    same, ulae = (valuation.counts, valuation.history, valuation.study, valuation.losses), {}
    for side, speed in SPEEDS.items():
        rates = run(closing_rates, [*counted.values()], speed)
        ulae[side] = [*reserve_ulae(run, book, *same, dict.fromkeys(counted, rates)).values()]
    return ulae
