"""`from_name`, and a `sheet` with wildcards: one extract for each file or sheet."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from reserveflow.ingest.faults import Unreadable, shown
from reserveflow.ingest.formats.headers import ExtractSpec
from reserveflow.ingest.formats.sheets import sheets_of
from reserveflow.ingest.values.codes import code
from reserveflow.ingest.values.dates import parse_day
from reserveflow.ingest.values.period_labels import parse_label
from reserveflow.periods import is_month_end
from reserveflow.runs.hashing import Source

_LONGEST_DATE = 4  # in runs of letters or digits, as in FY 2024 Q 3


def by_name(source: Source, spec: ExtractSpec) -> Iterator[tuple[Source, ExtractSpec]]:
    """The file, or each sheet that is meant, with what its name says as a constant."""
    extract = spec.extract
    pattern = (
        extract.sheet if extract.sheet and re.search(r"[*?]", extract.sheet) else None
    )  # no sheet's name has these
    if not pattern and not extract.from_name:
        yield source, spec
        return
    dated = bool(extract.from_name) and spec.table[extract.from_name or ""].kind in ("date", "period")
    sheets = [sheet.name for sheet in sheets_of(source.path, extract.encoding)] if pattern or not extract.sheet else []
    if pattern:
        sheets = [name for name in sheets if fnmatchcase(name.lower(), pattern.lower())]
        if not sheets:
            raise Unreadable("missing_sheet", f"It has no sheet whose name fits {shown(pattern)}.")
    else:
        sheets = [name for name in sheets if dated and date_in(name)]
        sheets = [] if len(sheets) == 1 and date_in(source.name) else sheets
    for sheet in sheets or [""]:
        keys: dict[str, object] = {"sheet": sheet} if sheet else {}
        if extract.from_name:
            name = sheet or source.name
            value = _date(name, extract.from_name) if dated else _label(name, pattern if sheet else extract.path)
            renamed = {code(old): new for old, new in extract.values.get(extract.from_name, {}).items()}
            keys["constants"] = extract.constants | {extract.from_name: renamed.get(code(value), value)}
        named = replace(source, name=f"{source.name} [{sheet}]") if sheet else source
        yield named, ExtractSpec(spec.table, extract.model_copy(update=keys))


def _label(name: str, pattern: str | None) -> str:
    """What the wildcards stand for, as `auto` in paid_auto.csv for paid_*.csv; or else the name without its ending."""
    parts = re.split(r"[*?]+", (pattern or "").replace("\\", "/"))
    found = re.fullmatch("(.*)".join(map(re.escape, parts)), name, re.IGNORECASE) if len(parts) > 1 else None
    label = " / ".join(filter(None, found.groups())) if found else PurePosixPath(name).name
    return re.sub(r"(?i)(\.(csv|tsv|txt|gz|xls[xbm]?|ods|parquet))+$", "", label)


def _date(name: str, column: str) -> str:
    if found := date_in(name):
        return found
    raise Unreadable(
        "no_date_in_name",
        f"{column} is to come from the name {shown(name)}, which does not hold just one date. Put one in it, like "
        "2024-12-31 or 2024Q4; or list it as an extract of its own, with the date under constants.",
    )


def date_in(name: str) -> str | None:
    """The one date or period in a name. A file's own name goes before its folder's."""
    for text in dict.fromkeys([PurePosixPath(name).name, name]):
        runs = list(re.finditer(r"\d+|[^\W\d_]+", text))
        for length in range(_LONGEST_DATE, 0, -1):
            spans = (text[first.start() : last.end()] for first, last in zip(runs, runs[length - 1 :], strict=False))
            if found := {each for span in spans for each in _readings(span.replace("_", "-"))}:
                return found.pop() if len(found) == 1 else None
    return None


def _readings(text: str) -> set[str]:
    if parse_label(text, 12):
        return {text}
    days: set[date] = set() if re.fullmatch(r"\d{5}", text) else set(filter(None, parse_day(text).ways))
    for pattern in ("%m%d%y", "%d%m%y") if re.fullmatch(r"\d{6}", text) else ():
        try:
            days |= set(filter(is_month_end, [datetime.strptime(text, pattern).date()]))
        except ValueError:
            continue
    return {str(day) for day in set(filter(is_month_end, days)) or days}
