"""`book.toml` as it was read, and its replacement: whole or not at all, and never over another's change."""

import hashlib
import os
import shutil
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from reserveflow.book.toml_file import parse_toml, toml_bytes, toml_text
from reserveflow.errors import ReserveflowError
from reserveflow.ingest.formats.encodings import marked_encoding
from reserveflow.review.editing.keys import BookKeys
from reserveflow.review.editing.toml_text import rewritten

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
        """The file as it would be with this content, in its own encoding and line endings."""
        with suppress(tomllib.TOMLDecodeError):
            text = rewritten(self.text, self.given, given)
            if tomllib.loads(text) == given:
                text = text.replace("\n", "\r\n") if b"\r" in self.data else text
                return self.of(self.path, text.encode(marked_encoding(self.data) or "utf-8"))
        raise ReserveflowError(
            f"The changes cannot be fitted into the layout of {self.path}. {KEPT} Make them in that file by hand."
        )

    def replace_with(self, new: "BookFile") -> None:
        target = self.path.resolve()  # a link stays a link
        if not os.access(target, os.W_OK) or not target.stat().st_mode & 0o222:
            raise ReserveflowError(f"{self.path} is read-only. {KEPT} Make it writable, and save again.")
        beside = target.with_name(f".{target.name}.saving")
        try:
            beside.unlink(missing_ok=True)  # left by a save that was killed
            with beside.open("xb") as file:
                shutil.copymode(target, beside)
                file.write(new.data)
                file.flush()
                os.fsync(file.fileno())
            if target.read_bytes() != self.data:
                raise ReserveflowError(f"{self.path} has changed meanwhile. {KEPT} Save again to see the difference.")
            beside.replace(target)
        except OSError as error:
            raise ReserveflowError(f"{self.path} cannot be written ({error.strerror}). {KEPT}") from None
        finally:
            with suppress(OSError):
                beside.unlink()
