"""The text of a user's query: one statement that only reads, in which `:as_of` stands for a whole day."""

import re

from reserveflow.errors import BookError

_TEXT_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_AS_OF = r"(?<![:\w]):as_of\b"
# Also where it is made a date, as it is already.
_AS_OF_ALONE = re.compile(
    rf"\bcast\s*\(\s*{_AS_OF}\s+as\s+date\s*\)|(\b(date|trunc)\s*)?\(\s*{_AS_OF}\s*\)|{_AS_OF}(\s*::\s*date\b)?",
    re.IGNORECASE,
)
_UP_TO = re.compile(r"(<=|(?<![<=])>|\bbetween\b((?!\band\b).)*\band)\s*$", re.IGNORECASE | re.DOTALL)
_UP_TO_REVERSED = re.compile(r"\s*(>=|<(?![=>]))")
_CONDITION_STARTS = re.compile(r"\b(where|and|or|not|on|when|having)[\s(]*$", re.IGNORECASE)
_EQUALS = re.compile(r"(<>|!=|(?<![<>])=)\s*$")
_SUM = re.compile(r"\s*([-+]|\|\||::)")
_WRITES = re.compile(
    r"(?<![\w.\[@#$])(insert|update|delete|merge|into|create|alter|drop|truncate|grant|revoke|commit)\b(?!\s*[(.\]])",
    re.IGNORECASE,
)


def one_statement(sql: str) -> str:
    """Without a last semicolon."""
    first, _, rest = _code(sql).partition(";")
    if rest.replace(";", "").strip():
        raise BookError("A query must be one statement. Put earlier steps in a `with` clause, or in a view.")
    return sql[: len(first)]


def require_only_reads(sql: str) -> None:
    if found := _WRITES.search(_code(sql)):
        raise BookError(
            f"A query may only read, and this one has `{found[0]}`. If that is a column's name, put it in quotes."
        )


def with_as_of(sql: str, day: str, day_end: str, *, widen_equals: bool = True) -> str:
    """A database takes a date for its midnight, so `<= :as_of` would lose all that was posted during the last day.

    Comparisons that reach to the end of that day get `day_end`, and other uses `day`. Both are SQL in brackets.
    """
    code = _code(sql)
    for found in reversed(list(_AS_OF_ALONE.finditer(code))):
        start, end = found.span()
        before, after = code[:start], code[end:]
        if _SUM.match(after):
            value = day  # to which days can be added
        elif _UP_TO.search(before) or (_CONDITION_STARTS.search(before) and _UP_TO_REVERSED.match(after)):
            value = day_end
        elif widen_equals and (equals := _EQUALS.search(before)):
            start, value = equals.start(), f" {'' if equals[1] == '=' else 'not '}between {day} and {day_end}"
        else:
            value = day
        sql = f"{sql[:start]}{value}{sql[end:]}"
    return sql


def _code(sql: str) -> str:
    """The same length, with comments blanked, and quoted text reduced to its quotes."""
    return _TEXT_OR_COMMENT.sub(lambda found: (" " if found[0][0] in "-/" else "'") * len(found[0]), sql)


def is_unordered_query(form: str) -> bool:
    """`form` is how an extract was read: for a query, the kind of database and its text. Brackets hide a subquery."""
    code = _code(form)
    while (outer := re.sub(r"\([^()]*\)", " ", code)) != code:
        code = outer
    return bool(re.match(r"\w+: ", form)) and not re.search(r"\border\s+by\b", code, re.IGNORECASE)
