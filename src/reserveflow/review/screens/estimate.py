"""Side panels: one estimate's options, and a new estimate."""

import inspect
from typing import Any, Literal, get_args, get_origin

from reserveflow.ingest.toml_text import toml_value
from reserveflow.loss.registry import METHODS
from reserveflow.loss.selection.choices import ABOUT
from reserveflow.report.formats import method_name, words
from reserveflow.report.pages.triangles import measure_name
from reserveflow.review.actions.estimates import required_options
from reserveflow.review.figures import one
from reserveflow.review.screens.blocks import Json, Screen, cell, form, grid, label, message, note, row
from reserveflow.tables.loss import LOSS_UNCERTAINTY
from reserveflow.tables.reserves import TOTALS

ELSEWHERE = ("method", "measure", *ABOUT, "exclude", "factors")


def add_estimate(screen: Screen) -> tuple[str, list[Json]]:
    methods = sorted(([name, method_name(name)] for name in METHODS.all()), key=lambda each: each[1])
    measures = [[name, measure_name(name)] for name in screen.segment.triangles or ["paid"]]
    fields: list[Json] = [
        {"name": "method", "label": "Method", "options": methods, "value": "bornhuetter_ferguson"},
        {
            "name": "measure",
            "label": "On",
            "options": measures,
            "value": "dcc_paid" * (screen.place.get("part") == "dcc"),
        },
        {"name": "name", "label": "Name, if not the method’s"},
    ]
    fields += [
        {"name": key, "label": words(key), "only": each} for each, _ in methods for key in required_options(each)
    ]
    after = note("after", "It starts with no weight. Click its heading in the grid for its options.")
    return "Add an estimate", [form("add", fields, cell("Add", click={"do": "add_estimate"}, closes=True)), after]


def estimate(screen: Screen) -> tuple[str, list[Json]]:
    segment, name = screen.segment, screen.place.get("estimate", "")
    if name not in segment.estimates:
        return name, [note("gone", "The segment has no such estimate now.")]
    options, total = segment.estimates[name], one(segment.rows(TOTALS, estimate=name))
    about = (inspect.getdoc(METHODS[options.method]) or "").replace("\n\n", " ").replace("\n", " ")
    blocks = [note("about", f"{method_name(options.method)}, on {options.measure}. {about}")]
    if name in segment.failures:
        blocks.append(message("warning", "It cannot be fitted:", segment.failures[name]))
    lines = [
        row([label(title), screen.figure(total.get(key)), cell("")])
        for key, title in (("reserve", "Reserve"), ("std_error", "Standard error"))
    ]
    lines += [
        row([label(f"  {words(each['source'])} error", "faint"), screen.figure(each["std_error"]), cell("")])
        for each in segment.rows(LOSS_UNCERTAINTY, estimate=name)
        if each["source"] in ("process", "parameter")
    ]
    figures = len(lines)
    written, typed = (
        options.model_dump(mode="json", by_alias=True, exclude_none=True),
        segment.settings.estimates.get(name),
    )
    for key, field in type(options).model_fields.items():
        if key not in ELSEWHERE and not (key == "tail" and name in segment.developed):
            value, entry = (
                written.get(field.alias or key),
                {"do": "set_option", "estimate": name, "option": field.alias or key},
            )
            mark = "picked" if typed and key in typed.model_fields_set else "faint"
            text = "" if value in (None, [], {}) else value if isinstance(value, str) else toml_value(value)
            cells = [
                label(entry["option"]),
                cell(text, mark, "brief", edit=entry),
                label(_allowed(field.annotation), "faint"),
            ]
            lines.append(row(cells, "rule" * (len(lines) == figures)))
    blocks.append(
        grid("options", "", [label("Option"), "Value", label("Choices")], lines, note="A blank is the default.")
    )
    drop = cell("Drop this estimate", click={"do": "drop_estimate", "estimate": name}, closes=True)
    ratios = cell("Its link ratios", link={"screen": "development", "segment": segment.name, "estimate": name})
    return name, [*blocks, note("drop", "", [*[ratios] * (name in segment.developed), drop])]


def _allowed(annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return ", ".join(map(str, get_args(annotation)))
    return "true, false" if annotation is bool else ", ".join(filter(None, map(_allowed, get_args(annotation))))
