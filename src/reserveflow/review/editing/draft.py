"""Unsaved work: the changes made, those undone, and the reasons typed so far. It is kept under `--out`."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field

from reserveflow.errors import ReserveflowError
from reserveflow.review.editing.keys import BookKeys, KeyPath, value_at, with_value
from reserveflow.system import write_atomically


class Edit(BaseModel):
    """`was` is what the file had there, so that someone else's change to the same key is noticed."""

    path: KeyPath
    value: Any
    was: Any


class Change(BaseModel):
    """One step of undo. `place` is the screen on which it was made."""

    label: str
    place: dict[str, str]
    edits: list[Edit]


class UnsavedWork(BaseModel):
    done: list[Change] = Field(default_factory=list)
    undone: list[Change] = Field(default_factory=list)
    reasons: dict[str, str] = Field(default_factory=dict)
    saved_as: str = ""  # the hash of the file that a save is about to write
    reviewed: dict[str, dict[str, str]] = Field(default_factory=dict)  # by valuation date and segment, its reserve then

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate(json.loads(path.read_bytes(), object_hook=_from_json))
        except FileNotFoundError:
            return cls()
        except ValueError:
            raise ReserveflowError(f"The unsaved work in {path} cannot be read. Restore or delete that file.") from None

    def write(self, path: Path) -> None:
        write_atomically(path, json.dumps(self.model_dump(), default=lambda day: {"$date": day.isoformat()}))

    def emptied(self) -> Self:
        return type(self)(reviewed=self.reviewed)

    def over(self, given: BookKeys) -> BookKeys:
        for change in self.done:
            for edit in change.edits:
                given = with_value(given, edit.path, edit.value)
        return given

    def clashes(self, given: BookKeys) -> Iterator[Edit]:
        """The edits to keys that have since been changed in the file."""
        return (edit for change in self.done for edit in change.edits if value_at(given, edit.path) != edit.was)


def _from_json(table: dict[str, Any]) -> Any:
    return date.fromisoformat(table["$date"]) if set(table) == {"$date"} else table
