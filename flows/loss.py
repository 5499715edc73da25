"""Loss reserves, fanned out by segment."""

from dataclasses import replace

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.flows.events import Events
from reserveflow.flows.premium import level_premium
from reserveflow.loss.from_tables import AMOUNTS
from reserveflow.loss.selection.judgment_log import JUDGMENTS
from reserveflow.loss.selection.slips import SharedChoices
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import EXPOSURE, LEDGER_TOTALS, TRIANGLES
from reserveflow.tables.events import EVENT_RESERVES
from reserveflow.tasks.claims import claim_histories
from reserveflow.tasks.events import TITLE as EVENTS_TITLE
from reserveflow.tasks.events import event_effects
from reserveflow.tasks.loss import (
    EventSources,
    LossSources,
    accident_seasons,
    incomplete_increments,
    large_claim_excess,
    segment_judgments,
    segment_losses,
)


def reserve_losses(
    run: Runner,
    book: Book,
    ingested: Folder,
    history: Folder,
    events: Events | None = None,
    *,
    with_effects: bool = False,
) -> dict[str, Folder]:
    """`with_effects` also works out what each judgment is worth, and what reserving the events apart has changed."""
    settings, sources, shared = book.loss, _sources(run, book, ingested, history, events), None
    cells, totals = history.get(TRIANGLES), history.get(LEDGER_TOTALS)
    if len(sources) > 1 and cells is not None and totals is not None:
        has_claims = any(each.claims for each in sources.values())
        shared = SharedChoices.of(book.settings.loss, cells, totals, has_claims=has_claims)
    calls = {name: {"sources": own, "settings": settings[name]} for name, own in sources.items()}
    losses = run.by_segment(segment_losses, {name: {**call, "shared": shared} for name, call in calls.items()})
    judged = {name: {**calls[name], "losses": own} for name, own in losses.items() if own.has(JUDGMENTS)}
    if with_effects and judged:
        run.by_segment(segment_judgments, judged)
    if with_effects and events:
        with run.what_if(EVENTS_TITLE):
            whole, apart = (
                _sources(run, book, ingested, history, None),
                [n for n in losses if losses[n].has(EVENT_RESERVES)],
            )
            left_in = run.by_segment(segment_losses, {name: {**calls[name], "sources": whole[name]} for name in apart})
        run(event_effects, events.reserves, {name: losses[name] for name in apart}, left_in)
    return losses


def _sources(
    run: Runner, book: Book, ingested: Folder, history: Folder, events: Events | None
) -> dict[str, LossSources]:
    settings, calendar = book.loss, book.calendar
    incremental = any(not extract.cumulative for extract in book.settings.inputs.triangles)
    increments = run(incomplete_increments, ingested, calendar) if incremental else None
    tables = [history.get(TRIANGLES), history.get(EXPOSURE), increments.get("_increments") if increments else None]
    segments = sorted({segment for table in tables if table is not None for segment in table["segment"].unique()})
    levels, totals = level_premium(run, book, ingested, history), history.get(LEDGER_TOTALS)
    apart = EventSources(events.found, events.reserves, history) if events else None
    if events:
        ingested, history = events.extracts, events.history

    caps = {segment: large.cap for segment in segments if (large := settings[segment].large_claims)}
    by_claim = ingested.has("_claims") and ingested.has("_transactions")
    tailed = [segment for segment in caps if (large := settings[segment].large_claims) and large.tail]
    excess = run(large_claim_excess, ingested, calendar, caps, tailed) if caps and by_claim else None
    mid_period = calendar.age(calendar.origin_of(calendar.as_of)) < calendar.origin_months
    seasons = run(accident_seasons, ingested, calendar) if by_claim and mid_period else None
    claims = run(claim_histories, ingested, history, calendar.at_cut) if by_claim else None
    has_losses = increments is not None or (totals is not None and bool(totals["measure"].isin(AMOUNTS).any()))
    meant_for = later if (later := book.settings.as_of) and later > book.as_of else None
    common = LossSources(
        history, calendar, has_losses, meant_for, increments, None, seasons, levels, None, claims, apart
    )
    return {
        name: replace(
            common, large=excess if name in caps else None, sizes=book.claim_sizes[name] if name in tailed else None
        )
        for name in segments
    }
