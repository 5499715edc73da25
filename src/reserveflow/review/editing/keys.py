"""Changes to the content of `book.toml`, which is never altered in place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from reserveflow.book.load import UNSET, is_replaced_whole, segment_keys

BookKeys = Mapping[str, Any]
KeyPath = tuple[str, ...]


def with_value(given: Any, path: KeyPath, value: Any) -> dict[str, Any]:
    """None removes the key, and any table that this leaves empty."""
    table = dict(given) if isinstance(given, Mapping) else {}
    new = (with_value(table.get(path[0]), path[1:], value) or None) if path[1:] else value
    if new is None:
        table.pop(path[0], None)
    else:
        table[path[0]] = new
    return table


@dataclass
class Keys:
    """Reads and sets the keys of one segment, or with no segment those of the book.

    A segment `inherits` what it does not set. Events belong to the book, whichever segment they are changed from.
    """

    given: BookKeys
    segment: str | None = None
    inherits: bool = True

    def __getitem__(self, path: KeyPath) -> Any:
        return self._at(self.given, path)

    def __setitem__(self, path: KeyPath, value: Any) -> None:
        """Writes the least that makes `value` hold. None is no value."""
        held, whole = self[path], self._whole(path)
        if held == value:
            return
        if isinstance(held, Mapping) and isinstance(value, Mapping) and not is_replaced_whole(path):
            for key in {**held, **value}:
                self[*path, key] = value.get(key)
            return
        own = None
        if (inherited := self._at(with_value(self.given, whole, None), path)) != value:
            own = UNSET if value is None else value
            if self._at(with_value(self.given, whole, own), path) != value:  # it was merged with the book's table
                own = {**dict.fromkeys(inherited, UNSET), **value}
        self.given = with_value(self.given, whole, own)

    def _at(self, given: BookKeys, path: KeyPath) -> Any:
        found: Any = given
        if self.segment is not None and self.inherits and path[0] != "events":
            found = segment_keys(given, self.segment)
        else:
            path = self._whole(path)
        for key in path:
            found = found.get(key) if isinstance(found, Mapping) else None
        return found

    def _whole(self, path: KeyPath) -> KeyPath:
        return path if self.segment is None or path[0] == "events" else ("segments", self.segment, *path)
