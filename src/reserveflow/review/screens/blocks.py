"""What a screen is made of. `assets/types.d.ts` gives the same shapes to the scripts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from reserveflow.findings import Finding
from reserveflow.quality.waivers import waiver_to_paste
from reserveflow.report.exhibits import Chart, Row, present
from reserveflow.report.formats import Kind, Style, is_missing, number
from reserveflow.report.pages.findings import by_urgency, finding_message
from reserveflow.report.plots import plot
from reserveflow.review.figures import Figures
from reserveflow.review.segment import Segment
from reserveflow.tables.loss import DCC_MEASURES

Json = dict[str, Any]
Headings = Sequence[Json | str]
MOST_FINDINGS = 50
BASES = {"loss": "gross loss", "dcc": "gross DCC", "ulae": "gross ULAE", "all": "gross, unless it says net"}


@dataclass(frozen=True)
class Screen:
    """What a screen is drawn from: the figures with the unsaved changes, those without, and its address."""

    figures: Figures
    saved: Figures
    place: Mapping[str, str]

    @cached_property
    def segment(self) -> Segment:
        return Segment(self.figures, self.place.get("segment", ""))

    @cached_property
    def chart_style(self) -> Style:
        book = self.figures.book
        largest = self.saved.loss_summary(self.segment.name).reserve or self.saved.total("loss") or 0
        return Style.of(book.settings.report, largest, book.calendar.year_end_month, book.calendar.origin_months)

    @cached_property
    def style(self) -> Style:
        """Grids are in the units of the inputs, so that what is typed is what is read."""
        return self.chart_style.unscaled()

    def unit(self, of: str = "loss") -> str:
        """What a grid's amounts are: `of` is a kind of reserve, or an estimate."""
        options = self.segment.estimates.get(of) if of not in BASES else None
        kind = of if not options else "dcc" if options.measure in DCC_MEASURES else "loss"
        names = [self.segment.name] if self.segment.name else self.figures.segments
        apart = kind == "loss" and any(self.figures.reserve(name, "dcc").amount is not None for name in names)
        return ", ".join(filter(None, [BASES[kind], "without DCC" * apart, self.style.unit()]))

    def figure(self, value: Any, kind: Kind = "amount", **traits: Any) -> Json:
        """A cell that shows a number rounded, and copies it whole."""
        if is_missing(value):
            return cell("", **traits)
        return cell(self._writers[kind](value), **traits) | {"value": float(value)}

    def change(self, now: float | None, before: float | None, **traits: Any) -> Json:
        moved = None if now is None or before is None else now - before
        shown = self.figure(moved, **traits)
        return shown | {"text": f"+{shown['text']}"} if moved and moved > 0 and shown["text"].strip("0.") else shown

    def to(self, **changed: str) -> dict[str, str]:
        return {**self.place, **changed}

    def chart(self, key: str, chart: Chart) -> list[Json]:
        drawn = {"type": "chart", "id": key, "title": chart.title}
        return [drawn | {"plot": plot(chart, self.chart_style)} for _ in present([chart])]

    @cached_property
    def _writers(self) -> dict[Kind, Any]:
        kinds: tuple[Kind, ...] = ("amount", "count", "factor", "percent", "change")
        usual = {kind: self.style.writer(kind) for kind in kinds}
        return usual | {"price": lambda value: number(value, 2), "number": lambda value: f"{value:.4g}"}


def cell(text: str, *marks: str | None, mark: str | None = "", **traits: Any) -> Json:
    """Its traits say what it does: `click` and `edit` are entries, `link` a place and `panel` a side panel's."""
    given = {"mark": " ".join(filter(None, (*marks, mark))), **traits}
    return {"text": text} | {trait: value for trait, value in given.items() if value}


def label(text: str, *marks: str | None, **traits: Any) -> Json:
    return cell(text, "text", *marks, **traits)


def row(cells: Iterable[Json], mark: str = "") -> Json:
    return {"cells": list(cells), "mark": mark}


def grid(key: str, title: str, head: Headings, rows: Iterable[Json], unit: str = "", note: str = "") -> Json:
    headings = [cell(each) if isinstance(each, str) else each for each in head]
    return {"type": "grid", "id": key, "title": title, "unit": unit, "note": note, "rows": [row(headings), *rows]}


def from_the_end(long: Json) -> Json:
    """A grid of origins that does not fit opens at its latest, where the choices are made."""
    return long | {"from_end": True}


def message(level: str, title: str, body: str = "", verbatim: str = "", buttons: Sequence[Json] = ()) -> Json:
    content = {"level": level, "title": title, "body": body, "verbatim": verbatim, "buttons": list(buttons)}
    return {"type": "message", "id": title + body, **content}


def findings(screen: Screen, found: Sequence[Row]) -> list[Json]:
    shown, quality = [], screen.figures.book.settings.quality
    for finding in by_urgency(found)[:MOST_FINDINGS]:
        said = finding_message(finding)
        waiver = waiver_to_paste(Finding(**finding), quality, screen.figures.book.as_of)
        shown.append(message(said.level, said.title, said.body, "\n\n".join(filter(None, [said.verbatim, waiver]))))
    more = len(found) - MOST_FINDINGS
    return shown + ([message("note", f"There are {more:,} more.", "The run’s report lists them.")] if more > 0 else [])


def tabs(key: str, options: Iterable[tuple[str, Mapping[str, str], bool]]) -> Json:
    links = [{"text": text, "link": dict(place), "current": current} for text, place, current in options]
    return {"type": "tabs", "id": key, "links": links}


def form(key: str, fields: Sequence[Json], button: Json) -> Json:
    """Each field has a `name`, a `label` and perhaps `options`. Their values join the button's entry or place.

    A field with `only` is shown while the first field has that value.
    """
    return {"type": "form", "id": key, "fields": list(fields), "button": button}


def note(key: str, text: str, buttons: Sequence[Json] = ()) -> Json:
    return {"type": "note", "id": key, "text": text, "buttons": list(buttons)}


def group(key: str, layout: str, *blocks: Json) -> Json:
    """`beside` wraps its blocks in a row, `bar` is a line of controls, and `stack` and `column` go downwards.

    A stack takes the room that is left in its row, and a column only what it needs.
    """
    return {"type": "group", "id": key, "layout": layout, "blocks": list(blocks)}
