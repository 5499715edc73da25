"""Hashes a book's extracts while the rest of it loads, which brings pandas and keeps one core busy for a second."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from reserveflow.book.toml_file import book_file, read_toml
from reserveflow.ingest.settings import Inputs
from reserveflow.ingest.sources import hash_sources
from reserveflow.runs.hashing import Source

if TYPE_CHECKING:
    from reserveflow.book.book import Book

Sources = Callable[["Book"], dict[str, list[Source]]]


def hash_meanwhile(path: Path) -> Sources:
    """Gives a stand-in for `Book.sources`. What fails here fails again there or in loading, and is reported then."""
    file, inputs, hashed = book_file(path), None, []
    with suppress(Exception):
        inputs = Inputs.model_validate(read_toml(file).get("inputs", {}))

    def work() -> None:
        with suppress(Exception):
            hashed.append(hash_sources(file.parent.resolve(), inputs.given() if inputs else {}))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()

    def sources(book: "Book") -> dict[str, list[Source]]:
        thread.join()
        return hashed[0] if hashed and book.settings.inputs == inputs else book.sources()

    return sources
