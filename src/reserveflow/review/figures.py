"""A book's results as the folders that the run's stages wrote, and what the screens read from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from reserveflow.book.book import Book
from reserveflow.company.completeness import Lacking
from reserveflow.flows.prior import Prior
from reserveflow.flows.valuation import Valuation
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.report.exhibits import Row, sum_of
from reserveflow.report.position import HIGH, LOW
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.declaration import Table
from reserveflow.tables.loss import LOSS_DIAGNOSTICS, LOSS_RESERVES
from reserveflow.tables.reserves import PERCENTILES, TOTALS
from reserveflow.tasks.company import lacking
from reserveflow.tasks.judge import weighed_findings


@dataclass(frozen=True)
class Reserve:
    amount: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Summary:
    """One segment's loss reserves, or its ULAE, in brief."""

    selected: Reserve
    dcc: Reserve
    case: float | None
    failed_tests: list[Row]
    errors: list[str]  # why its selection failed

    @classmethod
    def of(cls, folder: Folder | None) -> Self:
        def selected(estimate: str) -> Reserve:
            total = one(rows(folder, TOTALS, estimate=estimate))
            return with_range(total.get("reserve"), rows(folder, PERCENTILES, estimate=estimate))

        case = sum_of(rows(folder, LOSS_RESERVES, estimate=SELECTED), "case_reserve")
        failed = rows(folder, LOSS_DIAGNOSTICS, result="failed")
        errors = [row["message"] for row in rows(folder, FINDINGS, severity="error")]
        return cls(selected(SELECTED), selected(SELECTED_DCC), case, failed, errors)

    @property
    def reserve(self) -> float | None:
        return self.selected.amount


@dataclass(frozen=True)
class Figures:
    """Loss reserves are always those of `book`. The rest is an earlier book's until the figures are `settled`.

    `checks` hold the findings on the data, and there is no `valuation` if they block. `company` holds the folders of
    the valuation that are not a segment's.
    """

    book: Book
    ingested: Folder
    prior: Prior | None
    checks: list[Folder]
    earlier: Folder | None = None
    valuation: Valuation | None = None
    company: list[Folder] = field(default_factory=list)
    settled: bool = True
    summaries: dict[Folder, Summary] = field(default_factory=dict)

    def valued(self, valuation: Valuation) -> Self:
        folders = (*valuation.losses.values(), *valuation.ulae.values())
        summaries = {folder: self.summaries.get(folder) or Summary.of(folder) for folder in folders}
        return replace(self, valuation=valuation, summaries=summaries)

    @property
    def developed_extracts(self) -> Folder:
        """The claims behind the triangles that the methods use."""
        return self.valuation.events.extracts if self.valuation and self.valuation.events else self.ingested

    @property
    def losses(self) -> dict[str, Folder]:
        return self.valuation.losses if self.valuation else {}

    @property
    def ulae(self) -> dict[str, Folder]:
        return self.valuation.ulae if self.valuation else {}

    @property
    def segments(self) -> list[str]:
        return sorted({*self.losses, *self.ulae}, key=lambda name: (name.casefold(), name))

    def loss_summary(self, segment: str) -> Summary:
        return self.summaries[self.losses[segment]] if segment in self.losses else Summary.of(None)

    def ulae_summary(self, segment: str) -> Summary:
        return self.summaries[self.ulae[segment]] if segment in self.ulae else Summary.of(None)

    def reserve(self, segment: str, kind: str) -> Reserve:
        summary = self.ulae_summary(segment) if kind == "ulae" else self.loss_summary(segment)
        return summary.dcc if kind == "dcc" else summary.selected

    @property
    def by_claim(self) -> bool:
        return self.ingested.has("_claims") and self.ingested.has("_transactions")

    @cached_property
    def lacking(self) -> Lacking:
        return lacking(self.losses, self.ulae)

    def total(self, kind: str) -> float | None:
        """The company's `loss`, `dcc` or `ulae`, ahead of the stage that adds it up. None if a segment lacks it."""
        amounts = [amount for name in self.segments if (amount := self.reserve(name, kind).amount) is not None]
        return sum(amounts) if amounts and kind not in self.lacking else None

    @cached_property
    def findings(self) -> list[Row]:
        """As the close would weigh them. A misstatement that would stop it is an error, yet the figures stand."""
        folders = [*self.checks, *self.company, *self.losses.values(), *self.ulae.values()]
        return [vars(finding) for finding in weighed_findings(folders, self.book.settings.quality, self.book.as_of)]

    def findings_in(self, folder: Folder | None, segment: str) -> list[Row]:
        """Those of one of a segment's stages, and whatever else about the segment would stop the close."""
        rules = {row["rule"] for row in rows(folder, FINDINGS)}
        own = (row for row in self.findings if row["segment"] == segment)
        return [row for row in own if row["rule"] in rules or row["severity"] == "error"]

    def company_rows(self, table: Table, segment: str | None = None, **wanted: Any) -> list[Row]:
        return [row for folder in self.company for row in folder.rows(table, segment, **wanted)]

    def prior_rows(self, table: Table, segment: str | None = None, **wanted: Any) -> list[Row]:
        return self.prior.run.tables.rows(table, segment, **wanted) if self.prior else []


def with_range(amount: float | None, percentiles: list[Row], column: str = "reserve") -> Reserve:
    levels = {row["level"]: row[column] for row in percentiles}
    return Reserve(amount, levels.get(LOW), levels.get(HIGH))


def rows(folder: Folder | None, table: str, segment: str | None = None, **wanted: Any) -> list[Row]:
    return folder.rows(table, segment, **wanted) if folder else []


def one(found: list[Row]) -> Row:
    return found[0] if found else {}
