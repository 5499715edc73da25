"""Rewrites TOML text to hold new content, touching only what differs and losing no comment."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from reserveflow.ingest.toml_text import toml_value
from reserveflow.review.editing.keys import BookKeys, KeyPath

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^\\]|\\.)*?"""|\'\'\'.*?\'\'\'|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|#[^\n]*''', re.S
)
# These get a [header]. Any other new table is written on one line.
_HEADED = re.compile(
    r"(segments|events)(/\*)?|(segments/\*/)?(ulae|study(/reasons)?|loss(/(benchmarks|origins|reasons))?)"
    r"|(segments/\*/)?loss/estimates(/\*(/(factors|reasons))?)?"
)


def rewritten(text: str, old: BookKeys, new: BookKeys) -> str | None:
    """None if the new content cannot be fitted in. Among dotted keys, tomlkit can add only a table with no header."""
    for headers in True, False:
        with suppress(TOMLKitError, tomllib.TOMLDecodeError, LookupError):
            document = tomlkit.parse(text.removesuffix("\n") + "\n")
            _update(document, (), old, new, headers)
            if tomllib.loads(edited := _with_comments_of(text, _spaced(text, document.as_string()))) == new:
                return edited
    return None


def _update(table: Any, path: KeyPath, old: BookKeys, new: BookKeys, headers: bool) -> None:
    for key, value in new.items():
        was = old.get(key)
        if value == was:
            continue
        if isinstance(value, Mapping) and isinstance(was, Mapping) and not isinstance(table[key], InlineTable):
            _update(table[key], (*path, key), was, value, headers)
        elif isinstance(value, Mapping) and was is None and headers and _has_header((*path, key)):
            _update(headed := tomlkit.table(), (*path, key), {}, value, headers)
            table[key] = headed
        elif isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value):
            table[key] = tomlkit.value("[\n" + "".join(f"    {toml_value(each)},\n" for each in value) + "]")
        else:
            table[key] = tomlkit.value(toml_value(value))
    for key in old.keys() - new.keys():
        del table[key]


def _has_header(path: KeyPath) -> bool:
    named = (
        "*" if before in ("segments", "estimates", "events") else key
        for before, key in zip(("", *path), path, strict=False)
    )
    return bool(_HEADED.fullmatch("/".join(named)))


def _spaced(old: str, new: str) -> str:
    """tomlkit drops the space between a date and a closing brace."""
    given = set(old.split("\n"))
    return "\n".join(
        line if line in given else re.sub(r"(= \d{4}-\d\d-\d\d)}", r"\1 }", line) for line in new.split("\n")
    )


def _comments(text: str) -> list[tuple[int, str]]:
    found = (match for match in _STRING_OR_COMMENT.finditer(text) if match[0].startswith("#"))
    return [(text.count("\n", 0, match.start()), match[0].rstrip()) for match in found]


def _with_comments_of(old: str, new: str) -> str:
    """A comment that went with a deleted key or table is put back, on a line of its own."""
    comments = _comments(old)
    lost = Counter(comment for _, comment in comments) - Counter(comment for _, comment in _comments(new))
    if not lost:
        return new
    lines, kept = new.split("\n"), []
    for step, start, end, new_start, new_end in SequenceMatcher(None, old.split("\n"), lines, False).get_opcodes():
        for line, comment in comments if step != "equal" else ():
            if start <= line < end and lost[comment]:
                lost[comment] -= 1
                kept.append(comment)
        kept += lines[new_start:new_end]
    return "\n".join(kept)
