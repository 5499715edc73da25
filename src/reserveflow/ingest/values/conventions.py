"""Settles how a column of dates or numbers is read, from the strongest evidence there is."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reserveflow.ingest.formats.headers import ExtractSpec
from reserveflow.ingest.values.ambiguity import COMMA, DAY_FIRST, POINT, Evidence, agreed
from reserveflow.ingest.values.columns import DATES, NUMBERS
from reserveflow.ingest.values.date_formats import day_comes_first, day_pattern


class Way(NamedTuple):
    """`way` is None where nothing settles it. `because` is given where the column itself did not."""

    way: int | None
    because: str = ""


def declared_way(spec: ExtractSpec, name: str) -> int | None:
    kind, extract = spec.table[name].kind, spec.extract
    if kind in NUMBERS and extract.decimal:
        return POINT if extract.decimal == "." else COMMA
    if kind in DATES and (date_format := extract.date_format_of(name)):
        day_first = day_comes_first(day_pattern(date_format))
        return None if day_first is None else int(day_first)
    return None


def settle(
    spec: ExtractSpec,
    name: str,
    file: Mapping[str, Evidence],
    other_files: Sequence[Mapping[str, Evidence]],
    separator: str,
) -> Way:
    """The book's setting; else the column; else the file's other columns and this column in the other files."""
    own = file[name]
    if (way := declared_way(spec, name)) is not None or (way := own.way) is not None:
        return Way(way)
    family = DATES if spec.table[name].kind in DATES else NUMBERS
    marks = own.marks if family is DATES else set()
    other_columns = agreed([each for other, each in file.items() if spec.table[other].kind in family], marks)
    same_column = agreed([each[name] for each in other_files if name in each], marks)
    if len(other_columns) == 1:
        return Way(other_columns.pop(), "the file's other columns are")
    if not other_columns and len(same_column) == 1:
        return Way(same_column.pop(), "this column is in the table's other files")
    if not other_columns and not same_column:
        # A custom counts only where a second sign agrees with it.
        if family is DATES and own.marks == {"."} and separator == ";":
            return Way(DAY_FIRST, "dotted dates between semicolons are")
        # 1.234 may be thousands of money, which seldom has three decimals; but not of a ratio or of hours.
        if family is NUMBERS and separator == "," and (own.marks == {","} or not spec.table[name].is_money):
            return Way(POINT, "such numbers in a comma-separated file are")
    return Way(None)


def described(spec: ExtractSpec, name: str, way: int) -> str:
    if spec.table[name].kind in DATES:
        return "with the day first" if way == DAY_FIRST else "with the month first"
    return "with a decimal point" if way == POINT else "with a decimal comma"


def ambiguity(spec: ExtractSpec, name: str) -> tuple[str, str]:
    """The rule and message for a column that nothing settles."""
    key = f"[inputs.{spec.table.name}]"
    if spec.table[name].kind in DATES:
        return "ambiguous_dates", (
            f"The dates in {name} can be read with the day first or with the month first. "
            f'Say which in {key}: date_format = "%d/%m/%Y" or date_format = "%m/%d/%Y".'
        )
    return "ambiguous_numbers", (
        f"The mark in the numbers of {name} can be a decimal mark or a thousands separator. "
        f'Say which is the decimal mark in {key}: decimal = "." or decimal = ",".'
    )
