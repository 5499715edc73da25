"""Rewrites TOML text to hold new content, touching only what differs and losing no comment.

tomlkit edits each value. The statements are placed here, because it misplaces new keys among dotted ones and in a
table whose parts lie apart.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from reserveflow.review.editing.keys import BookKeys, KeyPath

_KEY = re.compile(r"""((?:"(?:[^"\\]|\\.)*"|'[^']*'|[^="'])*)=[ \t]*""")
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^\\]|\\.)*?"""|\'\'\'.*?\'\'\'|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|#[^\n]*''', re.S
)
# These get a [header]. Any other new table is written on one line.
_HEADED = re.compile(
    r"segments(/\*)?|(segments/\*/)?(study|ulae|loss(/(benchmarks|origins|estimates(/\*(/factors)?)?))?)"
)


@dataclass(eq=False)
class _Statement:
    """A header, or a `key` and its value, under `table`. A comment or a blank line has neither table nor key."""

    text: str
    table: KeyPath = ()
    key: KeyPath = ()

    def is_under(self, path: KeyPath) -> bool:
        return (self.table + self.key)[: len(path)] == path


def rewritten(text: str, old: BookKeys, new: BookKeys) -> str:
    statements = list(_statements(text))
    _change(statements, (), old, new)
    return _with_comments_of(text, "".join(each.text for each in statements))


def one_line(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_dotted((key,))} = {one_line(each)}" for key, each in value.items()) + " }"
    return f"[{', '.join(map(one_line, value))}]" if isinstance(value, list) else tomlkit.item(value).as_string()


def _statements(text: str) -> Iterator[_Statement]:
    table: KeyPath = ()
    held = ""
    for line in text.removesuffix("\n").split("\n"):
        held += f"{line}\n"
        try:
            content = tomllib.loads(held)
        except tomllib.TOMLDecodeError:
            continue  # the value goes on
        if held.lstrip().startswith("["):
            yield _Statement(held, table := _only_path(content))
        elif content and (key := _KEY.match(held)):
            yield _Statement(held, table, _only_path(tomllib.loads(f"{key[0]}0")))
        else:
            yield _Statement(held)
        held = ""


def _only_path(content: Any) -> KeyPath:
    if not (isinstance(content, dict) and content):
        return ()
    ((key, inner),) = content.items()
    return key, *_only_path(inner)


def _dotted(path: KeyPath) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in path)


def _change(statements: list[_Statement], path: KeyPath, old: Any, new: Any) -> None:
    """None is no value."""
    if old == new:
        return
    own = next((each for each in statements if each.key and each.table + each.key == path), None)
    if own and new is not None and (key := _KEY.match(own.text)):
        own.text = key[0] + _edited(own.text[key.end() :], old, new)
    elif isinstance(old, Mapping) and isinstance(new, Mapping):
        for name in {**new, **old}:
            _change(statements, (*path, name), old.get(name), new.get(name))
    elif isinstance(old, list) and isinstance(new, list) and new:
        _change_headed_list(statements, path, old, new)
    else:
        _remove(statements, [each for each in statements if each.is_under(path)])
        if new is not None:
            _add(statements, path, new)


def _remove(statements: list[_Statement], gone: Sequence[_Statement]) -> None:
    for each in gone:
        at = statements.index(each)
        blank_above = at > 0 and not each.key and not statements[at - 1].text.strip()
        del statements[at - blank_above : at + 1]


def _add(statements: list[_Statement], path: KeyPath, value: Any) -> None:
    if isinstance(value, Mapping) and _has_header(path):
        for key, each in value.items():
            _add(statements, (*path, key), each)
        return
    # The table is open where it has its header, or where dotted keys define it.
    parent = path[:-1]
    beside = [each for each in statements if each.is_under(parent) and len(each.table) <= len(parent)]
    last = beside[-1] if beside else _new_header(statements, parent)
    listed = isinstance(value, list) and any(isinstance(each, Mapping) for each in value)
    text = "[\n" + "".join(f"    {one_line(each)},\n" for each in value) + "]" if listed else one_line(value)
    key = path[len(last.table) :]
    statements.insert(statements.index(last) + 1, _Statement(f"{_dotted(key)} = {text}\n", last.table, key))


def _new_header(statements: list[_Statement], table: KeyPath) -> _Statement:
    """After the table of its nearest kin. With no kin, at the end."""
    kinship = [sum(each.is_under(table[: n + 1]) for n in range(len(table))) for each in statements]
    at = len(statements) - kinship[::-1].index(max(kinship))
    next_header = next((n for n in range(at, len(statements)) if statements[n].table and not statements[n].key), None)
    at = len(statements) if next_header is None else next_header
    while next_header and statements[at - 1].text.lstrip().startswith("#"):  # these speak of the next table
        at -= 1
    while at and not statements[at - 1].text.strip():
        at -= 1
    header = _Statement(f"[{_dotted(table)}]\n", table)
    statements[at:at] = [_Statement("\n"), header]
    return header


def _change_headed_list(statements: list[_Statement], path: KeyPath, old: list[Any], new: list[Any]) -> None:
    """A list that is written as `[[tables]]`."""
    items: list[list[_Statement]] = []
    for each in statements:
        if each.is_under(path):
            items += [[]] * (each.table == path and not each.key)
            items[-1].append(each)
    for start, end, added in _edits(old, new):
        at = statements.index(items[start - 1][-1]) + 1 if start else statements.index(items[0][0])
        for item in added[::-1]:
            keys = [_Statement(f"{_dotted((key,))} = {one_line(each)}\n", path, (key,)) for key, each in item.items()]
            statements[at:at] = [_Statement("\n"), _Statement(f"[[{_dotted(path)}]]\n", path), *keys]
        _remove(statements, [each for item in items[start:end] for each in item])


def _edits(old: list[Any], new: list[Any]) -> Iterator[tuple[int, int, list[Any]]]:
    """The slices of a list to replace, and with what, last first."""
    steps = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False).get_opcodes()
    return ((start, end, new[first:last]) for step, start, end, first, last in steps[::-1] if step != "equal")


def _edited(text: str, old: Any, new: Any) -> str:
    """A value with the rest of its line. Its own layout stays, if tomlkit can keep it."""
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(f"value = {text}")
        _update(document, {"value": old}, {"value": new})
        if tomllib.loads(edited := tomlkit.dumps(document)) == {"value": new}:
            return edited.removeprefix("value = ")
    return f"{one_line(new)}\n"


def _update(table: Any, old: BookKeys, new: BookKeys) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        was = old.get(key)
        if isinstance(value, list) and isinstance(was, list):
            for start, end, added in _edits(was, value):
                for index in reversed(range(start, end)):
                    del table[key][index]
                for index, each in enumerate(added, start):
                    table[key].insert(index, tomlkit.value(one_line(each)))
        elif isinstance(value, Mapping) and isinstance(was, Mapping):
            _update(table[key], was, value)
        elif value != was:
            table[key] = tomlkit.value(one_line(value))


def _has_header(path: KeyPath) -> bool:
    named = (
        "*" if before in ("segments", "estimates") else key for before, key in zip(("", *path), path, strict=False)
    )
    return bool(_HEADED.fullmatch("/".join(named)))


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
