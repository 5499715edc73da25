"""A finished run on disk, and its sign-offs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from reserveflow.errors import BookError, ReserveflowError
from reserveflow.options import unknown
from reserveflow.runs.hashing import hash_files
from reserveflow.runs.manifest import MANIFEST, Manifest
from reserveflow.runs.signoffs import Signoff, signoffs_of
from reserveflow.tables.data import FINDINGS
from reserveflow.wording import listed

if TYPE_CHECKING:
    from reserveflow.runs.folder import Folder

REMEDY = (
    "Move your own files out of the run's folder, and restore a changed file from a backup. Or run the book again: "
    "the cache makes that quick. To work in the workbook, save a copy of it elsewhere."
)
CLOSED = (
    "is closed to you, as its extracts were. Ask its owner to let you read its folders, "
    'and set readable_by = "group" in book.toml for later runs.'
)


@dataclass(frozen=True)
class Run:
    path: Path
    manifest: Manifest

    @classmethod
    def open(cls, path: Path | str) -> Self:
        path = Path(path).resolve()
        if not (path / MANIFEST).is_file():
            raise BookError(f"{path} is not a run: it has no {MANIFEST}. `reserveflow runs BOOK` lists the runs.")
        return cls(path, Manifest.read(path))

    @property
    def as_of(self) -> date:
        return self.manifest.as_of

    @property
    def status(self) -> str:
        return self.manifest.status

    @property
    def has_reserves(self) -> bool:
        return self.status == "ok" and self.manifest.command == "run"

    @cached_property
    def tables(self) -> "Folder":
        return self._folder("tables")

    @cached_property
    def inputs(self) -> "Folder":
        """The extracts as ingested: only the columns that the run used."""
        return self._folder("inputs")

    @property
    def earlier(self) -> "Folder | None":
        """What its booking and its filings took from other runs, if anything."""
        return self._folder("earlier") if any(file.startswith("earlier/") for file in self.manifest.outputs) else None

    def _folder(self, name: str) -> "Folder":
        from reserveflow.runs.folder import Folder  # brings pandas, which a listing of runs can do without

        outputs = self.manifest.outputs
        return Folder.at(
            self.path / name, {Path(file).name: sha for file, sha in outputs.items() if file.startswith(f"{name}/")}
        )

    @property
    def is_closed(self) -> bool:
        """Whether another user made it, and this one may not read it."""
        return (self.path / "tables").is_dir() and not os.access(self.path / "tables", os.R_OK | os.X_OK)

    def unusable(self, within: tuple[str, ...]) -> str:
        """Why a later run cannot rely on these folders of it, with the remedy. Empty if it can."""
        if self.is_closed:
            return CLOSED
        damage = self.damage(within)
        return f"is damaged ({'; '.join(damage)}). Restore it from a backup." if damage else ""

    def damage(self, within: tuple[str, ...] = ("",)) -> list[str]:
        """Each file that is not as the manifest says, in the whole run or in some of its folders."""
        if self.is_closed:
            raise ReserveflowError(f"The run {self.path.name} {CLOSED}")
        found, listed = (
            {file: sha for file, sha in hashes.items() if file.startswith(within)}
            for hashes in (hash_files(self.path), self.manifest.outputs)
        )
        # Excel's lock file and a file browser's droppings are no part of the run.
        strangers = {file for file in found if Path(file).name.startswith(("~$", ".", "Thumbs.db", "desktop.ini"))}
        return [
            *(f"{file} is missing" for file in listed if file not in found),
            *(f"{file} was changed" for file in listed if found.get(file, listed[file]) != listed[file]),
            *(f"{file} was added" for file in sorted(found.keys() - listed.keys() - strangers - {MANIFEST})),
            *(f"it is not the run that {s.by} signed" for s in self.signoffs() if s.seal != self.manifest.seal),
        ]

    def signoffs(self) -> list[Signoff]:
        return signoffs_of(self.path, self.manifest.seal)

    @property
    def roles(self) -> list[str]:
        """Those that the book asked for, in the order of signing."""
        return (self.manifest.settings.get("signoff") or {}).get("roles", [])

    def roles_to_sign(self) -> list[str]:
        signed = {signoff.role for signoff in self.signoffs()}
        return [role for role in self.roles if role not in signed]

    @property
    def is_signed(self) -> bool:
        return bool(self.signoffs()) and not self.roles_to_sign()

    def state(self) -> str:
        """Who has signed, and who has still to."""
        signers = ", ".join(each.by + f" ({each.role})" * bool(each.role) for each in self.signoffs())
        waiting = self.roles_to_sign() if self.has_reserves else []
        return "; ".join(filter(None, [signers, f"awaits {listed(waiting, len(waiting))}" if waiting else ""]))

    def open_warnings(self) -> list[str]:
        """The rules of the warnings that are neither waived nor answered."""
        answered = {rule for signoff in self.signoffs() for rule in signoff.answers}
        rules = (row["rule"] for row in self.tables.rows(FINDINGS) if not row["waiver"])
        return [rule for rule in dict.fromkeys(rules) if rule not in answered]

    def as_json(self) -> dict[str, Any]:
        return self.manifest.model_dump(
            mode="json", include={"status", "as_of", "created_at", "findings", "totals"}
        ) | {
            "run_dir": str(self.path),
            "signoffs": [signoff.as_json() for signoff in self.signoffs()],
            **({"roles_to_sign": self.roles_to_sign()} if self.roles else {}),
        }

    def finalize(self, by: str, note: str = "", role: str = "", answers: Mapping[str, str] | None = None) -> Signoff:
        if not self.has_reserves:
            raise ReserveflowError(f"{self.path} holds no finished reserves, so it cannot be signed.")
        if damage := self.damage():
            raise ReserveflowError(f"{self.path} cannot be signed: {'; '.join(damage)}. {REMEDY}")
        if self.roles:
            role = self._role_for(by, role)
            self._require_answers(answers or {})
        elif role or answers:
            raise BookError("This run's book has no [signoff], so it has no roles. Add that table, and run it again.")
        at = datetime.now(UTC).isoformat(timespec="microseconds")
        signoff = Signoff(by, at, note, self.manifest.seal, role, dict(answers or {}))
        signoff.write(self.path)
        return signoff

    def _role_for(self, by: str, asked: str) -> str:
        """The next role, if this person may sign it."""
        if asked and asked.casefold() not in map(str.casefold, self.roles):
            raise BookError(f"--role: {unknown('role', asked, self.roles)}")
        waiting = self.roles_to_sign()
        for each in self.signoffs():
            if each.role.casefold() == asked.casefold() or not waiting:
                raise ReserveflowError(f"{self.path.name} is already signed in that role: {self.state()}.")
            if each.by.casefold().split() == by.casefold().split():
                raise ReserveflowError(f"{each.by} has signed as {each.role}. Each role needs another person.")
        if asked and asked.casefold() != waiting[0].casefold():
            raise ReserveflowError(f"The roles are signed in order, and the {waiting[0]} has still to sign.")
        return waiting[0]

    def _require_answers(self, answers: Mapping[str, str]) -> None:
        rules = {row["rule"] for row in self.tables.rows(FINDINGS)}
        if strangers := [rule for rule in answers if rule not in rules]:
            raise BookError(f"--answer: {unknown('warning', strangers[0], rules)}")
        if left := [rule for rule in self.open_warnings() if not answers.get(rule, "").strip()]:
            options = " ".join(f'--answer {rule}="..."' for rule in left)
            raise ReserveflowError(
                f"Each open warning is answered before the run is signed. The report lists them. Add: {options}"
            )
