"""ULAE reserves."""

from reserveflow.tables.declaration import AGE, ESTIMATE, ORIGIN, SEGMENT, Table, day, flag, number, text, whole

_ESTIMATE = dict(segment=SEGMENT, estimate=ESTIMATE)
_COMPONENT = _ESTIMATE | dict(component=text("`reported` (with reopenings and the tail), `ibnr` or `other_ao`."))
_PERIOD_END = day("The period's last day.")
_MONTHS = whole("The period's length.")
_RESERVE = number("The reserve.")

ULAE_RESERVES = Table(
    "ulae_reserves",
    "Each estimate's reserve by component and origin.",
    _COMPONENT | dict(origin=ORIGIN),
    reserve=_RESERVE,
    origin_basis=text(
        "The segment's origin basis; or `report`, for reported claims projected from report-period triangles."
    ),
)
ULAE_RESERVES.key += ("origin_basis",)
ULAE_ESTIMATES = Table(
    "ulae_estimates",
    "Each estimate that was tried.",
    _ESTIMATE,
    method=text("Its method."),
    description=text("What it does, or why it was not fitted."),
    named=flag("Whether the book names it."),
    fitted=flag("Whether the data allowed it."),
    weight=number("Its weight in `selected`."),
    reason=text("The book's reason for it."),
    selection_reason=text("The reason for the weights."),
    range_basis=text("What its range holds."),
)
ULAE_RANGE_BASIS = Table(
    "ulae_range_basis",
    "What the range of `selected` holds.",
    dict(segment=SEGMENT),
    basis=text("A sentence on its sources of error."),
)
ULAE_WORKLOAD = Table(
    "ulae_workload",
    "Future work and its price. A picked cost of a claim scales the claim-months that it stands for.",
    _COMPONENT | dict(age_band=text("The band of claim ages."), period_end=_PERIOD_END),
    claim_months=number("Months that claims will be open."),
    given_months=number("Those of them that stand for a picked cost, and would not move with the standards."),
    standard=number("The cost of a claim-month."),
    trend=number("Inflation to that period."),
    payment=number("claim_months × standard × trend."),
)
ULAE_CLAIM_FLOW = Table(
    "ulae_claim_flow",
    "The expected run-off of claims.",
    _COMPONENT | dict(period_end=_PERIOD_END),
    period_months=_MONTHS,
    reports=number("Claims reported."),
    reopenings=number("Claims reopened."),
    closures=number("Claims closed."),
    open_claims=number("Claims open at the period's end."),
)
ULAE_LATE_REPORTS = Table(
    "ulae_late_reports",
    "Claims reported and still to be, by accident origin.",
    _ESTIMATE | dict(origin=ORIGIN),
    reported_claims=number("Reported so far."),
    late_reports=number("Still to be reported."),
    source=text("Where that figure came from."),
)
ULAE_CLOSURE_RATES = Table(
    "ulae_closure_rates",
    "Monthly rates of closing and reopening.",
    _ESTIMATE
    | dict(
        kind=text("The kind of event."),
        month=whole("Months since the claim's report, or since its last change of state."),
    ),
    exposure=number("Claims at risk."),
    events=number("Those to which it happened."),
    rate=number("The selected rate."),
)
ULAE_OPEN_RATIOS = Table(
    "ulae_open_ratios",
    "The yearly grid's pattern (Spalla's Exhibit 9).",
    _ESTIMATE | dict(age_months=AGE),
    open_counts=text("How open claims are projected."),
    selected=number("The selected ratio."),
    open_share=number("The share of claims still open."),
    annual_cost=number("The yearly cost of an open claim."),
)
ULAE_OPEN_COUNTS = Table(
    "ulae_open_counts",
    "Open claims on the yearly grid (Exhibit 11). From claims, report years end at the valuation date.",
    _ESTIMATE | dict(origin=ORIGIN, age_months=AGE),
    open_claims=number("Claims open."),
    projected=flag("Whether the cell is in the future."),
)
ULAE_COST_PER_CLAIM = Table(
    "ulae_cost_per_claim",
    "The whole cost of a claim, by report year (Exhibit 13).",
    _ESTIMATE | dict(origin=ORIGIN),
    ultimate_claims=number("The year's claims."),
    total_cost=number("Their cost."),
    cost_per_claim=number("The cost of one."),
    trended_cost_per_claim=number("The same, for a claim of the coming year."),
)
ULAE_RATIOS = Table(
    "ulae_ratios",
    "Each year's ratio of paid ULAE to its base, W.",
    _ESTIMATE | dict(period_end=_PERIOD_END),
    period_months=_MONTHS,
    paid_ulae=number("ULAE paid."),
    base=number("What the method takes to drive it."),
    ratio=number("Their ratio."),
    included=flag("Whether it counts in the selected ratio."),
)
ULAE_BASES = Table(
    "ulae_bases",
    "What the selected ratio is applied to.",
    _COMPONENT,
    base=number("The amount."),
    ratio=number("The selected ratio."),
    reserve=_RESERVE,
)
ULAE_FIGURES = Table(
    "ulae_figures",
    "Details of an estimate, such as its tail's cost.",
    _ESTIMATE | dict(figure=text("The figure's name.")),
    value=number("Its value."),
)
ULAE_UNCERTAINTY = Table(
    "ulae_uncertainty",
    "The standard error by source.",
    _ESTIMATE | dict(source=text("The source of error.")),
    std_error=number("Its standard error."),
)
