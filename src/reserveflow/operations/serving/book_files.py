"""How a served book is named, and what can be read of it while it has a mistake."""

from contextlib import suppress
from pathlib import Path

from reserveflow.alerts.settings import AlertSettings
from reserveflow.book.load import load_book
from reserveflow.book.settings import Settings
from reserveflow.book.toml_file import book_file, read_toml
from reserveflow.errors import BookError


def book_address(book: Path) -> Path:
    """One spelling for each book, since deployments are found by it."""
    file = book_file(book)
    return file.parent.resolve() / ("" if file.name == "book.toml" else file.name)


def readable_settings(book: Path) -> Settings:
    """The book's settings or, if it has a mistake, its `[alerts]` table with the defaults."""
    with suppress(BookError, OSError):
        return load_book(book).settings
    alerts = AlertSettings()
    with suppress(BookError, OSError, ValueError):
        alerts = AlertSettings.model_validate(read_toml(book_file(book)).get("alerts", {}))
    return Settings.model_construct(name=book.name, alerts=alerts)  # type: ignore[call-arg]
