"""Which measures a triangle's amounts are, and whether they are cumulative."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import date

import pandas as pd

from reserveflow.discovery.amounts import parts_of, total_of
from reserveflow.discovery.drafts import Draft, headers_in
from reserveflow.discovery.samples import Sample
from reserveflow.ingest.shapes.triangle_cells import LEVELS
from reserveflow.ingest.toml_text import GAP
from reserveflow.ingest.usual_names import measure_named, measure_titled, usual_headers, words
from reserveflow.periods import month_of
from reserveflow.quality.rules import suite_rules

UNNAMED = ""
Amounts = dict[str, pd.Series]

_FEWEST_STEPS = 6
_STEPS_OF_PAID = 10
# The share of steps on which a value falls by over a fifth: nearly none if cumulative, and many for increments.
_CUMULATIVE, _INCREMENTS = 0.1, 0.25


def known_measures() -> list[str]:
    return list(dict.fromkeys([*suite_rules("triangles")["unknown_measure"].kwargs["value_set"], *LEVELS]))


def find_measures(draft: Draft, sample: Sample) -> tuple[Amounts, str]:
    """Each measure's values by row, and the header of the column that names them, if there is one."""
    numeric = [header for header in draft.spare(sample) if sample[header].is_number]
    found = _by_header(sample, numeric)
    if found and not _measure_column(draft, sample):
        bulk = [header for header in numeric if {"bulk", "ibnr"} & set(words(header))]
        amounts = {}
        for measure, headers in found.items():
            if len(headers) > 1 and len(parts := parts_of(draft, sample, measure, headers)) > 1:
                amounts[measure] = total_of(sample, parts)
                draft.use(measure, parts, "measures")
                continue
            header = headers[0] if len(headers) == 1 else draft.choose(f"Which column is {measure}?", headers)
            amounts[measure] = sample[headers[0] if header == GAP else header].numbers
            draft.use(measure, header, "measures")
            if (
                measure == "incurred"
                and len(bulk) == 1
                and header != GAP
                and (amounts[measure] >= sample[bulk[0]].numbers).mean() > 0.95
            ):
                question = f"Does {header} include {bulk[0]}?"
                answer = draft.choose(
                    question, ["yes", "no"], "yes", "it does in Schedule P, and is seldom the smaller"
                )
                if answer == "yes":
                    draft.use(measure, {"plus": [header], "minus": bulk}, "measures")
        return amounts, ""
    named = usual_headers("value", numeric) or (numeric if len(numeric) == 1 else [])
    header = named[0] if len(named) == 1 else draft.choose("Which column holds the amounts?", named or numeric)
    draft.use("value", header)
    if header == GAP:
        draft.put("constants", "measure", GAP)
        return {}, ""
    column = _measure_column(draft, sample)
    return name_measure(
        draft, sample, sample[header].numbers, [header, *sample.titles[::-1], *sample.place.names]
    ), column


def _by_header(sample: Sample, numeric: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for header in numeric:
        if (measure := measure_named(header)) in known_measures():
            found.setdefault(measure or "", []).append(header)
    # Beside Incurred, a bare Reported and Closed are counts. So are Reported Claims that are a sliver of what is paid.
    sliver = max((sample[header].numbers.sum() for header in found.get("paid", ())), default=0) / 10
    for word, count in ("report", "reported_count"), ("close", "closed_count"), ("open", "open_count"):
        for header in (each for each in numeric if words(each) in ([word], [word, "claims"]) and sample[each].is_whole):
            is_bare = len(words(header)) == 1 and (word != "report" or len(found.get("incurred", ())) > 1)
            if is_bare or (sample[header].numbers.sum() < sliver and count not in found):
                found.setdefault(count, []).append(header)
                found = {name: [h for h in headers if h != header or name == count] for name, headers in found.items()}
    found = {measure: headers for measure, headers in found.items() if headers}
    for measure, headers in found.items():
        found[measure] = [header for header in headers if "incremental" not in words(header)] or headers
    if {"paid", "incurred"} <= set(found):
        found.pop("case_reserve", None)
    return found


def _measure_column(draft: Draft, sample: Sample) -> str:
    labels = [header for header in draft.spare(sample) if sample[header].is_label and len(sample[header].distinct) < 30]
    return next(
        (
            h
            for h in labels
            if any(measure_named(label) for label in sample[h].distinct) and usual_headers("measure", [h])
        ),
        "",
    )


def name_measure(draft: Draft, sample: Sample, values: pd.Series, titles: Sequence[str]) -> Amounts:
    """The measure of one column of values: from a column of labels, or else from the nearest title that names one."""
    if column := _measure_column(draft, sample):
        draft.use("measure", column)
        labels, amounts = sample.frame([column])[column], {}
        for label in sample[column].distinct:
            measure = label if label in known_measures() else measure_named(label)
            if measure not in known_measures() or measure in amounts:
                draft.leave_out(column, [label])
                continue
            amounts[measure or ""] = values.where(labels == label)
            if measure != label:
                draft.keys.setdefault("values", {}).setdefault("measure", {})[label] = measure
        return amounts
    for title in titles:
        if (measure := measure_titled(title)) in known_measures():
            if measure in ("paid", "incurred") and "net" in words(draft.place.sheet):
                measure = f"net_{measure}"
            draft.put("constants", "measure", measure)
            draft.comments.append(f"It is {measure}, as it says {title[:60]!r}.")
            return {measure or "": values}
    return {UNNAMED: values}


def describe_amounts(draft: Draft, cells: pd.DataFrame, amounts: Amounts, titles: Sequence[str]) -> list[Draft]:
    """Settle `cumulative`. Columns that differ in it make two extracts."""
    if isinstance(as_of := draft.book.get("as_of"), date):  # later cells may be zeros that only fill the square
        cells = cells.assign(age=cells["age"].where(cells["start"] + cells["age"] - 1 <= month_of(as_of)))
    steps = {measure: _steps(cells, values) for measure, values in amounts.items() if measure not in LEVELS}
    verdicts = {measure: _is_cumulative(each) for measure, each in steps.items()}
    columns = draft.keys.get("measures", {})
    stated = {word for text in (*titles, *map(str, columns.values())) for word in words(text)} & {
        "cumulative",
        "incremental",
    }
    evident = set(verdicts.values()) - {None}
    drafts = [draft]
    if len(evident) == 2 and columns:
        other = replace(
            draft,
            keys=deepcopy(draft.keys) | {"cumulative": False},
            comments=["These values often fall, so they are increments."],
        )
        other.keys["measures"] = {name: columns.pop(name) for name, verdict in verdicts.items() if verdict is False}
        drafts, evident = [draft, other], {True}
    if len(evident) == 1 and stated != {"incremental" if True in evident else "cumulative"}:
        cumulative: bool | str = bool(evident.pop())
        draft.comments.append(
            "Its values seldom fall, so they are cumulative."
            if cumulative
            else "Its values often fall, so they are increments."
        )
    elif not evident and len(stated) == 1:
        cumulative = "cumulative" in stated
        draft.comments.append(f"It says that it is {stated.pop()}.")
    else:
        is_one_diagonal = (cells["start"] + cells["age"]).nunique() == 1 and not stated
        because = "one diagonal of increments could give no reserve"
        answer = draft.choose(
            "Are its values cumulative?", ["true", "false"], "true" if is_one_diagonal else None, because
        )
        cumulative = answer if answer == GAP else answer == "true"
    draft.keys["cumulative"] = cumulative
    if "case_reserve" in columns:
        _case_changes(draft, amounts["case_reserve"])
    if UNNAMED in amounts:
        own = steps[UNNAMED]
        falls = (own["value"] < own["before"]) if cumulative is True else own["value"] < 0
        default, because = ("incurred", "some totals fall") if falls.any() else ("paid", "no total ever falls")
        # A few steps of incurred may well not fall, and its reserve as paid would leave out the case reserves.
        is_evident = cumulative != GAP and (falls.any() or own["before"].notna().sum() >= _STEPS_OF_PAID)
        measure = draft.choose("Which measure is it?", known_measures(), default if is_evident else None, because)
        draft.put("constants", "measure", measure)
    if cumulative is False and any(map(_has_gaps, steps.values())):
        because = "a summed ledger has no row where nothing was paid"
        draft.keys["absent"] = draft.choose("What is a cell without a value?", ["zero", "unknown"], "zero", because)
    return drafts


def _case_changes(draft: Draft, values: pd.Series) -> None:
    """Our `case_reserve` is a balance. Changes in it give incurred only beside increments of paid."""
    columns = draft.keys["measures"]
    headers = headers_in(columns["case_reserve"])
    if {"change", "incremental"} & set(words(" ".join(headers))) or (values < 0).mean() > _INCREMENTS:
        del columns["case_reserve"]
        if draft.keys["cumulative"] is False and "paid" in columns:
            columns["incurred"] = [*headers_in(columns["paid"]), *headers]
        else:
            draft.taken -= set(headers)


def _steps(cells: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    rows = cells.assign(value=values).dropna(subset=["start", "age", "value"]).sort_values("age")
    return rows.assign(before=rows.groupby(["segment", "start"], dropna=False)["value"].shift())


def _is_cumulative(steps: pd.DataFrame) -> bool | None:
    steps = steps[steps["before"] > 0]
    if len(steps) < _FEWEST_STEPS:
        return None
    falls = (steps["value"] < 0.8 * steps["before"]).mean()
    return True if falls <= _CUMULATIVE else False if falls >= _INCREMENTS else None


def _has_gaps(steps: pd.DataFrame) -> bool:
    """Whether some origin lacks a diagonal that others have."""
    ends = steps["start"] + steps["age"]
    diagonals = pd.Series(sorted(ends.unique()))
    counts = steps.groupby(["segment", "start"], dropna=False).size()
    oldest = steps["age"].max()
    return any(count < diagonals.between(start + 1, start + oldest).sum() for (_, start), count in counts.items())
