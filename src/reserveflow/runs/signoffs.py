"""Who signed a run. A sign-off is kept beside the runs, because a run never changes, and holds its run's seal."""

import json
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, field_validator

from reserveflow.errors import ReserveflowError
from reserveflow.options import Options
from reserveflow.system import write_atomically

SIGNOFFS = "signoffs"


class SignoffSettings(Options):
    roles: tuple[Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)], ...] = Field(
        default=("preparer", "reviewer", "approver"), min_length=1
    )

    @field_validator("roles")
    @classmethod
    def _each_once(cls, roles: tuple[str, ...]) -> tuple[str, ...]:
        if len({role.casefold() for role in roles}) < len(roles):
            raise ValueError("a role is listed twice; give each signer's role a name of its own")
        return roles


@dataclass(frozen=True)
class Signoff:
    """`answers` are to the run's warnings, by rule."""

    by: str
    at: str
    note: str
    seal: str
    role: str = ""
    answers: Mapping[str, str] = field(default_factory=dict, hash=False)

    def as_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if self.role or key not in ("role", "answers")}

    @classmethod
    def read(cls, file: Path) -> Self:
        try:
            return cls(**json.loads(file.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError) as error:
            raise ReserveflowError(f"The sign-off {file} cannot be read. Restore it from a backup.") from error

    def write(self, run: Path) -> None:
        folder = run.parent / SIGNOFFS / run.name
        folder.mkdir(parents=True, exist_ok=True)
        text = json.dumps(self.as_json(), indent=2, ensure_ascii=False) + "\n"
        write_atomically(folder / f"{uuid.uuid4().hex[:8]}.json", text)


@dataclass(frozen=True)
class LostSignoff:
    """One whose run is gone. Its `folder` has the name that the run had."""

    folder: Path
    by: str

    @property
    def as_of(self) -> date | None:
        with suppress(ValueError):
            return date.fromisoformat(self.folder.name[:10])
        return None

    def __str__(self) -> str:
        return (
            f"{self.by} signed the run {self.folder.name}, which is no longer in {self.folder.parent.parent}. "
            f"Put it back, or if it is withdrawn, delete {self.folder}."
        )


def signoffs_in(out: Path) -> Iterator[tuple[Path, Signoff]]:
    """Each with its folder. One that cannot be read is a fault of the run that it is filed under."""
    for file in sorted(out.glob(f"{SIGNOFFS}/*/*.json")):
        with suppress(ReserveflowError):
            yield file.parent, Signoff.read(file)


def signoffs_of(run: Path, seal: str) -> list[Signoff]:
    """Those filed under the run's name, and those with its seal, should it have been renamed or moved further in."""
    filed = {Signoff.read(file) for file in (run.parent / SIGNOFFS / run.name).glob("*.json")}
    sealed = {signoff for out in run.parents for _, signoff in signoffs_in(out) if signoff.seal == seal}
    return sorted(filed | sealed, key=lambda signoff: signoff.at)
