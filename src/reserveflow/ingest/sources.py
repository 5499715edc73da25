"""Finds the files that a book names."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from reserveflow.errors import BookError
from reserveflow.ingest import limits
from reserveflow.ingest.settings import Extract
from reserveflow.runs.hashing import Source


def matches(folder: Path, pattern: str) -> dict[str, Path]:
    """The files for a path or glob by name, in the order that a person would sort them: 2 before 10."""
    if "\\" in pattern and not os.path.lexists(folder / pattern):
        pattern = pattern.replace("\\", "/")
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 - stays as it is if there is no such user
    names = [pattern]
    if not os.path.isfile(folder / pattern):  # noqa: PTH113 - false, not an error, for a name that cannot exist
        # Excel keeps a lock file, ~$NAME, beside a workbook that is open.
        found = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 - the pattern may be absolute
        names = [name for name in found if (folder / name).is_file() and not Path(name).name.startswith("~$")]
    if len(names) > limits.FILES:
        raise BookError(f"{pattern} matches more than the limit of {limits.FILES:,} files. Narrow it, or join them.")
    return {Path(name).as_posix(): folder / name for name in sorted(names, key=_natural)}


def _natural(name: str) -> list[str | int]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]


def hash_sources(folder: Path, inputs: Mapping[str, Sequence[Extract]]) -> dict[str, list[Source]]:
    """Each table's files. One that cannot be opened is left out, and so is reported as missing."""
    files = {
        table: {name: path for extract in extracts for name, path in matches(folder, extract.path).items()}
        for table, extracts in inputs.items()
    }
    distinct = {path.resolve(): name for named in files.values() for name, path in named.items()}
    order = sorted(distinct, key=lambda path: -path.stat().st_size)
    with ThreadPoolExecutor(4) as pool:
        hashed = dict(zip(order, pool.map(lambda path: _hashed(distinct[path], path), order), strict=True))
    return {
        table: [replace(source, name=name) for name, path in named.items() if (source := hashed[path.resolve()])]
        for table, named in files.items()
    }


def _hashed(name: str, path: Path) -> Source | None:
    try:
        return Source.at(name, path)
    except OSError:
        return None
