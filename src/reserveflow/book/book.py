"""A book's settings, resolved for one valuation date."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic_core import to_jsonable_python

from reserveflow.book.settings import Settings
from reserveflow.booking.settings import Booking, BookingSettings
from reserveflow.ingest.databases.passwords import Secrets
from reserveflow.ingest.sources import hash_sources
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.settings import LossSettings
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.premium.settings import PremiumSettings
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.runs.hashing import Source
from reserveflow.standards.settings import StudySettings
from reserveflow.ulae.settings import UlaeSettings

UNDATED_YEARS = 9  # how far back a book with no as_of of its own may be valued: Schedule P's earlier year ends


@dataclass(frozen=True)
class Book:
    """`given` is `book.toml` as written; in `settings`, each segment's keys are merged over the book's.

    In both, a database's password is masked. The URLs and queries that hold one are in `secrets`.
    `first_seen` has the dates that earlier runs gave to choices with no `set_at`; `settings` holds them too.
    """

    folder: Path
    given: Mapping[str, Any]
    settings: Settings
    as_of: date
    secrets: Secrets = field(default_factory=dict, repr=False)
    first_seen: Mapping[str, date] = field(default_factory=dict, repr=False)

    @property
    def kept(self) -> dict[str, Any]:
        """What a run keeps of `book.toml`: all but the addresses, which can hold secrets."""
        return to_jsonable_python({key: value for key, value in self.given.items() if key not in {"alerts", "cluster"}})

    @property
    def calendar(self) -> Calendar:
        settings = self.settings
        own = {name: each.basis for name, each in settings.segments.items() if each.basis != settings.basis}
        periods = (settings.year_end_month, settings.origin_months, settings.first_origin)
        cut = settings.data_through if settings.data_through and settings.data_through < self.as_of else None
        return Calendar(self.as_of, *periods, settings.basis, own, cut)

    @property
    def latest_date(self) -> date:
        """The last valuation that the book may be meant for. A run at an earlier date takes no later key for a slip."""
        return max(self.as_of, self.settings.as_of or date(self.as_of.year + UNDATED_YEARS, 12, 31))

    @property
    def study(self) -> BySegment[StudySettings]:
        return self._by_segment("study")

    @property
    def loss(self) -> BySegment[LossSettings]:
        return self._by_segment("loss")

    @property
    def ulae(self) -> BySegment[UlaeSettings]:
        return self._by_segment("ulae")

    @property
    def premium(self) -> BySegment[PremiumSettings]:
        return self._by_segment("premium")

    @property
    def claim_sizes(self) -> BySegment[ClaimSizeSettings]:
        return self._by_segment("claim_sizes")

    @property
    def recoveries(self) -> BySegment[EstimateOptions | None]:
        return self._by_segment("recoveries")

    @property
    def booking(self) -> Booking | None:
        """None for a book that has no such keys, and so books what it selects."""
        company = self.settings.booking
        own = {name: segment.booking for name, segment in self.settings.segments.items() if segment.booking}
        return Booking(company or BookingSettings(), own) if company or own else None

    def sources(self) -> dict[str, list[Source]]:
        """The files of each table, hashed. A table whose files are missing has none."""
        return hash_sources(self.folder, self.settings.inputs.given())

    def at(self, as_of: date) -> Self:
        return replace(self, as_of=as_of)

    def _by_segment(self, part: str) -> BySegment[Any]:
        # Only segments that differ, so that a change to one part leaves the cache keys of the others alone.
        book = getattr(self.settings, part)
        own = {name: getattr(segment, part) for name, segment in self.settings.segments.items()}
        return BySegment(book, {name: settings for name, settings in own.items() if settings != book})
