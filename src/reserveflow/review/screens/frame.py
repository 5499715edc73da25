"""What is always in view: the reserves, the effect of the unsaved changes on them, and whatever needs an answer."""

from collections.abc import Callable, Iterator

from reserveflow.report.exhibits import Row, sum_of
from reserveflow.report.formats import number
from reserveflow.report.position import HIGH, LOW
from reserveflow.review.figures import Figures, Reserve, one, with_range
from reserveflow.review.screens.blocks import Json, Screen, cell, message
from reserveflow.review.session import Session
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.loss import DCC_MEASURES
from reserveflow.tables.net import COMPANY_NET_PERCENTILES, COMPANY_NET_TOTALS, NET_PERCENTILES, NET_TOTALS
from reserveflow.tables.reserves import (
    COMPANY_COMBINED,
    COMPANY_COMBINED_PERCENTILES,
    COMPANY_PERCENTILES,
    COMPANY_TOTALS,
)
from reserveflow.wording import listed


def cards(screen: Screen) -> list[Json]:
    figures, name, made = screen.figures, screen.segment.name, []

    def card(
        key: str, title: str, of: Callable[[Figures], Reserve], *, late: bool = False, late_range: bool = False
    ) -> None:
        now, before, pending = of(figures), of(screen.saved), not figures.settled
        if now.amount is None and before.amount is None and key not in ("segment", "loss"):
            return
        ranged = now.low is not None and now.high is not None
        span = f"{HIGH - LOW}%: {screen.style.between(now.low or 0, now.high or 0)}" if ranged else ""
        moved = screen.change(now.amount, before.amount)["text"]
        shown = screen.figure(now.amount, tip=now.amount and number(now.amount, 2))
        traits = {"id": key, "title": title, "range": span, "change": moved if moved.strip("0.") else ""}
        waits = {"pending": pending and late, "pending_range": pending and (late or late_range)}
        made.append(shown | traits | waits | ({} if shown["text"] else {"text": "None"}))

    if name and screen.place.get("screen") == "department":
        card("segment", f"{name}: ULAE", lambda each: each.ulae_summary(name).selected)
    elif name and _about_dcc(screen):
        card("segment", f"{name}: DCC", lambda each: each.loss_summary(name).dcc)
    elif name:
        card("segment", f"{name}: loss reserve", lambda each: each.loss_summary(name).selected)
    if name:
        card("segment_net", "Its net loss reserve", lambda each: _net(each, name), late=True)
    if any(each.reserve is not None or each.errors for each in map(figures.loss_summary, figures.losses)):
        card("loss", "Company loss reserve", _company_loss, late_range=True)
    if not name:
        card("dcc", "DCC", lambda each: _company(each, "dcc"), late=True)
        card("ulae", "ULAE", lambda each: _company(each, "ulae"), late=True)
    card("total", "Company, with expenses", _combined, late=True)
    card("booked", "Booked", lambda each: Reserve(sum_of(each.company_rows(MARGINS), "booked")), late=True)
    card("net", "Company net, with expenses", _company_net, late=True)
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
    return _ranged(
        figures.company_rows(COMPANY_TOTALS, kind=kind), figures.company_rows(COMPANY_PERCENTILES, kind=kind)
    )


def _company_loss(figures: Figures) -> Reserve:
    return with_range(figures.loss_reserve, figures.company_rows(COMPANY_PERCENTILES, kind="loss"))


def _combined(figures: Figures) -> Reserve:
    return _ranged(figures.company_rows(COMPANY_COMBINED), figures.company_rows(COMPANY_COMBINED_PERCENTILES))


def _net(figures: Figures, segment: str) -> Reserve:
    total = figures.company_rows(NET_TOTALS, segment, kind="loss", basis="net")
    return _ranged(total, figures.company_rows(NET_PERCENTILES, segment, kind="loss"), "net")


def _company_net(figures: Figures, kind: str = "all") -> Reserve:
    total = figures.company_rows(COMPANY_NET_TOTALS, kind=kind, basis="net")
    return _ranged(total, figures.company_rows(COMPANY_NET_PERCENTILES, kind=kind), "net")


def banners(session: Session) -> Iterator[Json]:
    again = [cell("Read them again", command="reload")]
    if session.file_fault:
        yield message("error", "book.toml has changed, and cannot be used as it is now.", session.file_fault)
    if clashes := session.clashes:
        buttons = [cell("Keep mine", command="keep_mine"), cell("Keep the file’s", command="keep_theirs")]
        title = "book.toml was changed elsewhere, at keys that you have changed too."
        yield message("warning", title, f"Nothing is saved until you choose: {listed(clashes)}.", buttons=buttons)
    if session.draft_fault:
        title = "Your unsaved changes no longer fit the book, so the figures leave them out."
        yield message("error", title, session.draft_fault, buttons=[cell("Undo them all", command="discard")])
    if session.extracts_changed:
        yield message("warning", "The extracts have changed since these figures were made.", buttons=again)
    figures = session.valuer.draft
    if figures and figures.valuation and (errors := [each for each in figures.findings if each["severity"] == "error"]):
        rules = listed(list(dict.fromkeys(each["rule"] for each in errors)))
        body = f"The figures are shown so that you can mend them. The overview explains each finding: {rules}."
        yield message("error", "A run of the book as it stands would be blocked.", body)
    if session.valuer.fault:
        retry = [cell("Try again", command="reload")]
        yield message("error", "The book cannot be valued.", session.valuer.fault, buttons=retry)


def run_state(session: Session) -> Json | None:
    if not (running := session.running):
        return None
    outcome, ended = running.outcome, None
    if outcome and outcome["status"] == "ok":
        shown, totals = session.ran, outcome["totals"]
        theirs = [(shown.loss_reserve, totals["loss"])] if shown else []
        theirs += [(_company(shown, "ulae").amount, totals["ulae"])] if shown and shown.settled else []
        if shown and shown.settled and "net_loss" in totals:
            theirs.append((_company_net(shown, "loss").amount, totals["net_loss"]))
        names = {"loss": "loss", "net_loss": "net loss", "dcc": "DCC", "ulae": "ULAE"}
        found = "; ".join(f"{name} {number(totals[key], 2)}" for key, name in names.items() if totals.get(key))
        if all(abs((ours or 0) - (run or 0)) < 0.005 + 1e-14 * abs(run or 0) for ours, run in theirs):
            ended = message("good", "The run is done.", f"Its reserves: {found}.")
        else:
            body = f"The book or its extracts must have changed since they were read. The run has: {found}."
            ended = message("warning", "The run’s totals are not those on the screen.", body)
    elif outcome and outcome["status"] == "blocked":
        ended = message("error", "The run is blocked.", "Its report gives the findings.")
    elif outcome:
        ended = message("error", "The run failed.", outcome.get("error", ""))
    files = [name for name in ("report.html", "reserves.xlsx") if running.folder and (running.folder / name).is_file()]
    return {
        "stages": list(dict.fromkeys(running.stages)),
        "ended": ended,
        "files": files,
        "folder": str(running.folder or ""),
    }
