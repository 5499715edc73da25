"""Catastrophes and large losses."""

from reserveflow.tables.declaration import AGE, ORIGIN, SEGMENT, Table, day, flag, number, text, whole

_EVENT = text("The event's name.")
_CELL = dict(event=_EVENT, segment=SEGMENT, origin=ORIGIN)
_DAYS = whole("Days since the event's first accident.")

EVENTS = Table(
    "events",
    "Each event that is reserved apart.",
    dict(event=_EVENT),
    named=flag("Whether the book names it. If not, the run found it."),
    defined_by=text("`occurrences`, `claims` or `accidents`."),
    first_accident=day("Its first accident date."),
    last_accident=day("Its last."),
    claims=whole("Its reported claims."),
    reason=text("The reason that the book gives."),
)
EVENT_RESERVES = Table(
    "event_reserves",
    "Each event's gross reserve. Every estimate in `totals` and `loss_reserves` includes these.",
    _CELL,
    paid=number("Paid to date."),
    case=number("Case reserves."),
    ibnr=number("The reserve less case reserves."),
    reserve=number("The ultimate less paid."),
    ultimate=number("The ultimate loss."),
    std_error=number("The reserve's standard error."),
    projected=number("The ultimate that its claims suggest, whatever was typed."),
    basis=text("`earlier_events` or `like_claims`; `too_young` or `no_history` if `projected` is only rough."),
    source=text("`projected`; `typed` for the event; or `origin`, as its part of an ultimate typed for the origin."),
    first_accident=day("The event's first accident date."),
    claims=whole("Claims reported."),
    open_claims=whole("Those that are open."),
    late_claims=number("Claims still to be reported."),
    late_reserve=number("Their part of the reserve."),
    dcc_paid=number("DCC paid."),
    dcc_case=number("DCC case reserves."),
    dcc_reserve=number("The DCC reserve."),
)
EVENT_CASH_FLOWS = Table(
    "event_cash_flows",
    "When each event's reserve is paid. `cash_flows` and `loss_cash_flows` include these.",
    _CELL | dict(kind=text("`loss` or `dcc`."), period_end=day("The calendar period's last day.")),
    payment=number("The expected payment."),
)
EVENT_DEVELOPMENT = Table(
    "event_development",
    "How each event has developed, gross.",
    dict(event=_EVENT, days=_DAYS),
    claims=whole("Claims reported by then."),
    paid=number("Paid by then."),
    incurred=number("Paid plus case reserves."),
)
EVENT_EFFECTS = Table(
    "event_effects",
    "What reserving events apart does to each segment's selected loss reserve.",
    dict(segment=SEGMENT),
    events=number("The events' reserves."),
    rest=number("The reserve for the other claims."),
    reserve=number("The two together."),
    left_in=number("The reserve if the events stayed in the triangles."),
    change=number("reserve − left_in."),
)
TRIANGLES_WITHOUT_EVENTS = Table(
    "triangles_without_events",
    "The triangles that the loss methods use, in each segment that has events. `triangles` has all the claims.",
    dict(
        segment=SEGMENT,
        basis=text("What dates an origin, such as `accident` or `report`."),
        measure=text("What is measured, such as `paid`."),
        origin=ORIGIN,
        age_months=AGE,
    ),
    value=number("The cumulative value."),
)
EVENT_NET_RESERVES = Table(
    "event_net_reserves",
    "Each event's losses through the treaties, without DCC. Gross is after the salvage and subrogation received.",
    _CELL,
    gross_reserve=number("The gross reserve."),
    ceded_reserve=number("The part that is ceded."),
    net_reserve=number("The rest."),
    gross_ultimate=number("The gross ultimate."),
    ceded_ultimate=number("The part that is ceded."),
    net_ultimate=number("The rest."),
)
EVENT_NET_DEVELOPMENT = Table(
    "event_net_development",
    "How each event has developed net of the treaties, at month ends.",
    dict(event=_EVENT, days=_DAYS),
    paid=number("Net paid by then."),
    incurred=number("Net paid plus net case reserves."),
)
EVENT_ROLL_FORWARD = Table(
    "event_roll_forward",
    "Each event's part of `roll_forward` and `dcc_roll_forward`. The steps add up to its reserve.",
    dict(
        event=_EVENT,
        segment=SEGMENT,
        kind=text("`loss` or `dcc`."),
        step=text("As in `roll_forward`; or `reclassified`, for a reserve that moves between events and the rest."),
    ),
    amount=number("The opening reserve, or the change."),
)
