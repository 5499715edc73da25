"""Live blocks from recorded hours to selected standards: Spalla's seven steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from reserveflow.report import basis
from reserveflow.report.exhibits import Row
from reserveflow.report.pages.standards import SOURCES, band_label
from reserveflow.report.results import Results, grouped, values
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.formulas import Cell, Formula, product, sumproduct, total
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.tables.standards import (
    STANDARDS,
    STUDY_COSTS,
    STUDY_FACTORS,
    STUDY_OVERHEAD,
    STUDY_POSITIONS,
    STUDY_SHARES,
    STUDY_UNITS,
)

WIDTH = 10


@dataclass(frozen=True)
class Study:
    """The cells that every segment's standards share."""

    hourly_cost: Mapping[str, Cell | None] = field(default_factory=dict)
    gross_up: Mapping[tuple[str, str], Cell] = field(default_factory=dict)
    field_factor: Cell | None = None
    overhead_factor: Cell | None = None
    annual_cost: Mapping[str, Cell] = field(default_factory=dict)


def write_study_sheet(sheet: Sheet, results: Results, subtitle: str) -> Study:
    sheet.start("The work study: the steps that all segments share", subtitle, basis.EXPENSES)
    positions, factors = results.rows(STUDY_POSITIONS), results.one(STUDY_FACTORS)
    sheet.section("Step 1: the hourly cost of each position", WIDTH)
    columns = Columns(sheet, "Position", values(positions, "position"))
    in_study = columns.add("In the study? 1 or 0", [float(row["in_study"]) for row in positions], "count")
    staff = columns.add("Staff", values(positions, "staff"), "number")
    parts = [columns.add(name.capitalize(), values(positions, name)) for name in ("salary", "benefits", "other")]
    annual = columns.checked(
        "Annual cost", [total(row) for row in zip(*parts, strict=True)], values(positions, "annual_cost")
    )
    hours = columns.add("Hours a year", values(positions, "hours_per_year"), "number", "choice")
    rates = [
        cost / people / year if people.value else None for cost, people, year in zip(annual, staff, hours, strict=True)
    ]
    hourly = columns.some("Hourly cost", rates, "price")
    field_cost = columns.finish(staff, *parts, annual)[-1]

    gross_up = _write_shares(sheet, results.rows(STUDY_SHARES))

    sheet.section("Steps 6 and 7: overhead", WIDTH)
    overhead: Formula | float = 0.0
    if categories := results.rows(STUDY_OVERHEAD):
        columns = Columns(sheet, "Home office overhead", values(categories, "category"))
        (overhead,) = columns.finish(columns.add("Annual cost", values(categories, "annual_cost")))

    def line(label: str, formula: Formula, name: str, is_factor: bool = False) -> Cell:
        sheet.line(label)
        return sheet.checked(sheet.row - 1, 1, formula, factors[name], "factor" if is_factor else "amount")

    studied = line("Cost of the positions in the study", sumproduct(in_study, annual), "in_study_cost")
    everyone = line("Cost of all field positions", field_cost, "field_cost")
    return Study(
        dict(zip(values(positions, "position"), hourly, strict=True)),
        gross_up,
        line("Step 6: field overhead factor", everyone / studied, "field_factor", True),
        line("Step 7: home office overhead factor", 1 + overhead / everyone, "overhead_factor", True),
        dict(zip(values(positions, "position"), annual, strict=True)),
    )


def _write_shares(sheet: Sheet, shares: Sequence[Row]) -> dict[tuple[str, str], Cell]:
    # Staff who recorded nothing have no load of their own: their colleagues' carries their cost.
    if not (shares := [row for row in shares if row["gross_up"] is not None]):
        return {}
    sheet.section("Step 4: the load for unrecorded time", WIDTH)
    columns = Columns(sheet, "Position", values(shares, "position"))
    columns.label("Office", values(shares, "office"))
    recorded = columns.add("Recorded hours", values(shares, "recorded_hours"), "number")
    available = columns.some("Available hours", values(shares, "available_hours"), "number")
    measured = [
        hours / whole if whole and whole.value and hours.value <= whole.value else row["recorded_share"]
        for hours, whole, row in zip(recorded, available, shares, strict=True)
    ]
    share = columns.add("Share recorded", measured, "percent")
    loads = [1 / each for each in share]
    absent = [row["gross_up"] * row["recorded_share"] for row in shares]
    if any(abs(each - 1) > 1e-9 for each in absent):
        extra = columns.add("For staff who recorded nothing", absent, "factor", "carried")
        loads = [more / each for more, each in zip(extra, share, strict=True)]
    load = columns.checked("Load", loads, values(shares, "gross_up"), "factor")
    columns.finish()
    return {(row["office"], row["position"]): cell for row, cell in zip(shares, load, strict=True)}


def write_standards(sheet: Sheet, results: Results, segment: str, study: Study) -> dict[str, Cell]:
    """Gives the selected standard of each age band."""
    bands = results.rows(STANDARDS, segment)
    if not bands:
        return {}
    study = _write_unit(sheet, results.rows(STUDY_UNITS, segment), study)
    loaded = _write_measured(sheet, bands, _write_hours(sheet, results.rows(STUDY_COSTS, segment), study), study)
    sheet.section("Selected standards. Type over one to see its effect.", WIDTH)
    columns = Columns(sheet, "Age band", [band_label(band) for band in bands])
    columns.label("Source", [SOURCES.get(band["source"], band["source"]) for band in bands])
    indicated: list[Formula | float] = [band["indicated"] for band in bands]
    if any(band["source"] != "selected" for band in bands):
        measured = columns.some("Measured", [loaded.get(band["age_band"]) for band in bands], "price")
        used = [band if band["source"] != "selected" else {} for band in bands]
        credibility = columns.some("Credibility", values(used, "credibility"), "percent", "carried")
        complement = columns.some("Complement", values(used, "complement"), "price", "carried")
        for at, (own, weight, other) in enumerate(zip(measured, credibility, complement, strict=True)):
            blend = weight * own + (1 - weight) * other if own and weight and other else own or other
            if bands[at]["source"] not in ("selected", "estimated") and blend:
                indicated[at] = blend if bands[at]["source"] == "measured" else other or blend
    factors = [columns.add("Indicated", indicated, "price", "choice")]
    for name, title in (("trend_factor", "Trend"), ("recalibration", "Recalibration")):
        if any(band[name] != 1 for band in bands):
            factors.append(columns.add(title, values(bands, name), "factor", "carried"))
    formulas = [product(row) for row in zip(*factors, strict=True)]
    selected = columns.checked("Selected standard", formulas, values(bands, "selected"), "price")
    columns.finish()
    return dict(zip(values(bands, "age_band"), selected, strict=True))


def _write_unit(sheet: Sheet, borne: Sequence[Row], study: Study) -> Study:
    """The study, with the segment's own factor for field overhead if it has one."""
    if not borne:
        return study
    sheet.section("Step 6: the field cost that this segment bears", WIDTH)
    columns = Columns(sheet, "Position", values(borne, "position"))
    in_study = columns.add("In the study? 1 or 0", [float(row["in_study"]) for row in borne], "count")
    whole = [study.annual_cost[row["position"]] for row in borne]
    shares = [row["annual_cost"] / cost.value for row, cost in zip(borne, whole, strict=True)]
    share = columns.add("Its share", shares, "percent", "carried")
    cost = columns.add("Annual cost", [each * part for each, part in zip(whole, share, strict=True)])
    (field_cost,) = columns.finish(cost)
    if not any(values(borne, "in_study")):
        return study
    factor = sheet.labelled("Field overhead factor", field_cost / sumproduct(in_study, cost), "factor")
    return replace(study, field_factor=factor)


def _write_hours(sheet: Sheet, costs: Sequence[Row], study: Study) -> dict[str, Formula]:
    """Gives the loaded cost of each age band."""
    if not costs:
        return {}
    rows = [row for of_band in grouped(costs, "age_band").values() for row in of_band]
    sheet.section("Steps 2 to 4: hours, their cost, and the load for unrecorded time", WIDTH)
    columns = Columns(sheet, "Position", values(rows, "position"))
    columns.label("Office", values(rows, "office"))
    columns.label("Age band", values(rows, "age_band"))
    hours = columns.add("Hours", values(rows, "hours"), "number")
    rates = [study.hourly_cost.get(row["position"]) for row in rows]
    hourly = columns.checked("Hourly cost", rates, values(rows, "hourly_cost"), "price")
    recorded = columns.add("Recorded cost", [each * rate for each, rate in zip(hours, hourly, strict=True)])
    loads = [study.gross_up.get((row["office"], row["position"])) for row in rows]
    load = columns.checked("Load", loads, values(rows, "gross_up"), "factor")
    cost = columns.add("Loaded cost", [each * factor for each, factor in zip(recorded, load, strict=True)])
    columns.finish(hours, recorded, cost)
    by_band = grouped([{"band": row["age_band"], "cell": cell} for row, cell in zip(rows, cost, strict=True)], "band")
    return {band: total(values(found, "cell")) for band, found in by_band.items()}


def _write_measured(sheet: Sheet, bands: Sequence[Row], costs: Mapping[str, Formula], study: Study) -> dict[str, Cell]:
    """Gives the fully loaded standard of each age band that was measured."""
    rows = [band for band in bands if band["fully_loaded"] is not None]
    if not rows:
        return {}
    sheet.section("Steps 5 to 7: cost per claim-month, with field and home office overhead", WIDTH)
    columns = Columns(sheet, "Age band", [band_label(band) for band in rows])
    cost = columns.add("Loaded cost", [costs.get(band["age_band"], 0.0) for band in rows])
    months = columns.add("Claim-months", values(rows, "claim_months"), "count")
    formulas: list[Formula | None] = [each / count for each, count in zip(cost, months, strict=True)]
    cells = columns.checked("Per claim-month", formulas, values(rows, "study_cost"), "price")
    for title, name, factor in (
        ("With field overhead", "with_field_overhead", study.field_factor),
        ("Fully loaded", "fully_loaded", study.overhead_factor),
    ):
        cells = columns.checked(title, [factor and cell * factor for cell in cells], values(rows, name), "price")
    columns.finish()
    return dict(zip(values(rows, "age_band"), cells, strict=True))
