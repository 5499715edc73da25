"""`book.toml` as it was read, and its replacement: whole or not at all, and never over another's change."""

import codecs
import hashlib
import os
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from reserveflow.book.toml_file import parse_toml, toml_bytes, toml_text
from reserveflow.errors import ReserveflowError
from reserveflow.review.editing.keys import BookKeys
from reserveflow.review.editing.toml_text import rewritten
from reserveflow.system import write_atomically

KEPT = "Nothing was written, and your changes are kept."


@dataclass(frozen=True)
class BookFile:
    path: Path
    data: bytes
    text: str
    given: BookKeys

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.of(path, toml_bytes(path))

    @classmethod
    def of(cls, path: Path, data: bytes) -> Self:
        text = toml_text(path, data)
        return cls(path, data, text, parse_toml(path, text))

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def holding(self, given: BookKeys) -> Self:
        """The file as it would be with this content, with its own byte-order mark and line endings."""
        if (text := rewritten(self.text, self.given, given)) is None:
            raise ReserveflowError(
                f"The changes cannot be fitted into the layout of {self.path}. {KEPT} Make them in that file by hand."
            )
        text = text.replace("\n", "\r\n") if b"\r" in self.data else text
        return self.of(self.path, text.encode("utf-8-sig" if self.data.startswith(codecs.BOM_UTF8) else "utf-8"))

    def replace_with(self, new: "BookFile") -> None:
        target = self.path.resolve()  # a link stays a link
        if not os.access(target, os.W_OK) or not target.stat().st_mode & 0o222:
            raise ReserveflowError(f"{self.path} is read-only. {KEPT} Make it writable, and save again.")
        try:
            if target.read_bytes() != self.data:
                raise ReserveflowError(f"{self.path} has changed meanwhile. {KEPT} Save again to see the difference.")
            write_atomically(target, new.data, mode := stat.S_IMODE(target.stat().st_mode))
            target.chmod(mode)  # whatever the umask, those who could write it still can
        except OSError as error:
            raise ReserveflowError(f"{self.path} cannot be written ({error.strerror}). {KEPT}") from None
