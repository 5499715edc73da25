"""What changed since the prior run, and Salzmann's yardsticks."""

from reserveflow.tables.declaration import ORIGIN, SEGMENT, Table, day, number, text

_STEP = dict(segment=SEGMENT, kind=text("`loss` or `ulae`."), step=text("The step, starting with `opening`."))
_AMOUNT = number("The amount.")
_VALUATION = day("The past valuation date.")
_YARDSTICK = text("`surplus` or `liquidity`.")
_BY_ORIGIN = dict(segment=SEGMENT, kind=text("`loss` or `dcc`."), origin=ORIGIN)
_ULTIMATES = dict(
    prior_ultimate=number("The selected ultimate then."),
    new_exposure=number("The ultimate of the accidents since."),
    change=number("The change in the ultimate of earlier accidents. A positive amount is adverse."),
    ultimate=number("Today's selected ultimate: the sum of the three."),
)

ULTIMATE_CHANGES = Table(
    "ultimate_changes", "From the prior run's gross ultimates to today's.", _BY_ORIGIN, **_ULTIMATES
)
NET_ULTIMATE_CHANGES = Table(
    "net_ultimate_changes", "The same, net of recoveries and reinsurance.", _BY_ORIGIN, **_ULTIMATES
)
YEAR_TO_DATE_CHANGES = Table(
    "year_to_date_changes",
    "The same, added up over the closes of this financial year.",
    dict(basis=text("`gross` or `net`."), **_BY_ORIGIN),
    since=day("The date from which it counts: the last year end, if a run of that date began the chain."),
    **_ULTIMATES,
)
EMERGENCE = Table(
    "emergence",
    "Gross losses since the prior date, on accidents up to that date.",
    dict(segment=SEGMENT, measure=text("`paid` or `incurred`."), origin=ORIGIN),
    expected=number("What the prior run expected."),
    actual=number("What happened."),
)
ROLL_FORWARD = Table(
    "roll_forward", "From the prior gross reserve to today's: the steps sum to it.", _STEP, amount=_AMOUNT
)
DCC_ROLL_FORWARD = Table("dcc_roll_forward", "The same for DCC.", _STEP, amount=_AMOUNT)
ULAE_DRIVERS = Table(
    "ulae_drivers",
    "The change in the ULAE reserve, by cause.",
    dict(segment=SEGMENT, driver=text("The cause.")),
    amount=_AMOUNT,
)
ACTUAL_VS_EXPECTED = Table(
    "actual_vs_expected",
    "What happened since the prior date, on accidents up to that date.",
    dict(segment=SEGMENT, measure=text("`loss_paid`, `ulae_paid`, `claims_reported` or `claims_closed`.")),
    expected=number("What the prior run expected."),
    actual=number("What happened."),
)
SETTING_CHANGES = Table(
    "setting_changes",
    "The keys of `book.toml` that differ from the prior run's.",
    dict(key=text("The dotted key.")),
    prior=text("Its value then."),
    current=text("Its value now."),
)
INPUT_CHANGES = Table(
    "input_changes",
    "The extracts that differ from the prior run's.",
    dict(table=text("The input table."), file=text("The file.")),
    change=text("How it differs."),
)
EARLIER_RESERVES = Table(
    "earlier_reserves",
    "The chain of prior runs.",
    dict(valuation=_VALUATION),
    loss_reserve=number("That run's selected loss reserve."),
)
RESERVE_RUNOFF = Table(
    "reserve_runoff",
    "How past loss reserves have run off (Exhibit R).",
    dict(valuation=_VALUATION),
    source=text("Where the booked figure came from."),
    booked=number("The reserve then."),
    paid_since=number("Paid since, on those accidents."),
    unpaid_now=number("Their reserve today."),
    developed=number("paid_since + unpaid_now."),
    deficiency=number("developed − booked."),
    earned_premium=number("The premium earned in the year to that date."),
    developed_to_premium=number("developed / earned_premium."),
)
YARDSTICKS = Table(
    "yardsticks",
    "The surplus and liquidity indexes (Exhibits S and L).",
    dict(yardstick=_YARDSTICK),
    numerator=number("The index's numerator."),
    denominator=number("Its denominator."),
    value=number("The index."),
    desired=number("Its desired level."),
    floor=number("The level below which it warns."),
)
YARDSTICK_LINES = Table(
    "yardstick_lines",
    "The lines of each index.",
    dict(yardstick=_YARDSTICK, part=text("`numerator` or `denominator`."), line=text("The line's title.")),
    amount=_AMOUNT,
)
