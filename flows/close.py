"""The quarter close, defined once for Prefect and for `--direct`.

ingest -> validate -> valuation -> uses of the standards, company total, net, what changed -> filings -> report
"""

from pathlib import Path

from reserveflow.book.book import Book
from reserveflow.book.compare import setting_changes
from reserveflow.engine.runner import Runner
from reserveflow.flows.company import total_company
from reserveflow.flows.extracts import PriorExtracts, check_extracts, read_inputs
from reserveflow.flows.filings import gather_earlier, prepare_filings
from reserveflow.flows.judge import judge
from reserveflow.flows.movement import explain_movement
from reserveflow.flows.net import explain_net_movement, read_occurrences, reserve_net
from reserveflow.flows.premium import reserve_premium
from reserveflow.flows.prior import Prior, find_prior
from reserveflow.flows.publish import publish
from reserveflow.flows.standards import apply_standards
from reserveflow.flows.valuation import value_book
from reserveflow.runs.folder import Folder, has_errors
from reserveflow.runs.manifest import InputFile, input_changes
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store
from reserveflow.tasks.movement import book_changes
from reserveflow.tasks.publish import run_remarks, run_tables

LARGE_BYTES = 500_000_000  # of ingested rows: above this, each branch's queries could fill all of DuckDB's memory


def close_quarter(
    run: Runner, book: Book, out: Path, *, check_only: bool = False, read: tuple[Folder, list[InputFile]] | None = None
) -> Outcome:
    """`read` is what `read_inputs` gave, if the caller has begun with that."""
    store = Store(out)
    with store.in_use():
        ingested, inputs = read or read_inputs(run, book)
        prior, said = find_prior(store, book)
        if said:
            run(run_remarks, said)
        earlier = None if check_only else gather_earlier(run, store, book, prior)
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
    gate: bool = True,
) -> Folder:
    """Everything between ingestion and the report: what `verify` does again. With no `gate`, bad data goes on."""
    run.in_turn = sum(ingested.file(name).stat().st_size for name in ingested.names()) > LARGE_BYTES
    if book.settings.inputs.given() or not book.settings.analyses:
        check_extracts(run, book, ingested, PriorExtracts(prior.run.inputs, prior.book.calendar) if prior else None)
    blocking = slice(0 if gate else len(run.results), None)
    reserved = not check_only and not has_errors(run.results[blocking])
    if reserved and book.settings.analyses_alone:
        _analyse(run, book, ingested)
    elif reserved:
        valuation, ledger = run.beside(
            lambda run: value_book(run, book, ingested, allocate=True),
            lambda run: read_occurrences(run, book, ingested),
        )
        paid = valuation.allocation
        assert paid
        _, company = run.beside(
            lambda run: apply_standards(run, book, valuation.history, valuation.study, paid, valuation.ulae),
            lambda run: total_company(run, book, valuation.losses, valuation.ulae),
        )
        reserve_premium(run, book, ingested, valuation.history, valuation.losses)
        net = reserve_net(run, book, ledger, valuation, company)
        judge(run, book, ingested, run.results)
        if not has_errors(run.results[blocking]):
            _analyse(run, book, ingested)
            explain_movement(run, book, ingested, valuation, prior)
            explain_net_movement(run, book, net, prior)
            prepare_filings(run, book, ingested, valuation.history, earlier)
        if prior:
            changed = input_changes(prior.run.manifest.inputs, inputs)
            run(book_changes, setting_changes(prior.book.kept, book.kept), changed)
    return run(run_tables, tuple(run.results), reserved, book.settings.quality, book.as_of)


def _analyse(run: Runner, book: Book, ingested: Folder) -> None:
    if book.settings.analyses:
        from reserveflow.flows.analyses import analyse_book  # a book with none imports none

        analyse_book(run, book, ingested)
