"""Whether the methods' assumptions hold: tests, residuals, and the claim department's answers."""

from collections.abc import Sequence
from dataclasses import replace

from reserveflow.estimate_names import as_typed
from reserveflow.report.exhibits import Chart, Exhibit, Facts, Row, Section, Series, Table, section, table_of
from reserveflow.report.formats import Kind, Style, words
from reserveflow.report.pages.triangles import ages_of, grid_of, triangle_table
from reserveflow.report.results import Results, grouped, values
from reserveflow.tables.loss import (
    CLAIM_DEPARTMENT_ANSWERS,
    LOSS_DIAGNOSTIC_TRENDS,
    LOSS_DIAGNOSTIC_VALUES,
    LOSS_DIAGNOSTICS,
    LOSS_ESTIMATES,
    LOSS_PARAMETERS,
    LOSS_RESIDUALS,
)
from reserveflow.wording import listed

HEAT_MAPS: dict[str, tuple[str, Kind]] = {
    "case_adequacy": ("Average case reserve per open claim", "whole"),
    "disposal_rate": ("Disposal rate: closed in the period, of those open or reported in it", "percent"),
    "severity_trend": ("Paid in the period per claim closed in it", "whole"),
    "frequency_trend": ("Claims reported in the period per unit of exposure or premium", "figure"),
}
SELECTIONS = {"selected": "the selected loss reserve", "selected_dcc": "the selected DCC reserve"}
MOST_MODELS = 4


def diagnostics_section(results: Results, segment: str, style: Style) -> list[Section]:
    heat_maps = []
    for test, rows in grouped(results.rows(LOSS_DIAGNOSTIC_VALUES, segment), "test").items():
        title, kind = HEAT_MAPS.get(test, (words(test), "figure"))
        grid = grid_of(rows)
        table = triangle_table(f"{title}, by age in months", grid, kind, heat=True, folded=True)
        if trends := {r["age_months"]: r["trend"] for r in results.rows(LOSS_DIAGNOSTIC_TRENDS, segment, test=test)}:
            footer = [["Trend a year", *map(trends.get, ages_of(grid))]]
            table = replace(table, footer=footer, row_kinds={len(table.rows): "change"})
        heat_maps.append(table)
    parameters = table_of(
        "Fitted parameters",
        [{**row, "parameter": words(row["parameter"])} for row in results.rows(LOSS_PARAMETERS, segment)],
        {
            "estimate": "Estimate",
            "parameter": "Parameter",
            "value": ("Value", "figure"),
            "std_error": ("Error", "figure"),
        },
        folded=True,
    )
    named = [row["estimate"] for row in results.rows(LOSS_ESTIMATES, segment) if row["named"]]
    return section(
        "Diagnostics",
        _tests(results.rows(LOSS_DIAGNOSTICS, segment), named),
        *_residuals(results.rows(LOSS_RESIDUALS, segment)),
        *heat_maps,
        parameters,
        _answers(results.rows(CLAIM_DEPARTMENT_ANSWERS, segment), style),
    )


def _tests(tests: Sequence[Row], named: Sequence[str]) -> Table:
    rows = [
        {**row, "test": words(row["test"]) + (f", {words(row['measure']).lower()}" if row.get("measure") else "")}
        | {"result": words(row["result"]), "message": row["message"] + _undermined(row, named)}
        for row in tests
    ]
    table = table_of(
        "Tests of the methods’ assumptions",
        rows,
        {
            "test": "Test",
            "result": "Result",
            "p_value": ("p", "factor"),
            "message": "Finding",
        },
    )
    marks = {(index, 1): "high2 strong" for index, row in enumerate(tests) if row["result"] == "failed"}
    return replace(table, marks=marks)


def _undermined(test: Row, named: Sequence[str]) -> str:
    doubted = test["undermines"].split(", ")
    typed = [name for name in doubted if name in named]
    parts = [as_typed(typed)] * bool(typed) + [title for name, title in SELECTIONS.items() if name in doubted]
    return f" This bears on {listed(parts)}." if parts else ""


def _residuals(residuals: Sequence[Row]) -> list[Exhibit]:
    """By age, origin and calendar period: a pattern in any of them is something that the model misses."""
    models: dict[tuple[float, ...], list[Row]] = {}
    for rows in grouped([row for row in residuals if row["residual"] is not None], "estimate").values():
        models.setdefault(tuple(round(row["residual"], 6) for row in rows), rows)
    shown = list(models.values())[:MOST_MODELS]
    note = f"Residuals of {listed([rows[0]['estimate'] for rows in shown])}. They should scatter evenly about zero."
    if len(models) > len(shown):
        note += " Those of the other models are in the run’s loss_residuals table."
    axes: list[tuple[str, str, Kind]] = [
        ("age_months", "Age in months", "count"),
        ("origin", "Origin", "date"),
        ("period_end", "Calendar period", "date"),
    ]
    return [
        Chart(
            f"Standardized residuals by {title.split(' in ')[0].lower()}",
            [Series(rows[0]["estimate"], values(rows, column), values(rows, "residual"), "points") for rows in shown],
            title,
            "Residual",
            kind,
            "number",
            note=note * (column == "age_months"),
        )
        for column, title, kind in axes
    ]


def _answers(answers: Sequence[Row], style: Style) -> Facts:
    facts = []
    for row in answers:
        source = ", ".join(
            filter(None, [row.get("answered_by"), row.get("answered_on") and style.day(row["answered_on"])])
        )
        answer = f"“{row['answer']}”" + (f" ({source})" if source else "") if row["answer"] else "Not answered."
        parts = [row.get("question"), answer]
        facts.append((words(row["topic"]), "\n".join(filter(None, parts))))
    return Facts("What the claim department says", facts)
