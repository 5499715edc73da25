"""Origins by estimates: what each gives, the weights, and the selected ultimates against the prior run's."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import inf

from reserveflow.loss.expected import ExpectedOptions
from reserveflow.loss.selection.by_origin import governing
from reserveflow.loss.selection.judgment_log import EVERY_ORIGIN
from reserveflow.loss.settings import PICKED, SELECTED, SELECTED_DCC
from reserveflow.periods import exposed_months, month_of
from reserveflow.report.exhibits import Chart, Row, Series, sum_of
from reserveflow.report.formats import Kind
from reserveflow.report.results import difference, ratio
from reserveflow.review.actions.estimates import is_per_unit
from reserveflow.review.actions.selection import general_weights, origin_weights, own_labels
from reserveflow.review.screens.blocks import (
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
from reserveflow.review.screens.judgments import about, own_judgments
from reserveflow.tables.data import EXPOSURE
from reserveflow.tables.loss import DCC_MEASURES, LOSS_PROJECTIONS, LOSS_RESERVES, LOSS_WEIGHTS
from reserveflow.tables.net import NET_RESERVES

VIEWS = {"ultimate": "Ultimates", "ibnr": "IBNR", "reserve": "Reserves", "loss_ratio": "Loss ratios"}
HOW = "Click a figure to select it for its origin, or a total for all. The deeper the green, the more weight."
HOW_WEIGHTS = "Each row is divided by its sum. Grey weights follow from a wider choice, or from the default."


def selection(screen: Screen) -> list[Json]:
    segment = screen.segment
    messages = findings(screen, segment.figures.findings_in(segment.folder, segment.name))
    if not segment.estimates:
        return [message("note", "This segment has no loss estimates."), *messages]
    has_dcc = any(each.measure in DCC_MEASURES for each in segment.estimates.values())
    table = _Selection(screen, dcc=has_dcc and screen.place.get("part") == "dcc")
    parts = [(name, screen.to(part=name.lower()), table.dcc == (name == "DCC")) for name in ("Loss", "DCC")]
    views = [(VIEWS[key], screen.to(view=key), key == table.view) for key in table.views]
    add = cell("+ Add an estimate", panel=screen.to(panel="add_estimate"))
    more = screen.place.get("more")
    toggle = cell("Show fewer" if more else f"Show {len(table.spare)} more", link=screen.to(more="" if more else "all"))
    buttons = [toggle, add] if table.spare else [add]
    bar = group("bar", "bar", *[tabs("parts", parts)] * has_dcc, tabs("views", views), note("add", "", buttons))
    below = group("below", "beside", table.weights(), *screen.chart("origins", table.chart()))
    return [bar, table.grid(), below, *messages, *own_judgments(screen)]


@dataclass(frozen=True)
class _Selection:
    screen: Screen
    dcc: bool

    @property
    def selected(self) -> str:
        return SELECTED_DCC if self.dcc else SELECTED

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.every if name not in self.spare or self.screen.place.get("more")]

    @cached_property
    def spare(self) -> list[str]:
        """Those of the default set that have no weight and no link ratios to select. They would crowd the grid."""
        segment = self.screen.segment
        shown = {*segment.settings.estimates, *segment.developed, *segment.failures, *(name for name, _ in self.shares)}
        return [name for name in self.every if name not in shown]

    @cached_property
    def every(self) -> list[str]:
        estimates = self.screen.segment.estimates
        return [name for name, each in estimates.items() if (each.measure in DCC_MEASURES) == self.dcc]

    @cached_property
    def premium(self) -> dict[date, float]:
        found = self.screen.segment.history(EXPOSURE)
        return {} if found is None else dict(found.dropna(subset="earned_premium")[["origin", "earned_premium"]].values)

    @cached_property
    def results(self) -> dict[str, dict[date | None, Row]]:
        """By estimate and origin. Under None is the total."""
        found: dict[str, dict[date | None, Row]] = {}
        for each in self.screen.segment.rows(LOSS_RESERVES):
            own = {**each, "ibnr": difference(each["reserve"], each["case_reserve"])}
            found.setdefault(each["estimate"], {})[each["origin"]] = own | {"premium": self.premium.get(each["origin"])}
        for own_rows in found.values():
            columns = ("ultimate", "reserve", "ibnr", "premium", "paid", "case_reserve")
            own_rows[None] = {key: sum_of(list(own_rows.values()), key) for key in columns}
        return found

    def value(self, estimate: str, origin: date | None, view: str) -> float | None:
        found = self.results.get(estimate, {}).get(origin, {})
        return ratio(found.get("ultimate"), found.get("premium")) if view == "loss_ratio" else found.get(view)

    @cached_property
    def views(self) -> list[str]:
        origins = self.screen.segment.origins
        known = [v for v in VIEWS if any(self.value(name, o, v) is not None for name in self.names for o in origins)]
        return known or ["ultimate"]

    @property
    def view(self) -> str:
        return view if (view := self.screen.place.get("view", "")) in self.views else "ultimate"

    @cached_property
    def shares(self) -> dict[tuple[str, date | None], float]:
        found = self.screen.segment.rows(LOSS_WEIGHTS, selection=self.selected)
        return {(each["estimate"], each["origin"]): each["weight"] for each in found}

    @cached_property
    def prior(self) -> dict[date | None, float]:
        found = self.screen.figures.prior_rows(LOSS_RESERVES, self.screen.segment.name, estimate=self.selected)
        kept = {each["origin"]: each["ultimate"] for each in found if each["origin"] in self.screen.segment.origins}
        return kept | {None: sum(kept.values())} if kept else {}

    @cached_property
    def grown(self) -> list[date]:
        """The origins that were not over at the prior run, whose ultimates held only the claims until then."""
        segment, prior = self.screen.segment, self.screen.figures.prior
        ended = month_of(prior.run.as_of) + 1 - exposed_months(segment.calendar.period) if prior else inf
        return [each for each in segment.origins if month_of(each) > ended]

    @cached_property
    def net(self) -> dict[date | None, float]:
        found = self.screen.figures.company_rows(
            NET_RESERVES, self.screen.segment.name, kind="dcc" if self.dcc else "loss"
        )
        by_origin = {each["origin"]: each["net"] for each in found}
        return by_origin | {None: sum(each["net"] for each in found)} if found else {}

    @cached_property
    def tips(self) -> dict[date | None, str]:
        """The date and the reason of the choice that governs each origin, and under None of that for all."""
        settings, shape = self.screen.segment.settings, self.screen.segment.shape
        found = zip(shape.origins, governing(settings, shape, dcc=self.dcc), strict=True) if shape else ()
        general = about(self.screen, settings.dated_for(self.selected) if getattr(settings, self.selected) else None)
        return {None: general} | {origin: about(self.screen, each.choice) for origin, each in found if each}

    def _heading(self, name: str) -> Json:
        failure = self.screen.segment.failures.get(name)
        panel = self.screen.to(panel="estimate", estimate=name)
        return cell(name, "name", "doubt" if failure else "", panel=panel, tip=failure or "Its options")

    def grid(self) -> Json:
        screen, others = self.screen, [view for view in self.views if view != "ultimate"]
        head = [label("Origin"), *map(self._heading, self.names), cell("Selected ultimate", "edge")]
        head += [cell(text) for text in ["Prior ultimate", "Change"] * bool(self.prior)]
        head += [cell(VIEWS[view].removesuffix("s")) for view in others]
        head += [cell("Net reserve")] * bool(self.net)
        late = "" if screen.figures.settled else "pending"
        lines = []
        for origin in (*screen.segment.origins, None):
            ultimate, which = self.value(self.selected, origin, "ultimate"), origin and origin.isoformat()
            picked = "picked" if self.shares.get((PICKED, origin)) else ""
            entry = which and {"do": "pick_ultimate", "origin": which} | ({"dcc": True} if self.dcc else {})
            cells = [label(screen.style.origin(origin) if origin else "Total")]
            cells += [self._estimate(name, origin) for name in self.names]
            cells.append(screen.figure(ultimate, mark=f"edge strong {picked}", edit=entry, tip=self.tips.get(origin)))
            if self.prior:
                cells += [screen.figure(self.prior.get(origin)), screen.change(ultimate, self.prior.get(origin))]
            cells += [screen.figure(self.value(self.selected, origin, view), _kind(view)) for view in others]
            cells += [screen.figure(self.net.get(origin), mark=late)] * bool(self.net)
            lines.append(row(cells, "" if origin else "total pinned"))
        new = " The latest origin’s change holds the claims since the prior run." * bool(self.prior and self.grown)
        return from_the_end(
            grid(
                "estimates",
                f"{VIEWS[self.view]} by estimate",
                head,
                lines,
                screen.unit("dcc" if self.dcc else "loss"),
                HOW + new,
            )
        )

    def _estimate(self, name: str, origin: date | None) -> Json:
        value, share = self.value(name, origin, self.view), self.shares.get((name, origin), 0)
        entry = {"do": "select_estimate", "estimate": name, "origin": origin and origin.isoformat()}
        return self.screen.figure(
            value,
            _kind(self.view),
            mark=f"share{1 + (share >= 0.25) + (share >= 0.75)}" if share >= 0.005 else "",
            tip=f"Weight {share:.1%}" if share else "",
            click=name in self.results and not (origin and self.dcc) and entry,
        )

    def weights(self) -> Json:
        screen, segment = self.screen, self.screen.segment
        expected = [name for name in self.names if isinstance(segment.estimates[name], ExpectedOptions)]
        head = [label("Origin"), *map(self._heading, self.names)]
        head += [cell(f"Loss ratio for {name}", "name", "edge") for name in expected]
        general = self._weight_cells(
            general_weights(segment, self.selected), None, bool(getattr(segment.settings, self.selected))
        )
        lines = [row([label("All origins"), *general, *(self._loss_ratio(name, None) for name in expected)], "lead")]
        weights, own = ({}, {}) if self.dcc else (origin_weights(segment), own_labels(segment))
        used = {(each["estimate"], each["origin"]): each["loss_ratio"] for each in segment.rows(LOSS_PROJECTIONS)}
        for origin in segment.origins if expected or not self.dcc else ():
            cells = [label(screen.style.origin(origin))]
            blank = [cell("")] * len(self.names)
            cells += blank if self.dcc else self._weight_cells(weights.get(origin, {}), origin, origin in own)
            cells += [self._loss_ratio(name, origin, used.get((name, origin))) for name in expected]
            lines.append(row(cells))
        return grid("weights", "Weights", head, lines, note=HOW_WEIGHTS)

    def _loss_ratio(self, name: str, origin: date | None, used: float | None = None) -> Json:
        options = self.screen.segment.estimates[name]
        given, which = (
            getattr(options, "loss_ratio", None),
            self.screen.segment.label(origin) if origin else EVERY_ORIGIN,
        )
        typed = (given if isinstance(given, dict) else {EVERY_ORIGIN: given}).get(which)
        return self.screen.figure(
            typed if used is None else used,
            "price" if is_per_unit(options) else "percent",
            mark="edge faint" if typed is None else "edge picked",
            edit={"do": "set_loss_ratio", "estimate": name, "origin": which},
        )

    def _weight_cells(self, weights: dict[str, float], origin: date | None, own: bool) -> Iterator[Json]:
        for name in self.names:
            entry = {"do": "set_weight", "estimate": name, "origin": origin and origin.isoformat()}
            traits = {"mark": "picked" if own else "faint", "edit": entry, "tip": self.tips.get(origin)}
            yield self.screen.figure(weights.get(name) or None, "number", **traits)

    def chart(self) -> Chart:
        origins, view = self.screen.segment.origins, self.view
        series = [Series("Selected", origins, [self.value(self.selected, each, view) for each in origins])]
        series += [
            Series(name, origins, [self.value(name, each, view) for each in origins], "points")
            for name in self.names
            if name in self.results
        ]
        if self.prior and view == "ultimate":
            prior = [None if each in self.grown else self.prior.get(each) for each in origins]
            series.append(Series("Prior run", origins, prior, "dashed"))
        return Chart(f"{VIEWS[view]} by origin", series, "", "", "origin", _kind(view))


def _kind(view: str) -> Kind:
    return "percent" if view == "loss_ratio" else "amount"
