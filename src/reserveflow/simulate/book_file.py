"""The simulated book's `book.toml`."""

from reserveflow.periods import month_end, month_start
from reserveflow.simulate.company import BENEFITS_LOAD, HOURS_PER_YEAR
from reserveflow.simulate.plan import Plan


def book_toml(plan: Plan) -> str:
    return f"""\
# A simulated claim department: {plan.claims:,} claims, seed {plan.seed}. None of it is real.
format = 1
name = "Simulated Mutual"

# The valuation date. The extracts run to {month_end(plan.months[-1])}; whatever is dated later than this is cut off.
as_of = {plan.as_of}
year_end_month = {plan.year_end_month}
# Each row of exposure.csv is a whole quarter's premium, also where the valuation date falls inside the quarter.
latest_premium = "full_period"

[inputs]
claims = "claims.csv"              # one row for each claim
transactions = "transactions.csv"  # payments, case reserve changes, closings and reopenings
exposure = "exposure.csv"          # earned premium by segment and quarter
expenses = "expenses.csv"          # paid ULAE by office and quarter, overhead included
activity = "activity.csv"          # the work study: who spent how long on which claim
availability = "availability.csv"  # the hours that they were paid for during the study
positions = "positions.csv"        # a year's cost of the field staff
overhead = "overhead.csv"          # a year's cost of the home office

[study]
start = {month_start(plan.study_months[0])}
end = {month_end(plan.study_months[-1])}
hours_per_year = {HOURS_PER_YEAR:g}
benefits_load = {BENEFITS_LOAD}  # on salaries
# recalibrate = true  # scale the standards to the latest quarter's paid expenses
# split_by = ["market"]  # also measure standards by market

[report]
currency = "$"
purpose = "To show a quarterly close on simulated data."
basis = "Gross of reinsurance, net of salvage and subrogation, and undiscounted."

[ulae]
inflation = {plan.expense_inflation}  # yearly, from the middle of the study

# No estimates are named, so each segment gets the default set that suits its data. To choose your own:
# [loss.estimates.paid]
# method = "mack"
"""
