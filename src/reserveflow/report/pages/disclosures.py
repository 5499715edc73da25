"""What a reader needs in order to rely on the figures. It claims compliance with no standard."""

from reserveflow.periods import GRAIN_NAMES
from reserveflow.report.exhibits import Column, Facts, Page, Table, Text, section, sum_of
from reserveflow.report.formats import MONTHS, Style, method_name, setting
from reserveflow.report.net.opening import net_in_words
from reserveflow.report.pages.company import correlation_in_words
from reserveflow.report.pages.movement import in_words
from reserveflow.report.position import ReserveParts, company_position, limits, range_bases
from reserveflow.report.results import Results, grouped
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.data import FINDINGS, RECONCILIATION
from reserveflow.tables.loss import LOSS_ESTIMATES, LOSS_WEIGHTS
from reserveflow.tables.movement import SETTING_CHANGES
from reserveflow.tables.ulae import ULAE_ESTIMATES
from reserveflow.wording import counted, listed

NO_STANDARD = (
    "This report is not a statement of actuarial opinion, and claims compliance with no actuarial or accounting "
    "standard. That judgment is the responsible actuary’s."
)

BASES = {
    "report": "By report period, cover is taken to be claims-made, and nothing is held for claims not yet reported.",
    "policy": "By policy period, only the part of each that has been earned is reserved.",
}


def disclosures_page(results: Results, segments: list[ReserveParts], style: Style) -> Page:
    about, settings = results.about, results.about.settings
    facts = [
        ("Purpose", _stated(settings.purpose, "purpose")),
        ("Intended users", _stated(settings.intended_users, "intended_users")),
        ("What is measured", _measured(results, segments, style)),
        ("Basis", _basis(results, style)),
        ("Reinsurance and recoveries", net_in_words(results, style)),
        ("Dates", _dates(results, style)),
        ("Data relied on", _data(results)),
        ("Methods", _methods(results)),
        ("Basis of the range", _range(results)),
        ("Uncertainty", _uncertainty(results) if segments else ""),
        ("Changes since the prior run", _changes(results, style) if segments else ""),
        ("Subsequent events", _stated(settings.subsequent_events, "subsequent_events")),
        ("Responsible actuary", _stated(settings.actuary, "actuary")),
        ("Professional standards", NO_STANDARD),
    ]
    assumptions = Table(
        "What the book sets",
        [Column("Key", "code"), Column("Value")],
        [(key, setting(key, value)) for key, value in about.assumptions if not key.startswith("report.")],
    )
    inputs = Table("Input files", [Column("Table"), Column("File"), Column("SHA-256", "code")], about.inputs)
    software = listed([f"{name} {version}" for name, version in about.versions.items()], 99)
    return Page(
        "disclosures",
        "Disclosures",
        [
            *section("", Facts("", [(term, text) for term, text in facts if text])),
            *section("Assumptions", assumptions, Text("Whatever the book leaves unset has its documented default.")),
            *section("Files and software", inputs, Text(software and f"Computed with {software}.")),
        ],
    )


def _stated(text: str | None, key: str) -> str:
    return text or f"Not stated. The book can give it as [report] {key}."


def _measured(results: Results, segments: list[ReserveParts], style: Style) -> str:
    company = company_position(segments)
    parts = [
        (company.loss, "The loss reserve is ultimate losses less those paid, case reserves and IBNR together."),
        (company.dcc, "DCC, defense and cost containment expense, is projected apart from losses."),
        (company.ulae, "ULAE, unallocated loss adjustment expense, is the future cost of handling the claims."),
    ]
    if not segments:
        return "No reserve was estimated."
    opening = (
        "The selected estimate of what remains to be paid on accidents up to the valuation date, undiscounted and "
        "with no risk margin. Nothing is included for later accidents or unearned premium."
    )
    sentences = [opening, *limits(results, segments, style), *(text for amount, text in parts if amount is not None)]
    if margin := sum_of(results.rows(MARGINS), "margin"):
        sentences.append(f"The booked reserve is that estimate with a margin of {style.money(margin)}.")
    return " ".join(sentences)


def _basis(results: Results, style: Style) -> str:
    settings = results.about.settings
    currency = f"Amounts are in {style.currency}." if style.currency else "Amounts are in the currency of the inputs."
    unstated = "Reinsurance and recoveries are treated as they are in the extracts. " + _stated(None, "basis").replace(
        "Not stated", "Whether that is gross or net is not stated"
    )
    if net_in_words(results, style):
        unstated = "The extracts are taken to be gross."
    return f"{settings.basis or unstated} {currency}"


def _dates(results: Results, style: Style) -> str:
    about = results.about
    text = f"The accounting and valuation date is {style.day(about.as_of)}; later records in the extracts are cut off."
    if about.settings.review_date:
        text += f" Other information was considered up to {style.day(about.settings.review_date)}."
    periods = f"{about.basis.name} {GRAIN_NAMES[about.origin_months]}s"
    if about.segment_bases:
        periods += f" ({listed([f'{name}: {basis.name}' for name, basis in about.segment_bases.items()], 12)})"
    text += f" Origin periods are {periods}, and the year ends in {MONTHS[about.year_end_month - 1]}."
    return " ".join([text, *(BASES[name] for name in BASES if name in about.calendar.origin_bases)])


def _data(results: Results) -> str:
    findings = results.rows(FINDINGS)
    waived = sum(bool(row.get("waiver")) for row in findings)
    reconciled = "and compared with" if results.rows(RECONCILIATION) else "but not compared with"
    text = (
        f"{counted(len({name for _, name, _ in results.about.inputs}), 'file')}, listed below, checked by rule "
        f"{reconciled} the ledger’s control totals, and not audited. The run has {counted(len(findings), 'finding')}"
        + (f", {waived} of them waived." if waived else ".")
    )
    return " ".join(filter(None, [results.about.settings.data_reliance, text]))


def _methods(results: Results) -> str:
    weighted = {(row["segment"], row["estimate"]) for row in results.rows(LOSS_WEIGHTS) if row["weight"]}
    used = {
        "Losses": [r for r in results.rows(LOSS_ESTIMATES) if (r["segment"], r["estimate"]) in weighted],
        "ULAE": [row for row in results.rows(ULAE_ESTIMATES) if row.get("weight")],
    }
    lines = [f"{kind}: {'; '.join(map(method_name, grouped(rows, 'method')))}." for kind, rows in used.items() if rows]
    return " ".join([*lines, "Each segment’s page gives the weights and their reasons."]) if lines else ""


def _range(results: Results) -> str:
    if not (joined := correlation_in_words(results)):
        return ""
    opening = (
        "The 90% range runs from the 5th to the 95th percentile of a modelled distribution of outcomes. "
        "It is not a range of reasonable estimates, and outcomes outside it are possible."
    )
    own = [
        f"{part}: {bases[0]}" + " (This differs by segment; each one’s page gives its own.)" * (len(bases) > 1)
        for part, bases in range_bases(results).items()
    ]
    return "\n".join([opening, *own, joined])


def _uncertainty(results: Results) -> str:
    text = (
        "Actual payments will differ from these estimates, perhaps by a lot. The methods assume that the past is a "
        "guide, and make no provision for kinds of claim, or for changes in law or inflation, that it does not show."
    )
    return " ".join(filter(None, [text, results.about.settings.risks]))


def _changes(results: Results, style: Style) -> str:
    keys = [row["key"] for row in results.rows(SETTING_CHANGES)]
    settings = f"Settings changed: {listed(keys, 8)}." if keys else "No setting changed."
    return in_words(results, style) + (f" {settings}" if results.about.prior_as_of else "")
