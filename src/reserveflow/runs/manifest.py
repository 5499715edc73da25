"""`manifest.json`: what went into a run and what came out."""

import hashlib
import json
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ValidationError

from reserveflow.errors import ReserveflowError

RUN_FORMAT = 1
MANIFEST = "manifest.json"

Totals = dict[str, float | None]


class InputFile(BaseModel):
    table: str
    file: str
    sha256: str
    bytes: int


def input_changes(prior: list[InputFile], current: list[InputFile]) -> list[tuple[str, str, str]]:
    """The table, the file, and whether it was added, removed or changed."""
    old, new = ({(file.table, file.file): file.sha256 for file in files} for files in (prior, current))
    return [
        (*key, "added" if key not in old else "removed" if key not in new else "changed")
        for key in sorted(old.keys() | new.keys())
        if old.get(key) != new.get(key)
    ]


class Timing(BaseModel):
    stage: str
    segment: str | None
    seconds: float
    cached: bool


class PriorRun(BaseModel):
    run: str
    as_of: date
    seal: str
    totals: Totals

    @classmethod
    def of(cls, run: str, manifest: "Manifest") -> Self:
        return cls(run=run, as_of=manifest.as_of, seal=manifest.seal, totals=manifest.totals)


class Manifest(BaseModel):
    """`book` is `book.toml` as written and `settings` is every setting as resolved; neither has `[alerts]`."""

    format: int = RUN_FORMAT
    command: Literal["run", "check"]
    status: Literal["ok", "blocked"]
    name: str
    as_of: date
    created_at: datetime
    totals: Totals
    findings: dict[str, int]
    prior: PriorRun | None
    inputs: list[InputFile]
    outputs: dict[str, str]
    book: dict[str, Any]
    settings: dict[str, Any]
    first_seen: dict[str, date] = {}  # the dates that earlier runs gave to choices with no `set_at`
    versions: dict[str, str]
    code: str
    timings: list[Timing]
    seal: str = ""

    def write(self, folder: Path) -> None:
        content = self.model_dump(mode="json")
        content["seal"] = seal_of(content)
        (folder / MANIFEST).write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> Self:
        file = folder / MANIFEST
        try:
            content = json.loads(file.read_text(encoding="utf-8"))
            if content["format"] > RUN_FORMAT:
                raise ReserveflowError(
                    f"{file} has format {content['format']}, and this release reads {RUN_FORMAT}. Upgrade reserveflow."
                )
            if content["seal"] != seal_of(content):
                raise ReserveflowError(f"{file} was changed after the run. Restore it from a backup.")
            return cls.model_validate(content)
        except (OSError, ValueError, KeyError, TypeError, ValidationError) as error:
            raise ReserveflowError(
                f"{file} cannot be read ({type(error).__name__}). Restore it from a backup."
            ) from error


def seal_of(content: dict[str, Any]) -> str:
    """A hash of the rest of the manifest, which holds the hashes of everything else."""
    rest = {key: value for key, value in content.items() if key != "seal"}
    return hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()
