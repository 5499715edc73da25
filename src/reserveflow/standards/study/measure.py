"""The seven steps from hours to fully loaded standards (Spalla 2001, section 3).

standard = hours × hourly cost / recorded share / claim-months × field overhead × home office overhead
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta

import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables
from reserveflow.periods import month_of
from reserveflow.standards.bands import CELL, AgeBands
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.standards.slips import unused_settings
from reserveflow.standards.study.loadings import (
    SPALLA_HOURS_PER_YEAR,
    Overhead,
    hourly_costs,
    overhead_of,
    recorded_shares,
    studied_positions,
)
from reserveflow.standards.study.payroll import check_paid_hours, positions_during, rostered_hours
from reserveflow.standards.study.scope import StudyDesign
from reserveflow.standards.study.units import Units, units_of
from reserveflow.tables.standards import (
    STUDY_COSTS,
    STUDY_FACTORS,
    STUDY_OFFICES,
    STUDY_POSITIONS,
    STUDY_SHARES,
    STUDY_UNITS,
)
from reserveflow.wording import listed

SPLITS = ["market", "state"]


def band_table(bands: Mapping[str, AgeBands]) -> pd.DataFrame:
    rows = [
        (segment, *band)
        for segment in sorted(bands)
        for band in zip(bands[segment].names, bands[segment].first_months, bands[segment].last_months, strict=True)
    ]
    table = pd.DataFrame(rows, columns=[*CELL, "from_month", "to_month"])
    return table.astype({"segment": "str", "age_band": "str", "from_month": "int64", "to_month": "Int64"})


@dataclass(frozen=True)
class RecordedWork:
    """Step 2, Exhibit 2: what the study saw. A market or state that is not told apart is blank."""

    source: str
    hours: pd.DataFrame  # segment, age_band, market, state, office, position, hours
    claim_months: pd.DataFrame  # segment, age_band, market, state, office, claim_months
    recorded: pd.DataFrame  # office, position, recorded_hours: also on claims that the study leaves out
    start: date | None = None
    end: date | None = None
    share_of_hours: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Staffing:
    """What costs the recorded work: four input tables, and the company's `workload` by month if it is known."""

    positions: pd.DataFrame
    availability: pd.DataFrame | None
    overhead: pd.DataFrame | None
    bands: pd.DataFrame
    as_of: date
    roster: pd.DataFrame | None = None
    workload: pd.DataFrame | None = None

    def yearly_workload(self, first: date, last: date) -> pd.DataFrame:
        """A year's claim-months at the pace of these days. A segment that had none then has those of the last year."""
        if (work := self.workload) is None:
            return self.bands[CELL].iloc[:0].assign(claim_months=0.0)
        now = month_of(self.as_of)
        since, until = min(month_of(first), now), min(month_of(last), now)
        during = work[work["month"].between(since, until)]
        later = work[(work["month"] > now - 12) & ~work["segment"].isin(during["segment"].unique())]
        rows = pd.concat([during.assign(claim_months=during["claim_months"] * 12 / (until - since + 1)), later])
        return rows.groupby(CELL, as_index=False)["claim_months"].sum()


def summed_work(
    hours: pd.DataFrame, claim_months: pd.DataFrame, bands: pd.DataFrame, design: StudyDesign, findings: Findings
) -> RecordedWork:
    """From the tables `study_hours` and `study_claims`."""
    known = set(zip(bands["segment"], bands["age_band"], strict=True))
    for name, table in (("study_hours", hours), ("study_claims", claim_months)):
        if strangers := set(zip(table["segment"], table["age_band"], strict=True)) - known:
            names = listed(f"{band} of {segment}" for segment, band in sorted(strangers))
            raise CannotFit(f"{name} has age bands that [study] age_bands lacks: {names}. Rename them, or add them.")
    hours = hours[hours["office"].isin(design.sample(hours["office"])) & (hours["hours"] > 0)]
    wanted = design.sample(claim_months["office"])
    if unstudied := set(wanted) - set(hours["office"]):
        findings.append(
            Note("skipped", "study", f"Claim-months of {listed(sorted(unstudied))} are left out: they have no hours.")
        )
    claim_months = claim_months[claim_months["office"].isin(set(wanted) - unstudied)]
    counted = claim_months[claim_months["claim_months"] > 0]
    cells = [set(zip(t["segment"], t["age_band"], t["office"], strict=True)) for t in (hours, counted)]
    if uncounted := cells[0] - cells[1]:
        where = listed(map(" / ".join, sorted(uncounted)))
        message = (
            f"The study has hours but no claim-months for {where}, so their cost falls on the band's claims in other "
            "offices, if it has any. Add the rows to study_claims, unless this is a central unit or work on closed "
            "claims."
        )
        findings.append(Finding("warning", "study_claims", "hours_without_claims", message, count=len(uncounted)))
    findings += unused_settings(design, set(hours["office"]), None)
    recorded = hours.groupby(["office", "position"], as_index=False).agg(recorded_hours=("hours", "sum"))
    blank = dict.fromkeys(SPLITS, "")
    return RecordedWork("summed", hours.assign(**blank), counted.assign(**blank), recorded, design.start, design.end)


def into_counted_bands(
    hours: pd.DataFrame, claim_months: pd.DataFrame, bands: pd.DataFrame, findings: Findings
) -> pd.DataFrame:
    """Work on closed claims in a band that had no open one goes to the nearest band that had, so no cost is lost."""
    counted = bands.merge(claim_months[CELL].drop_duplicates().assign(into=lambda t: t["age_band"]), how="left")
    by_segment = counted.groupby("segment")["into"]
    counted["into"] = by_segment.ffill().fillna(by_segment.bfill())
    hours = hours.merge(counted[[*CELL, "into"]], on=CELL)
    for (segment, band, into), rows in hours[hours["into"] != hours["age_band"]].groupby([*CELL, "into"], dropna=False):
        where = "they are left out" if pd.isna(into) else f"they count in {into}"
        message = f"{rows['hours'].sum():,.1f} hours went on closed claims in {band}, which had no open one; {where}."
        findings.append(Note("assumed", "study", message, segment))
    return hours.dropna(subset="into").assign(age_band=lambda t: t["into"]).drop(columns="into")


@dataclass(frozen=True)
class Study:
    """A costed study. `costs` is `work.hours` with the columns of steps 3 and 4."""

    work: RecordedWork
    positions: pd.DataFrame
    shares: pd.DataFrame
    costs: pd.DataFrame
    overhead: Overhead
    units: Units

    def cells(self, *by: str) -> pd.DataFrame:
        """Step 5: cost and claim-months by segment, band and `by`."""
        return _cells(self.work, self.costs, [*CELL, *by])

    def standards(self, *by: str) -> pd.DataFrame:
        """Steps 5 to 7, Exhibit 6, for the cells that have claim-months."""
        cells = self.cells(*by).query("claim_months > 0")
        cells = cells[~cells["segment"].isin(self.units.unstudied["segment"])].reset_index(drop=True)
        field_factor = cells["segment"].map(self.units.field_factors).astype(float).fillna(self.overhead.field_factor)
        cells["study_cost"] = cells["cost"] / cells["claim_months"]
        cells["with_field_overhead"] = cells["study_cost"] * field_factor
        cells["fully_loaded"] = cells["with_field_overhead"] * self.overhead.overhead_factor
        return cells

    def tables(self) -> Tables:
        offices = self.cells("office")
        offices["cost_per_claim_month"] = offices["cost"] / offices["claim_months"].where(offices["claim_months"] > 0)
        columns = {"hours": "sum", "hourly_cost": "first", "recorded_cost": "sum", "gross_up": "first", "cost": "sum"}
        factors = {"field_factor": self.overhead.field_factor, "overhead_factor": self.overhead.overhead_factor}
        period = {"source": self.work.source, "start": self.work.start, "end": self.work.end}
        return {
            "unstudied": self.units.unstudied,
            STUDY_UNITS: pd.DataFrame() if self.units.borne is None else self.units.borne,
            STUDY_POSITIONS: self.positions,
            STUDY_SHARES: self.shares,
            STUDY_COSTS: self.costs.groupby([*CELL, "office", "position"], as_index=False).agg(columns),
            STUDY_OFFICES: offices,
            STUDY_FACTORS: pd.DataFrame([period | asdict(self.overhead) | factors]).astype(
                {"start": "date32[pyarrow]", "end": "date32[pyarrow]"}
            ),
        }


def _cells(work: RecordedWork, costs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    sums = [work.claim_months.groupby(keys)["claim_months"].sum(), costs.groupby(keys)["cost"].sum()]
    return pd.concat(sums, axis=1).fillna(0.0).sort_index().reset_index()


def cost_study(work: RecordedWork, staffing: Staffing, design: StudyDesign, findings: Findings) -> Study:
    last = work.end or staffing.as_of
    first = work.start or last - timedelta(days=364)
    positions, overhead = positions_during(staffing.positions, first, last), staffing.overhead
    hours_per_year = design.hours_per_year or SPALLA_HOURS_PER_YEAR
    if design.hours_per_year is None:
        message = f"A year is {SPALLA_HOURS_PER_YEAR:,} paid hours, as in Spalla's study. Set [study] hours_per_year."
        findings.append(Note("assumed", "study", message))
    if design.benefits_load and "benefits" in positions and (positions["benefits"] > 0).any():
        message = (
            "Both positions.benefits and [study] benefits_load are added to salary. Drop one if they are the same."
        )
        cost = hourly_costs(positions, SPALLA_HOURS_PER_YEAR, design.benefits_load)
        twice = (design.benefits_load * positions["salary"]).clip(upper=positions["benefits"].fillna(0.0)).sum()
        share = float(twice / cost["annual_cost"].sum())
        findings.append(Flaw("warning", "positions", "benefits_twice", message, share=share))
    if overhead is None:
        message = "There is no overhead table, so the standards bear no home office cost. Add one if there is any."
        findings.append(Note("assumed", "study", message))

    recorded = work.recorded[work.recorded["recorded_hours"] > 0]
    if positions["in_study"].isna().all():
        positions = positions.assign(in_study=positions["position"].isin(recorded["position"]))
    positions = hourly_costs(positions, hours_per_year, design.benefits_load)
    positions = studied_positions(positions, set(recorded["position"]), findings)
    hourly_cost = positions[positions["in_study"]].set_index("position")["hourly_cost"].to_dict()
    recorded = recorded[recorded["position"].isin(hourly_cost.keys())]
    availability = staffing.availability
    if by_roster := availability is None and staffing.roster is not None and bool(work.start and work.end):
        availability = rostered_hours(staffing.roster, first, last, hours_per_year)
    shares = recorded_shares(recorded, availability, hourly_cost, work.share_of_hours, findings)
    if work.source == "activity" and (by_roster or shares["available_hours"].isna().all()):
        years = ((last - first).days + 1) / 365.25 * max(work.share_of_hours.values(), default=1.0)
        check_paid_hours(shares, positions, years, "roster" if by_roster else "share", findings)
    if work.source == "summed" and shares["available_hours"].notna().any():
        message = "study_hours holds all the claim work done in the available hours. If not, give recorded_share."
        findings.append(Note("assumed", "study", message))

    costs = work.hours.merge(shares[["office", "position", "gross_up"]].dropna())
    costs["hourly_cost"] = costs["position"].map(hourly_cost)
    costs["recorded_cost"] = costs["hours"] * costs["hourly_cost"]
    costs["cost"] = costs["recorded_cost"] * costs["gross_up"]
    units = units_of(positions, costs, _cells(work, costs, CELL), staffing.bands, staffing.yearly_workload(first, last))
    return Study(work, positions, shares, costs, overhead_of(positions, overhead), units)
