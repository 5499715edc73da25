"""The data and its checks."""

from reserveflow.tables.declaration import AGE, ORIGIN, SEGMENT, Table, day, number, text, whole

_TABLE = text("The input or result table that it is about.")
_RULE = text("The rule's name.")
_WAIVER = text("The reason for which the book waives the rule, or blank.")
_MEASURE = text("What is measured, such as `paid`, `incurred` or `reported_count`.")

FINDINGS = Table(
    "findings",
    "What needs attention, errors first. An error blocks the run.",
    {},
    severity=text("`error` or `warning`."),
    table=_TABLE,
    rule=_RULE,
    message=text("The cause and the remedy."),
    file=text("The file, or blank."),
    count=whole("How many rows or cases there are."),
    example_rows=text("Some of the rows, one a line."),
    segment=text("The segment, or blank."),
    waiver=_WAIVER,
    at_stake=number("Roughly how far the reserve would move if this were mended; 0 where that cannot be said."),
)
NOTES = Table(
    "notes",
    "What the run skipped or assumed.",
    {},
    kind=text("`skipped` or `assumed`."),
    topic=text("The part of the run."),
    message=text("What, and why."),
    segment=text("The segment, or blank."),
)
RULES_CHECKED = Table(
    "rules_checked",
    "Every rule in force, and how the data fared.",
    dict(table=_TABLE, rule=_RULE),
    description=text("What the rule asks."),
    severity=text("`error` or `warning`."),
    outcome=text("`passed`, `failed`, `waived` or `skipped`."),
    waiver=_WAIVER,
)
EXTRACTS = Table(
    "extracts",
    "Each file that was read.",
    {},
    table=text("The input table."),
    file=text("The file, as the book names it."),
    rows=whole("Its rows of data."),
    form=text("How it was read: its format, encoding and separator."),
)
INPUT_ROWS = Table(
    "input_rows",
    "What became of every row below each file's header. The rows `read` are the sum of all the other fates.",
    dict(
        table=text("The input table."),
        extract=whole("The extract's place in the book's list for the table, from 1."),
        file=text("The file, as the book names it."),
        fate=text("`read`, `used`, or why the rows were left out."),
    ),
    rows=whole("How many."),
)
RECONCILIATION = Table(
    "reconciliation",
    "The extracts against the control totals.",
    dict(
        segment=SEGMENT,
        measure=_MEASURE,
        date=day("The date of the balance, or the period's last day."),
        period_start=day("The period's first day; empty for a balance."),
    ),
    control_total=number("As the ledger has it."),
    extract_total=number("As the extracts add up."),
    difference=number("The extracts less the ledger."),
    explained=number("The sum of the reconciling items."),
    unexplained=number("The extracts and the items, less the ledger."),
)
RECONCILING_ITEMS = Table(
    "reconciling_items",
    "The items that explain a difference in `reconciliation`.",
    {},
    segment=SEGMENT,
    measure=_MEASURE,
    date=day("Its date."),
    amount=number("What the ledger has and the extracts lack."),
    reason=text("Why."),
)
TRIANGLES = Table(
    "triangles",
    "Every triangle, supplied or built from claims.",
    dict(
        segment=SEGMENT,
        basis=text("What dates an origin, such as `accident` or `report`."),
        measure=_MEASURE,
        origin=ORIGIN,
        age_months=AGE,
    ),
    value=number("The cumulative value."),
)
LEDGER_TOTALS = Table(
    "ledger_totals",
    "The sum of each triangle's latest diagonal.",
    dict(segment=SEGMENT, measure=_MEASURE),
    value=number("The sum."),
)
EXPOSURE = Table(
    "exposure",
    "Premium and exposures, earned to the valuation date.",
    dict(segment=SEGMENT, origin=ORIGIN),
    earned_premium=number("Earned premium."),
    exposures=number("Earned exposures."),
    expected_loss_ratio=number("The expected loss ratio, as given."),
    ceded_premium=number("The part of earned premium that is ceded, if the book gives it."),
)
MONTHLY_MOVEMENTS = Table(
    "monthly_movements",
    "Each month's changes, from claims.",
    dict(segment=SEGMENT, origin=ORIGIN, month_end=day("The month's last day.")),
    paid=number("Losses paid."),
    incurred=number("Paid plus the change in case reserves."),
    dcc_paid=number("DCC paid."),
    dcc_incurred=number("DCC paid plus the change in DCC case reserves."),
    recovery_received=number("Salvage and subrogation received."),
    reported_count=number("Claims reported."),
    closed_count=number("Claims closed, less those reopened."),
)
CLAIM_MIX = Table(
    "claim_mix",
    "Reported claims by office, market and state.",
    dict(segment=SEGMENT, origin=ORIGIN, dimension=text("`office`, `market` or `state`."), value=text("Which one.")),
    claims=whole("Claims reported."),
)
EARLY_CLOSE = Table(
    "early_close",
    "What is expected between `data_through` and the valuation date. The triangles' latest diagonal includes it.",
    dict(segment=SEGMENT, measure=text("The triangle's measure."), origin=ORIGIN),
    expected=number("The expected movement."),
)
