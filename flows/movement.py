"""What changed since the prior run: the valuation again and again, with one thing changed each time."""

from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.flows.prior import Prior
from reserveflow.flows.ulae import reserve_ulae
from reserveflow.flows.valuation import Valuation, value_book
from reserveflow.movement.what_ifs import Given, with_defaults, with_prior_selections, with_ulae_keys
from reserveflow.runs.folder import Folder
from reserveflow.runs.hashing import code_version
from reserveflow.tables.standards import COST_TREND, STANDARDS
from reserveflow.tasks import movement
from reserveflow.tasks.movement import TITLE, Valued
from reserveflow.tasks.what_ifs import STUDY_INPUTS, restated_extracts, with_prior_tables


def explain_movement(run: Runner, book: Book, ingested: Folder, valuation: Valuation, prior: Prior | None) -> None:
    closing = _valued(book, valuation)
    statement = book.settings.statement
    if prior:
        compare_with_prior(run, book, ingested, valuation, prior)
    if prior or statement.booked_loss_reserves:
        loss = prior.run.manifest.totals["loss"] if prior else None
        prior_loss = {prior.run.as_of: loss} if prior and loss is not None else {}
        run(movement.past_reserves, closing, prior.run.tables if prior else None, prior_loss, statement)
    if statement.surplus or statement.liquidity:
        run(movement.statement_yardsticks, closing, statement)


def compare_with_prior(run: Runner, book: Book, ingested: Folder, valuation: Valuation, prior: Prior) -> None:
    was, kept = prior.book, prior.run.inputs
    opening, closing = Valued(was.calendar, [prior.run.tables]), _valued(book, valuation)
    upgraded = prior.run.manifest.code != code_version()
    carried = was.at(book.as_of)  # the prior settings at today's date

    with run.aside(TITLE):
        same_software = _valued(was, value_book(run, was, kept)) if upgraded else opening
        restated, with_prior_study = same_software, ingested
        if kept.digest != ingested.digest:
            restated = _valued(was, value_book(run, was, run(restated_extracts, ingested, kept, was.calendar)))
            if not ingested.same_tables(kept, STUDY_INPUTS):
                with_prior_study = run(with_prior_tables, ingested, kept, STUDY_INPUTS)
        rolled = value_book(run, carried, with_prior_study)
        unselected = with_prior_selections(book.kept, was.kept)
        reassumed, redefaulted = (_what_if(book, with_defaults(unselected, each.loss)) for each in (was, book))
        chain = [opening, same_software, restated, _valued(carried, rolled)]
        chain.append(_valued(reassumed, value_book(run, reassumed, ingested)))
        same_default = redefaulted.loss == reassumed.loss
        chain += [chain[-1] if same_default else _valued(redefaulted, value_book(run, redefaulted, ingested)), closing]
        drivers = _ulae_what_ifs(run, book, valuation, prior)

    run(movement.reserve_movement, chain, upgraded)
    if drivers:
        run(movement.ulae_movement, opening, drivers, closing)
    if was.as_of < book.as_of:
        since = run(movement.claims_since, ingested, valuation.history, book.calendar, was.calendar.month)
        run(movement.emergence_since, opening, Valued(book.calendar, [*closing.folders, since]))


def _ulae_what_ifs(run: Runner, book: Book, today: Valuation, prior: Prior) -> dict[str, Valued]:
    """Today's claims, first on the prior run's terms and then on today's, one term at a time."""
    tables = prior.run.tables
    if not today.ulae or tables.get(STANDARDS) is None:
        return {}
    carried = _what_if(book, with_ulae_keys(book.kept, prior.book.kept))
    reinflated = _what_if(book, with_ulae_keys(carried.kept, book.kept, only="inflation"))
    old_standards = run(with_prior_tables, today.study, tables, (STANDARDS, COST_TREND))
    old_trend = run(with_prior_tables, today.study, tables, (COST_TREND,))
    terms = {
        "claim_volume": (carried, old_standards, dict.fromkeys(today.ulae, tables)),
        "closing_speed": (carried, old_standards, None),
        "standards": (carried, old_trend, None),
        "inflation": (reinflated, today.study, None),
    }
    return {
        driver: Valued(
            book.calendar,
            list(reserve_ulae(run, settings, today.counts, today.history, study, today.losses, rates).values()),
        )
        for driver, (settings, study, rates) in terms.items()
    }


def _valued(book: Book, valuation: Valuation) -> Valued:
    return Valued(book.calendar, valuation.folders)


def _what_if(book: Book, given: Given) -> Book:
    try:
        return book_from(given, book.folder, book.as_of)
    except BookError:
        return book  # the old and new keys do not combine, so their effects are shown together
