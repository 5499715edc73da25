"""The book's analyses, once its reserves are set."""

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.runs.folder import Folder


def analyse_book(run: Runner, book: Book, ingested: Folder) -> None:
    if not book.settings.analyses:
        return
    from reserveflow.analyses.keys import CloseOptions  # a book with no analysis imports none
    from reserveflow.analyses.known.close import Statement
    from reserveflow.tasks.analyses import run_analysis

    settings, results = book.settings, tuple(run.results)
    booked = settings.statement.surplus if settings.statement.as_of == book.as_of else None
    shared = {
        "ingested": ingested,
        "calendar": book.calendar,
        "company": settings.company,
        "statement": booked and Statement(booked.surplus, booked.unpaid),
        "premium": book.premium,
        "sizes": book.claim_sizes,
    }
    calls = {
        name: {"options": options, "results": results if isinstance(options, CloseOptions) else (), **shared}
        for name, options in settings.analyses.items()
    }
    run.by_segment(run_analysis, calls)
