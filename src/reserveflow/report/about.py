"""What the report knows about a run besides its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from reserveflow.periods import Calendar, OriginBasis
from reserveflow.report.settings import ReportSettings


@dataclass(frozen=True)
class About:
    """`inputs` holds (table, file name, SHA-256), and `assumptions` (dotted key, value as text)."""

    name: str
    as_of: date
    status: Literal["ok", "blocked"] = "ok"
    command: Literal["run", "check"] = "run"
    year_end_month: int = 12
    origin_months: int = 12
    prior_as_of: date | None = None
    inputs: tuple[tuple[str, str, str], ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    settings: ReportSettings = field(default_factory=ReportSettings)
    assumptions: tuple[tuple[str, str], ...] = ()
    basis: OriginBasis = field(default_factory=OriginBasis)
    segment_bases: Mapping[str, OriginBasis] = field(default_factory=dict)
    data_through: date | None = None

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.as_of, self.year_end_month, self.origin_months, None, self.basis, self.segment_bases)

    def origin_basis(self, segment: str) -> str:
        return self.calendar.of(segment).origin_basis
