"""Premium: its level before the loss reserves, and its own reserves after them."""

from collections.abc import Mapping

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.runs.folder import Folder
from reserveflow.tasks.premium import premium_levels, premium_reserves


def level_premium(run: Runner, book: Book, ingested: Folder, history: Folder) -> Folder | None:
    settings = book.premium
    if ingested.has("_rate_changes") or any(each.has_trend for each in (settings.book, *settings.segments.values())):
        return run(premium_levels, ingested, history, book.calendar, settings, book.latest_date)
    return None


def reserve_premium(run: Runner, book: Book, ingested: Folder, history: Folder, losses: Mapping[str, Folder]) -> None:
    settings = book.premium
    asked = any(each.deficiency or each.retro for each in (settings.book, *settings.segments.values()))
    if asked or ingested.has("_premiums") or ingested.has("_retro_policies"):
        run(premium_reserves, ingested, history, dict(losses), book.calendar, settings)
