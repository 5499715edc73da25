"""The simulated book's `book.toml`."""

from reserveflow.periods import month_end, month_start
from reserveflow.simulate.company import BENEFITS_LOAD, HOURS_PER_YEAR
from reserveflow.simulate.plan import Plan


def book_toml(plan: Plan) -> str:
    return _gross(plan) + _programme(plan) * plan.reinsured


def _gross(plan: Plan) -> str:
    basis = "Undiscounted. Gross figures are before reinsurance, salvage and subrogation."
    if not plan.reinsured:
        basis = "Gross of reinsurance, net of salvage and subrogation, and undiscounted."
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
basis = "{basis}"

[ulae]
inflation = {plan.expense_inflation}  # yearly, from the middle of the study

# No estimates are named, so each segment gets the default set that suits its data. To choose your own:
# [loss.estimates.paid]
# method = "mack"
"""


def _programme(plan: Plan) -> str:
    start, lately = (month_start(plan.months.start + 12 * years) for years in (0, 7))
    catastrophe = f"""
[[reinsurance.treaties]]
name = "Catastrophe"
kind = "excess"
start = {start}
retention = 1_000_000
limit = {max(500 * plan.claims, 1_000_000):_}
placed = 0.8
reinstatements = 1
reinstatement_rates = 1.0
premium = {50 * plan.claims:_}
reinsurers = {{ "Reinsurer A" = 0.5, "Reinsurer B" = 0.5 }}
"""
    return f"""
# Salvage and subrogation have their own column in transactions.csv, and so a reserve of their own.
[[reinsurance.treaties]]
name = "First layer"
kind = "excess"
start = {start}  # it renews each year until an `end`
retention = 150_000
limit = 150_000
reinsurers = {{ "Reinsurer A" = 0.6, "Reinsurer B" = 0.4 }}

[[reinsurance.treaties]]
name = "Second layer"
kind = "excess"
start = {start}
retention = 300_000
limit = 700_000
placed = 0.9
reinstatements = 2
reinstatement_rates = 1.0
premium = {20 * plan.claims:_}
reinsurers = {{ "Reinsurer A" = 1.0 }}
{catastrophe * bool(plan.storms)}
[[reinsurance.treaties]]
name = "Quota share"
kind = "quota_share"
segments = ["{plan.lines[-1].name}"]
start = {lately}
ceded = 0.25
rank = 2  # on what the layers leave
reinsurers = {{ "Reinsurer B" = 1.0 }}

[reinsurance.reinsurers]
"Reinsurer A" = {{ default_probability = 0.002 }}
"Reinsurer B" = {{ default_probability = 0.01 }}
"""
