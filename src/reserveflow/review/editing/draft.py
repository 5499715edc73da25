"""Unsaved work: the changes made, those undone, and the reasons typed so far. It is kept under `--out`."""

import json
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field

from reserveflow.errors import ReserveflowError
from reserveflow.review.editing.edits import Edit, Subject
from reserveflow.system import write_atomically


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
    reviewed: dict[str, dict[str, str]] = Field(default_factory=dict)  # by valuation date and segment, its figures then

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate(json.loads(path.read_bytes(), object_hook=_from_json))
        except FileNotFoundError:
            return cls()
        except ValueError:
            raise ReserveflowError(
                f"The unsaved work in {path} cannot be read. If you have just upgraded, save it with the release that "
                "made it. Otherwise restore or delete that file."
            ) from None

    def write(self, path: Path) -> None:
        write_atomically(path, json.dumps(self.model_dump(), default=lambda day: {"$date": day.isoformat()}))

    def emptied(self) -> Self:
        return type(self)(reviewed=self.reviewed)

    @property
    def edits(self) -> dict[Subject, Edit]:
        """The last of each choice. What it `was` is what the file had."""
        return {edit.of: edit for change in self.done for edit in change.edits}

    def after(self, change: Change) -> Self:
        return self.model_copy(update={"done": [*self.done, change], "undone": []})


def _from_json(table: dict[str, Any]) -> Any:
    return date.fromisoformat(table["$date"]) if set(table) == {"$date"} else table
