"""Totals, ranges and cash flows."""

from reserveflow.tables.declaration import ESTIMATE, SEGMENT, Table, day, number, text, whole

_KIND = text("`loss` or `ulae`. DCC is the loss estimate `selected_dcc`.")
_COMPANY_KIND = text("`loss`, `dcc` or `ulae`.")
_BOTH = text("`loss_and_ulae`.")
_ESTIMATE = dict(segment=SEGMENT, kind=_KIND, estimate=ESTIMATE)
_LEVEL = number("The percentile: 1 to 99, and 99.5.")
_AT_LEVEL = number("The reserve at that percentile.")
_RESERVE = number("The reserve.")
_ERROR = number("The reserve's standard error, to ultimate.")
_MARGIN_LEVEL = number("The percentile at which the risk margin is set.")
_COMPANY = dict(
    segments=whole("The segments added up."),
    segments_without_range=whole("Those with no range of their own, which are given the others' average."),
    reserve=_RESERVE,
    std_error=_ERROR,
    correlation=number("The correlation between segments."),
    risk_margin_percentile=_MARGIN_LEVEL,
    risk_margin=number("That percentile less the reserve."),
    undiversified_risk_margin=number("The sum of the parts' own margins."),
    discounted_reserve=number("The present value."),
)

TOTALS = Table(
    "totals",
    "Each estimate's gross reserve, over all origins.",
    _ESTIMATE,
    reserve=_RESERVE,
    std_error=_ERROR,
    one_year_std_error=number("The standard error of the next year's change in the estimate."),
)
PERCENTILES = Table(
    "percentiles", "The distribution of each reserve.", _ESTIMATE | dict(level=_LEVEL), reserve=_AT_LEVEL
)
CASH_FLOWS = Table(
    "cash_flows",
    "When each reserve is paid.",
    _ESTIMATE | dict(period_end=day("The period's last day.")),
    payment=number("The expected payment."),
)
RANGE_BASES = Table("range_bases", "What a range holds.", _ESTIMATE, basis=text("A sentence on its sources of error."))
COMPANY_TOTALS = Table("company_totals", "The selected reserves of all segments.", dict(kind=_COMPANY_KIND), **_COMPANY)
COMPANY_PERCENTILES = Table(
    "company_percentiles",
    "The distribution of each company total.",
    dict(kind=_COMPANY_KIND, level=_LEVEL),
    reserve=_AT_LEVEL,
)
COMPANY_COMBINED = Table(
    "company_combined",
    "The company's reserves of all kinds together.",
    dict(kind=_BOTH),
    **_COMPANY,
    ulae_correlation=number("The correlation between a segment's losses and its ULAE."),
)
COMPANY_COMBINED_PERCENTILES = Table(
    "company_combined_percentiles",
    "The distribution of all kinds together.",
    dict(kind=_BOTH, level=_LEVEL),
    reserve=_AT_LEVEL,
)
RISK_MARGINS = Table(
    "risk_margins",
    "The company's risk margin by segment.",
    dict(segment=SEGMENT, kind=_COMPANY_KIND),
    reserve=_RESERVE,
    std_error=_ERROR,
    risk_margin_percentile=_MARGIN_LEVEL,
    standalone_risk_margin=number("The segment's margin on its own."),
    risk_margin=number("Its part of the company's, by covariance."),
)
DISCOUNTED_RESERVES = Table(
    "discounted_reserves",
    "Each reserve's present value.",
    _ESTIMATE,
    reserve=_RESERVE,
    discount=number("The reserve less its present value."),
    discounted_reserve=number("The present value."),
    mean_term_years=number("The mean time to payment."),
)
