"""The work study and its cost standards."""

from reserveflow.tables.declaration import ORIGIN, SEGMENT, Table, day, flag, number, text, whole

_BAND = text("The band of claim ages.")
_CELL = dict(segment=SEGMENT, age_band=_BAND)
_OFFICE = text("The office.")
_POSITION = text("The staff position.")
_IN_STUDY = flag("Whether it recorded its time.")
_CLAIM_MONTHS = number("Months that claims were open.")
_PERIOD = day("The period's first day.")
_MONTHS = whole("The period's length.")
_HOURLY = number("The cost of an hour.")
_GROSS_UP = number("1 / the recorded share.")
_LOADED = number("The measured cost of a claim-month, with all overhead.")
_SELECTED = number("The standard that is used.")
_ERROR = number("Its sampling error.")
_COST_DATE = day("The date at whose costs it stands.")
_CREDIBILITY = number("The weight of the measured figure.")
_TESTED = dict(
    claim_months=_CLAIM_MONTHS,
    indicated=number("Claim-months × trended standards."),
    actual=number("Expenses paid."),
    ratio=number("actual / indicated."),
)

STANDARDS = Table(
    "standards",
    "The cost of handling one claim for one month.",
    _CELL,
    claim_months=_CLAIM_MONTHS,
    study_cost=number("The measured cost of the positions in the study."),
    with_field_overhead=number("That, with the other field costs."),
    fully_loaded=_LOADED,
    selected=_SELECTED,
    from_month=whole("The band's first month."),
    to_month=number("Its last month; blank for the last band."),
    full_credibility=number("The claim-months needed for full credibility."),
    credibility=_CREDIBILITY,
    complement=number("The figure on which it leans."),
    source=text("`selected`, `measured`, `borrowed`, `staff`, `estimated` or `pooled`."),
    borrowed_from=text("The band that it is borrowed from."),
    indicated=number("The credibility-weighted standard, or the one that the book sets in its place."),
    before_pick=number("Where the book sets the standard, what the study indicated."),
    reason=text("The reason that the book gives for setting it."),
    trend_factor=number("The trend to the cost date."),
    recalibration=number("The factor that ties it to expenses."),
    std_error=_ERROR,
    cost_date=_COST_DATE,
)
SPLIT_STANDARDS = Table(
    "split_standards",
    "Standards by market or state.",
    dict(segment=SEGMENT, dimension=text("`market` or `state`."), value=text("Which one."), age_band=_BAND),
    claim_months=_CLAIM_MONTHS,
    fully_loaded=_LOADED,
    credibility=_CREDIBILITY,
    relativity=number("Its ratio to the segment's standard."),
    selected=_SELECTED,
    std_error=_ERROR,
)
STUDY_POSITIONS = Table(
    "study_positions",
    "Each position's yearly and hourly cost (step 1).",
    dict(position=_POSITION),
    in_study=_IN_STUDY,
    segments=text("Those that it serves. A blank is all."),
    staff=number("Full-time staff."),
    salary=number("Their salaries."),
    benefits=number("Their benefits."),
    other=number("Their cars, travel and other costs."),
    annual_cost=number("The sum."),
    hours_per_year=number("Paid hours in a year."),
    hourly_cost=_HOURLY,
)
STUDY_DURATIONS = Table(
    "study_durations",
    "The cap on each activity's recorded time (step 2).",
    dict(activity=text("The kind of work.")),
    entries=whole("Entries in the log."),
    mean_minutes=number("Their mean length."),
    cap_minutes=number("The cap."),
    capped_entries=whole("Entries above it."),
    minutes_removed=number("The time above it."),
)
STUDY_SHARES = Table(
    "study_shares",
    "The share of available time that was recorded on claims (step 4).",
    dict(office=_OFFICE, position=_POSITION),
    recorded_hours=number("Hours recorded."),
    available_hours=number("Hours available."),
    recorded_share=number("Their ratio."),
    gross_up=_GROSS_UP,
)
STUDY_COSTS = Table(
    "study_costs",
    "Recorded hours and their cost (steps 2 to 4).",
    _CELL | dict(office=_OFFICE, position=_POSITION),
    hours=number("Hours recorded."),
    hourly_cost=_HOURLY,
    recorded_cost=number("hours × hourly_cost."),
    gross_up=_GROSS_UP,
    cost=number("recorded_cost × gross_up."),
)
STUDY_OFFICES = Table(
    "study_offices",
    "The study's cost by office (step 5).",
    _CELL | dict(office=_OFFICE),
    claim_months=_CLAIM_MONTHS,
    cost=number("The cost of the work on them."),
    cost_per_claim_month=number("Their ratio."),
)
STUDY_UNITS = Table(
    "study_units",
    "The field cost that each segment bears (step 6), if positions serve only some or a segment was not studied.",
    dict(segment=SEGMENT, position=_POSITION),
    annual_cost=number("The segment's part of the position's yearly cost."),
    in_study=_IN_STUDY,
)
STUDY_LENGTH = Table(
    "study_length",
    "The study that would give each standard to within 5%, nine times in ten. A blank is none within two years.",
    _CELL,
    pilot_weeks=number("The weeks in the log."),
    pilot_offices=whole("Its offices."),
    within=number("How close the log itself comes, as a share of the standard."),
    weeks=whole("The weeks needed in the same offices."),
    offices=whole("The offices needed for the same weeks."),
    weeks_in_all_offices=whole("The weeks needed if every office takes part."),
)
STUDY_QUARTERS = Table(
    "study_quarters",
    "The standards as measured in each whole quarter of the log, if it has several.",
    dict(
        segment=SEGMENT,
        age_band=text("The band of claim ages. A blank is the mean of all the segment's bands."),
        quarter=day("The quarter's first day."),
    ),
    claim_months=_CLAIM_MONTHS,
    minutes=number("Paid minutes for each claim-month, with unrecorded time."),
    fully_loaded=_LOADED,
    std_error=_ERROR,
    prior=number("`fully_loaded` in the quarter before."),
    pay_change=number("The part of the change that comes from pay and overhead."),
    minutes_change=number("The part from the minutes that a claim takes."),
    mix_change=number("The part from who does the work, and for a whole segment from the ages of its claims."),
    work_change=number("The change at the same pay and the same ages."),
    change_error=number("Its sampling error."),
    changed=flag("Whether it is over 5%, and more than chance."),
)
STUDY_OVERHEAD = Table(
    "study_overhead",
    "Home office costs (step 7).",
    {},
    category=text("The kind of cost."),
    annual_cost=number("Its yearly amount."),
)
STUDY_FACTORS = Table(
    "study_factors",
    "The study's period and overhead factors (steps 6 and 7), in one row.",
    {},
    source=text("`activity` or `summed`."),
    start=day("The study's first day."),
    end=day("Its last day."),
    in_study_cost=number("The yearly cost of the positions in the study."),
    field_cost=number("That of all field positions."),
    overhead_cost=number("That of the home office."),
    field_factor=number("field_cost / in_study_cost."),
    overhead_factor=number("1 + overhead_cost / field_cost."),
)
COST_TREND = Table(
    "cost_trend",
    "The yearly rate that moves the standards.",
    dict(segment=SEGMENT),
    rate=number("The rate in force."),
    source=text("`inflation` or `given` in the book, `fitted` as it asks, or `measured` where it gives no rate."),
    fitted_rate=number("The fitted slope, before credibility."),
    credibility=number("The weight of that slope."),
    points=whole("The periods fitted."),
)
COST_INDEX = Table(
    "cost_index",
    "Expenses over untrended standards, to which a trend is fitted.",
    dict(period=_PERIOD),
    period_months=_MONTHS,
    cost_index=number("The ratio."),
    fitted=number("The fitted line."),
)
EXPENSE_VALIDATION = Table(
    "expense_validation",
    "The standards against what was spent.",
    dict(period=_PERIOD),
    period_months=_MONTHS,
    **_TESTED,
    tested=flag("Whether the period is among the latest, which are tested."),
)
OFFICE_RECALIBRATION = Table("office_recalibration", "The same test for each office.", dict(office=_OFFICE), **_TESTED)
OFFICE_STANDARDS = Table(
    "office_standards",
    "The standards, recalibrated to each office.",
    _CELL | dict(office=_OFFICE),
    standard=number("The office's cost of a claim-month."),
    cost_date=_COST_DATE,
)
SEGMENT_EXPENSES = Table(
    "segment_expenses",
    "Paid expenses by segment.",
    dict(
        segment=SEGMENT, period=_PERIOD, period_months=_MONTHS, basis=text("How expenses with no segment were split.")
    ),
    paid_ulae=number("ULAE paid."),
)
PAID_ALLOCATION = Table(
    "paid_allocation",
    "Paid expense, shared out to the cent by claim-months × standards.",
    dict(
        segment=SEGMENT,
        office=_OFFICE,
        state=text("The state."),
        origin=ORIGIN,
        year=day("The first day of the year of payment."),
    ),
    paid_ulae=number("ULAE paid."),
)
UNPAID_ALLOCATION = Table(
    "unpaid_allocation",
    "The selected ULAE reserve, shared out to the cent by the future cost of open claims.",
    dict(segment=SEGMENT, office=_OFFICE, state=text("The state."), origin=ORIGIN),
    unpaid_ulae=number("The reserve."),
)
SCHEDULE_P = Table(
    "schedule_p",
    "Two kinds of row, each empty in the other's columns. Those with a `segment` are ULAE for ten accident years and a "
    "prior row, beside the repealed 45/5 rule. Those with a `line` are the cells of the filing, without its totals.",
    dict(segment=SEGMENT, origin=ORIGIN, prior=flag("Whether the row holds all earlier years.")),
    paid_in_year=number("Paid this year."),
    paid_to_date=number("Paid as far back as the expenses go."),
    unpaid=number("The reserve."),
    paid_in_year_45_5=number("Paid this year, by the 45/5 rule."),
    paid_to_date_45_5=number("Paid to date, by that rule."),
    line=text("The blank's letter for the line, or `summary`."),
    part=text("`1` to `5`."),
    section=text("`1` to `3` in Part 5, and otherwise blank."),
    year=text("`prior`, or the accident year."),
    column=text("The blank's number for the column."),
    value=number("In thousands, claims or percent. Empty if unknown; a cell with nothing to report has no row."),
)
CLAIM_PRICES = Table(
    "claim_prices",
    "The cost and price of a claim reported in the next twelve months.",
    dict(segment=SEGMENT, term_months=whole("For how long it is handled; blank is to its end.")),
    claim_months=number("Its expected months open."),
    cost=number("Their cost."),
    price=number("The discounted cost / (1 − margin)."),
    open_after=number("The chance that it is still open after the term."),
)
BUDGET = Table(
    "budget",
    "The claim department's work and cost by quarter.",
    dict(
        segment=SEGMENT,
        period_end=day("The quarter's last day."),
        component=text("`reported`, `ibnr` or `new` claims."),
    ),
    claim_months=number("Months that claims will be open."),
    cost=number("Their cost."),
)
BUDGET_STAFF = Table(
    "budget_staff",
    "The budget in hours and staff.",
    dict(segment=SEGMENT, period_end=day("The quarter's last day."), position=_POSITION),
    hours=number("Hours of work."),
    staff=number("Full-time staff."),
)
OFFICE_COMPARISON = Table(
    "office_comparison",
    "Each office against what the company's rates give on its mix of claims.",
    dict(office=_OFFICE),
    study_cost=number("Its cost in the study."),
    expected_study_cost=number("The same at the company's rates."),
    study_cost_ratio=number("Their ratio."),
    paid_ulae=number("Its expense in the last year."),
    expected_ulae=number("The same at the company's rates."),
    expense_ratio=number("Their ratio."),
    closures=number("Its closures in the last year."),
    expected_closures=number("The same at the company's rates."),
    closing_speed=number("Their ratio."),
    closing_speed_error=number("That ratio's standard error."),
)
