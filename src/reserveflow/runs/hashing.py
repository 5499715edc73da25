"""Content hashes of extracts, of stage outputs and of the code itself."""

import hashlib
import importlib.metadata
import importlib.util
import platform
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

from reserveflow.errors import ReserveflowError

LIBRARIES = ("reserveflow", "duckdb", "great-expectations", "numpy", "pandas", "prefect", "pyarrow", "scipy")


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_files(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): hash_file(path) for path in files}


def _stamp(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(frozen=True)
class Source:
    """An extract as it was when hashed. `name` is its path as the book spells it."""

    name: str
    path: Path
    sha256: str
    stamp: tuple[int, int, int]

    @classmethod
    def at(cls, name: str, path: Path) -> Self:
        stamp = _stamp(path)
        source = cls(name, path, hash_file(path), stamp)
        source.require_unchanged()
        return source

    def require_unchanged(self) -> None:
        if not self.path.exists() or _stamp(self.path) != self.stamp:
            raise ReserveflowError(f"{self.name} changed while it was being read. Run again once it is complete.")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: importlib.metadata.version(name) for name in LIBRARIES}


@cache
def code_version() -> str:
    """A hash of the installed source, suites and templates, and of the libraries' versions."""
    digest = hashlib.sha256(repr(versions()).encode())
    for package in ("reserveflow", "reserveflow.tasks", "reserveflow.expectations"):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        for path in sorted(Path(spec.origin).parent.rglob("*")):
            if path.suffix in {".py", ".json", ".html", ".css", ".js"}:
                digest.update(path.read_bytes())
    return digest.hexdigest()
