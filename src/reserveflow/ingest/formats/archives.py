"""A zip of extracts. The run keeps the hash of the zip, and reads the files in it as if they lay in a folder."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Literal
from uuid import uuid4

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Unreadable, shown
from reserveflow.ingest.sources import natural
from reserveflow.runs.hashing import Source, hash_file

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}


def file_kind(path: Path) -> Literal["parquet", "workbook", "zip", "text"]:
    """By its content, whatever its name. A workbook may be a zip too."""
    with path.open("rb") as file:
        start = file.read(4)
    if start != b"PK\x03\x04":
        return "parquet" if start == b"PAR1" else "workbook" if start == b"\xd0\xcf\x11\xe0" else "text"
    try:
        with zipfile.ZipFile(path) as archive:
            return "workbook" if _WORKBOOK_PARTS & set(archive.namelist()) else "zip"
    except _DAMAGE:
        return "zip" if path.suffix.lower() == ".zip" else "workbook"


def unpacked(source: Source, inside: str, table: str, scratch: Path) -> Iterator[Source]:
    """The files that `inside` matches. Without it: the one named as the table, or else all of them."""
    try:
        with zipfile.ZipFile(source.path) as archive:
            for member in _chosen(archive.infolist(), inside, table):
                path = scratch / uuid4().hex  # never the member's own name, which could point anywhere
                with archive.open(member) as packed, path.open("wb") as file:
                    shutil.copyfileobj(packed, file, 1 << 22)
                yield replace(source, name=f"{source.name}/{_name(member)}", path=path, sha256=hash_file(path))
    except _DAMAGE:
        message = "It is a damaged or unfinished zip, or is packed in an unusual way. Unpack it, or pack it again."
        raise Unreadable("unreadable_file", message) from None


def _name(member: zipfile.ZipInfo) -> str:
    return member.filename.replace("\\", "/")


def _chosen(members: Sequence[zipfile.ZipInfo], inside: str, table: str) -> list[zipfile.ZipInfo]:
    # macOS and Excel leave files of their own beside the real ones.
    files = [each for each in members if not re.search(r"(^|/)(\.[^./]|~\$|__MACOSX/)|/$", _name(each))]
    if inside:
        chosen = [each for each in files if _name(each) == inside or fnmatchcase(_name(each).lower(), inside.lower())]
    else:
        chosen = [each for each in files if PurePosixPath(_name(each)).name.lower().split(".")[0] == table] or files
    if not chosen:
        held = ", ".join(shown(_name(each)) for each in files[:20]) or "no file"
        raise Unreadable("missing_file", f"Nothing in it fits {shown(inside or '*')}. It holds {held}.")
    if any(each.flag_bits & 1 for each in chosen):
        raise Unreadable("unreadable_file", "It has a password. Unpack it, or pack it again without one.")
    size, packed = (sum(getattr(each, name) for each in chosen) for name in ("file_size", "compress_size"))
    if len(chosen) > limits.FILES or size > max(limits.GZIP_RATIO * packed, limits.LINE_BYTES):
        message = f"It holds over {limits.FILES:,} files, or unpacks to over {limits.GZIP_RATIO} times its size."
        raise Unreadable("limit", f"{message} Unpack it yourself, if it is the right file.")
    return sorted(chosen, key=lambda each: natural(_name(each)))
