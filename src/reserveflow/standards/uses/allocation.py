"""Paid and unpaid expense by segment, office, state and accident year (Spalla 2001, sections 6A and 6B).

Paid expense follows claim-months × standards, scaled to what each office spent. The reserve follows the open claims.
The repealed 45/5 rule gives 45% of a year's payments to that accident year, 5% to the one before, and the rest in
proportion to the year's loss payments.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reserveflow.findings import Note, Tables
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.standards.cents import apportion, spread, to_cents
from reserveflow.standards.findings import Findings
from reserveflow.standards.study.expenses import PERIOD
from reserveflow.standards.study.spending import Volumes
from reserveflow.tables.standards import PAID_ALLOCATION, SCHEDULE_P, UNPAID_ALLOCATION
from reserveflow.wording import listed

PLACE = ["segment", "office", "state", "origin"]
SCHEDULE_YEARS = 10


def paid_tables(
    cells: pd.DataFrame,
    weights: pd.DataFrame | None,
    standards: pd.DataFrame | None,
    volumes: Volumes,
    calendar: Calendar,
    findings: Findings,
) -> Tables:
    """`paid_allocation`, and in cents for Schedule P both that and the 45/5 rule's figures."""
    if weights is None or weights.empty:
        message = (
            "Paid expense is not allocated to accident years: that needs claims, or accident-year count triangles."
        )
        findings.append(Note("skipped", "allocation", message))
        return {}
    if unpriced := sorted(set(weights["segment"].unique()) - set([] if standards is None else standards["segment"])):
        message = f"{listed(unpriced)}: with no standards, paid expense is allocated by claim-months of any age alike."
        findings.append(Note("assumed", "allocation", message))
    paid = allocate_paid(cells, weights, calendar, findings)
    losses = volumes.monthly("paid", calendar).query("basis == 'accident'")
    by_policy = [name for name in losses["segment"].unique() if calendar.of(name).origin_basis == "policy"]
    losses = losses[~losses["segment"].isin(by_policy)]
    losses = losses.assign(origin=fiscal_year(losses["origin"], calendar), year=fiscal_year(losses["month"], calendar))
    losses = losses.groupby(["segment", "origin", "year"], as_index=False).agg(weight=("change", "sum"))
    public = with_dates(paid[[*PLACE, "year"]].assign(paid_ulae=paid["cents"] / 100), "origin", "year")
    return {PAID_ALLOCATION: public, "_paid": paid, "_old_rule": rule_45_5(paid, losses)}


def unpaid_by_place(
    reserves: pd.DataFrame | None,
    claims: pd.DataFrame | None,
    to_go: pd.DataFrame | None,
    calendar: Calendar,
    findings: Findings,
) -> pd.DataFrame | None:
    """The selected rows of `ulae_reserves` in cents, following the open `claims` at the cost `to_go` of their age."""
    if reserves is None or not (selected := reserves["estimate"] == "selected").any():
        return None
    if claims is None:
        claims = pd.DataFrame({**dict.fromkeys(PLACE[:3], ""), "origin": 0, "report_year": 0, "claims": 0}, index=[])
    elif to_go is not None:
        claims = claims.merge(to_go[["segment", "age", "cost"]], on=["segment", "age"], how="left")
        claims["claims"] *= claims["cost"].fillna(claims.groupby("segment")["cost"].transform("mean")).fillna(1.0)
    weights = claims.groupby([*PLACE, "report_year"], as_index=False).agg(weight=("claims", "sum"))
    return allocate_unpaid(reserves[selected], weights, calendar, findings)


def allocated_tables(
    paid: pd.DataFrame | None, old_rule: pd.DataFrame | None, unpaid: pd.DataFrame | None, calendar: Calendar
) -> Tables:
    tables: Tables = (
        {} if paid is None and unpaid is None else {SCHEDULE_P: schedule_p(paid, old_rule, unpaid, calendar)}
    )
    if unpaid is not None:
        tables[UNPAID_ALLOCATION] = with_dates(unpaid[PLACE].assign(unpaid_ulae=unpaid["cents"] / 100), "origin")
    return tables


def fiscal_year(months: pd.Series, calendar: Calendar) -> pd.Series:
    return months - (months - calendar.year_end_month) % 12


def _spread_in_turn(amounts: pd.DataFrame, weights: pd.DataFrame, matches: Sequence[list[str]]) -> list[pd.DataFrame]:
    """Spread by the closest match that each amount has. The last frame holds the amounts that have none."""
    parts = []
    for on in matches:
        if len(amounts):
            done, amounts = spread(amounts, weights, on)
            parts.append(done)
    return [*parts, amounts]


def allocate_paid(cells: pd.DataFrame, weights: pd.DataFrame, calendar: Calendar, findings: Findings) -> pd.DataFrame:
    """`cells` is the ledger by segment; `weights` is the priced work of each period and place. Gives cents by year."""
    cells = cells.groupby([*PERIOD, "segment", "office"], as_index=False)["cents"].sum()
    cells = cells[cells["cents"] != 0].assign(year=lambda rows: fiscal_year(rows["first_month"], calendar))
    named = cells["office"] != ""
    *own, rest = _spread_in_turn(cells[named], weights, [[*PERIOD, "segment", "office"]])
    *shared, rest = _spread_in_turn(pd.concat([rest, cells[~named]]), weights, [[*PERIOD, "segment"]])
    if len(rest):
        message = (
            f"{rest['cents'].sum() / 100:,.2f} of the expenses of {listed(rest['segment'].unique())} were paid in "
            "periods with no known open claims, and are allocated to the accident year in which they were paid."
        )
        findings.append(Note("assumed", "allocation", message))
    parts = pd.concat([*own, *shared, rest.assign(state="", origin=rest["year"])])
    return parts.groupby([*PLACE, "year"], as_index=False)["cents"].sum()


def allocate_unpaid(
    reserves: pd.DataFrame, open_claims: pd.DataFrame, calendar: Calendar, findings: Findings
) -> pd.DataFrame:
    """`reserves` is the selected rows of `ulae_reserves`. `open_claims` has each place's `weight`, by `report_year`.

    Every component of an accident year follows that year's open claims, or else the segment's.
    """
    rows = reserves.assign(year=fiscal_year(reserves["origin"].map(month_of), calendar))
    rows = rows.groupby(["segment", "origin_basis", "year"], as_index=False)["reserve"].sum()
    rows["cents"] = _rounded(rows["reserve"], rows["segment"])
    by_report = rows["origin_basis"] != "accident"
    reported = rows[by_report].rename(columns={"year": "report_year"})
    # A policy year's accidents fall in several years, so it follows all of the segment's open claims.
    reporting = open_claims[~open_claims["segment"].isin(rows.loc[rows["origin_basis"] == "policy", "segment"])]
    *from_reports, rest = _spread_in_turn(reported, reporting, [["segment", "report_year"]])
    *of_segment, rest = _spread_in_turn(rest, open_claims, [["segment"]])
    if len(rest):
        segments, bases = listed(rest["segment"].unique()), listed(rest["origin_basis"].unique())
        message = f"{segments}: without claim-level data, {bases} years stand for accident years."
        findings.append(Note("assumed", "allocation", message))
    accidents = pd.concat([rows[~by_report], rest.rename(columns={"report_year": "year"})])
    by_year = open_claims.groupby(PLACE, as_index=False)["weight"].sum()
    *by_accident, rest = _spread_in_turn(accidents.rename(columns={"year": "origin"}), by_year, [["segment", "origin"]])
    by_place = open_claims.groupby(PLACE[:3], as_index=False)["weight"].sum()
    *by_segment, rest = _spread_in_turn(rest, by_place, [["segment"]])
    parts = pd.concat([*from_reports, *of_segment, *by_accident, *by_segment, rest.assign(office="", state="")])
    table = parts.groupby(PLACE, as_index=False)["cents"].sum().astype({"origin": "int64"})
    return table[table["cents"] != 0]


def _rounded(amounts: pd.Series, groups: pd.Series) -> np.ndarray:
    """To cents, so that each group's sum is its own sum rounded."""
    running = pd.Series(to_cents(amounts.groupby(groups).cumsum()), index=amounts.index)
    return (running - running.groupby(groups).shift(fill_value=0)).to_numpy()


def rule_45_5(paid: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    """`paid` has cents, and `losses` loss payments (`weight`), by segment, accident year (`origin`) and `year`.

    Segments with no loss payments are left out. With no earlier accident year, the 5% stays with the latest.
    """
    first = losses.groupby("segment")["origin"].min()
    years = paid[paid["segment"].isin(first.index)].groupby(["segment", "year"], as_index=False)["cents"].sum()
    years = years.reset_index(names="row")
    losses = losses[losses["weight"] > 0].merge(years[["segment", "year", "row"]])
    losses["weight"] *= 0.5 / losses.groupby("row")["weight"].transform("sum")
    before = np.minimum(years["year"], np.maximum(years["year"] - 12, years["segment"].map(first)))
    latest = years.assign(origin=years["year"], weight=np.where(years["row"].isin(losses["row"]), 0.45, 0.95))
    parts = pd.concat([latest, years.assign(origin=before, weight=0.05), losses])
    parts = parts.groupby(["row", "segment", "origin", "year"], as_index=False)["weight"].sum()
    parts["cents"] = apportion(years["cents"], parts["row"], parts["weight"])
    return parts[["segment", "origin", "year", "cents"]]


def schedule_p(
    paid: pd.DataFrame | None, old_rule: pd.DataFrame | None, unpaid: pd.DataFrame | None, calendar: Calendar
) -> pd.DataFrame:
    """Ten accident years and one row for all before them. A figure that a segment has no data for is NULL."""
    this_year = calendar.period_start(calendar.month, 12)
    prior = this_year - 12 * SCHEDULE_YEARS
    columns = {}
    for suffix, table in (("", paid), ("_45_5", old_rule)):
        if table is not None:
            columns[f"paid_in_year{suffix}"] = table.assign(cents=table["cents"].where(table["year"] == this_year, 0))
            columns[f"paid_to_date{suffix}"] = table
    if unpaid is not None:
        columns["unpaid"] = unpaid
    sums = {
        name: table.groupby(["segment", table["origin"].clip(lower=prior)])["cents"].sum() / 100
        for name, table in columns.items()
    }
    segments = sorted({segment for each in sums.values() for segment in each.index.unique("segment")})
    index = pd.MultiIndex.from_product([segments, range(prior, this_year + 1, 12)], names=["segment", "origin"])
    table = index.to_frame(index=False).assign(prior=lambda rows: rows["origin"] == prior)
    for name in ("paid_in_year", "paid_to_date", "unpaid", "paid_in_year_45_5", "paid_to_date_45_5"):
        table[name] = np.nan
        if name in sums:
            known = table["segment"].isin(columns[name]["segment"].unique())
            table[name] = sums[name].reindex(index, fill_value=0.0).reset_index(drop=True).where(known)
    return with_dates(table, "origin")


def with_dates(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Months as their first days."""
    return table.assign(**{c: table[c].map({m: month_start(m) for m in table[c].unique()}) for c in columns})
