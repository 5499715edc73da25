"""An estimate's link ratios, the averages to choose among, and its selected factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import get_args

import numpy as np

from reserveflow.ingest.toml_text import toml_value
from reserveflow.loss.patterns.development import benchmark_pattern
from reserveflow.loss.patterns.exclusions import excluded_steps
from reserveflow.loss.patterns.judgment import Benchmark, DevelopmentOptions, age_span
from reserveflow.loss.patterns.link_ratios import LinkRatios, link_ratios
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.loss.selection.choices import ABOUT
from reserveflow.loss.settings import PICKED, SELECTED, SELECTED_DCC
from reserveflow.periods import month_end, month_of
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import MONTHS, percent, words
from reserveflow.report.pages.triangles import AVERAGES, HEAT_NOTE, SOURCES, heat_marks, measure_name
from reserveflow.review.actions.development import DIGITS, spans
from reserveflow.review.actions.typed import plain
from reserveflow.review.figures import one
from reserveflow.review.screens.blocks import (
    Headings,
    Json,
    Screen,
    cell,
    findings,
    from_the_end,
    grid,
    group,
    label,
    message,
    note,
    row,
    tabs,
)
from reserveflow.review.screens.claims import behind, triangle_grid
from reserveflow.review.screens.judgments import about, own_judgments
from reserveflow.review.screens.projection import projection
from reserveflow.review.screens.tail import fit_points, tail_blocks
from reserveflow.review.segment import PATTERN_KEYS, Segment
from reserveflow.tables.loss import DCC_MEASURES, LOSS_ESTIMATES, LOSS_PATTERNS, LOSS_RESERVES, LOSS_WEIGHTS
from reserveflow.tables.reserves import TOTALS
from reserveflow.triangles.triangle import Floats

Averaging = tuple[str, int | None, bool]  # the average, of how many, and whether without the highest and lowest
USUAL: list[Averaging] = [
    ("volume", None, False),
    ("simple", None, False),
    ("volume", 3, False),
    ("volume", 5, False),
    ("simple", None, True),
    ("simple", 5, True),
]
WHY_OUT = {
    "excluded": "Left out. Click to put it back.",
    "not_latest": "Older than the latest ratios that count.",
    "high": "Left out as the highest.",
    "low": "Left out as the lowest.",
    "above": "Left out, as it is above the bound.",
    "below": "Left out, as it is below the bound.",
    "zero": "Left out, because it starts from zero.",
}
HOW = "Click a ratio, an origin or a diagonal to leave it out. Click an average for one age, or its name for all. "
OF_CLAIMS = "Right-click a ratio for its claims. "


def development(screen: Screen) -> list[Json]:
    segment = screen.segment
    messages = findings(screen, segment.figures.findings_in(segment.folder, segment.name))
    if not segment.triangles:
        return [message("note", "This segment has no cumulative triangle of losses."), *messages]
    name = screen.place.get("estimate", "")
    name = name if name in segment.developed else next(iter(segment.developed), "")
    bar = [tabs("estimates", ((each, screen.to(estimate=each), each == name) for each in segment.developed))]
    lacking = [each for each in segment.triangles if each not in {own.measure for own in segment.developed.values()}]
    adding = [
        cell(f"+ {measure_name(each)}", click={"do": "add_estimate", "method": "chain_ladder", "measure": each})
        for each in lacking
    ]
    bar.append(note("add", "" if name else "No estimate rests on selected link ratios. Add a chain ladder:", adding))
    if not name:
        return [group("bar", "bar", *bar), *messages]
    table = _Ratios(screen, name)
    tail = group("tail", "stack", *tail_blocks(screen, name, table.links, table.factors), _bounds(screen, name))
    left = group(
        "left",
        "column",
        table.grid(),
        *fit_points(screen, name, table.links, table.factors),
        *_other_patterns(segment, name),
    )
    triangle = triangle_grid(screen, table.options.measure, increments=False)
    return [
        group("bar", "bar", *bar, _standing(screen, name)),
        group("top", "beside", left, tail),
        *messages,
        *projection(screen, name),
        *own_judgments(screen),
        triangle,
    ]


def _bounds(screen: Screen, name: str) -> Json:
    lines = []
    for key, title in ("drop_above", "Above"), ("drop_below", "Below"):
        bound, entry = (
            getattr(screen.segment.developed[name], key),
            {"do": "set_option", "estimate": name, "option": key},
        )
        lines.append(row([label(title), cell("" if bound is None else toml_value(bound), "brief", edit=entry)]))
    return grid("bounds", "Leave out ratios", [label("That are"), "Bound"], lines)


def _other_patterns(segment: Segment, name: str) -> list[Json]:
    """Each estimate has a pattern of its own. A Bornhuetter-Ferguson usually wants the chain ladder's."""

    def choices(estimate: str) -> Json:
        return segment.developed[estimate].model_dump(include=set(PATTERN_KEYS), exclude_defaults=True)

    others = [each for each in segment.alike(name) if _bare(choices(each)) != _bare(choices(name))]
    given = [cell(each, click={"do": "copy_pattern", "estimate": each, "source": name}) for each in others]
    return [note("share", "Give this pattern to", given)] if given else []


def _bare(choices: object) -> object:
    """Without their reasons and dates."""
    if isinstance(choices, dict):
        return {key: _bare(each) for key, each in choices.items() if key not in ABOUT}
    return [_bare(each) for each in choices] if isinstance(choices, tuple) else choices


def _standing(screen: Screen, name: str) -> Json:
    """The estimate's own reserve, and how much the selection rests on it."""
    segment, selection = (
        screen.segment,
        SELECTED_DCC if screen.segment.estimates[name].measure in DCC_MEASURES else SELECTED,
    )
    if name in segment.failures:
        return note("standing", f"{name} cannot be fitted: see below.")
    now, before = (
        one(each.rows(TOTALS, estimate=name)).get("reserve") for each in (segment, Segment(screen.saved, segment.name))
    )
    moved = screen.change(now, before)["text"]
    figure = {
        "title": "Its gross reserve",
        "text": screen.figure(now)["text"],
        "change": moved if moved.strip("0.") else "",
    }
    weights = [each["weight"] for each in segment.rows(LOSS_WEIGHTS, selection=selection, estimate=name)]
    sizes = [abs(each["reserve"]) for each in segment.rows(LOSS_RESERVES, estimate=selection)]
    share = np.average(weights, weights=sizes if any(sizes) else None) if weights else 0
    text = f"Weight {percent(share, 0)}" if weights else "No weight yet, so the selection stays."
    use = cell("Select it", click={"do": "select_estimate", "estimate": name}, tip="Give it all the weight")
    others = {each["estimate"] for each in segment.rows(LOSS_WEIGHTS, selection=selection)} - {name, PICKED}
    return note("standing", text, [use] if others or not weights else []) | {"figure": figure}


@dataclass(frozen=True)
class _Ratios:
    screen: Screen
    name: str

    @cached_property
    def options(self) -> DevelopmentOptions:
        return self.screen.segment.developed[self.name]

    @cached_property
    def links(self) -> LinkRatios:
        return self.screen.segment.links(self.name)

    @cached_property
    def factors(self) -> list[Row]:
        """The run's row for each age. The last is the tail."""
        found = self.screen.segment.factors(self.name)
        return [found.get(age, {}) for age in self.links.ages.tolist()]

    @cached_property
    def prior(self) -> Pattern | None:
        """This estimate's pattern in the prior run, or else that of another on the same measure."""
        figures, segment = self.screen.figures, self.screen.segment
        alike = figures.prior_rows(LOSS_ESTIMATES, segment.name, measure=self.options.measure)
        for each in sorted(alike, key=lambda each: (each["estimate"] != self.name, not each["named"])):
            if found := figures.prior_rows(LOSS_PATTERNS, segment.name, estimate=each["estimate"]):
                ages, shares = (np.array([one[key] for one in found], float) for key in ("age_months", "developed"))
                return Pattern(ages, shares, segment.calendar.period)
        return None

    def grid(self) -> Json:
        head: Headings = [
            label("Origin"),
            cell("Diagonal"),
            *(span.replace("-", "–") for span in spans(self.links)),
            "Tail",
        ]
        lines = [*self._ratios(), *self._averages(), *self._outside(), *self._selected()]
        triangle, raw = self.links.triangle, self.screen.segment.triangles[self.options.measure]
        shared = np.ix_(np.array([each in triangle.origins for each in raw.origins]), np.isin(raw.ages, triangle.ages))
        as_given = raw.values[shared].shape == triangle.values.shape and np.allclose(
            raw.values[shared][triangle.known], triangle.values[triangle.known]
        )
        unit = "ages in months" + ("" if as_given else ", as capped or adjusted by this estimate")
        how = HOW + OF_CLAIMS * self.screen.figures.by_claim + HEAT_NOTE
        return from_the_end(
            grid("ratios", f"{measure_name(self.options.measure)}: link ratios", head, lines, unit, how)
        )

    def _entry(self, do: str, **arguments: object) -> Json:
        return {"do": do, "estimate": self.name, **arguments}

    def _ratios(self) -> Iterator[Json]:
        screen, links, ages = self.screen, self.links, self.links.ages.tolist()
        ratios = [[None, *(each if np.isfinite(each) else None for each in line)] for line in links.ratios.tolist()]
        heat, steps, out = heat_marks(ratios), spans(links), links.left_out == "excluded"
        ends = np.array([month_of(each) for each in links.triangle.origins])[:, None] + links.ages[1:] - 1
        made = {
            (index, step): about(screen, each)
            for each in self.options.exclude
            for index, step in np.argwhere(excluded_steps(links.triangle, links.ages, links.known, each)[0]).tolist()
        }
        for index, origin in enumerate(links.triangle.origins):
            known, own = links.known[index], screen.segment.label(origin)
            if not known.any():
                continue
            cells = [cell("")] * (len(steps) + 1)
            for step in np.flatnonzero(known).tolist():
                why = str(links.left_out[index, step])
                cells[step] = screen.figure(
                    ratios[index][step + 1],
                    "factor",
                    mark="excluded" if why == "excluded" else "unused" if why else heat.get((index, step + 1)),
                    tip=" ".join(filter(None, [WHY_OUT.get(why), made.get((index, step))])),
                    click=self._entry("leave_out", origin=own, ages=steps[step], back=why == "excluded"),
                    panel=behind(screen, self.options.measure, origin, ages[step], ages[step + 1], self.name),
                    left_out=bool(why),
                    diagonal=month_end(ends[index, step]).isoformat(),
                )
                cells[step]["text"] = cells[step]["text"] or "n/a"
            gone, end = "excluded" if out[index, known].all() else "", ends[index, known.argmax()]
            first = label(
                screen.style.origin(origin), gone, click=self._entry("leave_out", origin=own, back=bool(gone))
            )
            yield row([first, self._diagonal(month_end(end), out[links.known & (ends == end)].all()), *cells])

    def _diagonal(self, end: date, gone: bool) -> Json:
        entry = self._entry("leave_out", diagonal=end.isoformat(), back=bool(gone))
        text = f"{MONTHS[end.month - 1][:3]} {end.year} ↗"
        return cell(text, "handle", "excluded" if gone else "", click=entry, diagonal=end.isoformat())

    def _averages(self) -> Iterator[Json]:
        options = self.options
        kinds = get_args(DevelopmentOptions.model_fields["average"].annotation)
        more = self.screen.place.get("more") == "averages"
        offered = (
            USUAL + ([(kind, None, False) for kind in kinds] + [("simple", 3, False), ("simple", 5, False)]) * more
        )
        own = (options.average, options.latest, options.exclude_high_low)
        for index, averaging in enumerate(dict.fromkeys(offered + ([] if isinstance(own[1], dict) else [own]))):
            average, latest, high_low = averaging
            changed = {"average": average, "latest": latest, "exclude_high_low": high_low}
            values = link_ratios(self.links.triangle, options.model_copy(update=changed)).averages
            name = ", ".join([AVERAGES.get(average) or words(average), *[f"latest {latest}"] * bool(latest)])
            name = name.replace("-weighted", "").replace(" average", "") + ", no high or low" * high_low
            entry = self._entry("use_average", average=average, latest=latest, high_low=high_low)
            first = label(name, "wide", "chosen" if averaging == own else "", click=entry, tip="Use it for all ages")
            toggle = cell("fewer" if more else "more", "small", link=self.screen.to(more="" if more else "averages"))
            cells = self._offered(values, f"{name}.", in_force=averaging == own)
            yield row([first, toggle if index == 0 else cell(""), *cells, cell("")], "" if index else "rule")

    def _offered(self, values: Floats, reason: str, *, in_force: bool = False) -> list[Json]:
        cells = []
        for span, value, factor in zip(spans(self.links), values.tolist(), self.factors, strict=False):
            if not 0 < value < np.inf:
                cells.append(cell(""))
                continue
            taken = factor.get("source") == ("computed" if in_force else "picked")
            chosen = taken and abs(value - (factor["selected"] or 0)) <= 10.0 ** (1 - DIGITS) * value
            text = "" if in_force and not self.options.benchmark else str(plain(value, DIGITS))
            entry = self._entry("pick_factor", ages=span, text=text, reason=reason)
            cells.append(self.screen.figure(value, "factor", mark="chosen" if chosen else "", click=entry))
        return cells

    def _outside(self) -> Iterator[Json]:
        """The prior run's factors and a benchmark's, at today's ages."""
        screen, ages, measure = self.screen, self.links.ages, self.options.measure
        own = self.options.benchmark.developed if self.options.benchmark else {}
        shares = screen.segment.settings.benchmarks.get(measure) or own
        months = screen.segment.calendar.period
        patterns = {"Benchmark": benchmark_pattern(Benchmark(developed=shares), months) if shares else None}
        if screen.figures.prior:
            patterns = {f"Run of {screen.style.writer('date')(screen.figures.prior.run.as_of)}": self.prior} | patterns
        for name, pattern in patterns.items():
            if pattern is not None:
                cells, tail = self._offered(pattern.factor(ages[:-1], ages[1:]), f"{name}."), 1 / pattern.at(ages[-1])
                entry = self._entry("pick_tail", text=str(plain(float(tail), DIGITS)), reason=f"{name}.")
                cells.append(screen.figure(float(tail), "factor", click=entry))
                entries = [each["click"] for each in cells if "click" in each]
                yield row([label(name, "wide", click=entries, tip="Use it for all ages"), cell(""), *cells])
        entries = [{"do": "set_benchmark", "measure": measure, "age": age} for age in ages.tolist()]
        typed = screen.segment.settings.benchmarks.get(measure, {})
        cells = [screen.figure(typed.get(each["age"]), "percent", edit=each) for each in entries]
        tip = "Type or paste an outside pattern: the share of ultimate at each column’s first age"
        yield row([label("Benchmark, % developed", "wide", tip=tip), cell(""), *cells])

    def _made(self, factor: Row) -> str:
        """The dates and reasons of the picks, or the tail, from which a selected factor comes."""
        if factor.get("source") not in ("picked", "interpolated"):
            return about(self.screen, self.options.tail if factor.get("source") == "tail" else None)
        start, end = factor["age_months"], factor["to_age_months"]
        picks = {age_span(span): pick for span, pick in self.options.factors.items()}
        return " ".join(
            about(self.screen, pick) for (first, last), pick in picks.items() if first < end and last > start
        )

    def _selected(self) -> Iterator[Json]:
        entries = [self._entry("pick_factor", ages=span) for span in spans(self.links)] + [self._entry("pick_tail")]
        cells = [
            self.screen.figure(
                each.get("selected"),
                "factor",
                mark="picked" if each.get("source") in ("picked", "interpolated", "tail") else "",
                tip=" ".join(filter(None, [SOURCES.get(each.get("source", "")), self._made(each)])),
                edit=entry,
            )
            for each, entry in zip(self.factors, entries, strict=True)
        ]
        yield row([label("Selected", "wide"), cell(""), *cells], "total pinned")
        cumulative = (self.screen.figure(each.get("to_ultimate"), "factor") for each in self.factors)
        yield row([label("To ultimate", "wide"), cell(""), *cumulative], "pinned")
