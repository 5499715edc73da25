"""An expectation on rows as SQL, so that DuckDB can check every row."""

from datetime import date, datetime
from typing import Any

from reserveflow.ingest.tables import SQL_TYPES, TABLES
from reserveflow.quality.rules import Rule

_TAKES: dict[str, tuple[type, ...]] = {
    "VARCHAR": (str,),
    "DOUBLE": (int, float),
    "BIGINT": (int, float),
    "BOOLEAN": (bool,),
    "DATE": (date,),
    "TIMESTAMP": (date,),
}
_KEYS = {
    "expect_column_values_to_not_be_null": {"column"},
    "expect_column_values_to_be_null": {"column"},
    "expect_column_values_to_be_between": {"column", "min_value", "max_value", "strict_min", "strict_max"},
    "expect_column_values_to_be_in_set": {"column", "value_set"},
    "expect_column_values_to_not_be_in_set": {"column", "value_set"},
    "expect_column_pair_values_a_to_be_greater_than_b": {"column_A", "column_B", "or_equal", "ignore_row_if"},
}


def sql_type(rule: Rule, column: str) -> str:
    return SQL_TYPES[TABLES[rule.table][column].kind]


def typed(value: Any, kind: str) -> Any:
    """A date that the book put in quotes, as a date."""
    if isinstance(value, str) and kind in ("DATE", "TIMESTAMP"):
        try:
            return datetime.fromisoformat(value)
        except ValueError:
            return value
    return value


def offends(rule: Rule) -> tuple[str, list[Any]] | None:
    """SQL that is true of a row that breaks the rule, and its parameters; None if only Great Expectations can tell.

    Column names are our own, checked against the table; all that a book supplies is bound.
    """
    kwargs = rule.kwargs
    if not rule.columns or not set(kwargs) - {"mostly"} <= _KEYS.get(rule.type, set()):
        return None
    kind = sql_type(rule, rule.columns[0])
    first, last = (f'"{TABLES[rule.table][name].name}"' for name in (rule.columns[0], rule.columns[-1]))

    def fit(values: Any) -> list[Any] | None:
        values = [typed(value, kind) for value in values] if isinstance(values, list) else []
        return values if values and all(isinstance(value, _TAKES[kind]) for value in values) else None

    match rule.type:
        case "expect_column_values_to_not_be_null":
            return f"{first} is null", []
        case "expect_column_values_to_be_null":
            return f"{first} is not null", []
        case "expect_column_values_to_be_between":
            limits = {end: sign for end, sign in (("min", "<"), ("max", ">")) if f"{end}_value" in kwargs}
            tests = [f"{first} {sign}{'=' if kwargs.get(f'strict_{end}') else ''} ?" for end, sign in limits.items()]
            values = fit([kwargs[f"{end}_value"] for end in limits])
            return (f"({' or '.join(tests)})", values) if values else None
        case "expect_column_values_to_be_in_set" | "expect_column_values_to_not_be_in_set":
            values = fit(kwargs.get("value_set"))
            test = "in" if "not" in rule.type else "not in"
            return (f"{first} {test} ({', '.join('?' * len(values))})", values) if values else None
    comparable = len(rule.columns) == 2 and kind == sql_type(rule, rule.columns[1])
    if comparable and kwargs.get("ignore_row_if") == "either_value_is_missing":
        return f"{first} {'<' if kwargs.get('or_equal') else '<='} {last}", []
    return None
