"""ULAE reserves, fanned out by segment."""

from collections.abc import Mapping

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.flows.events import Events
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.standards import SEGMENT_EXPENSES
from reserveflow.tasks.ulae import Counts, segment_ulae, ulae_counts


def count_claims(run: Runner, book: Book, ingested: Folder, history: Folder, events: Events | None = None) -> Counts:
    counts = run(ulae_counts, ingested, history, book.calendar)
    return Counts(counts, run(ulae_counts, events.extracts, events.history, book.calendar) if events else None)


def reserve_ulae(
    run: Runner,
    book: Book,
    counts: Counts,
    history: Folder,
    study: Folder,
    losses: Mapping[str, Folder],
    closing_from: Mapping[str, Folder] | None = None,
) -> dict[str, Folder]:
    """`closing_from` holds an earlier valuation's results, whose closure rates then run off today's claims."""
    calendar, settings, loss_settings = book.calendar, book.ulae, book.loss
    segments = sorted({*losses, *ulae_segments(history, study, counts.whole)})
    _require_amounts_by_segment(book, segments)
    calls = {
        segment: {
            "counts": counts,
            "history": history,
            "study": study,
            "loss": losses.get(segment),
            "calendar": calendar,
            "settings": settings[segment],
            "losses_stop_at": loss_settings[segment].to_age_months,
            "closing_from": (closing_from or {}).get(segment),
        }
        for segment in segments
    }
    return run.by_segment(segment_ulae, calls)


def ulae_segments(history: Folder, study: Folder, counts: Folder) -> list[str]:
    tables = [history.get(TRIANGLES), study.get(SEGMENT_EXPENSES), counts.get("_ibnr_counts")]
    return sorted({name for table in tables if table is not None for name in table["segment"].unique()})


def _require_amounts_by_segment(book: Book, segments: list[str]) -> None:
    """An amount under `[ulae]` would be counted once in every segment."""
    settings = book.settings.ulae
    keys = ["other_ao.amount"] if settings.other_ao and settings.other_ao.amount else []
    for name, options in settings.estimates.items():
        amounts = [key for key in ("pure_ibnr", "paid_ulae") if isinstance(getattr(options, key, None), float)]
        keys += [f"estimates.{name}.{key}" for key in amounts if getattr(options, key)]
    if keys and len(segments) > 1:
        raise BookError(
            f"book.toml: ulae.{keys[0]} is an amount of money, and would be counted in each of the {len(segments)} "
            "segments. Give each segment its own, under [segments.NAME.ulae]."
        )
