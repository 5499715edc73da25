"""The company as a whole: its range and risk margin, its payments, and Salzmann's yardsticks."""

from reserveflow.report.exhibits import Chart, Exhibit, Message, Page, Section, Series, Text, section, table_of
from reserveflow.report.formats import Style, number, ordinal, words
from reserveflow.report.pages.movement import linked
from reserveflow.report.pages.outcomes import distribution, payments, percentile_table
from reserveflow.report.position import SELECTED_DCC, company_totals, kind_name
from reserveflow.report.results import SELECTED, Results, grouped, ratio, values
from reserveflow.tables.movement import RESERVE_RUNOFF, YARDSTICK_LINES, YARDSTICKS
from reserveflow.tables.reserves import CASH_FLOWS, COMPANY_COMBINED, DISCOUNTED_RESERVES, RISK_MARGINS

AS_BOOKED = "The unpaid amount as booked is the one given under [statement] in the book, and not this run’s reserve."


def company_pages(results: Results, style: Style) -> list[Page]:
    if results.blocked:
        return []
    flows = {
        "Loss": results.rows(CASH_FLOWS, kind="loss", estimate=SELECTED),
        "DCC": results.rows(CASH_FLOWS, kind="loss", estimate=SELECTED_DCC),
        "ULAE": results.rows(CASH_FLOWS, kind="ulae", estimate=SELECTED),
    }
    sections = [
        *section("Range", *_range(results)),
        *section("Risk margin", *_margins(results)),
        *section("Payments", *payments(flows, results.about.as_of)),
        *section("Discounting", *_discounting(results)),
    ]
    yardsticks = [*section("Run-off of past reserves", *_runoff(results)), *_indexes(results)]
    pages = [Page("company", "Range and payments", sections), Page("yardsticks", "Yardsticks", yardsticks)]
    return [page for page in pages if page.sections]


def _range(results: Results) -> list[Exhibit]:
    totals = [(total, levels) for total, levels in company_totals(results) if levels]
    if not totals:
        return []
    whole, whole_levels = max(totals, key=lambda each: abs(each[0]["reserve"]))
    rows = [(kind_name(total["kind"]), total["reserve"], levels) for total, levels in totals]
    margins = results.rows(RISK_MARGINS)
    errors = {
        kind: sorted(found, key=lambda r: -(r["std_error"] or 0)) for kind, found in grouped(margins, "kind").items()
    }
    largest = list(dict.fromkeys(row["segment"] for found in errors.values() for row in found))[:10]
    bars = [
        Series(
            kind_name(kind), largest, [{r["segment"]: r["std_error"] for r in found}.get(s) for s in largest], "bars"
        )
        for kind, found in errors.items()
    ]
    return [
        Text(correlation_in_words(results)),
        distribution("Distribution of the outcome", whole_levels, whole["reserve"]),
        Chart("Where the uncertainty is", bars if len(margins) > 1 else [], y_title="Standard error", horizontal=True),
        percentile_table("Percentiles of the outcome", "Reserve for", rows),
    ]


def correlation_in_words(results: Results) -> str:
    totals = [total for total, levels in company_totals(results) if levels]
    if not totals:
        return ""
    alone = len(totals) == 1 and totals[0]["segments"] == 1
    text = (
        "The range is that of the one selected reserve."
        if alone
        else "The company’s percentiles are those of the sum, not a sum of percentiles."
    )
    if any(total["segments"] > 1 for total in totals):
        paired = any(key.startswith("company.pairs") for key, _ in results.about.assumptions)
        text += f" The segments are joined with a correlation of {totals[0]['correlation']:g} between any two"
        text += ", but for the pairs that the book names." if paired else "."
    if (link := results.one(COMPANY_COMBINED).get("ulae_correlation")) is not None:
        text += f" A segment’s ULAE has a correlation of {link:g} with its own losses."
    return text


def _margins(results: Results) -> list[Exhibit]:
    totals = [total for total, _ in company_totals(results) if total.get("risk_margin") is not None]
    if not totals:
        return []
    title = f"Margin to the {ordinal(totals[0]['risk_margin_percentile'])} percentile"
    rows = [
        {**row, "kind": kind_name(row["kind"]), "cv": ratio(row["std_error"], row["reserve"])}
        | {"share": ratio(row["risk_margin"], row["reserve"])}
        for row in totals
    ]
    shares = [
        {**row, "segment": linked(results, row["segment"]), "kind": kind_name(row["kind"])}
        for row in results.rows(RISK_MARGINS)
    ]
    return [
        table_of(
            title,
            rows,
            {
                "kind": "Reserve for",
                "reserve": ("Reserve", "amount"),
                "std_error": ("Standard error", "amount"),
                "cv": ("Error to reserve", "percent"),
                "risk_margin": ("Risk margin", "amount"),
                "share": ("Margin to reserve", "percent"),
                "undiversified_risk_margin": ("Sum of the segments’ own", "amount"),
            },
            note="The selected reserve includes no risk margin.",
        ),
        table_of(
            "Each segment’s margin",
            shares if len(shares) > 1 else [],
            {
                "segment": "Segment",
                "kind": "Reserve for",
                "reserve": ("Reserve", "amount"),
                "std_error": ("Standard error", "amount"),
                "standalone_risk_margin": ("On its own", "amount"),
                "risk_margin": ("Share of the company’s", "amount"),
            },
            folded=len(shares) > 24,
        ),
    ]


def _discounting(results: Results) -> list[Exhibit]:
    rows = [
        {**row, "segment": linked(results, row["segment"])}
        | {"kind": "DCC" if row["estimate"] == SELECTED_DCC else kind_name(row["kind"])}
        for row in results.rows(DISCOUNTED_RESERVES)
        if row["estimate"] in (SELECTED, SELECTED_DCC)
    ]
    return [
        table_of(
            "Selected reserves, undiscounted and discounted",
            rows,
            {
                "segment": "Segment",
                "kind": "Reserve for",
                "reserve": ("Undiscounted", "amount"),
                "discount": ("Discount", "amount"),
                "discounted_reserve": ("Discounted", "amount"),
                "mean_term_years": ("Mean term, years", "number"),
            },
            total=["reserve", "discount", "discounted_reserve"],
            note="The rates are among the assumptions in the disclosures.",
        )
    ]


def _runoff(results: Results) -> list[Exhibit]:
    rows = [{**row, "share": ratio(row["deficiency"], row["booked"])} for row in results.rows(RESERVE_RUNOFF)]
    if not rows:
        return []
    dates = [results.style(0).writer("date")(day) for day in values(rows, "valuation")]
    series = [Series(words(name), dates, values(rows, name), "bars") for name in ("booked", "developed")]
    return [
        Text(
            "Each past loss reserve against what has been paid on it since, plus what is still unpaid (Salzmann 1981, "
            "Exhibit R). A positive deficiency means that the reserve now looks too low. One that comes from a run is "
            "its selected loss reserve, with no margin, DCC or ULAE."
        ),
        table_of(
            "Past reserves in hindsight",
            rows,
            {
                "valuation": ("Valuation", "date"),
                "source": "From",
                "booked": ("Booked", "amount"),
                "paid_since": ("Paid since", "amount"),
                "unpaid_now": ("Unpaid now", "amount"),
                "developed": ("Developed", "amount"),
                "deficiency": ("Deficiency", "amount"),
                "share": ("Deficiency, %", "change"),
                "earned_premium": ("Earned premium", "amount"),
                "developed_to_premium": ("Developed to premium", "percent"),
            },
        ),
        Chart("Booked and developed reserves", series, "Valuation", "Reserve"),
    ]


def _indexes(results: Results) -> list[Section]:
    sections = []
    for row in results.rows(YARDSTICKS):
        name, value, desired, floor = row["yardstick"], row["value"], row.get("desired"), row.get("floor")
        marks = [f"{label} {number(at, 3)}" for label, at in (("desired level", desired), ("floor", floor)) if at]
        short = value is None or value < (desired or floor or 0)
        verdict = Message(
            "warning" if short else "good" if marks else "note",
            f"The index is {'not defined' if value is None else number(value, 3)}.",
            f"Salzmann’s yardstick: {', '.join(marks)}." if marks else "",
        )
        tables = [
            table_of(words(part), lines, {"line": "Line", "amount": ("Amount", "amount")}, total=["amount"])
            for part, lines in grouped(results.rows(YARDSTICK_LINES, yardstick=name), "part").items()
        ]
        title = f"Index of {name} position (Salzmann’s Exhibit {name[0].upper()})"
        sections += section(title, verdict, Text(AS_BOOKED * (name == "surplus")), *tables)
    return sections
