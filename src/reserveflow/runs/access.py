"""Who may read the claim rows that a run keeps: nobody who could not read the extracts."""

import os
import stat
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

ReadableBy = Literal["owner", "group", "everyone"]
MODES: dict[ReadableBy, int] = {"owner": 0o700, "group": 0o770, "everyone": 0o777}


@dataclass(frozen=True)
class Access:
    """The umask narrows it further. With no `group`, that is whichever a new file gets."""

    readable_by: ReadableBy = "owner"
    group: int | None = None

    @classmethod
    def of(cls, extracts: Iterable[Path]) -> Self:
        """A file is only as readable as the folders above it. Windows shows all as open, so its own rules apply."""
        closed: list[tuple[int, bool]] = []  # each place that keeps others out: its group, and whether that may pass
        for file in {Path(os.path.realpath(extract)) for extract in extracts}:
            if not os.access(file, os.R_OK):
                return cls()
            for path, for_others, for_group in [
                (file, stat.S_IROTH, stat.S_IRGRP),
                *((folder, stat.S_IXOTH, stat.S_IXGRP) for folder in file.parents),
            ]:
                if not (status := path.stat()).st_mode & for_others:
                    closed.append((status.st_gid, bool(status.st_mode & for_group)))
        if not closed:
            return cls("everyone")
        group = closed[0][0]
        if sys.platform != "win32" and set(closed) == {(group, True)} and group in (os.getegid(), *os.getgroups()):
            return cls("group", group)
        return cls()

    @property
    def key(self) -> list[object]:
        """For the cache, so that users who share one neither find nor trip over each other's private entries."""
        user = os.environ.get("USERNAME") if sys.platform == "win32" else os.geteuid()
        return [self.readable_by, user if self.readable_by == "owner" else self.group]

    def make_folder(self, path: Path) -> None:
        path.mkdir(MODES[self.readable_by], parents=True, exist_ok=True)
        self._give_to_group(path)

    def make_file(self, path: Path) -> None:
        """An empty one, so that it is closed before anything is written to it."""
        path.touch(MODES[self.readable_by] & 0o666)
        self._give_to_group(path)

    def _give_to_group(self, path: Path) -> None:
        if sys.platform != "win32" and self.group not in (None, path.stat().st_gid):
            os.chown(path, -1, self.group)
