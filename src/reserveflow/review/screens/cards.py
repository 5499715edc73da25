"""The reserves that are always in view, and the effect of the unsaved changes on them."""

from collections.abc import Callable
from functools import partial

from reserveflow.company.completeness import KINDS
from reserveflow.company.gaps import NAMES
from reserveflow.report.exhibits import Row, sum_of
from reserveflow.report.formats import number
from reserveflow.report.position import HIGH, LOW
from reserveflow.review.figures import Figures, Reserve, one, with_range
from reserveflow.review.screens.blocks import Json, Screen
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.loss import DCC_MEASURES
from reserveflow.tables.net import COMPANY_NET_PERCENTILES, COMPANY_NET_TOTALS, NET_PERCENTILES, NET_TOTALS
from reserveflow.tables.reserves import (
    COMPANY_COMBINED,
    COMPANY_COMBINED_PERCENTILES,
    COMPANY_PERCENTILES,
)
from reserveflow.wording import listed


def cards(screen: Screen) -> list[Json]:
    figures, name, made = screen.figures, screen.segment.name, []
    parts = listed([NAMES[kind] for kind in KINDS if figures.total(kind) is not None or kind in figures.lacking])

    def card(key: str, title: str, of: Callable[[Figures], Reserve], *kinds: str, late: bool = True) -> None:
        """A figure that rests on the company's `kinds` of reserve is not shown while a segment lacks one."""
        lacks = sorted({segment for kind in kinds for segment in figures.lacking.get(kind, ())})
        now, before, pending = Reserve() if lacks else of(figures), of(screen.saved), not figures.settled
        if now.amount is None and before.amount is None and not (key == "segment" or (lacks and key in KINDS)):
            return
        ranged = now.low is not None and now.high is not None
        span = f"{HIGH - LOW}%: {screen.style.between(now.low or 0, now.high or 0)}" if ranged else ""
        moved = screen.change(now.amount, before.amount)["text"]
        shown = screen.figure(now.amount, tip=now.amount and number(now.amount, 2))
        span = f"No reserve for {listed(lacks)}" if lacks else parts if key == "booked" else span
        traits = {"id": key, "title": title, "range": span, "change": moved if moved.strip("0.") else ""}
        waits = {"pending": pending and late, "pending_range": pending and key != "segment" and not lacks}
        made.append(shown | traits | waits | ({} if shown["text"] else {"text": "No total" if lacks else "None"}))

    if name:
        own = "ulae" if screen.place.get("screen") == "department" else "dcc" if _about_dcc(screen) else "loss"
        card("segment", f"{name}: gross {NAMES[own]}", lambda each: each.reserve(name, own), late=False)
        card("segment_net", f"Its net {NAMES[own]}", lambda each: _net(each, name, own), "loss", "dcc")
    card("loss", "Company gross loss", partial(_company, kind="loss"), "loss", late=False)
    for kind in () if name else ("dcc", "ulae"):
        card(kind, f"Gross {NAMES[kind]}", partial(_company, kind=kind), kind)
    card("total", f"Gross {parts}", _combined, *KINDS)
    card("booked", "Booked gross", lambda each: Reserve(sum_of(each.company_rows(MARGINS), "booked")), *KINDS)
    card("net", f"Net {parts}", company_net, *KINDS)
    return made


def _about_dcc(screen: Screen) -> bool:
    place = screen.place
    if place.get("screen") == "development":
        options = screen.segment.developed.get(place.get("estimate", ""))
        return bool(options and options.measure in DCC_MEASURES)
    return place.get("screen") == "selection" and place.get("part") == "dcc"


def _ranged(total: list[Row], percentiles: list[Row], column: str = "reserve") -> Reserve:
    return with_range(one(total).get("reserve"), percentiles, column)


def _company(figures: Figures, kind: str) -> Reserve:
    return with_range(figures.total(kind), figures.company_rows(COMPANY_PERCENTILES, kind=kind))


def _combined(figures: Figures) -> Reserve:
    return _ranged(figures.company_rows(COMPANY_COMBINED), figures.company_rows(COMPANY_COMBINED_PERCENTILES))


def _net(figures: Figures, segment: str, kind: str) -> Reserve:
    total = figures.company_rows(NET_TOTALS, segment, kind=kind, basis="net")
    return _ranged(total, figures.company_rows(NET_PERCENTILES, segment, kind=kind), "net")


def company_net(figures: Figures, kind: str = "all") -> Reserve:
    total = figures.company_rows(COMPANY_NET_TOTALS, kind=kind, basis="net")
    return _ranged(total, figures.company_rows(COMPANY_NET_PERCENTILES, kind=kind), "net")
