"""The quarter close, defined once for Prefect and for `--direct`.

ingest -> validate -> value the book -> analyses -> what changed -> scenarios -> booking -> filings -> report
"""

from pathlib import Path

from reserveflow.book.book import Book
from reserveflow.book.earlier_choices import first_seen
from reserveflow.book.load import dated
from reserveflow.engine.runner import Runner
from reserveflow.flows.analyses import analyse_book
from reserveflow.flows.booking import book_reserves, gather_earlier
from reserveflow.flows.extracts import check_extracts, read_inputs
from reserveflow.flows.filings import prepare_filings
from reserveflow.flows.movement import explain_movement, list_changes
from reserveflow.flows.net import explain_net_movement
from reserveflow.flows.prior import Prior, find_prior, named_prior, own_runs
from reserveflow.flows.publish import publish
from reserveflow.flows.scenarios import value_scenarios
from reserveflow.flows.valuation import value_book
from reserveflow.runs.folder import Folder
from reserveflow.runs.manifest import InputFile
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store
from reserveflow.tasks.judge import weighed_findings
from reserveflow.tasks.publish import run_tables


def close_quarter(
    run: Runner, book: Book, out: Path, *, check_only: bool = False, prior_run: Path | None = None
) -> Outcome:
    store = Store(out)
    with store.in_use():
        ingested, inputs = read_inputs(run, book)
        own = own_runs(run, store, book, ingested)
        prior = named_prior(run, book, prior_run) if prior_run else find_prior(run, book, own)
        book = dated(book, first_seen([*own.runs, prior.run] if prior else own.runs))
        earlier = None if check_only else gather_earlier(run, own.runs, book, prior)
        tables = compute_tables(run, book, inputs, ingested, prior, earlier, check_only=check_only)
        return publish(run, store, book, inputs, ingested, prior, tables, "check" if check_only else "run", earlier)


def compute_tables(
    run: Runner,
    book: Book,
    inputs: list[InputFile],
    ingested: Folder,
    prior: Prior | None,
    earlier: Folder | None = None,
    *,
    check_only: bool = False,
) -> Folder:
    """Everything between ingestion and the report, which is what `verify` does again."""
    if book.settings.inputs.given() or not book.settings.analyses:
        check_extracts(run, book, ingested, prior)
    if check_only or is_blocked(run, book):
        return gather_tables(run, book, reserved=False)
    if book.settings.analyses_alone:
        analyse_book(run, book, ingested)
        return gather_tables(run, book)

    valuation = value_book(run, book, ingested)
    if not is_blocked(run, book):
        analyse_book(run, book, ingested)
        explain_movement(run, book, ingested, valuation, prior)
        explain_net_movement(run, book, valuation.net, prior)
        value_scenarios(run, book, ingested, valuation)
        if book_reserves(run, book, ingested, valuation, earlier):
            prepare_filings(run, book, ingested, valuation.history, earlier)
    if prior:
        list_changes(run, book, inputs, prior)
    return gather_tables(run, book)


def is_blocked(run: Runner, book: Book) -> bool:
    findings = weighed_findings(run.results, book.settings.quality, book.as_of)
    return any(finding.severity == "error" for finding in findings)


def gather_tables(run: Runner, book: Book, *, reserved: bool = True) -> Folder:
    return run(run_tables, tuple(run.results), reserved, book.settings.quality, book.as_of)
