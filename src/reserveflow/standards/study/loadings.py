"""What turns recorded hours into loaded cost: steps 1, 4, 6 and 7 of Spalla (2001), section 3.

Unrecorded time and overhead are assumed to fall on claims in proportion to the recorded cost.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.wording import listed

SPALLA_HOURS_PER_YEAR = 50 * 36.25


def hourly_costs(positions: pd.DataFrame, hours_per_year: float, benefits_load: float = 0.0) -> pd.DataFrame:
    """Step 1, Exhibit 1. Each row of `positions` is a year's cost of all the staff in a position."""
    given = positions.reindex(columns=["staff", "salary", "benefits", "auto", "travel", "other"]).astype(float)
    given = given.fillna(0.0)
    table = pd.DataFrame(
        {
            "position": positions["position"],
            "in_study": positions["in_study"].fillna(False).astype(bool),
            "segments": positions.reindex(columns=["segments"])["segments"].astype(object).fillna(""),
            "staff": given["staff"],
            "salary": given["salary"],
            "benefits": given["benefits"] + benefits_load * given["salary"],
            "other": given["auto"] + given["travel"] + given["other"],
        }
    )
    table = table.groupby("position", as_index=False, sort=False).sum().astype({"in_study": bool})
    table["annual_cost"] = table["salary"] + table["benefits"] + table["other"]
    table["hours_per_year"] = float(hours_per_year)
    table["hourly_cost"] = table["annual_cost"] / (table["staff"].where(table["staff"] > 0) * hours_per_year)
    return table


def studied_positions(positions: pd.DataFrame, logged: Collection[str], findings: Findings) -> pd.DataFrame:
    """Each position's cost must enter once: through its hours, or through field overhead."""
    if strangers := set(logged) - set(positions["position"]):
        raise CannotFit(
            f"The study has hours for {listed(sorted(strangers))}, which positions does not list. Add them to it."
        )
    has_hours = positions["position"].isin(logged)
    if (outside := has_hours & ~positions["in_study"]).any():
        names = listed(positions["position"][outside])
        findings.append(Note("skipped", "study", f"Hours of {names} are left out: not in_study, so in field overhead."))
    if (silent := positions["in_study"] & ~has_hours).any():
        message = (
            f"The study has no hours for {listed(positions['position'][silent])}, so that pay counts as field "
            "overhead. Check the spelling of the position in the study, or set in_study to false."
        )
        findings.append(Finding("warning", "positions", "position_without_hours", message, count=int(silent.sum())))
    positions = positions.assign(in_study=positions["in_study"] & has_hours)
    if not positions["in_study"].any():
        raise CannotFit("No position that is in_study has recorded hours. Set in_study in positions.")
    if (free := positions["in_study"] & ~(positions["hourly_cost"] > 0)).any():
        raise CannotFit(f"{listed(positions['position'][free])}: no hourly cost. Give staff and salary in positions.")
    return positions


def recorded_shares(
    recorded: pd.DataFrame,
    availability: pd.DataFrame | None,
    hourly_cost: Mapping[str, float],
    share_of_hours: Mapping[str, float],
    findings: Findings,
) -> pd.DataFrame:
    """Step 4, Exhibit 4. `recorded` has each office and position's `recorded_hours` on claims of every kind.

    `share_of_hours` is the part of an office's available hours that fell on the days used.
    """
    keys = ["office", "position"]
    if availability is None:
        availability = recorded[keys].iloc[:0]
    given = availability.reindex(columns=[*keys, "available_hours", "recorded_share"])
    given = given.astype({"available_hours": float, "recorded_share": float})
    given = given[given["office"].isin(recorded["office"]) & given["position"].isin(hourly_cost.keys())]
    by_cell = given.groupby(keys)
    given = pd.concat([by_cell["available_hours"].sum(), by_cell["recorded_share"].mean()], axis=1).reset_index()
    shares = recorded.merge(given, on=keys, how="outer").fillna({"recorded_hours": 0.0})
    available = shares["available_hours"] * [share_of_hours.get(office, 1.0) for office in shares["office"]]
    shares["available_hours"] = available.where(available > 0)
    share = (shares["recorded_hours"] / shares["available_hours"]).fillna(shares["recorded_share"])

    worked = shares["recorded_hours"] > 0
    known = worked & (share > 0)
    if not known.any():
        share = share.mask(worked, 1.0)
        message = (
            "The standards are too low, since they leave out all paid time that was not recorded on a claim. Add the "
            "availability table, with available_hours by office and position, or recorded_share = 1 if every paid "
            "hour is recorded."
        )
        findings.append(Flaw("warning", "availability", "availability_missing", message, count=int(worked.sum())))
    elif (missing := worked & ~known).any():
        hours = shares["recorded_hours"][known]
        paid = hours / share[known]
        usual = hours.groupby(shares["position"]).sum() / paid.groupby(shares["position"]).sum()
        share = share.mask(missing, shares["position"].map(usual).astype(float).fillna(hours.sum() / paid.sum()))
        message = (
            f"There is no availability for {_cells(shares[missing])}, so the recorded share of other staff is used. "
            "Add the rows to the availability table."
        )
        findings.append(Finding("warning", "availability", "availability_missing", message, count=int(missing.sum())))
    if (over := share > 1).any():
        message = (
            f"More hours are recorded than were available for {_cells(shares[over])}, so their cost is scaled down. "
            "Check that available_hours covers the whole study."
        )
        findings.append(Finding("warning", "availability", "recorded_over_available", message, count=int(over.sum())))

    # Staff who recorded nothing were still paid, so their office's other work bears their cost.
    rate = shares["position"].map(hourly_cost)
    idle = (shares["available_hours"] * rate).where(~worked).groupby(shares["office"]).transform("sum")
    busy = (shares["recorded_hours"] / share * rate).where(worked).groupby(shares["office"]).transform("sum")
    if (unseen := ~worked & shares["available_hours"].notna()).any():
        message = f"{_cells(shares[unseen])} recorded no hours. Their cost is spread over their office's other work."
        findings.append(Note("assumed", "study", message))
    shares = shares.assign(recorded_share=share, gross_up=((1 + idle / busy) / share).where(worked))
    return shares[worked | unseen].sort_values(keys, ignore_index=True)


def _cells(rows: pd.DataFrame) -> str:
    return listed(rows["position"] + " in " + rows["office"])


@dataclass(frozen=True)
class Overhead:
    """Steps 6 and 7, Exhibits 1 and 7. The costs are a year's."""

    in_study_cost: float
    field_cost: float
    overhead_cost: float

    @property
    def field_factor(self) -> float:
        return self.field_cost / self.in_study_cost

    @property
    def overhead_factor(self) -> float:
        return 1 + self.overhead_cost / self.field_cost


def overhead_of(positions: pd.DataFrame, overhead: pd.DataFrame | None) -> Overhead:
    """From the table that `hourly_costs` gives."""
    cost = positions["annual_cost"]
    home_office = 0.0 if overhead is None else float(overhead["annual_cost"].sum())
    return Overhead(float(cost[positions["in_study"]].sum()), float(cost.sum()), home_office)
