"""A live block for one loss estimate: from the latest diagonal and the factors to its ultimates."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from reserveflow.loss.registry import METHODS
from reserveflow.periods import Calendar
from reserveflow.report.exhibits import Row
from reserveflow.report.formats import Kind
from reserveflow.report.pages.projections import ADDED, AFTER, BASES
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.development import Cells, Factors
from reserveflow.report.workbook.formulas import Cell, Formula, agrees, cape_cod_ratio, product, sumproduct, total
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.triangles.earning import average_age

MOST_ITERATIONS = 6  # of Benktander's, written out in one cell
# The steps that have a total, so that the total of the ultimates can be followed too.
ADDED_UP = (
    *("Latest", "Open claims", "Their case reserves", "Open claims will pay"),
    *("Late claims, to be reported", "Late and closed claims will pay", "Projected", *ADDED.values(), *AFTER.values()),
)
NOTES = {
    "claims": "Projected = latest + what open claims will pay + what late and closed claims will pay. The amount per "
    "late claim also carries the closed claims’ payments.",
    "blend": "Each part’s ultimate comes from its block above. The weights are divided by their sum.",
}


@dataclass(frozen=True)
class Part:
    """One of the estimates that a blend weighs."""

    name: str
    ultimates: Sequence[Cell]
    weights: Sequence[float]


@dataclass(frozen=True)
class Sources:
    """The cells that an estimate draws on: its data, its factors, and each origin's paid and premium.

    Those are without events. `events` has the events' ultimates by origin, and `all_paid` includes their payments.
    """

    triangle: Cells | None
    factors: Factors | None
    paid: Mapping[date, Cell]
    premium: Mapping[date, Cell]
    planned: Mapping[date, float | None]
    calendar: Calendar
    events: Mapping[date, Formula]
    all_paid: Mapping[date, Cell]
    parts: Sequence[Part] = ()

    def at(self, origin: date, age: int | None = None, *, as_given: bool = False) -> Cell | None:
        """A cell of the triangle behind the factors, or of the data: with no age, the origin's latest."""
        own = self.factors.triangle if self.factors and not as_given else None
        if (triangle := own or self.triangle) is None:
            return None
        return triangle.known.get((origin, age)) if age else triangle.latest(origin)


@dataclass(frozen=True)
class Projected:
    ultimates: dict[date, Cell]
    reserve: Cell


def write_projection(
    sheet: Sheet, described: Row, projections: Sequence[Row], reserves: Sequence[Row], sources: Sources
) -> Projected:
    """`projections` may be empty, and then the ultimates are carried from the run."""
    origins = [row["origin"] for row in reserves]
    columns, ultimate = _to_ultimates(sheet, described, projections, reserves, sources)
    # Where there is no paid triangle, the reserve is what the ultimate adds to the latest value.
    held = [sources.all_paid.get(origin) or sources.at(origin) for origin in origins]
    paid = columns.checked(
        "Paid" if sources.paid else "To date",
        held,
        [row["ultimate"] - row["reserve"] for row in reserves],
        like=ultimate,
    )
    reserve = columns.add("Reserve", [each - less for each, less in zip(ultimate, paid, strict=True)])
    return Projected(
        dict(zip(origins, ultimate, strict=True)),
        columns.finish(*columns.titled(ADDED_UP), ultimate, paid, reserve)[-1],
    )


def write_part(sheet: Sheet, described: Row, projections: Sequence[Row], sources: Sources) -> list[Cell]:
    """A part of a blend has ultimates, and no reserve of its own."""
    columns, ultimate = _to_ultimates(sheet, described, projections, projections, sources)
    columns.finish(*columns.titled(ADDED_UP), ultimate)
    return ultimate


def _to_ultimates(
    sheet: Sheet, described: Row, projections: Sequence[Row], reserves: Sequence[Row], sources: Sources
) -> tuple[Columns, list[Cell]]:
    origins = [row["origin"] for row in reserves]
    by_origin = {row["origin"]: row for row in projections}
    rows = [by_origin[origin] for origin in origins] if set(by_origin) == set(origins) else []
    formula = next((row["formula"] for row in rows if row["formula"] != "value"), "value")
    options = json.loads(described.get("options") or "{}")
    options["bases"] = BASES.get(described.get("method", ""))
    options["ratio_formula"] = METHODS[described["method"]].loss_ratio if described else "value"
    if formula == "value":
        sheet.line("This method has no spreadsheet formula, so its ultimates are carried from the run.", "note")
    if formula in NOTES:
        sheet.line(NOTES[formula], "note")
    if any(row.get("events") for row in rows):
        sheet.line(
            "The projection leaves events out. They are added to it, and are in the ultimate and in paid.", "note"
        )
    is_cape_cod = options["ratio_formula"] in ("cape_cod", "cape_cod_on_plan")
    rates = {
        name: sheet.labelled(label, options[name], "factor", "choice")
        for name, label in (
            ("trend", "Yearly trend in the loss ratio"),
            ("decay", "Decay in weight for each year away"),
        )
        if is_cape_cod and name in options and (options.get("trend", 0), options.get("decay", 1)) != (0, 1)
    }
    columns = Columns(sheet, "Origin", origins, "origin")
    projected = None if formula == "value" else _projected(columns, rows, formula, options, rates, sources)
    for name, title in ADDED.items():
        if projected and any(row.get(name) for row in rows):
            amounts = columns.add(title, [row[name] or 0.0 for row in rows], role="carried")
            projected = [before + amount for before, amount in zip(projected, amounts, strict=True)]
    return columns, _ultimate(columns, rows, reserves, projected, sources.events)


def _ultimate(
    columns: Columns,
    rows: Sequence[Row],
    reserves: Sequence[Row],
    projected: Sequence[Formula] | None,
    events: Mapping[date, Formula],
) -> list[Cell]:
    run = [row["ultimate"] for row in reserves]
    if projected is None:
        return columns.checked("Ultimate", [None] * len(run), run)
    steps = [(name, title) for name, title in AFTER.items() if any(row.get(name) for row in rows)]
    formulas = [None if row["formula"] == "value" else each for row, each in zip(rows, projected, strict=True)]
    if not steps:
        return columns.checked("Ultimate", formulas, run)
    projected = columns.checked("Projected", formulas, [row["projected"] for row in rows])
    for name, title in steps:
        if name == "events":
            amounts = columns.add(title, [events.get(row["origin"], 0.0) for row in rows])
        else:
            amounts = columns.add(title, [row[name] or 0.0 for row in rows], role="carried")
        pairs = zip(projected, amounts, strict=True)
        projected = [before - amount if name == "after_horizon" else before + amount for before, amount in pairs]
    return columns.checked("Ultimate", projected, run)


def _projected(
    columns: Columns, rows: Sequence[Row], formula: str, options: Row, rates: Mapping[str, Cell], sources: Sources
) -> list[Formula] | None:
    if formula == "loss_ratio":
        return list(_expected(columns, rows, None, None, options, rates, sources))
    if formula == "blend":
        return _blended(columns, sources.parts) or None
    if formula == "claims":
        return _from_claims(columns, rows, _latest(columns, rows, sources)[0])
    if formula == "to_close":
        latest = _latest(columns, rows, sources)[0]
        claims, costs = _method_bases(columns, rows, options)
        return [paid + count * cost for paid, count, cost in zip(latest, claims, costs, strict=True)]
    if formula == "case_outstanding":
        return _from_case_reserves(columns, rows, sources)
    if formula not in ("development", "expected") or any(row["to_ultimate"] is None for row in rows):
        return None
    columns.add("Age in months", [row["age_months"] for row in rows], "count")
    latest, restated = _latest(columns, rows, sources)
    factor: Sequence[Formula] = _to_ultimate(columns, rows, sources.factors)
    if any(row["exposure_share"] != 1 for row in rows):
        shares = columns.add("Share of the period earned", [row["exposure_share"] for row in rows], "percent")
        factor = [each * share for each, share in zip(factor, shares, strict=True)]
    if formula == "development":
        return [value * each for value, each in zip(latest, factor, strict=True)]
    developed = columns.add("Share emerged", [1 / each for each in factor], "percent")
    expected = _expected(columns, rows, restated, developed, options, rates, sources)
    return [value + prior * (1 - share) for value, prior, share in zip(latest, expected, developed, strict=True)]


def _from_claims(columns: Columns, rows: Sequence[Row], latest: Sequence[Cell]) -> list[Formula]:
    """The open claims as a multiple of their case reserves, and the late ones as a number at an average cost."""

    def column(title: str, name: str, kind: Kind) -> list[Cell]:
        return columns.add(title, [row[name] for row in rows], kind, "carried")

    def times(title: str, cells: Sequence[Cell], name: str, kind: Kind, product_title: str) -> list[Cell]:
        rates = [row[name] / cell.value if cell.value > 0 else None for cell, row in zip(cells, rows, strict=True)]
        each = columns.some(title, rates, kind, "carried")
        formulas = [rate and cell * rate for cell, rate in zip(cells, each, strict=True)]
        return columns.checked(product_title, formulas, [row[name] for row in rows])

    column("Open claims", "open_claims", "count")
    case = column("Their case reserves", "open_case", "amount")
    of_open = times("To pay per 1 of case", case, "open_reserve", "factor", "Open claims will pay")
    unreported = column("Late claims, to be reported", "late_claims", "number")
    late = times("To pay per late claim", unreported, "late_reserve", "amount", "Late and closed claims will pay")
    return [paid + first + second for paid, first, second in zip(latest, of_open, late, strict=True)]


def _blended(columns: Columns, parts: Sequence[Part]) -> list[Formula]:
    ultimates = [columns.add(f"Ultimate of {part.name}", part.ultimates) for part in parts]
    weights = [columns.add(f"Weight on {part.name}", part.weights, "percent", "choice") for part in parts]
    rows = zip(zip(*ultimates, strict=True), zip(*weights, strict=True), strict=True)
    return [sumproduct(amounts, shares) / total(shares) for amounts, shares in rows]


def _latest(columns: Columns, rows: Sequence[Row], sources: Sources) -> tuple[list[Cell], list[Cell]]:
    """The latest values, and those that the factors apply to. They differ where the method restated its triangle."""
    own, run = [sources.at(row["origin"], row["age_months"]) for row in rows], [row["latest"] for row in rows]
    if rows[0].get("restated") is None:
        latest = columns.checked("Latest", own, run)
        return latest, latest
    given = [sources.at(row["origin"], row["age_months"], as_given=True) for row in rows]
    is_capped = any(row["excess"] for row in rows)  # then the data's own triangle is not the one that was restated
    latest = columns.checked("Latest", [None] * len(rows) if is_capped else given, run)
    return latest, columns.checked("Latest, restated", own, [row["restated"] for row in rows])


def _from_case_reserves(columns: Columns, rows: Sequence[Row], sources: Sources) -> list[Formula] | None:
    if not (sources.factors and sources.factors.triangle):
        return None
    held, to_pay = sources.factors.triangle.known, sources.factors.to_ultimate
    paid = columns.add("Paid to date", [sources.paid[row["origin"]] for row in rows])
    case = columns.add("Case reserves", [held[row["origin"], row["age_months"]] for row in rows])
    factor = columns.add("To be paid for each 1", [to_pay[row["age_months"]] for row in rows], "factor")
    shares = columns.add("Share of the period earned", [row["exposure_share"] for row in rows], "percent")
    return [(p + c * f) * share for p, c, f, share in zip(paid, case, factor, shares, strict=True)]


def _to_ultimate(columns: Columns, rows: Sequence[Row], factors: Factors | None) -> list[Cell]:
    formulas: list[Formula | None] = [factors.to_ultimate.get(row["age_months"]) if factors else None for row in rows]
    steps = [
        factors.step_of(row["age_months"], row["to_ultimate"]) if factors and formula is None else None
        for row, formula in zip(rows, formulas, strict=True)
    ]
    if any(steps):
        powers = columns.add("Part of its step to come", [s[2] if s else 0.0 for s in steps], "factor", "carried")
        for index, step in enumerate(steps):
            if step:
                rest = step[0] ** powers[index]
                formulas[index] = rest * step[1] if step[1] else rest
    return columns.checked("Factor to ultimate", formulas, [row["to_ultimate"] for row in rows], "factor")


def _expected(
    columns: Columns,
    rows: Sequence[Row],
    latest: Sequence[Cell] | None,
    developed: Sequence[Cell] | None,
    options: Row,
    rates: Mapping[str, Cell],
    sources: Sources,
) -> list[Cell]:
    run = [row["expected"] for row in rows]
    if latest and developed and all(row.get("credibility") is not None for row in rows):
        weight = columns.add("Weight on its own losses", [row["credibility"] for row in rows], "percent", "carried")
        others = columns.add("Suggested by other origins", [row["from_others"] for row in rows], role="carried")
        parts = zip(latest, developed, weight, others, strict=True)
        return columns.checked("Expected ultimate", [z * value / d + (1 - z) * x for value, d, z, x in parts], run)
    if any(row.get("exposure") is None or row.get("loss_ratio") is None for row in rows):
        own = [value / share for value, share in zip(latest or (), developed or (), strict=True)]
        is_own = own and all(agrees(each.value, figure) for each, figure in zip(own, run, strict=True))
        return columns.checked("Expected ultimate", own if is_own else [None] * len(rows), run)
    if options["bases"]:
        return columns.checked(
            "Expected ultimate", list(map(product, zip(*_method_bases(columns, rows, options), strict=True))), run
        )
    premiums = [sources.premium.get(row["origin"]) for row in rows]
    on_premium = all(cell and agrees(cell.value, row["exposure"]) for cell, row in zip(premiums, rows, strict=True))
    given = [cell if cell and on_premium else row["exposure"] for cell, row in zip(premiums, rows, strict=True)]
    exposure = columns.add("Earned premium" if on_premium else "Exposure", given)
    ratios = [row["loss_ratio"] for row in rows]
    title = "Loss ratio" if on_premium else "Loss per exposure"
    kind: Kind = "percent" if on_premium else "number"
    if options["ratio_formula"] in ("cape_cod", "cape_cod_on_plan") and latest and developed:
        planned = [sources.planned.get(row["origin"]) or 0.0 for row in rows]
        if options["ratio_formula"] == "cape_cod_on_plan" and on_premium and min(planned) > 0:
            # The plan says how the origins differ, and the data gives the level.
            plan = columns.add("Planned loss ratio", planned, "percent")
            used_up = columns.add(
                "Expected to date", [product(row) for row in zip(exposure, plan, developed, strict=True)]
            )
            levels = _cape_cod(columns, rows, latest, exposure, used_up, rates, sources.calendar)
            formulas = [each * level for each, level in zip(plan, levels, strict=True)]
        elif rows[0].get("premium_level") is not None:
            on_level = columns.add("Exposure to today’s level", [row["premium_level"] for row in rows], "factor")
            trend = columns.add("Losses to today’s level", [row["loss_level"] for row in rows], "factor")
            losses = columns.add("Latest at that level", [product(row) for row in zip(latest, trend, strict=True)])
            used_up = columns.add("Used up", [product(row) for row in zip(exposure, on_level, developed, strict=True)])
            levels = _cape_cod(columns, rows, losses, exposure, used_up, rates, sources.calendar)
            formulas = [level * up / down for level, up, down in zip(levels, on_level, trend, strict=True)]
        else:
            used_up = columns.add("Used up", [product(row) for row in zip(exposure, developed, strict=True)])
            formulas = _cape_cod(columns, rows, latest, exposure, used_up, rates, sources.calendar)
        loss_ratio = columns.checked(title, formulas, ratios, kind)
    else:
        loss_ratio = columns.add(title, ratios, kind, "choice" if options["ratio_formula"] == "chosen" else "carried")
    expected: list[Formula] = [base * ratio for base, ratio in zip(exposure, loss_ratio, strict=True)]
    if options.get("iterations", 1) > MOST_ITERATIONS:
        return columns.checked("Expected ultimate", [None] * len(rows), run)
    if latest and developed:
        for _ in range(options.get("iterations", 1) - 1):
            expected = [v + prior * (1 - share) for v, prior, share in zip(latest, expected, developed, strict=True)]
    return columns.checked("Expected ultimate", expected, run)


def _method_bases(columns: Columns, rows: Sequence[Row], options: Row) -> list[list[Cell]]:
    """The two figures that a method multiplies, under its own names for them."""
    named = zip(("exposure", "loss_ratio"), options["bases"], strict=True)
    return [columns.add(title, [row[name] for row in rows], kind, "carried") for name, (title, kind) in named]


def _cape_cod(
    columns: Columns,
    rows: Sequence[Row],
    latest: Sequence[Cell],
    exposure: Sequence[Cell],
    used_up: Sequence[Cell],
    rates: Mapping[str, Cell],
    calendar: Calendar,
) -> list[Formula]:
    """Losses to date over used-up premium, of the origins that have premium."""
    if not rates:
        losses = total([value for value, base in zip(latest, exposure, strict=True) if base.value > 0])
        return [losses / total(used_up)] * len(rows)
    ages = [calendar.age(row["origin"]) for row in rows]
    middles = ((ages[0] - average_age(ages, calendar.period)) / 12).tolist()
    years = columns.add("Average accident date, in years", middles, "number")
    return [cape_cod_ratio(year, years, latest, used_up, rates.get("trend"), rates["decay"]) for year in years]
