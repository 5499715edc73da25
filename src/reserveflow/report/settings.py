"""The `[report]` table of `book.toml`: how amounts are shown, and what the actuary discloses."""

from typing import Literal

from pydantic import Field

from reserveflow.options import Day, Options


class ReportSettings(Options):
    currency: str | None = Field(default=None, min_length=1, max_length=8)
    """A symbol or a code, such as "$" or "EUR". It labels amounts and converts nothing."""
    amounts_in: Literal["ones", "thousands", "millions"] = "ones"
    """What a 1 in the input files stands for."""
    units: Literal["auto", "ones", "thousands", "millions"] = "auto"
    """What a 1 in the report's tables of totals stands for. The workbook keeps the inputs' own units."""
    purpose: str | None = None
    intended_users: str | None = None
    basis: str | None = None
    """Gross or net of reinsurance and recoveries, and which expenses the losses include."""
    data_reliance: str | None = None
    """Who supplied the data, and what was relied on without audit."""
    review_date: Day | None = None
    """The last day on which information after the valuation date was considered."""
    risks: str | None = None
    subsequent_events: str | None = None
    actuary: str | None = None
    """The responsible actuary, with qualifications."""
    commentary: str | None = None
    """The actuary's own words, printed under the summary."""
