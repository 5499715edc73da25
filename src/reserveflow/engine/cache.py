"""Stage outputs, kept by the content of their inputs, their settings and the code's version.

A stage sees only its arguments and every argument is in the key, so no entry can be stale.
"""

import dataclasses
import hashlib
import json
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from reserveflow.runs.folder import Folder
from reserveflow.runs.hashing import Source, code_version, hash_files
from reserveflow.system import rename

LISTING = "hashes.json"
_entry_at_work: ContextVar[Path | None] = ContextVar("entry_at_work", default=None)


def scratch_folder() -> Path:
    """Where a stage may spill to disk: its own cache entry, so that claim data stays under `--out`."""
    return _entry_at_work.get() or Path(tempfile.gettempdir())


def _described(value: Any, files: list[Folder | Source]) -> Any:
    """`value` as JSON, with files and folders standing for their content. They are added to `files`."""
    if isinstance(value, Folder):
        files.append(value)
        return value.digest
    if isinstance(value, Source):
        files.append(value)
        return [value.name, value.sha256]
    if isinstance(value, BaseModel):
        return [type(value).__name__, sorted(value.model_fields_set), _described(dict(value), files)]
    if dataclasses.is_dataclass(value):
        return [_described(getattr(value, field.name), files) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [[_described(key, files), _described(item, files)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_described(item, files) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"a stage cannot take a {type(value).__name__}: the cache could not tell when it changes")


def files_among(arguments: Any) -> list[Folder | Source]:
    files: list[Folder | Source] = []
    _described(arguments, files)
    return files


@dataclass(frozen=True)
class Cache:
    root: Path

    def fetch(self, name: str, work: Callable[..., None], *args: Any, **kwargs: Any) -> tuple[Folder, bool]:
        """The output of `work(out, *args, **kwargs)`, and whether it was already there."""
        files: list[Folder | Source] = []
        key = json.dumps([code_version(), _described([args, kwargs], files)])
        entry = self.root / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
        if found := self._intact(entry):
            return found, True

        # Each attempt has a folder of its own, so two runs at once never write to one place.
        out = entry / uuid.uuid4().hex[:8]
        out.mkdir(parents=True)
        try:
            at_work = _entry_at_work.set(entry)
            try:
                work(out, *args, **kwargs)
            finally:
                _entry_at_work.reset(at_work)
                for source in (file for file in files if isinstance(file, Source)):
                    source.require_unchanged()
            hashes = hash_files(out)
            draft = out.with_suffix(".json")
            draft.write_text(json.dumps({"folder": out.name, "files": hashes}), encoding="utf-8")
            rename(draft, entry / LISTING)
        except BaseException:
            shutil.rmtree(out, ignore_errors=True)
            raise
        return Folder.at(out, hashes), False

    def prune(self, days: float) -> tuple[int, int]:
        """Only while no run is using the cache."""
        cutoff = time.time() - days * 86_400
        stale = []
        for entry in filter(Path.is_dir, self.root.iterdir()):
            used = entry.stat().st_mtime
            kept = self._intact(entry) if used >= cutoff else None
            os.utime(entry, (used, used))
            stale += [path for path in entry.iterdir() if path.is_dir() and path != kept.path] if kept else [entry]
        size = sum(file.stat().st_size for folder in stale for file in folder.rglob("*") if file.is_file())
        for folder in stale:
            shutil.rmtree(folder)
        return len(stale), size

    @staticmethod
    def _intact(entry: Path) -> Folder | None:
        try:
            listing = json.loads((entry / LISTING).read_text(encoding="utf-8"))
            out = entry / listing["folder"]
            if not out.is_dir() or hash_files(out) != listing["files"]:
                return None
        except (OSError, ValueError, KeyError, TypeError):
            return None  # missing or damaged, so the stage runs again
        os.utime(entry)  # pruning goes by last use
        return Folder.at(out, listing["files"])
