"""Every segment's reserve against the prior run's, and the findings."""

from collections.abc import Callable

from reserveflow.loss.settings import SELECTED
from reserveflow.report import basis
from reserveflow.report.exhibits import Chart, Row, Series, sum_of
from reserveflow.report.formats import words
from reserveflow.report.position import HIGH, LOW, ReserveParts
from reserveflow.report.results import difference, ratio
from reserveflow.review.screens.blocks import Headings, Json, Screen, cell, findings, grid, group, label, message, row
from reserveflow.review.screens.cards import company_net
from reserveflow.review.screens.events import events
from reserveflow.review.screens.judgments import earlier_judgments
from reserveflow.tables.net import NET_TOTALS
from reserveflow.tables.reserves import TOTALS
from reserveflow.wording import listed

MOST_DRAWN = 12
STATUS = {True: "✓ Reviewed", False: "Changed since", None: "To review"}


def overview(screen: Screen, reviewed: Callable[[str], bool | None]) -> list[Json]:
    figures = screen.figures
    found = findings(screen, figures.findings)
    if not figures.valuation:
        remedy = "Correct the extracts, or waive the finding under [quality] in book.toml. This page follows both."
        return [message("error", "The data blocks the run, so there are no reserves.", remedy), *found]
    prior = {each["segment"]: each["reserve"] for each in figures.prior_rows(TOTALS, kind="loss", estimate=SELECTED)}
    shown = [
        *earlier_judgments(screen),
        _reserves(screen, prior, reviewed),
        *events(screen),
        group("charts", "beside", *_charts(screen, prior)),
    ]
    return [*shown * bool(figures.segments), *(found or [message("good", "There are no findings.")])]


def _charts(screen: Screen, prior: dict[str, float]) -> list[Json]:
    """Where the money is, and where it has moved."""
    losses = {name: screen.figures.loss_summary(name) for name in screen.figures.losses}
    now = {name: each.reserve for name, each in losses.items() if each.reserve is not None}
    if len(now) < 2:
        return []
    moved = {name: now[name] - prior[name] for name in now if prior.get(name) is not None}
    largest, most = (sorted(each, key=lambda name: -abs(each[name]))[:MOST_DRAWN] for each in (now, moved))
    low, high = ([getattr(losses[name].selected, end) for name in largest] for end in ("low", "high"))
    which = f": the largest {MOST_DRAWN}" * (len(now) > MOST_DRAWN)
    sizes = Series("", largest, [now[name] for name in largest], "points", high, low)
    changes = Series("", most, [moved[name] for name in most], "bars")
    return [
        *screen.chart("sizes", Chart(f"Gross loss reserves and {HIGH - LOW}% ranges{which}", [sizes], horizontal=True)),
        *screen.chart("changes", Chart(f"Gross loss: change since the prior run{which}", [changes], horizontal=True)),
    ]


def _reserves(screen: Screen, prior: dict[str, float], reviewed: Callable[[str], bool | None]) -> Json:
    figures = screen.figures
    net = {each["segment"]: each["reserve"] for each in figures.company_rows(NET_TOTALS, kind="loss", basis="net")}
    amounts = {}
    for name in figures.segments:
        loss, saved = figures.loss_summary(name), screen.saved.loss_summary(name)
        amounts[name] = {
            "Case": loss.case,
            "IBNR": difference(loss.reserve, loss.case),
            "Loss reserve": loss.reserve,
            "Unsaved": difference(loss.reserve, saved.reserve) or None,
            "Prior run": prior.get(name),
            "DCC": loss.dcc.amount,
            "ULAE": figures.ulae_summary(name).reserve,
            "Net loss": net.get(name),
        }
    every = list(amounts.values())
    shown = [key for key in (every[0] if every else ()) if any(each[key] is not None for each in every)]
    total = {key: figures.total(kind) for key, kind in (("Loss reserve", "loss"), ("DCC", "dcc"), ("ULAE", "ulae"))}
    whole = total["Loss reserve"]
    case = None if whole is None else sum_of([each for each in every if each["Loss reserve"] is not None], "Case")
    total |= {"Case": case, "IBNR": difference(whole, case), "Prior run": sum(prior.values())}
    total["Unsaved"] = difference(whole, screen.saved.total("loss")) or None
    total["Net loss"] = None if whole is None else company_net(figures, "loss").amount

    def cells(own: Row) -> list[Json]:
        made = []
        for key in shown:
            late = "pending" if key in ("ULAE", "Net loss") and not figures.settled else ""
            strong = "strong" if key == "Loss reserve" else late
            made.append(screen.change(own[key], 0) if key == "Unsaved" else screen.figure(own[key], mark=strong))
            if key == "Prior run":
                share = ratio(difference(own["Loss reserve"], own[key]), own[key] and abs(own[key]))
                made += [screen.change(own["Loss reserve"], own[key]), screen.figure(share, "change")]
        return made

    lines = []
    for name, own in amounts.items():
        failed = list(dict.fromkeys(words(each["test"]) for each in figures.loss_summary(name).failed_tests))
        named = ", ".join(failed)
        tests = label(f"{len(failed)}: {named}", "doubt", "brief", tip=named) if failed else label("None", "faint")
        state, place = (
            reviewed(name),
            {"screen": "development" if name in figures.losses else "department", "segment": name},
        )
        status = label(STATUS[state], {True: "done", False: "doubt", None: "faint"}[state])
        lines.append(row([label(name, link=place), *cells(own), tests, status]))
    if len(lines) > 1:
        done = sum(reviewed(name) is True for name in amounts)
        lines.append(row([label("Total"), *cells(total), cell(""), label(f"{done} of {len(amounts)}")], "total pinned"))
    head = [each for key in shown for each in ([key, "Change", "Change, %"] if key == "Prior run" else [key])]
    parts = [
        ReserveParts(name, own["Loss reserve"], own["Case"], own["DCC"], own["ULAE"]) for name, own in amounts.items()
    ]
    since = f"{basis.GROSS_AND_NET if net else basis.GROSS} {basis.parts(parts)}"
    since += f" The prior run is of {screen.style.day(figures.prior.run.as_of)}." if figures.prior else ""
    if gone := sorted(prior.keys() - amounts.keys()):
        since += f" Its total includes {listed(gone)}, which the book no longer has."
    headings: Headings = [label("Segment"), *head, label("Failed tests"), label("Review")]
    return grid("reserves", "Selected reserves", headings, lines, screen.style.unit(), since)
