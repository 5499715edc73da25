"""Loss reserves, fanned out by segment."""

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.flows.premium import level_premium
from reserveflow.loss.from_tables import AMOUNTS
from reserveflow.loss.selection.slips import SharedChoices
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import EXPOSURE, LEDGER_TOTALS, TRIANGLES
from reserveflow.tasks.claims import claim_histories
from reserveflow.tasks.loss import accident_seasons, incomplete_increments, large_claim_excess, segment_losses


def reserve_losses(run: Runner, book: Book, ingested: Folder, history: Folder) -> dict[str, Folder]:
    settings, calendar = book.loss, book.calendar
    incremental = any(not extract.cumulative for extract in book.settings.inputs.triangles)
    increments = run(incomplete_increments, ingested, calendar) if incremental else None
    tables = [history.get(TRIANGLES), history.get(EXPOSURE), increments.get("_increments") if increments else None]
    segments = sorted({segment for table in tables if table is not None for segment in table["segment"].unique()})

    caps = {segment: large.cap for segment in segments if (large := settings[segment].large_claims)}
    by_claim = ingested.has("_claims") and ingested.has("_transactions")
    tailed = [segment for segment in caps if (large := settings[segment].large_claims) and large.tail]
    excess = run(large_claim_excess, ingested, calendar, caps, tailed) if caps and by_claim else None
    mid_period = calendar.age(calendar.origin_of(calendar.as_of)) < calendar.origin_months
    seasons = run(accident_seasons, ingested, calendar) if by_claim and mid_period else None
    shared = {"history": history, "calendar": calendar, "increments": increments, "seasons": seasons}
    shared["claims"] = run(claim_histories, ingested, history, calendar) if by_claim else None
    shared["levels"] = level_premium(run, book, ingested, history)
    totals = history.get(LEDGER_TOTALS)
    shared["book_has_losses"] = increments is not None or (
        totals is not None and bool(totals["measure"].isin(AMOUNTS).any())
    )
    if len(segments) > 1 and tables[0] is not None and totals is not None:
        shared["shared"] = SharedChoices.of(book.settings.loss, tables[0], totals, has_claims=by_claim)
    calls = {s: {**shared, "settings": settings[s], "large": excess if s in caps else None} for s in segments}
    for segment in tailed:
        calls[segment]["sizes"] = book.claim_sizes[segment]
    return run.by_segment(segment_losses, calls)
