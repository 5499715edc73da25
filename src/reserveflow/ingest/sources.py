"""Finds the files that a book names."""

import glob
import os
import re
import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from reserveflow.errors import BookError
from reserveflow.ingest import limits
from reserveflow.ingest.settings import Extract
from reserveflow.runs.hashing import Source

# What a run writes, wherever --out is: `**/*.parquet` must not take it for an extract.
OUR_OWN = re.compile(r"(^|/)(cache/\w+-[0-9a-f]{12,}|(draft-)?\d{4}-\d\d-\d\d_\d{8}T\d{6}Z_[0-9a-f]{6})/")


@dataclass(frozen=True)
class Unopened(Source):
    """A file or folder that a path matches, but that cannot be opened. In place of a hash it says so, and why."""

    def require_unchanged(self) -> None:
        pass


def matches(folder: Path, pattern: str) -> dict[str, Path]:
    """The files for a path or glob by name, in the order that a person would sort them: 2 before 10.

    A broken link is among them, and so is a folder that cannot be searched, since either may hide an extract.
    A path into a zip gives the zip.
    """
    if not pattern:
        return {}
    archive, inside = split_path(pattern)
    if inside and (archives := matches(folder, archive)):
        return archives
    if "\\" in pattern and not os.path.lexists(folder / pattern):
        pattern = pattern.replace("\\", "/")
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 - stays as it is if there is no such user
    names = [pattern]
    if not os.path.isfile(folder / pattern):  # noqa: PTH113 - false, not an error, for a name that cannot exist
        # Excel keeps a lock file, ~$NAME, beside a workbook that is open.
        found = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 - the pattern may be absolute
        names = [name for name in found if not os.path.isdir(folder / name) and not Path(name).name.startswith("~$")]  # noqa: PTH112
        names = [name for name in names if not OUR_OWN.search(Path(name).as_posix()) or OUR_OWN.search(pattern)]
        names += _closed_folders(folder, pattern)
    if len(names) > limits.FILES:
        raise BookError(f"{pattern} matches more than the limit of {limits.FILES:,} files. Narrow it, or join them.")
    return {Path(name).as_posix(): folder / name for name in sorted(names, key=natural)}


def _closed_folders(folder: Path, pattern: str) -> set[str]:
    """The folders on the way that cannot be searched, which `glob` passes over in silence."""
    parts, closed = Path(pattern).parts, set()
    for depth, part in enumerate(parts):
        above = str(Path(*parts[: depth + (part == "**")]))
        for name in glob.iglob(f"{above}{os.sep}", root_dir=folder, recursive=True):  # noqa: PTH207
            try:
                if glob.has_magic(part):
                    os.scandir(folder / name).close()
                os.stat(f"{folder / name}{os.sep}.")  # noqa: PTH116 - Path would drop the dot, which tests the way in
            except OSError:
                closed.add(name)
    return closed


def natural(name: str) -> list[str | int]:
    """A key that sorts names as a person would: 2 before 10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]


def split_path(pattern: str) -> tuple[str, str]:
    """`extracts.zip/ledger/*.csv` as the zip and what is meant in it. Any other path has nothing inside."""
    parts = re.fullmatch(r"(.*?\.zip)[/\\](.+)", pattern, re.IGNORECASE)
    return (parts[1], parts[2].replace("\\", "/")) if parts else (pattern, "")


def hash_sources(folder: Path, inputs: Mapping[str, Sequence[Extract]]) -> dict[str, list[Source]]:
    """Each table's files. One that cannot be opened is there as `Unopened`, so that it blocks the run."""
    files = {
        table: {name: path for extract in extracts for name, path in matches(folder, extract.path).items()}
        for table, extracts in inputs.items()
    }
    distinct = {_real(path): name for named in files.values() for name, path in named.items()}
    hashed = {path: _hashed(name, path) for path, name in distinct.items()}
    return {
        table: [replace(hashed[_real(path)], name=name) for name, path in named.items()]
        for table, named in files.items()
    }


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises on a link that loops


def _hashed(name: str, path: Path) -> Source:
    try:
        kind = path.stat().st_mode
        if stat.S_ISREG(kind):
            return Source.at(name, path)
        reason = "it is a folder that cannot be searched" if stat.S_ISDIR(kind) else "it is not an ordinary file"
    except OSError as error:
        reason = error.strerror or type(error).__name__
    return Unopened(name, path, f"cannot be opened ({reason})", (0, 0, 0))
