"""Reads `book.toml` into a `Book`, or says what is wrong with it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from reserveflow.book.book import Book
from reserveflow.book.settings import BOOK_FORMAT, Settings
from reserveflow.book.toml_file import book_file, read_toml
from reserveflow.booking.settings import USUAL
from reserveflow.errors import BookError
from reserveflow.ingest.databases.passwords import HIDDEN, without_secrets
from reserveflow.ingest.toml_text import GAP
from reserveflow.loss.selection.choices import choices_in, typed_events
from reserveflow.periods import Calendar, is_month_end, last_quarter_end, month_end, month_start
from reserveflow.runs.run import Run

SEGMENT_PARTS = ("origin_basis", "policy_months", "policy_starts", "study", "loss", "ulae", "premium")
# What is read, and for which dates, is the same in every scenario.
NOT_IN_SCENARIOS = ("inputs", "as_of", "data_through", "year_end_month", "origin_grain", "scenarios")
UNSET = "unset"  # as a segment's value, it takes away the key that the book gives
REPLACED_WHOLE = (
    "study.age_bands",
    "loss.selected",
    "ulae.selected",
    "loss.selected_dcc",
    "loss.origins.*",
    "loss.ages.*",
    "loss.benchmarks.*",
    "*.estimates.*.tail",
    "*.estimates.*.benchmark",
)


def load_book(path: Path | str, as_of: date | None = None, data_through: date | None = None) -> Book:
    """The book in a folder. `as_of` and `data_through` override the book's own dates."""
    file = book_file(Path(path))
    given = read_toml(file) | ({"data_through": data_through} if data_through else {})
    book = book_from(given, file.parent.resolve(), as_of, name=str(file))
    for table, extracts in book.settings.inputs.given().items():
        if any(re.search(rf"\w\w://|{re.escape(HIDDEN)}", f"{each.path} {each.query_file}") for each in extracts):
            raise BookError(
                f"{file}: inputs.{table} gives an address in place of a file. A database needs a `url` and a `query`:\n"
                f'  [inputs.{table}]\n  url = "env:WAREHOUSE"\n  query = "select * from {table}"'
            )
    scenario_books(book, str(file))
    return book


def book_from(given: Mapping[str, Any], folder: Path, as_of: date | None = None, name: str = "book.toml") -> Book:
    given, secrets = without_secrets(given)
    if isinstance(given.get("format"), int) and given["format"] > BOOK_FORMAT:
        raise BookError(
            f"{name} has format {given['format']}, and this release reads {BOOK_FORMAT}. Upgrade reserveflow."
        )
    if gaps := gaps_in(given):
        raise BookError(
            f'{name} is not finished. Replace each "{GAP}" as its comment says: {", ".join(gaps)}. '
            "Or answer in the browser, with `reserveflow review`."
        )
    try:
        settings = _settings(_with_segments_merged(given))
    except ValidationError as error:
        raise BookError("\n  ".join([f"{name} needs correcting:", *_faults(error)])) from None
    as_of = as_of or settings.as_of or last_quarter_end(date.today(), settings.year_end_month)
    if not is_month_end(as_of):
        raise BookError(f"The valuation date {as_of} is not the last day of a month.")
    if settings.first_origin and settings.first_origin > as_of:
        raise BookError(f"{name}: first_origin {settings.first_origin} is after the valuation date {as_of}.")
    book = Book(folder, given, settings, as_of, secrets)
    _require_short_gap(book.calendar)
    return book


def _require_short_gap(calendar: Calendar) -> None:
    if not (cut := calendar.data_through):
        return
    first = max(calendar.origin_of(calendar.as_of), month_start(calendar.month - 2))
    if cut < first:
        raise BookError(
            f"data_through is {cut}, too long before the valuation date {calendar.as_of}: an early close needs data "
            f"from {first} or later. If it is left from the last close, update it or remove it."
        )


def dated(book: Book, first_seen: Mapping[str, date]) -> Book:
    """The book with a `set_at` for each loss choice or event that gives none, and that earlier runs have used."""
    keys, used = _with_segments_merged(book.given), dict[str, date]()

    def with_dates(part: Mapping[str, Any], segment: str | None) -> Mapping[str, Any]:
        for table, choices in (("loss", choices_in), ("events", typed_events)):
            for choice in choices(part.get(table, {})):
                seen = {key: first_seen[key] for key in (choice.key(None), choice.key(segment)) if key in first_seen}
                day = min(seen.values(), default=book.as_of)
                # A new choice with a name would otherwise take the date of its table.
                if not choice.set_at and (day != book.as_of or choice.name):
                    part = {**part, table: choice.dated_in(part[table], day)}
                    used.update(seen if day != book.as_of else {})
        return part

    segments = {name: with_dates(own, name) for name, own in keys["segments"].items()}
    keys = {**with_dates(keys, None), "segments": segments}
    return replace(book, settings=_settings(keys), first_seen=used) if used else book


def book_of_run(run: Run) -> Book:
    """The book as it stood for a stored run."""
    book = book_from(run.manifest.book, run.path, run.as_of, name=f"The book kept in {run.path}")
    return dated(book, run.manifest.first_seen)


def scenario_books(book: Book, name: str = "book.toml") -> dict[str, Book]:
    """The book with each scenario's keys laid over it."""
    books, base = {}, {key: value for key, value in book.given.items() if key not in ("scenarios", "segments")}
    for scenario, keys in (book.settings.scenarios or {}).items():
        where, theirs = f"{name} under [scenarios.{scenario}]", keys.get("segments", {})
        if fixed := [key for key in keys if key in NOT_IN_SCENARIOS]:
            raise BookError(f"{where}: a scenario cannot change {fixed[0]}. For that, run a copy of the book.")
        if not keys and scenario != USUAL:
            raise BookError(f"{where}: it changes no key. Give it some, or name it {USUAL} for the usual scenarios.")
        if keys:
            segments = own = book.given.get("segments", {})
            if theirs:
                segments = isinstance(theirs, Mapping) and own | {n: _merged(own.get(n), v) for n, v in theirs.items()}
            given = _without_unset(_merged(base, keys)) | {"segments": segments}
            books[scenario] = dated(book_from(given, book.folder, book.as_of, where), book.first_seen)
    return books


def parse_as_of(text: str) -> date:
    """A date like 2026-09-30, or a calendar quarter like 2026Q3."""
    try:
        if quarter := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text.strip(), re.IGNORECASE):
            return month_end(int(quarter[1]) * 12 + int(quarter[2]) * 3 - 1)
        return date.fromisoformat(text.strip())
    except ValueError:
        raise BookError(f"{text!r} is not a valuation date. Write a month end like 2026-09-30, or 2026Q3.") from None


def gaps_in(given: Mapping[str, Any]) -> list[str]:
    """The keys that `init` has left for the user to fill in."""
    return [*_gaps(given.get("inputs"), "inputs"), *(key for key, value in given.items() if value == GAP)]


def _gaps(given: Any, place: str) -> Iterator[str]:
    """Where `init` has left something for the user to decide."""
    if isinstance(given, Mapping):
        for key, value in given.items():
            yield from [place] if key == GAP else _gaps(value, f"{place}.{key}")
    elif isinstance(given, list):
        for each in given:
            yield from _gaps(each, place)
    elif given == GAP:
        yield place


def _settings(keys: Mapping[str, Any]) -> Settings:
    """`[inputs]` may speak of the columns that `[booking]` allocates by, so those are read first."""
    segments = keys["segments"].values() if isinstance(keys.get("segments"), Mapping) else ()
    tables = [part.get("booking") for part in (keys, *segments) if isinstance(part, Mapping)]
    named = [table.get("allocate_by") for table in tables if isinstance(table, Mapping)]
    units = [name for each in named for name in (each if isinstance(each, list) else [each]) if isinstance(name, str)]
    return Settings.model_validate(keys, context=units)


def _migrated(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """Stored books have `[[booking.amounts]]` under the name `[[filings.booked]]`."""
    filings, booking = given.get("filings"), given.get("booking", {})
    if not (isinstance(filings, Mapping) and isinstance(filings.get("booked"), list) and isinstance(booking, Mapping)):
        return given
    moved = {"booking": {**booking, "amounts": [*filings["booked"], *booking.get("amounts", ())]}}
    return {**given, **moved, "filings": {key: value for key, value in filings.items() if key != "booked"}}


def _with_segments_merged(given: Mapping[str, Any]) -> dict[str, Any]:
    given = _migrated(given)
    segments = given.get("segments", {})
    if not isinstance(segments, Mapping):
        return dict(given)
    return {**given, "segments": {name: segment_keys(given, name) for name in segments}}


def segment_keys(given: Mapping[str, Any], segment: str) -> Any:
    """What holds for one segment: its own keys over the book's."""
    shared = {part: given[part] for part in SEGMENT_PARTS if part in given}
    return _without_unset(_merged(shared, given.get("segments", {}).get(segment, {})))


def _without_unset(keys: Any) -> Any:
    if not isinstance(keys, Mapping):
        return keys
    return {key: _without_unset(value) for key, value in keys.items() if value != UNSET}


def is_replaced_whole(path: tuple[str, ...]) -> bool:
    """Weights and bands only make sense as a set, so a segment's are not merged with the book's."""
    return any(fnmatchcase(".".join(path), pattern) for pattern in REPLACED_WHOLE)


def _merged(book: Any, own: Any, path: tuple[str, ...] = ()) -> Any:
    if not (isinstance(book, Mapping) and isinstance(own, Mapping)):
        return own
    # One method's options mean nothing to another.
    if is_replaced_whole(path) or own.get("method", book.get("method")) != book.get("method", own.get("method")):
        return own
    return {**book, **{key: _merged(book.get(key), value, (*path, key)) for key, value in own.items()}}


def _faults(error: ValidationError) -> list[str]:
    """One line a fault. It never repeats a value, which could be a secret."""
    faults: dict[tuple[tuple[str, ...], str], None] = {}
    for fault in error.errors(include_input=False, include_url=False):
        place = tuple(str(part) for part in fault["loc"] if not re.search(r"\[.*\]", str(part)))
        message = "this key is required" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, ")
        if not (place[:1] == ("segments",) and (place[2:], message) in faults):  # else inherited from the book
            faults[place, message] = None
    return [f"{'.'.join(place)}: {message}" if place else message for place, message in faults]
