"""The events, each with its ultimate to type, and the offers to make one from the claims behind a cell."""

from collections.abc import Sequence

from reserveflow.events.projection import ROUGH
from reserveflow.report.exhibits import Row
from reserveflow.report.pages.events import basis_of
from reserveflow.report.results import grouped
from reserveflow.review.screens.blocks import Headings, Json, Screen, cell, grid, label, note, row
from reserveflow.tables.events import EVENT_RESERVES
from reserveflow.tables.loss import LOSS_JUDGMENTS

HOW = "These are kept out of the triangles. Type an event’s gross ultimate, or clear it to have it projected again."
AMOUNTS = {"paid": "Paid", "case": "Case", "projected": "Its claims suggest"}


def events(screen: Screen) -> list[Json]:
    """Those of the screen's segment, or on the overview those of the book."""
    figures, named = screen.figures, screen.figures.book.settings.events
    segments = [screen.segment.name] if screen.segment.name else list(figures.losses)
    cells = [each for name in segments if name in figures.losses for each in figures.losses[name].rows(EVENT_RESERVES)]
    apart = figures.valuation and figures.valuation.events
    typed = apart.reserves.rows(LOSS_JUDGMENTS) if apart else []
    lines = []
    for event, every in grouped(sorted(cells, key=lambda each: each["first_accident"], reverse=True), "event").items():
        for segment, own in grouped(every, "segment").items():
            which, sums = (
                {"event": event, "segment": segment},
                {key: sum(each[key] for each in own) for key in (*AMOUNTS, "claims", "ultimate", "reserve")},
            )
            judged = next((each for each in typed if (each["subject"], each["segment"]) == (event, segment)), None)
            state = basis_of(own[0]) + (f", {judged['state']}" if judged else "")
            is_doubtful = (judged and judged["state"] == "stale") or (
                own[0]["source"] == "projected" and own[0]["basis"] in ROUGH
            )
            keep = (
                label("Keep", "handle", click={"do": "keep_event", **which})
                if judged and judged["state"] != "new"
                else cell("")
            )
            line = [
                label(event, tip=named[event].reason if event in named else "The run found it."),
                label(segment),
                label(screen.style.day(own[0]["first_accident"])),
                screen.figure(sums["claims"], "count"),
                *(screen.figure(sums[key]) for key in AMOUNTS),
                screen.figure(sums["ultimate"], mark="picked" if judged else "", edit={"do": "type_event", **which}),
                screen.figure(sums["reserve"], mark="strong"),
                label(state, "doubt" if is_doubtful else "", tip=judged["since"] if judged else ""),
                keep,
                label("Put back", "handle", click={"do": "put_event_back", **which}),
            ]
            lines.append(row(line))
    for event in (name for name, each in named.items() if not each.apart and segments):
        take = label("Take out", "handle", click={"do": "take_event_out", "event": event, "segment": segments[0]})
        lines.append(row([label(event), *[cell("")] * 8, label("In the triangles", "faint"), cell(""), take]))
    head: Headings = [
        label("Event"),
        label("Segment"),
        label("From"),
        "Claims",
        *AMOUNTS.values(),
        "Ultimate",
        "Reserve",
    ]
    head = [*head, label("Rests on"), label(""), label("")]
    return [grid("events", "Events", head, lines, screen.unit(), HOW)] if lines else []


def offer_claim(screen: Screen, claim: Row) -> Json:
    entry = {"do": "make_event", "segment": screen.segment.name, "claim": claim["claim_id"]}
    return label("Reserve apart", "handle", click=entry, tip="Make this claim an event of its own.")


def offer_event(screen: Screen, claims: Sequence[Row]) -> list[Json]:
    """The occurrence and the accident date that several of these claims share, and that moved most."""
    buttons = []
    for column, key, words in (
        ("occurrence_id", "occurrence", "Occurrence {}"),
        ("accident_date", "day", "Accidents of {}"),
    ):
        shared = {value: own for value, own in grouped(claims, column).items() if value and len(own) > 1}
        if shared:
            value = max(shared, key=lambda each: abs(sum(own["after"] - own["before"] for own in shared[each])))
            entry = {"do": "make_event", "segment": screen.segment.name, key: str(value)}
            buttons.append(cell(words.format(screen.style.day(value) if key == "day" else value), click=entry))
    return [note("make_event", "Make an event of:", buttons)] if buttons else []
