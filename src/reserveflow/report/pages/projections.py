"""Each estimate that has weight, origin by origin from its latest value to its ultimate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reserveflow.report.exhibits import Exhibit, Heading, Row, Section, Table, section, table_of
from reserveflow.report.formats import Kind, words
from reserveflow.report.pages.triangles import described, developed_grid, grid_of, measure_name, triangle_table
from reserveflow.report.position import SELECTED_DCC
from reserveflow.report.results import SELECTED, Results, grouped, ratio, values
from reserveflow.tables.loss import (
    LOSS_BLEND_COMPONENTS,
    LOSS_INCREMENTS,
    LOSS_LINK_RATIOS,
    LOSS_PROJECTIONS,
    LOSS_UNCERTAINTY,
    LOSS_WEIGHTS,
    part_name,
)

Columns = dict[str, Heading]
FORMULAS = {
    "development": "Projected = latest × factor to ultimate",
    "expected": "Projected = latest + expected ultimate × (1 − share emerged)",
    "loss_ratio": "Projected = the product of the two columns before it",
    "to_close": "Projected = latest + claims to close × cost of each",
    "case_outstanding": "Projected = paid + case reserves × to be paid for each 1",
    "claims": "Projected = latest + what the open claims and the late ones will pay",
    "blend": "Projected = the sum of each part × its weight",
    "value": "This method fits all origins at once, so its factor is only the projection over the latest value",
}
# What a method's `exposure` and `loss_ratio` are, where they are not premium and a share of it.
BASES: dict[str, tuple[tuple[str, Kind], tuple[str, Kind]]] = {
    "frequency_severity": (("Ultimate claims", "number"), ("Cost of each", "price")),
    "disposal_rate": (("Claims to close", "number"), ("Cost of each", "price")),
    "case_outstanding": (("Case reserves", "amount"), ("To be paid for each 1", "factor")),
    "ratio": (("Ultimate loss", "amount"), ("Ratio", "percent")),
}
ADDED = {"allowance": "Allowance for changes", "floor": "Up to what is paid"}
AFTER = {"excess": "Plus large claims", "events": "Plus events", "after_horizon": "Less after the horizon"}
NOT_SUMMED = ("origin", "age_months", "to_ultimate", "exposure_share", "emerged", "credibility", "loss_ratio")


def projections_section(results: Results, segment: str) -> list[Section]:
    exhibits: list[Exhibit] = []
    for selection in SELECTED, SELECTED_DCC:
        weights = [row for row in results.rows(LOSS_WEIGHTS, segment, selection=selection) if row["weight"]]
        tables = [table for name in grouped(weights, "estimate") for table in _of_estimate(results, segment, name)]
        exhibits += [replace(table, folded=table.folded or selection == SELECTED_DCC) for table in tables]
    return section("From latest values to ultimates", *exhibits)


def _of_estimate(results: Results, segment: str, name: str) -> Iterator[Table]:
    if not (rows := results.rows(LOSS_PROJECTIONS, segment, estimate=name)):
        return
    # A segment of nothing but events has an estimate that no method made.
    about = described(results, segment).get(name) or {"method": "", "measure": ""}
    parts = grouped(results.rows(LOSS_BLEND_COMPONENTS, segment, estimate=name), "component")
    for part in parts:
        yield from _of_estimate(results, segment, part_name(name, part))
    yield from _restated(results, segment, name, about["measure"], rows)
    yield _increments(name, results.rows(LOSS_INCREMENTS, segment, estimate=name))

    formula = next((row["formula"] for row in rows if row["formula"] != "value"), "value")
    lines = [_worked(row, formula) for row in rows]
    columns: Columns = {"origin": ("Origin", "origin"), "latest": ("Latest", "amount")}
    if formula == "expected" and rows[0].get("credibility") is not None:
        yield _expected(name, lines)
        columns |= {"emerged": ("Share emerged", "percent")}
    elif formula in ("development", "expected", "value"):
        columns |= _developing(lines, formula)
    if formula == "case_outstanding":
        columns |= {"paid": ("Paid", "amount"), **_if_in_part(lines)}
    if formula != "development" and rows[0].get("credibility") is None:
        exposure, share = BASES.get(about["method"], (("Premium or exposures", "amount"), ("Loss ratio", "factor")))
        columns |= {"exposure": exposure, "loss_ratio": share}
    if formula == "expected":
        columns |= {"expected": ("Expected ultimate", "amount"), "to_emerge": ("Still to emerge", "amount")}
    columns |= {
        "open_claims": ("Open claims", "count"),
        "open_case": ("Their case reserves", "amount"),
        "open_reserve": ("Open claims will pay", "amount"),
        "late_claims": ("Claims to be reported", "number"),
        "late_reserve": ("Late and closed claims will pay", "amount"),
    }
    for part, own in parts.items():
        columns |= {part: (part, "amount"), f"{part} weight": ("Weight", "percent")}
        lines = [
            {**line, part: row["ultimate"], f"{part} weight": row["weight"]}
            for line, row in zip(lines, own, strict=True)
        ]
    added, after = ({key: title for key, title in each.items() if any(values(rows, key))} for each in (ADDED, AFTER))
    columns |= {key: (title, "amount") for key, title in (added | {"projected": "Projected"} | after).items()}
    columns |= {"ultimate": ("Ultimate", "amount")} if after else {}
    note = FORMULAS[formula] + "".join(f" + {title.lower()}" for title in added.values())
    if "exposure_share" in columns and formula != "expected":
        note += ", times the share of the period that has passed"
    note += "." + " Benktander’s expected ultimate is that of the iteration before." * (about["method"] == "benktander")
    note += "" if after else " That is the ultimate."
    summed = [key for key in columns if key not in NOT_SUMMED and not key.endswith(" weight")]
    yield table_of(f"{name}: from the latest value to the ultimate", lines, columns, total=summed, note=note)


def _worked(row: Row, formula: str) -> Row:
    """The row, with the steps that follow from its figures."""
    if formula == "value":
        return {**row, "to_ultimate": ratio(row["projected"], row["latest"]), "exposure_share": 1.0}
    if formula == "case_outstanding":
        return {**row, "paid": row["latest"] - row["exposure"]}
    if formula != "expected":
        return row
    emerged = ratio(1, (row["to_ultimate"] or 0) * row["exposure_share"]) or 0.0
    own = ratio(row["latest"] if row.get("restated") is None else row["restated"], emerged)
    return {**row, "emerged": emerged, "own": own, "to_emerge": row["expected"] * (1 - emerged)}


def _if_in_part(lines: Sequence[Row]) -> Columns:
    in_part = any(line["exposure_share"] != 1 for line in lines)
    return {"exposure_share": ("Share of the period passed", "percent")} if in_part else {}


def _developing(lines: Sequence[Row], formula: str) -> Columns:
    columns: Columns = {"age_months": ("Age in months", "count"), "to_ultimate": ("Factor to ultimate", "factor")}
    columns |= _if_in_part(lines)
    return columns | ({"emerged": ("Share emerged", "percent")} if formula == "expected" else {})


def _expected(name: str, lines: Sequence[Row]) -> Table:
    columns: Columns = {
        "origin": ("Origin", "origin"),
        "latest": ("Latest", "amount"),
        "restated": ("Restated", "amount"),
    }
    columns |= _developing(lines, "expected") | {
        "own": ("Its own losses, developed", "amount"),
        "credibility": ("Weight on them", "percent"),
        "from_others": ("Suggested by other origins", "amount"),
        "expected": ("Expected ultimate", "amount"),
    }
    note = (
        "The share emerged is 1 / (factor to ultimate × any share of the period passed). Its own losses are the latest "
        "value, as restated, over that share. What the other origins suggest has the rest of the weight."
    )
    return table_of(f"{name}: the expected ultimate", lines, columns, note=note)


def _restated(results: Results, segment: str, name: str, measure: str, rows: Sequence[Row]) -> Iterator[Table]:
    """The triangle behind the estimate's link ratios, if it is not one that the report has already."""
    given = grid_of(results.developed_cells(segment, measure=measure))
    if not (links := results.rows(LOSS_LINK_RATIOS, segment, estimate=name)):
        return
    grid = developed_grid(links, [row for row in rows if row["formula"] != "loss_ratio"])
    cells = ((value, given.get(origin, {}).get(age)) for origin, own in grid.items() for age, value in own.items())
    if any(was is None or abs((value or 0) - was) > 1e-9 * abs(was) + 1e-6 for value, was in cells):
        is_average = rows[0]["formula"] == "loss_ratio"
        title = f"{name}: {measure_name(measure).lower()}{' for each claim' * is_average}, as restated or capped"
        yield triangle_table(title, grid, "price" if is_average else "amount")


def _increments(name: str, rows: Sequence[Row]) -> Table:
    is_disposal = any(values(rows, "severity"))
    return table_of(
        f"{name}: {'disposal rates and costs' if is_disposal else 'incremental loss ratios'} by age",
        [
            {**row, "ages": f"{row['age_months']}–{row['to_age_months']}" if row["to_age_months"] else "Later"}
            for row in rows
        ],
        {
            "ages": "Ages",
            "rate": ("Share of all claims that close" if is_disposal else "Loss ratio", "factor"),
            "severity": ("Paid for each", "price"),
        },
        note="At the level of the latest origin.",
    )


def mack_errors(results: Results, segment: str, names: Sequence[str]) -> Table:
    """Of those among the estimates that split their standard error."""
    rows = []
    for name in names:
        sources = {row["source"]: row["std_error"] for row in results.rows(LOSS_UNCERTAINTY, segment, estimate=name)}
        if "process" in sources:
            rows.append({"estimate": name, **sources, "total": sum(each**2 for each in sources.values()) ** 0.5})
    columns: Columns = {key: (words(key), "amount") for key in ("process", "parameter", "large_claims", "events")}
    return table_of(
        "Mack’s standard error by source",
        rows,
        {"estimate": "Estimate", **columns, "total": ("Together", "amount")},
        note="Process error is chance in the development to come, and parameter error is that of the factors. "
        "Their squares add up.",
    )
