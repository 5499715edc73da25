"""Judgments for the demo to carry: made at the last year end, and still sound at both of its closes."""

from math import ceil

from reserveflow.periods import month_end, month_of
from reserveflow.simulate import accounts
from reserveflow.simulate.simulation import Simulation

MARGIN = 1.01  # over the most that the origin has shown as reported


def judgments_toml(company: Simulation) -> str:
    month = month_of(company.as_of)
    year_end = month_end(month - 1 - (month - company.year_end_month) % 12)
    ledgers = [company.truth(day, by_origin=True) for day in (year_end, month_end(month - 3), company.as_of)]
    premium = accounts.exposure(company)

    def reported(segment: str, year: int) -> float:
        own = (
            rows[(rows["segment"] == segment) & (rows["origin"].map(lambda day: day.year) == year)] for rows in ledgers
        )
        return MARGIN * max(float(rows["incurred"].sum()) for rows in own)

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
loss_ratio = {ceil(200 * reported(last, recent) / earned.sum()) / 200}
reason = "The year has all but run off, so it is held at its reported loss ratio."
set_at = {year_end}
"""
