"""The demo's company, and the judgments that it carries."""

from datetime import date
from math import ceil
from pathlib import Path

import pandas as pd

from reserveflow.periods import month_end, month_of
from reserveflow.simulate.simulation import Simulation
from reserveflow.simulate.storms import Storm

MARGIN = 1.01  # over the most that the origin has ever shown as reported
BOOKING = """
# What goes into the ledger: the margin, its split by company, and the journal's accounts.
[booking]
margin = 0.04
reason = "For the uncertainty in large claims and in inflation."
allocate_by = ["entity"]
accounts = { loss_case = "2400", loss_ibnr = "2410", loss_margin = "2420", loss_incurred = "5000" }

# With no keys, the usual scenarios.
[scenarios]
"""


def demo_company(claims: int, seed: int) -> Simulation:
    """With a settled hurricane, and a hailstorm six weeks before the valuation date."""
    hurricane = Storm(date(2022, 9, 27), claims * 3 // 100, "Hurricane 2022", severity=1.6)
    hail = Storm(date(2025, 8, 18), claims * 2 // 100, "Hail 2025", severity=1.3)
    return Simulation(claims=claims, seed=seed, reinsured=True, two_companies=True, storms=(hurricane, hail))


def judgments_toml(company: Simulation, folder: Path) -> str:
    """Made at the last year end, and sound at any date that the extracts in `folder` reach."""
    month = month_of(company.as_of)
    year_end = month_end(month - 1 - (month - company.year_end_month) % 12)
    claims, premium = pd.read_csv(folder / "claims.csv"), pd.read_csv(folder / "exposure.csv")
    entries = pd.read_csv(folder / "transactions.csv", usecols=["claim_id", "date", "paid", "case_change"])

    def reported(segment: str, year: int) -> float:
        own = claims[(claims["segment"] == segment) & claims["accident_date"].str.startswith(str(year))]
        rows = entries[entries["claim_id"].isin(own["claim_id"])]
        by_month = (rows["paid"] + rows["case_change"]).groupby(rows["date"].str[:7]).sum()
        return MARGIN * float(by_month.cumsum().to_numpy().max(initial=0))

    first, last = company.lines[0].name, company.lines[-1].name
    old, recent = year_end.year - 7, year_end.year - 3
    earned = premium.loc[(premium["segment"] == last) & premium["origin"].str.startswith(str(recent)), "earned_premium"]
    return f"""
# Judgments of an earlier close. Each run lists them with their age and their effect, and `review` opens on them.
[segments.{first}.loss.origins.{old}]
ultimate = {1000 * ceil(reported(first, old) / 1000):_}
reason = "The few open claims were reviewed one by one."
set_at = {year_end}

[segments.{last}.loss.origins.{recent}]
loss_ratio = {ceil(1000 * reported(last, recent) / earned.sum()) / 1000}
reason = "The year has all but run off, so it is held near its reported loss ratio."
set_at = {year_end}
"""
