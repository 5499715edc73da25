"""The first look's one screen: a sheet as it is read, the questions about it, and the triangles that result."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from reserveflow.book.load import book_from, gaps_in
from reserveflow.discovery.book_text import WHAT_IS_FOUND
from reserveflow.discovery.drafts import Draft, Question, headers_in
from reserveflow.discovery.recognition import WHICH_TABLE
from reserveflow.discovery.samples import Place, sample_of
from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.flows.events import build_history
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.ingest.formats.areas import cell as text_at
from reserveflow.ingest.formats.headers import heading, plain
from reserveflow.ingest.formats.rows import Row
from reserveflow.ingest.tables import TABLES
from reserveflow.report.formats import Style, number, words
from reserveflow.report.pages.findings import by_urgency, finding_message
from reserveflow.report.pages.triangles import ages_of, grid_of, measure_name
from reserveflow.report.results import grouped
from reserveflow.review.first_look.look import FirstLook
from reserveflow.review.screens.blocks import MOST_FINDINGS, Json, cell, form, grid, group, label, message, note, row
from reserveflow.runs.folder import has_errors
from reserveflow.tables.data import FINDINGS, TRIANGLES
from reserveflow.wording import listed

_COLUMNS, _TABLE_ROWS, _TRIANGLES = 40, 15, 6
_MEASURES = ("paid", "incurred", "case_reserve", "dcc_paid", "reported_count", "closed_count", "earned_premium")
_SAID = {"true": "Yes", "false": "No", "": "Not used"}


def first_look(look: FirstLook, run: Runner) -> list[Json]:
    asked = [each for each in look.questions.values() if each.place == look.sheet or each.place not in look.plan.sheets]
    shown = [each for each in asked if not (look.block and each.area) or each.area.name == look.block]
    drafts = [each for each in look.plan.seen if str(each.place) == look.sheet]
    questions = [_question(look, each, drafts) for each in sorted(shown, key=lambda each: each.settled)]
    sheet, roles = _sheet(look, drafts)
    sheets = [
        cell(
            f"{name}{' ?' * any(each.place == name for each in look.doubts)}",
            "main" * (name == look.sheet),
            click={"do": "show", "sheet": name},
        )
        for name in look.plan.sheets
    ]
    return [
        _state(look),
        *([group("sheets", "choices", note("sheets", "", sheets))] if len(sheets) > 1 else []),
        group("look", "beside", group("sheet", "column", sheet), group("asked", "choices", *roles, *questions)),
        *([] if gaps_in(look.given) else _triangles(look, run)),
    ]


def _state(look: FirstLook) -> Json:
    if gaps := gaps_in(look.given):
        body = "Answer the questions in orange. You can correct the rest too: click a block, a header or an answer."
        if unplaced := look.plan.unplaced:
            body += f" Nothing was found in {listed(unplaced)}. {WHAT_IS_FOUND}"
        elif not look.doubts:
            body = f"No click can settle {listed(gaps)}. Give it in book.toml, as the comment there says."
        return message("warning", "The files leave some doubts.", body)
    body = "Check the triangles below against your files."
    if look.is_edited:
        body += (
            f" This replaces [inputs] in book.toml, which has been edited. The old file is kept as {look.backup.name}."
        )
    assumed = [f"{each} {_said(each.default or '')}, as {each.because}." for each in look.assumed]
    body += " The button confirms these assumed answers, each for every sheet with the same doubt:" * bool(assumed)
    accept = cell("Use this", "main", click={"do": "accept", "seen": look.proposed.sha256})
    return message("note", "This is how the files are read.", body, "\n".join(assumed), [accept])


def _question(look: FirstLook, question: Question, drafts: Sequence[Draft]) -> Json:
    key, entry = str(question), {"do": "answer", "question": str(question)}
    likely = question.default or next(
        (each.table for each in drafts if each.table and question.text == WHICH_TABLE), None
    )
    answer = look.answers.get(key, None if question.weighty else likely)
    text = f"{question.area.name}: {question.text}" if question.area else question.text
    is_open = key not in look.answers and not question.settled
    if is_open and question.default:
        text += f" {'Perhaps' if question.weighty else 'Assumed:'} {_said(question.default)}, as {question.because}."
    layout = "doubt" if is_open else "settled"
    if question.choices and (is_open or len(question.choices) < 5):
        buttons = [
            cell(_said(each), "main" * (each == answer), click=entry | {"answer": each}) for each in question.choices
        ]
        return group(f"{layout} {key}", layout, note(key, text, buttons))
    field: Json = {"name": "answer", "label": text, "value": answer or question.default or ""}
    field |= {"options": [(each, _said(each)) for each in question.choices]} if question.choices else {}
    return group(f"{layout} {key}", layout, form(key, [field], cell("Set", click=entry)))


def _said(answer: str) -> str:
    """Our own names are shown as words, and the user's as they are."""
    return _SAID.get(answer) or (answer.replace("_", " ") if answer.islower() else answer)


def _sheet(look: FirstLook, drafts: Sequence[Draft]) -> tuple[Json, list[Json]]:
    """The cells, and the roles that the column which was clicked can have."""
    rows = look.plan.sheets.get(look.sheet, [])
    columns = range(min(max((len(cells) for _, cells in rows), default=0), _COLUMNS))
    head = ["", *(xl_col_to_name(column) for column in columns)]
    if blocks := [each for each in drafts if each.area and each.table != "exposure"]:
        lines = [
            row([label(str(each[0]), "handle"), *(_in_block(look, blocks, each, at) for at in columns)])
            for each in rows
        ]
        hint = "Green blocks are read, with their headers darker, and grey ones are not. Click one for its questions."
        return grid("sheet", look.sheet, head, lines, note=hint), []
    sample = sample_of(Place(Path(), ""), rows)
    headers = list(sample.columns) if sample else []
    header = next((each for each in rows if headers and set(headers) <= {text.strip() for text in each[1]}), (0, []))
    roles = {name: _role(name, drafts) for name in headers}
    lines = []
    for each in rows[: rows.index(header) + _TABLE_ROWS if headers else _TABLE_ROWS]:
        names = [text_at(header, at) * (each[0] >= header[0]) for at in columns]
        cells = [
            label(
                text_at(each, at),
                ("chosen" if each is header else "share1") * bool(roles.get(name)),
                click=name and {"do": "show", "column": name},
            )
            for at, name in enumerate(names)
        ]
        lines.append(row([label(str(each[0]), "handle"), *cells]))
        if each is header:
            read_as = (
                label(roles.get(name) or "not used", "opens", click=name and {"do": "show", "column": name})
                for name in names
            )
            lines.append(row([label("Read as", "handle"), *read_as], "lead"))
    return grid("sheet", look.sheet, head, lines, note="Click a column to say what it is."), list(_roles(look, drafts))


def _in_block(look: FirstLook, blocks: Sequence[Draft], line: Row, column: int) -> Json:
    text = text_at(line, column)
    for draft in blocks:
        if (area := draft.area) and area.holds(line[0], column):
            is_label = line[0] == area.top or column == area.corner
            mark = "unused" if not draft.table else "chosen" if is_label else "share1" * (column >= area.first)
            mark = mark if not draft.table or _is_read(look, draft, column) else "unused"
            return cell(
                text,
                mark,
                "brief",
                "along" * (is_label and look.block == area.name),
                click={"do": "show", "block": area.name},
            )
    return label(text, "faint")


def _is_read(look: FirstLook, block: Draft, column: int) -> bool:
    """Whether a block's column is its labels, is under an age, or is named like its premium."""
    assert block.area
    header = text_at(next(each for each in look.plan.sheets[look.sheet] if each[0] == block.area.top), column)
    if column >= block.area.first:
        return any(heading(header, across) is not None for across in ("age_months", "lag", "valuation"))
    beside = [each for each in look.plan.seen if each.area == block.area and each.place is block.place]
    return column == block.area.corner or bool(_role(header, beside))


def _role(header: str, drafts: Sequence[Draft]) -> str:
    for draft in (each for each in drafts if each.table):
        named = draft.keys.get("columns", {}) | draft.keys.get("measures", {})
        own = {name: name for name in TABLES[draft.table].names if name not in named}
        for name, terms in (named | own).items():
            if plain(header) in map(plain, headers_in(terms)):
                return words(name).lower()
    return ""


def _roles(look: FirstLook, drafts: Sequence[Draft]) -> Iterator[Json]:
    if look.column:
        table = next((each.table for each in drafts if each.table), "triangles")
        names = [*(column.name for column in TABLES[table].readable), *_MEASURES * (table == "triangles"), ""]
        entry = {"do": "role", "sheet": look.sheet, "column": look.column}
        buttons = [cell(words(name).lower() or "not used", click=entry | {"role": name}) for name in names]
        yield group("roles", "doubt", note("roles", f"What is the column {look.column}?", buttons))


def _findings(found: Sequence[Mapping[str, Any]]) -> list[Json]:
    """With no waiver to paste, as the book is not to be edited while this page is open."""
    said = map(finding_message, by_urgency(found)[:MOST_FINDINGS])
    shown, more = [message(each.level, each.title, each.body, each.verbatim) for each in said], found[MOST_FINDINGS:]
    return shown + ([message("note", f"There are {len(more):,} more.", "A run’s report lists them.")] if more else [])


def _triangles(look: FirstLook, run: Runner) -> list[Json]:
    """By the run's own stages, so what is shown is what will be reserved."""
    try:
        book = book_from(look.given, look.file.path.parent)
        checked = check_extracts(run, book, ingested := read_extracts(run, book))
        said = _findings([*ingested.rows(FINDINGS), *checked.rows(FINDINGS)])
        if has_errors([ingested, checked]):
            return said
        cells = build_history(run, book, ingested)[0].rows(TRIANGLES)
    except ReserveflowError as error:
        return [message("error", "The book cannot be read this way.", str(error))]
    calendar, shown = (
        book.calendar,
        {name for each in look.plan.seen if str(each.place) == look.sheet for name in each.segments},
    )
    style = Style.of(book.settings.report, 0, calendar.year_end_month, calendar.origin_months).unscaled()
    grids = []
    for segment, own in sorted(grouped(cells, "segment").items(), key=lambda each: each[0] not in shown):
        of_basis = [each for each in own if each["basis"] == calendar.of(segment).origin_basis]
        for measure, found in grouped(of_basis, "measure").items():
            triangle = grid_of(found)
            ages = ages_of(triangle)
            lines = [
                row(
                    [
                        label(style.writer("origin")(origin)),
                        *(cell(number(value, 0) if (value := at.get(age)) is not None else "") for age in ages),
                    ]
                )
                for origin, at in triangle.items()
            ]
            title = f"{segment}: {measure_name(measure).lower()}, cumulative, to {style.day(book.as_of)}"
            head: list[Json | str] = [label(f"{words(found[0]['basis'])} period"), *map(str, ages)]
            grids.append(grid(f"{segment} {measure}", title, head, lines, "ages in months"))
        if len(grids) >= _TRIANGLES:
            break
    return [group("triangles", "beside", *grids[:_TRIANGLES]), *said]
