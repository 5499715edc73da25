"""The margin, and what it does to the journal entry."""

from reserveflow.report.exhibits import Row, sum_of
from reserveflow.report.formats import Kind
from reserveflow.report.pages.booking import basis_of, net_by_account
from reserveflow.report.results import grouped
from reserveflow.review.screens.blocks import Headings, Json, Screen, cell, grid, label, message, note, row
from reserveflow.tables.booking import JOURNAL, MARGINS

KINDS: dict[str, Kind] = {"margin": "percent", "margin_amount": "amount", "percentile": "number"}
HOW = (
    "Each amount is loss, DCC and ULAE together. Type a share, an amount or a percentile. "
    "A segment’s own goes before the company’s. Clear it to take it away."
)


def booking(screen: Screen) -> list[Json]:
    if not screen.figures.valuation:
        return [message("error", "The data blocks the run, so there is nothing to book.")]
    figures = screen.figures
    if figures.settled and not figures.company_rows(MARGINS):
        return [
            message("error", "A run would be blocked, so there is nothing to book.", "The overview says why."),
            _margins(screen),
        ]
    return [_margins(screen), _journal(screen)]


def _margins(screen: Screen) -> Json:
    figures, late = screen.figures, "" if screen.figures.settled else "pending"
    now, saved = (grouped(each.company_rows(MARGINS), "segment") for each in (figures, screen.saved))

    def line(title: str, keys: object, own: list[Row], before: list[Row], entry: Json, mark: str = "") -> Json:
        typed = [
            screen.figure(
                value := getattr(keys, key, None), kind, mark="picked" * (value is not None), edit=entry | {"key": key}
            )
            for key, kind in KINDS.items()
        ]
        amounts = [screen.figure(sum_of(own, name), mark=late) for name in ("selected", "opening", "margin")]
        moved = (sum_of(own, "margin") or 0.0) - (sum_of(before, "margin") or 0.0)
        how = ", ".join(dict.fromkeys(basis_of(each, screen.style) for each in own)) * (not mark)
        booked = screen.figure(sum_of(own, "booked"), mark=f"strong {late}")
        return row(
            [label(title), *typed, *amounts, screen.change(round(moved, 2) or None, 0), booked, label(how)], mark
        )

    settings, entry = figures.book.settings, {"do": "set_margin", "segment": figures.segments[0], "whole_book": True}
    lines = [
        line(
            name,
            getattr(settings.segments.get(name), "booking", None),
            now.get(name, []),
            saved.get(name, []),
            entry | {"segment": name, "whole_book": False},
        )
        for name in figures.segments
    ]
    every = (figures.company_rows(MARGINS), screen.saved.company_rows(MARGINS))
    lines.append(line("Company", settings.booking, *every, entry, "total pinned"))
    head: Headings = [label("Segment"), "Share", "Amount", "Percentile", "Selected", "Prior margin", "Margin"]
    return grid("margins", "Margins", [*head, "Unsaved", "Booked", label("Set as")], lines, screen.unit("all"), HOW)


def _journal(screen: Screen) -> Json:
    if not (prior := screen.figures.prior):
        return note("journal", "There is no journal entry, since there is no prior run to start from.")
    now, saved = (net_by_account(each.company_rows(JOURNAL)) for each in (screen.figures, screen.saved))
    late, lines = "" if screen.figures.settled else "pending", []
    for key in now | saved:
        net = now.get(key, 0.0)
        sides = [screen.figure(amount if amount > 0 else None, "price", mark=late) for amount in (net, -net)]
        lines.append(row([*map(label, key), *sides, screen.change(round(net - saved.get(key, 0.0), 2) or None, 0)]))
    total = screen.figure(sum(net for net in now.values() if net > 0), "price", mark=late)
    lines.append(row([label("Total"), cell(""), total, total, cell("")], "total pinned"))
    head: Headings = [label("Account"), label("Holds"), "Debit", "Credit", "Unsaved, as a debit"]
    since = f"The change since {screen.style.day(prior.run.as_of)}, over all segments and units."
    return grid("journal", "Journal entry", head, lines, screen.style.unit(), since)
