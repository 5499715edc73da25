"""The selected reserves in their parts, for each segment and for the company."""

from dataclasses import dataclass
from datetime import date
from math import isclose

from reserveflow.report.exhibits import Row, sum_of
from reserveflow.report.formats import Style
from reserveflow.report.results import SELECTED, Results, difference
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.reserves import (
    COMPANY_COMBINED,
    COMPANY_COMBINED_PERCENTILES,
    COMPANY_PERCENTILES,
    COMPANY_TOTALS,
    RANGE_BASES,
    TOTALS,
)
from reserveflow.tables.ulae import ULAE_RANGE_BASIS
from reserveflow.wording import listed

SELECTED_DCC = "selected_dcc"
PARTS = {"loss": "Loss", "dcc": "DCC", "ulae": "ULAE"}
LOW, HIGH = 5, 95


@dataclass(frozen=True)
class ReserveParts:
    """None is a part that was not estimated, or that the data does not give."""

    segment: str
    loss: float | None
    case: float | None
    dcc: float | None
    ulae: float | None
    ibnr_only: bool = False  # there is no paid triangle, so `loss` is ultimate less incurred

    @property
    def ibnr(self) -> float | None:
        return difference(self.loss, self.case)

    @property
    def total(self) -> float | None:
        parts = [part for part in (self.loss, self.dcc, self.ulae) if part is not None]
        return sum(parts) if parts else None

    @property
    def row(self) -> Row:
        return {name: getattr(self, name) for name in ("segment", "case", "ibnr", "loss", "dcc", "ulae", "total")}


@dataclass(frozen=True)
class Range:
    """The company's range. `whole` is false if it is the range of only a part of the total."""

    total: Row
    levels: dict[float, float]
    whole: bool


def positions(results: Results) -> list[ReserveParts]:
    found = [position(results, segment) for segment in results.segments]
    return [each for each in found if each.total is not None]


def position(results: Results, segment: str) -> ReserveParts:
    def reserve(kind: str, estimate: str) -> float | None:
        return results.one(TOTALS, segment, kind=kind, estimate=estimate).get("reserve")

    rows = results.rows(LOSS_RESERVES, segment, estimate=SELECTED)
    ibnr_only = bool(rows) and all(row.get("paid") is None for row in rows)
    return ReserveParts(
        segment,
        reserve("loss", SELECTED),
        sum_of(rows, "case_reserve"),
        reserve("loss", SELECTED_DCC),
        reserve("ulae", SELECTED),
        ibnr_only,
    )


def company_position(segments: list[ReserveParts]) -> ReserveParts:
    """Not to be shown for a blocked run, as every run is in which `company.completeness` finds a segment lacking."""

    def added(part: str) -> float | None:
        amounts = [amount for each in segments if (amount := getattr(each, part)) is not None]
        return sum(amounts) if amounts else None

    case_known = all(each.case is not None for each in segments if each.loss is not None)
    ibnr_only = all(each.ibnr_only for each in segments if each.loss is not None)
    return ReserveParts(
        "Total", added("loss"), added("case") if case_known else None, added("dcc"), added("ulae"), ibnr_only
    )


def limits(results: Results, segments: list[ReserveParts], style: Style) -> list[str]:
    """A sentence for each thing that a reader would take the total to include, and that it does not."""
    sentences = []
    for name, label in (("loss", "losses"), ("ulae", "ULAE")):
        lacking = [each.segment for each in segments if getattr(each, name) is None]
        if len(lacking) == len(segments):
            sentences.append(f"It includes nothing for {label}, for want of data.")
        elif lacking:
            sentences.append(f"It includes nothing for the {label} of {listed(lacking)}.")
    if unpaid_unknown := [each.segment for each in segments if each.ibnr_only]:
        sentences.append(f"It leaves out the case reserves of {listed(unpaid_unknown)}, for want of paid losses.")
    for key, value in results.about.assumptions:
        if key.endswith("loss.to_age_months"):
            sentences.append("Loss projections stop at the age that the book sets, short of ultimate.")
        elif key.endswith("ulae.basis") and "reported" in value:
            sentences.append("ULAE is for reported claims only, where the book says so.")
        elif key == "first_origin":
            sentences.append(f"Its triangles cover accidents from {style.day(date.fromisoformat(value[:10]))} on.")
    return list(dict.fromkeys(sentences))


def company_totals(results: Results) -> list[tuple[Row, dict[float, float]]]:
    """Each kind's company total with its percentiles, and last that of all kinds together."""
    percentiles = results.rows(COMPANY_PERCENTILES) + results.rows(COMPANY_COMBINED_PERCENTILES)
    return [
        (total, levels_of([row for row in percentiles if row["kind"] == total["kind"]]))
        for total in results.rows(COMPANY_TOTALS) + results.rows(COMPANY_COMBINED)
    ]


def company_range(results: Results, company: ReserveParts) -> Range | None:
    ranged = [(total, levels) for total, levels in company_totals(results) if levels]
    if not ranged or company.total is None:
        return None
    total, levels = max(ranged, key=lambda each: abs(each[0]["reserve"]))
    return Range(total, levels, isclose(total["reserve"], company.total, rel_tol=1e-9, abs_tol=1e-6))


def range_bases(results: Results, segment: str | None = None) -> dict[str, list[str]]:
    """The distinct sentences on what the range of each part of the reserve holds."""
    rows = {
        "Loss": results.rows(RANGE_BASES, segment, estimate=SELECTED),
        "DCC": results.rows(RANGE_BASES, segment, estimate=SELECTED_DCC),
        "ULAE": results.rows(ULAE_RANGE_BASIS, segment),
    }
    bases = {part: list(dict.fromkeys(row["basis"] for row in found if row["basis"])) for part, found in rows.items()}
    return {part: found for part, found in bases.items() if found}


def levels_of(percentiles: list[Row]) -> dict[float, float]:
    return dict(sorted((row["level"], row["reserve"]) for row in percentiles))


def kind_name(kind: str) -> str:
    return PARTS.get(kind, "All together")
