"""The book's judgments with their dates, and for those of earlier quarters a click to keep, update or drop each."""

from collections.abc import Iterable, Iterator, Sequence

from reserveflow.loss.selection.judgment_log import JUDGMENTS
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.options import Judgment
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import words
from reserveflow.review.figures import Figures
from reserveflow.review.screens.blocks import Json, Screen, cell, grid, label, row
from reserveflow.tables.loss import LOSS_JUDGMENTS

Key = tuple[str, str, str, str]
NAMES = ("segment", "estimate", "kind", "subject")
OF_PATTERN = ("exclusion", "average", "factor", "benchmark", "tail")
HOW = "Keep gives a judgment today’s date. Each effect is the reserve less what it would be without that judgment."


def about(screen: Screen, choice: Judgment | None) -> str:
    """For the tip of a cell that shows a choice."""
    return f"Set at {screen.style.day(choice.set_at or screen.figures.book.as_of)}. {choice.reason}" if choice else ""


def earlier_judgments(screen: Screen) -> list[Json]:
    """Those that the file carries into this quarter, stale ones first. One that is dealt with stays until the save."""
    carried = [each for each in _listed(screen.saved, screen.saved.losses).values() if each["state"] != "new"]
    carried.sort(key=lambda each: each["state"] != "stale")
    return _grid(screen, "Judgments from earlier quarters", carried, list(screen.figures.losses))


def own_judgments(screen: Screen) -> list[Json]:
    name = [screen.segment.name]
    return _grid(screen, "Judgments", list(_listed(screen.figures, name).values()), name)


def _key(found: Row) -> Key:
    return found["segment"], found["estimate"], found["kind"], found["subject"]


def _listed(figures: Figures, segments: Iterable[str]) -> dict[Key, Row]:
    folders = (figures.losses[name] for name in segments if name in figures.losses)
    return {_key(each): each for folder in folders for each in folder.rows(JUDGMENTS)}


def _grid(screen: Screen, title: str, shown: Sequence[Row], segments: Sequence[str]) -> list[Json]:
    if not shown:
        return []
    now, several = _listed(screen.figures, segments), not screen.segment.name
    weighed = {_key(each): each for each in screen.figures.company_rows(LOSS_JUDGMENTS)}
    lines = []
    for was in shown:
        own, worth = now.get(_key(was)), weighed.get(_key(was), {})
        found, is_selection = own or was, was["estimate"] in (SELECTED, SELECTED_DCC)
        whose = {SELECTED: "", SELECTED_DCC: "DCC "}.get(was["estimate"], f"{was['estimate']}: ")
        place = {"screen": "development" if was["kind"] in OF_PATTERN else "selection", "segment": was["segment"]}
        place |= {} if is_selection else {"estimate": was["estimate"]}
        state = _state(was, own)
        cells = [
            label(named := f"{whose}{words(was['kind'])}, {was['subject']}", link=place, tip=named),
            *[label(was["segment"])] * several,
            label(found["choice"], "brief", tip=found["choice"]),
            label(screen.style.day(found["set_at"])),
            screen.figure(own and worth.get("effect"), mark="" if screen.figures.settled else "pending"),
            label(state, {"Stale": "doubt", "Carried": "", "New": "faint"}.get(state, "done"), tip=found["since"]),
            *(_offers(screen, own, worth, place) if own and own["state"] != "new" else [cell("")] * 3),
            label(found["reason"], "brief", tip=found["reason"]),
            label(found["since"], "brief", tip=found["since"]),
        ]
        lines.append(row(cells))
    head = [label("Judgment"), *[label("Segment")] * several, label("Choice"), label("Set at"), cell("Effect")]
    head += [label(text) for text in ("State", "Keep", "Update", "Drop", "Reason", "Since then")]
    return [grid("judgments", title, head, lines, screen.unit("all"), HOW)]


def _state(was: Row, now: Row | None) -> str:
    if now is None:
        return "Dropped"
    if now["state"] != "new" or was["state"] == "new":
        return words(now["state"])
    return "Kept" if now["choice"] == was["choice"] else "Updated"


def _offers(screen: Screen, own: Row, worth: Row, place: dict[str, str]) -> Iterator[Json]:
    """Only an ultimate or a factor has a figure to offer. Any other is updated on its own screen."""
    which = {name: own[name] for name in NAMES}
    yield label("Keep", "handle", click={"do": "keep_judgment", **which})
    figure = screen.figure(
        worth.get("updated") if screen.figures.settled else None, "factor" if own["kind"] == "factor" else "amount"
    )
    if "value" in figure:
        entry = {"do": "update_judgment", **which, "value": figure["value"]}
        yield label(f"To {figure['text']}", "handle", click=entry)
    else:
        yield label("Open", link=place)
    is_needed = own["kind"] in ("estimate", "loss_ratio") and own["estimate"] != SELECTED
    yield cell("") if is_needed else label("Drop", "handle", click={"do": "drop_judgment", **which})
