"""Booking and scenarios."""

from reserveflow.tables.declaration import ORIGIN, SEGMENT, Table, day, number, text

_KIND = text("`loss`, `dcc` or `ulae`.")
_UNIT = text('The labels of `allocate_by`, joined by " / ". Blank if the book names none.')

MARGINS = Table(
    "margins",
    "What is booked against what is selected, to the cent, and how the margin has moved.",
    dict(segment=SEGMENT, kind=_KIND),
    selected=number("The selected gross reserve."),
    margin=number("Booked less selected."),
    booked=number("The booked gross reserve, before salvage and subrogation."),
    ceded_margin=number("The part of the margin that is ceded, which only a typed net amount gives."),
    source=text("`margin`, `margin_amount` or `percentile`; `typed` for this date; `carried` from then; or `none`."),
    basis=number("The value of that key."),
    scope=text("Whose key it is: `company` or `segment`."),
    reason=text("The book's reason."),
    set_at=day("The valuation date that it was set for, if the book says."),
    opening=number("The prior run's margin; empty if there is no prior run."),
    with_reserves=number("The change that the prior run's rule gives on today's reserves."),
    by_decision=number("The rest of the change."),
)
ALLOCATED_RESERVES = Table(
    "allocated_reserves",
    "The booked reserves by unit, in whole cents.",
    dict(segment=SEGMENT, kind=_KIND, origin=ORIGIN, unit=_UNIT),
    case=number("Case reserves."),
    ibnr=number("The selected reserve less case reserves."),
    margin=number("The margin."),
    reserve=number("The sum of the three, gross."),
    recoveries=number("Salvage and subrogation still to come."),
    ceded=number("Under all treaties."),
    ceded_case=number("The case reserves within `ceded`."),
    retroactive=number("The part of `ceded` that is under adverse development covers."),
)
JOURNAL = Table(
    "journal",
    "The entry that takes the ledger from the prior run's balances to these.",
    dict(
        account=text("The user's own number, or else the account's name."),
        segment=SEGMENT,
        unit=_UNIT,
        description=text("What the line is."),
    ),
    debit=number("The debit, or 0."),
    credit=number("The credit, or 0."),
)
SCENARIOS = Table(
    "scenarios",
    "The selected reserves under each scenario.",
    dict(scenario=text("Its name."), segment=SEGMENT, kind=_KIND),
    reserve=number("The gross reserve."),
    change=number("That less the run's own."),
    net_reserve=number("The net reserve; empty if net is gross."),
    net_change=number("That less the run's own."),
    topic=text("What is varied: the same for the two sides of a usual scenario, and otherwise the scenario's name."),
)
