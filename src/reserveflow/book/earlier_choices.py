"""When the choices that give no `set_at` were made, as the earlier runs tell."""

from collections.abc import Iterator, Sequence
from datetime import date

from reserveflow.book.load import segment_keys
from reserveflow.loss.origins import has_begun
from reserveflow.loss.selection.choices import choices_in, typed_events
from reserveflow.periods import GRAIN_MONTHS, Calendar
from reserveflow.runs.run import Run


def first_seen(runs: Sequence[Run]) -> dict[str, date]:
    """The valuation date of the first run to use each choice. One that a signed run did without starts afresh.

    Runs count in the order of their making, so going back to value an earlier quarter makes no choice older.
    """
    seen: dict[str, date] = {}
    for run in sorted((run for run in runs if run.has_reserves), key=lambda run: run.manifest.created_at):
        own = {key: seen.get(key, day) for key, day in _used_in(run)}
        seen = own if run.is_signed else seen | own
    return seen


def _used_in(run: Run) -> Iterator[tuple[str, date]]:
    book = run.manifest.book
    calendar = Calendar(run.as_of, book.get("year_end_month", 12), GRAIN_MONTHS[book.get("origin_grain", "year")])
    for segment in (None, *book.get("segments", {})):
        keys = book if segment is None else segment_keys(book, segment)
        for choice in (*choices_in(keys.get("loss", {})), *typed_events(keys.get("events", {}))):
            if choice.place[:1] == ("origins",) and not has_begun(str(choice.place[1]), calendar):
                continue
            key = choice.key(segment)
            yield key, choice.set_at or run.manifest.first_seen.get(key, run.as_of)
