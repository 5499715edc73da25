"""Gross, ceded and net in a few figures and sentences, for the first screen and the disclosures."""

from reserveflow.report.exhibits import Figure, Figures, Heading, Link, Row, Table, table_of
from reserveflow.report.formats import Style, words
from reserveflow.report.position import HIGH, LOW
from reserveflow.report.results import Results, grouped
from reserveflow.tables.net import (
    CEDED_RESERVES,
    COMPANY_NET_PERCENTILES,
    COMPANY_NET_TOTALS,
    LAYER_USE,
    NET_RESERVES,
    NET_ROLL_FORWARD,
    NET_TOTALS,
    RECOVERY_RESERVES,
    REINSURER_RECOVERABLES,
)
from reserveflow.wording import listed


def bases(results: Results) -> list[str]:
    """The steps from gross to net that this book has; none where net is gross."""
    if results.blocked or not results.has(COMPANY_NET_TOTALS):
        return []
    taken = {"recoveries": RECOVERY_RESERVES, "ceded": CEDED_RESERVES}
    return ["gross", *(name for name, table in taken.items() if results.has(table)), "net"]


def gross_word(results: Results) -> str:
    """To put before "reserve" in a sentence, where there is a net one to mistake it for."""
    return "gross " if bases(results) else ""


def basis_columns(results: Results) -> dict[str, Heading]:
    return {name: (words(name), "amount") for name in bases(results)}


def across(totals: list[Row], column: str = "reserve") -> dict[str, float]:
    """Rows of `net_totals` as one figure for each basis."""
    return {row["basis"]: row[column] for row in totals}


def net_figures(results: Results, style: Style) -> Figures:
    amounts = across(results.rows(COMPANY_NET_TOTALS, kind="all"))
    levels = {row["level"]: row for row in results.rows(COMPANY_NET_PERCENTILES, kind="all")}
    ranged = all(row["std_error"] or not row["reserve"] for row in results.rows(NET_TOTALS, basis="gross"))

    def detail(basis: str) -> str:
        if basis == "recoveries":
            return "salvage and subrogation"
        return f"90% range {style.between(levels[LOW][basis], levels[HIGH][basis])}" if levels and ranged else ""

    labels = {"gross": "Gross reserve", "recoveries": "Recoveries", "ceded": "Ceded", "net": "Net reserve"}
    return Figures([Figure(labels[name], style.money(amounts[name]), detail(name)) for name in bases(results)])


def net_in_words(results: Results, style: Style) -> str:
    amounts, shown = across(results.rows(COMPANY_NET_TOTALS, kind="all")), bases(results)
    if not shown:
        return ""
    nouns = {"recoveries": "of salvage and subrogation", "ceded": "from reinsurers"}
    taken = [f"{style.money(amounts[name])} {noun}" for name, noun in nouns.items() if name in shown]
    sentences = [f"After {listed(taken)}, the net reserve is {style.money(amounts['net'])}." if taken else ""]
    if retroactive := sum(results.sums(NET_RESERVES, "kind", "retroactive").values()):
        before = style.money(amounts["net"] + retroactive)
        sentences.append(f"Before adverse development covers, as US statutory accounts have it, it is {before}.")
    apart = []
    if provision := sum(row["provision"] for row in results.rows(REINSURER_RECOVERABLES)):
        apart.append(f"{style.money(provision)} that reinsurers may not pay")
    if due := sum(row["reinstatement_premium"] - row["reinstatement_premium_paid"] for row in results.rows(LAYER_USE)):
        apart.append(f"{style.money(due)} of reinstatement premium still to fall due")
    if apart:
        sentences.append(f"It leaves out {listed(apart)}.")
    return " ".join(filter(None, sentences)) or "Nothing is ceded or recoverable, so the net reserve is the gross one."


def net_change_in_words(results: Results, style: Style, segment: str | None = None) -> str:
    """The bridge from the change in the gross reserve to that in the net one."""
    if not bases(results) or not (steps := results.rows(NET_ROLL_FORWARD, segment)):
        return ""
    moved = {name: sum(row[name] for row in steps if row["step"] != "opening") for name in bases(results)}
    net = moved["net"]
    verb = f"{'risen' if net > 0 else 'fallen'} by {style.money(abs(net))}" if round(net, 2) else "not moved"
    causes = [
        f"{noun} ({'up' if moved[name] > 0 else 'down'} {style.money(abs(moved[name]))})"
        for name, noun in (("ceded", "the ceded reserve"), ("recoveries", "salvage and subrogation"))
        if round(moved.get(name, 0.0), 2)
    ]
    return f"The net reserve has {verb}." + f" The difference from gross is in {listed(causes)}." * bool(causes)


def net_by_segment(results: Results) -> Table:
    rows = [
        {"segment": Link(segment, results.page_keys[segment]), **across(totals)}
        for segment, totals in grouped(results.rows(NET_TOTALS, kind="all"), "segment").items()
    ]
    columns = basis_columns(results)
    return table_of(
        "From gross to net, undiscounted",
        rows if columns else [],
        {"segment": "Segment", **columns},
        total=list(columns),
    )
