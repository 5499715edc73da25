"""The filings' pages in order, starting with what is booked."""

from reserveflow.filings.booked import INPUT
from reserveflow.report.exhibits import Exhibit, Page, Text, section, table_of
from reserveflow.report.filings.form import Form, amounts, known
from reserveflow.report.filings.ifrs17 import ifrs17_pages
from reserveflow.report.filings.opinion import opinion_pages
from reserveflow.report.filings.remarks import GROUP, cross_checks, verdict
from reserveflow.report.filings.schedule_p import schedule_p_pages
from reserveflow.report.filings.solvency2 import solvency2_pages
from reserveflow.report.formats import Style, words
from reserveflow.report.net.opening import across
from reserveflow.report.results import Results, grouped
from reserveflow.tables.filings import CARRIED_RESERVES, FILING_CHECKS, FILING_GAPS, PAST_BOOKED_RESERVES
from reserveflow.tables.net import COMPANY_NET_TOTALS, NET_RESERVES
from reserveflow.wording import listed

CLAIM = "These pages prepare figures for the forms. They claim no compliance: review them before you file."


def filing_pages(results: Results, style: Style) -> list[Page]:
    checks = results.rows(FILING_CHECKS)
    shown = [row for row in checks if row["exhibit"] == "booked" or row["outcome"] in ("failed", "restated")]
    sections = [
        *section("", Text(CLAIM), verdict(checks, results.rows(FILING_GAPS))),
        *section("Booked and selected", *(() if results.blocked else (_carried(results), _from_summary(results)))),
        *section("Earlier year ends", _sources(results)),
        *section("Cross-checks", cross_checks(shown)),
    ]
    pages = [Page("booked", "Booked reserves", sections, GROUP)]
    if not results.blocked:
        pages += [*schedule_p_pages(results, style), *opinion_pages(results), *ifrs17_pages(results, style)]
        pages += solvency2_pages(results, style)
    return pages


def _carried(results: Results) -> Exhibit:
    sides = ("before reinsurance", "net")
    titles = (f"{what}, {side}" for side in sides for what in ("Selected", "Booked", "Booked less selected"))
    form = Form(
        "The filings use the booked amounts",
        ["Reserve", *amounts(*titles), "Reason"],
        "Both are after salvage and subrogation. Net takes no credit here for adverse development covers.",
    )
    for segment, rows in sorted(grouped(results.rows(CARRIED_RESERVES), "segment").items()):
        for kind, own in grouped(rows, "kind").items():
            gross, net = (
                [sum(known(row[name]) for row in own) for name in (f"selected_{basis}", basis)]
                for basis in ("gross", "net")
            )
            name = f"{segment}, {'loss' if kind == 'loss' else words(kind)}"
            form.add(name, *gross, form.across(2, -1), *net, form.across(5, -4), own[0]["reason"] or None)
    form.add_total(columns=range(1, 7))
    return form.table()


def _from_summary(results: Results) -> Exhibit | None:
    """The bridge from the summary's reserves, where the filings' differ by more than the margin."""
    totals = across(results.rows(COMPANY_NET_TOTALS, kind="all"))
    covers = sum(results.sums(NET_RESERVES, "kind", "retroactive").values())
    if not (totals and (totals["recoveries"] or covers)):
        return None
    form = Form("From the summary’s reserves to the filings’", ["", *amounts("Before reinsurance", "Net")])
    form.add("Selected, gross and net, as in the summary", totals["gross"], totals["net"])
    if totals["recoveries"]:
        form.add("Salvage and subrogation", -totals["recoveries"], None)
    if covers:
        form.add("Adverse development covers", None, covers)
    rows = results.rows(CARRIED_RESERVES)
    margins = (sum((row[side] or 0.0) - (row[f"selected_{side}"] or 0.0) for row in rows) for side in ("gross", "net"))
    form.add("Booked less selected", *margins)
    form.add_total("Booked, as in the filings")
    return form.table()


def _sources(results: Results) -> Exhibit:
    rows = []
    for day, dated in sorted(grouped(results.rows(PAST_BOOKED_RESERVES), "valuation_date").items()):
        for source, own in grouped(dated, "source").items():
            signed = f"The signed run {source}" + ", as selected in it" * (not own[0]["filed"])
            rows.append(
                {
                    "day": day,
                    "source": f"The {INPUT} table" if source == INPUT else signed,
                    "segments": listed(sorted({row["segment"] for row in own})),
                    **{basis: sum(known(row[basis]) for row in own) for basis in ("gross", "net")},
                }
            )
    columns = {"day": ("Year end", "date"), "source": "From", "segments": "For"}
    columns |= {"gross": ("Before reinsurance", "amount"), "net": ("Net", "amount")}
    return table_of("What was booked then", rows, columns, note="A past reserve is never estimated again.")  # type: ignore[arg-type]
