"""Changes to the content of `book.toml`, which is never altered in place."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reserveflow.book.load import UNSET, segment_keys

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


def value_at(given: BookKeys, path: KeyPath) -> Any:
    """What holds at a key: under a segment, that may be inherited from the book."""
    found: Any = given
    if path[0] == "segments":
        found, path = segment_keys(given, path[1]), path[2:]
    for key in path:
        found = found.get(key) if isinstance(found, Mapping) else None
    return found


@dataclass
class Keys:
    """Reads and sets the keys of one segment, or with no segment those of the book, and lists what it has set.

    Events belong to the book, whichever segment they are changed from.
    """

    given: BookKeys
    segment: str | None = None
    written: list[tuple[KeyPath, Any]] = field(default_factory=list)

    def __getitem__(self, path: KeyPath) -> Any:
        return value_at(self.given, self._whole(path))

    def __setitem__(self, path: KeyPath, value: Any) -> None:
        """Writes the least that makes `value` hold. None is no value."""
        whole = self._whole(path)
        if self[path] == value:
            return
        own = None
        if (inherited := value_at(with_value(self.given, whole, None), whole)) != value:
            own = UNSET if value is None else value
            if value_at(with_value(self.given, whole, own), whole) != value:  # it was merged with the book's table
                own = {**dict.fromkeys(inherited, UNSET), **value}
        self.given = with_value(self.given, whole, own)
        self.written.append((whole, own))

    def _whole(self, path: KeyPath) -> KeyPath:
        return path if self.segment is None or path[0] == "events" else ("segments", self.segment, *path)
