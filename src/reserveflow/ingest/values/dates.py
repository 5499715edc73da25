"""Reads dates however they are written, with or without a time. Each distinct day is parsed once."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reserveflow.ingest import limits
from reserveflow.ingest.values.ambiguity import Evidence, Reading
from reserveflow.ingest.values.strings import DATABASE_NULLS, as_mask, distinct, rows_where

DAY = 86_400
EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
_SERIALS = range(10_000, 80_000)  # 1927 to 2119, so that neither a year nor a small number passes for a date
_LAST_SHORT_YEAR = 49  # as Windows reads two digits

_NO_DATE = {*DATABASE_NULLS, "NA", "N/A", "n/a", "NaT", "None", "none", "-", "--", "."}
_NO_DAY = re.compile(r"0[-0/. ]*|[/ ]+|9{6,8}|99\D99\D9{2,4}|9999\D99\D99|(0?1\D0?0|0?0\D0?1)\D(19)?00|1900-01-00")
# The first days of Excel, SQL Server and .NET, which their exports write for a blank.
_FIRST_DAY = re.compile(
    r"(1900|1753|0001)\D?01\D?01|1899\D?12\D?3[01]|0?1\D(0?1|jan)\D(1900|1753|0001)|(12\D3[01]|3[01]\D(12|dec))\D1899",
    re.IGNORECASE,
)
_MONTH_NAMES = (
    "january jan januar janvier janv enero ene",
    "february feb februar février févr febrero",
    "march mar märz mär mrz mars marzo mrt",
    "april apr avril avr abril abr",
    "may mai mayo mei",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TIME = (
    r"^(?P<day>.*?\d)(?:T|:|-|,? +)(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,:]\d+)?)?"
    r"[\s\x{202f}]*(?P<half>[AaPp]?)(?:\.?[Mm]\.?)? ?(?:Z|UTC|GMT|[ECMP][SD]T|CES?T|[-+]\d\d(?::?\d\d)?)?$"
)
_HAS_TIME = r"\d:\d\d|\d{4}-\d\d-\d\d-\d\d\.\d\d"
_DIGIT_TIME = r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)Z?$"


class Day(NamedTuple):
    """A date as read with the month first, and with the day first."""

    ways: tuple[date | None, date | None] = (None, None)
    mark: str = ""


DayParser = Callable[[str, str | None], Day]


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def _date(year: str, month: str | int, day: str) -> date | None:
    try:
        found = date(full_year(year), int(month), int(day))
    except ValueError:
        return None
    return found if found.year >= limits.FIRST_YEAR - 1 else None


def parse_day(text: str, pattern: str | None = None) -> Day:
    """`pattern` is the book's own format, which is tried first."""
    if pattern:
        try:
            given = datetime.strptime(text, pattern)
            year = f"{given.year % 100:02}" if "%y" in pattern else f"{given.year:04}"
            found = _date(year, given.month, str(given.day))
            return Day((found, found))
        except ValueError:
            pass  # the file's other date columns may each have their own spelling
    text = _WEEKDAY.sub("", text.lower().strip("'=\""))
    found = None
    if parts := re.fullmatch(r"(\d{4})([-/. ])(\d\d?)\2(\d\d?)|((?:19|2\d|99)\d\d)(0\d|1[012])(\d\d)", text, re.ASCII):
        found = _date(*(part for part in parts.groups() if part and part.isdigit()))
    elif parts := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)|(\d\d)()(\d\d)(\d{4})", text, re.ASCII):
        first, mark, second, year = (part for part in parts.groups() if part is not None)
        return Day((_date(year, first, second), _date(year, second, first)), mark or "none")
    elif re.fullmatch(r"\d{5}", text, re.ASCII) and int(text) in _SERIALS:
        found = _EXCEL_EPOCH + timedelta(int(text))
    else:
        found = _with_month_name(text)
    return Day((found, found))


def _with_month_name(text: str) -> date | None:
    day, name, year = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[^\W\d]+)", r"(?P<year>\d{4}|\d\d)"
    gap = "[-/., ]"
    for order in (
        f"{day}{gap}*{name}{gap}*{year}",
        f"{name}{gap}*{day}{gap}+{year}",
        rf"(?P<year>\d{{4}}){gap}*{name}{gap}*{day}",
    ):
        if (parts := re.fullmatch(order, text)) and parts["name"] in MONTHS:
            return _date(parts["year"], MONTHS[parts["name"]], parts["day"])
    return None


def read_dates(
    cells: pa.Array,
    way: int,
    pattern: str | None = None,
    with_time: bool = False,
    optional: bool = False,
    parse: DayParser = parse_day,
) -> Reading:
    """Dates, with the second of the day as companion if there is one; or, `with_time`, timestamps.

    A time zone is ignored: the date is the one on the clock of whoever wrote it.
    In an `optional` column, a day like 1900-01-01 stands for a blank.
    """
    reading = _iso(cells) if pa.types.is_temporal(cells.type) or not pattern else None
    reading = reading or _spelled(cells.cast(pa.string()), way, lambda text: parse(text, pattern), optional)
    if with_time:
        reading.values = reading.values.cast(pa.timestamp("us"))
    elif pa.types.is_timestamp(reading.values.type):
        moments = reading.values
        reading.values = moments.cast(pa.date32())
        reading.companion = pc.seconds_between(reading.values.cast(moments.type), moments).cast(pa.int32())
    return reading


def near_a_month_end_in_utc(cells: pa.Array, reading: Reading) -> np.ndarray | None:
    """The rows with a time in UTC at which the company's own clock may have been in another month."""
    if reading.companion is None:
        return None
    if pa.types.is_timestamp(cells.type):
        in_utc = np.full(len(cells), cells.type.tz in ("UTC", "Etc/UTC", "+00:00"))
    else:
        in_utc = as_mask(pc.match_substring_regex(cells.cast(pa.string()), r"(Z|UTC|GMT|\+00(:?00)?)\s*$"))
    if not in_utc.any():
        return None
    days, seconds = (each.to_numpy(zero_copy_only=False) for each in (reading.values, reading.companion))
    other_days = days + np.where(seconds < DAY / 2, -1, 1).astype("timedelta64[D]")
    return in_utc & (seconds > 0) & (days.astype("datetime64[M]") != other_days.astype("datetime64[M]"))


def _iso(cells: pa.Array) -> Reading | None:
    """The dates that Arrow reads as they stand, unless one is so early or late that it may stand for a blank."""
    if pa.types.is_timestamp(cells.type):
        local = pc.local_timestamp(cells) if cells.type.tz else cells
        values = pc.floor_temporal(local, unit="second").cast(pa.timestamp("s"))
    elif pa.types.is_date(cells.type):
        values = cells.cast(pa.date32())
    elif pa.types.is_string(cells.type):
        longest = pc.max(pc.binary_length(cells)).as_py() or 0
        kind = pa.date32() if longest <= len("2024-03-31") else pa.timestamp("s")
        try:
            cells[:50].cast(kind)  # a cast that fails is slow, so let it fail on a few
            values = cells.cast(kind)
        except pa.ArrowInvalid:
            return None
    else:
        return None
    years = (pc.year(end).as_py() for end in pc.min_max(values).values() if end.is_valid)
    return Reading(values) if all(limits.FIRST_YEAR < year <= limits.LAST_YEAR for year in years) else None


def split_times(texts: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Each value's day as text, and its second of the day. A value with an impossible time keeps it, and so fails."""
    texts = pc.utf8_trim_whitespace(texts)
    seconds = np.zeros(len(texts), np.int64)
    serial = pc.match_substring_regex(texts, r"^\d{5}[.,]\d*$")
    if pc.any(serial).as_py():
        exact = pc.replace_substring(pc.if_else(serial, texts, "0"), ",", ".").cast(pa.float64()).to_numpy()
        days, seconds = np.divmod(np.rint(exact * DAY).astype(np.int64), DAY)
        texts = pc.if_else(serial, pa.array(days).cast(pa.string()), texts)
    if pc.any(pc.match_substring_regex(texts, _DIGIT_TIME)).as_py():
        texts = pc.replace_substring_regex(texts, _DIGIT_TIME, r"\1 \2:\3:\4")
    timed = pc.match_substring_regex(texts, _HAS_TIME)
    if pc.any(timed).as_py():
        parts = pc.extract_regex(pc.if_else(timed, texts, ""), _TIME)
        hour, minute, second = (
            pc.utf8_lpad(pc.struct_field(parts, name).fill_null(""), 1, "0").cast(pa.int64()).to_numpy()
            for name in ("hour", "minute", "second")
        )
        half = pc.ascii_lower(pc.struct_field(parts, "half"))
        morning, afternoon = as_mask(pc.equal(half, "a")), as_mask(pc.equal(half, "p"))
        valid = as_mask(parts.is_valid()) & (hour < np.where(morning, 13, 24)) & (minute < 60) & (second < 61)
        hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
        seconds = np.where(valid, np.minimum(hour * 3600 + minute * 60 + second, DAY - 1), seconds)
        texts = pc.if_else(pa.array(valid), pc.struct_field(parts, "day"), texts)
    return texts, seconds


def weigh(days: list[Day], counts: np.ndarray) -> tuple[Evidence, np.ndarray]:
    """What some distinct dates show about their order, and which of them can be read both ways."""
    evidence, differs = Evidence(), np.zeros(len(days), bool)
    for place, ((first, second), mark) in enumerate(days):
        if first != second:
            evidence.marks.add(mark)
            if first and second:
                differs[place] = True
                evidence.both += int(counts[place])
            else:
                evidence.only[first is None] += int(counts[place])
        elif first and not mark:
            evidence.certain[first.day > 12] += int(counts[place])
    return evidence, differs


def _spelled(texts: pa.Array, way: int, parse: Callable[[str], Day], optional: bool) -> Reading:
    moments, moment_of_row = distinct(texts)
    day_texts, seconds = split_times(moments)
    spellings, day_of_moment = distinct(day_texts)
    places = day_of_moment[moment_of_row]
    names = spellings.to_pylist()
    stand_ins = np.array([optional and bool(_FIRST_DAY.fullmatch(name)) for name in names])
    days = [
        Day() if stand_in or len(name) >= 60 else parse(name) for name, stand_in in zip(names, stand_ins, strict=True)
    ]
    chosen = [day.ways[way] for day in days]
    missing = np.array([day is None for day in chosen])
    numbers = np.array([(day - EPOCH).days if day else 0 for day in chosen], np.int64)
    empty = np.array([not name for name in names])
    placeholder = stand_ins | missing & np.array([name in _NO_DATE or bool(_NO_DAY.fullmatch(name)) for name in names])
    evidence, differs = weigh(days, np.bincount(places, minlength=len(days)))
    if seconds.any():
        values = pa.array(numbers[places] * DAY + seconds[moment_of_row], pa.timestamp("s"), mask=missing[places])
    else:
        values = pa.array(numbers.astype(np.int32)[places], pa.date32(), mask=missing[places])
    return Reading(
        values,
        unreadable=rows_where(missing & ~empty & ~placeholder, places),
        placeholder=rows_where(placeholder, places),
        ambiguous=rows_where(differs, places),
        evidence=evidence,
    )
