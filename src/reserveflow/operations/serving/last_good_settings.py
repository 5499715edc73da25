"""The few settings that unattended running needs even when `book.toml` cannot be read."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field

from reserveflow.alerts.settings import AlertSettings, ScheduleSettings
from reserveflow.book.load import load_book
from reserveflow.book.settings import Settings
from reserveflow.book.toml_file import book_file, read_toml
from reserveflow.errors import BookError


def book_address(book: Path) -> Path:
    """One spelling for each book, since deployments are found by it."""
    file = book_file(book)
    return file.parent.resolve() / ("" if file.name == "book.toml" else file.name)


class LastGoodSettings(BaseModel, frozen=True):
    name: str
    as_of: date | None = None
    year_end_month: int = 12
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    alerts: AlertSettings = Field(default_factory=AlertSettings)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(**{name: getattr(settings, name) for name in cls.model_fields})

    @classmethod
    def read(cls, book: Path) -> Self:
        """The book's settings or, if it has a mistake, its `[alerts]` table alone."""
        with suppress(BookError, OSError):
            return cls.of(load_book(book).settings)
        with suppress(BookError, OSError, ValueError):
            return cls(name=book.name, alerts=read_toml(book_file(book)).get("alerts", {}))
        return cls(name=book.name)
