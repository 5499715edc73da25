"""The standards against what was really spent, and their recalibration (Spalla 2001, sections 5G and 5H).

indicated expense = claim-months × standard × trend;  recalibration = actual expense / indicated expense
"""

from collections.abc import Collection, Mapping
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note
from reserveflow.periods import month_end, month_start
from reserveflow.standards.bands import CELL, months_at
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.standards.study.expenses import PERIOD
from reserveflow.standards.study.scope import midpoint
from reserveflow.standards.workload import by_period
from reserveflow.wording import listed

IMPLAUSIBLE = 0.25  # a recalibration this large is more likely a mismatch of scope than a change in cost
MOST_RECALIBRATION = 3  # times, up or down


def comparable(costs: pd.DataFrame, ledger: pd.DataFrame, segments: Collection[str], month: int) -> pd.DataFrame:
    """Indicated and actual expense of the same scope, by whole period and office.

    `costs` is the priced workload of some of the book's `segments`. A period is left out if its expenses include
    segments that have no priced work. If a period's expenses name only some segments or offices, only those count.
    """
    known = set(costs["segment"].unique())
    whole = ledger[ledger["first_month"] + ledger["period_months"] - 1 <= month]
    work = by_period(costs, whole).groupby([*PERIOD, "segment", "office"], as_index=False)
    work = work[["claim_months", "cost"]].sum()
    places = work.groupby(PERIOD).indices
    offices = set(costs["office"].unique()) - {""}
    keep_work, keep_paid = np.zeros(len(work), bool), np.zeros(len(whole), bool)
    for period, rows in whole.groupby(PERIOD).indices.items():
        paid, own = whole.iloc[rows], work.iloc[places.get(period, [])]
        named, spenders = set(paid["segment"]), set(paid["office"])
        if own.empty or ("" in named and set(segments) - known):
            continue
        counts = np.ones(len(own), bool) if "" in named else own["segment"].isin(named).to_numpy()
        if spenders <= offices:
            counts = counts & own["office"].isin({*spenders, ""}).to_numpy()
        keep_work[places[period]] = counts
        keep_paid[rows] = paid["segment"].isin({*known, ""})
    keys = [*PERIOD, "office"]
    indicated = work[keep_work].groupby(keys)[["claim_months", "cost"]].sum().rename(columns={"cost": "indicated"})
    actual = (whole[keep_paid].groupby(keys)["cents"].sum() / 100).rename("actual")
    return indicated.join(actual, how="outer").fillna({"claim_months": 0.0, "indicated": 0.0}).reset_index()


def company_periods(cells: pd.DataFrame) -> pd.DataFrame:
    table = cells.groupby(PERIOD, as_index=False)[["claim_months", "indicated", "actual"]].sum().query("indicated > 0")
    table["period"] = [month_start(month) for month in table["first_month"]]
    return table.assign(ratio=table["actual"] / table["indicated"]).reset_index(drop=True)


def latest(periods: pd.DataFrame, months: int) -> pd.Series:
    """Which periods overlap the last `months` for which there are expenses."""
    stop = periods["first_month"] + periods["period_months"]
    return stop > stop.max() - months


def span(periods: pd.DataFrame) -> tuple[date, date]:
    last = (periods["first_month"] + periods["period_months"]).max() - 1
    return month_start(periods["first_month"].min()), month_end(last)


def office_ratios(cells: pd.DataFrame) -> pd.DataFrame:
    """Offices that have both claims and expenses. Central expense is a load on their own, as in Exhibit 7."""
    sums = cells.groupby("office", as_index=False)[["claim_months", "indicated", "actual"]].sum()
    own = (sums["office"] != "") & (sums["indicated"] > 0) & (sums["actual"] > 0)
    offices = sums[own].reset_index(drop=True)
    if len(offices):
        # Work that no office's expenses can be matched to is taken to cost what the company's does.
        company = sums["actual"].sum() / sums["indicated"].sum()
        offices["actual"] *= company * offices["indicated"].sum() / offices["actual"].sum()
    return offices.assign(ratio=offices["actual"] / offices["indicated"])


def check_gap(
    tested: pd.DataFrame,
    last_year: pd.DataFrame,
    tolerance: float,
    recalibrated: bool,
    overhead_factor: float | None,
    findings: Findings,
) -> None:
    """Warn of a gap that is left in the standards, or that is too large to be closed without a look.

    One quarter's expenses may hold a yearly bill, so a gap is a flaw only if the whole `last_year` shows it too.
    """
    actual, indicated = tested["actual"].sum(), tested["indicated"].sum()
    gap = actual / indicated - 1
    first, last = span(tested)
    fact = (
        f"Paid ULAE from {first} to {last} was {actual:,.0f}, {abs(gap):.1%} {'above' if gap > 0 else 'below'} "
        f"the {indicated:,.0f} that the standards indicate."
    )
    if recalibrated and abs(gap) <= IMPLAUSIBLE:
        findings.append(Note("assumed", "standards", f"{fact} The standards are recalibrated to it."))
    elif abs(gap) > tolerance:
        keys = [] if recalibrated else ["recalibrate = true if costs have moved since the study"]
        if overhead_factor and abs((1 + gap) * overhead_factor - 1) < abs(gap) / 2:
            keys.insert(0, 'expenses_cover = "field" if expenses leave out the home office')
        remedy = "Check that both cover the same claims and costs"
        if gap < -IMPLAUSIBLE:
            remedy += ", and that positions gives the segments of staff outside the study"
        remedy += ", since the standards were recalibrated to it." if recalibrated else "."
        remedy += f" Under [study], set {', or '.join(keys)}." * bool(keys)
        rule, message = "standards_miss_expenses", f"{fact} {remedy}"
        lasting = abs(last_year["actual"].sum() / last_year["indicated"].sum() - 1)
        if recalibrated and not 1 / MOST_RECALIBRATION < 1 + gap < MOST_RECALIBRATION:
            findings.append(Flaw("warning", "standards", rule, message, affects="standards"))
        elif not recalibrated and min(abs(gap), lasting) > IMPLAUSIBLE:
            findings.append(Flaw("warning", "standards", rule, message, affects="standards", share=lasting))
        else:
            findings.append(Finding("warning", "standards", rule, message))


def check_offices_have_expenses(costs: pd.DataFrame, tested: pd.DataFrame, findings: Findings) -> None:
    spending = set(tested.dropna(subset="actual")["office"])
    cost = by_period(costs, tested).groupby("office")["cost"].sum()
    working = set(cost.index) - {""}
    if spending & working and (missing := working - spending):
        message = (
            f"{listed(sorted(missing))} handled claims but has no expenses in the latest period, as other offices do. "
            "Add its expenses, or spell the office as claims does."
        )
        # Expense that names no office, or one with no claims, may be theirs.
        share = cost[sorted(missing)].sum() / cost[sorted(spending & working)].sum()
        kind = partial(Flaw, affects="expenses", share=share) if spending <= working else Finding
        findings.append(kind("warning", "expenses", "office_without_expenses", message, count=len(missing)))


def recalibrated(
    standards: pd.DataFrame, tested: pd.DataFrame, rates: Mapping[str, float], segments: Collection[str]
) -> pd.DataFrame:
    """Move `segments` to the cost level of the tested periods, so that trend starts there and none counts twice."""
    chosen = standards["segment"].isin(segments)
    middle = midpoint(*span(tested))
    years = (months_at(middle) - standards["cost_date"].map(months_at)) / 12
    trend = ((1 + standards["segment"].map(lambda name: rates.get(name, 0.0))) ** years).where(chosen, 1.0)
    ratio = np.where(chosen, tested["actual"].sum() / tested["indicated"].sum(), 1.0)
    return standards.assign(
        trend_factor=trend,
        recalibration=ratio,
        selected=standards["indicated"] * trend * ratio,
        std_error=standards["std_error"] * trend * ratio,
        cost_date=standards["cost_date"].mask(chosen, middle),
    )


def office_standards(
    standards: pd.DataFrame, tested: pd.DataFrame, offices: pd.DataFrame, rates: Mapping[str, float]
) -> pd.DataFrame:
    """The company's standards before any recalibration, scaled to each office's own spending."""
    company = recalibrated(standards, tested, rates, set(standards["segment"]))
    table = company.merge(offices[["office", "ratio"]], how="cross")
    table["standard"] = table["indicated"] * table["trend_factor"] * table["ratio"]
    return table[[*CELL, "office", "standard", "cost_date"]]
