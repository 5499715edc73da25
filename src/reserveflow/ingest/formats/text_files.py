"""A text file, gzipped or not, as lines and as rows of cells."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO

from reserveflow.ingest import limits
from reserveflow.ingest.faults import Unreadable
from reserveflow.ingest.formats.code_pages import is_utf8, needs_encoding

BLOCK_CHARACTERS = 3 << 20

# How the wide forms of Unicode begin: with a byte-order mark, or with a zero byte beside each letter.
_UNICODE = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"\xef\xbb\xbf": "utf-8",
    rb"([^\0]\0){2}": "utf-16-le",
    rb"(\0[^\0]){2}": "utf-16-be",
}
_END = "\uffff"  # no text has this character, so a value that ends with it has an open quote
_UNCLOSED = "A quote opens a value and is never closed, so it would swallow the rows below. Remove or close it."
_TOO_LONG = f"A value is longer than the limit of {csv.field_size_limit():,} characters. Export it with one row a line."

SplitRow = tuple[int, int, list[str]]  # its first line, its last line and its cells


class TextFile:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        with path.open("rb") as file:
            self.gzipped = file.read(2) == b"\x1f\x8b"
        with self.open("latin-1") as file:
            start = file.read(4096).encode("latin-1")
        marked = next((name for mark, name in _UNICODE.items() if re.match(mark, start)), None)
        if not marked and (b"\0" in start.rstrip(b"\0") or start.startswith((b"%PDF", b"BZh9", b"\x28\xb5\x2f\xfd"))):
            message = "It is not CSV, xlsx or parquet. Export it as one of these, and pack it only with zip or gzip."
            raise Unreadable("unreadable_file", message)
        self.encoding = marked or encoding or "utf-8"

    @contextmanager
    def open(self, encoding: str) -> Iterator[IO[str]]:
        try:
            with (gzip.open if self.gzipped else open)(self.path, "rt", encoding=encoding, newline="\n") as file:
                yield file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Unreadable("unreadable_file", "It is a damaged or unfinished gzip file. Copy it again.") from None
        except UnicodeError:
            raise needs_encoding(encoding, self.foreign_words()) from None

    def foreign_words(self) -> bytes:
        """A sample of the words that are not plain ASCII. Only these differ from one code page to another."""
        with self.open("latin-1") as file:
            words = (word for line in file if not line.isascii() for word in re.split('[,;\t"\r\n]', line))
            return " ".join(dict.fromkeys(islice((word for word in words if not word.isascii()), 5_000))).encode(
                "latin-1"
            )

    def is_misread(self) -> bool:
        """Whether the book names a code page for a file that is UTF-8, as when its export has been changed."""
        return not self.encoding.startswith("utf") and bool(words := self.foreign_words()) and is_utf8(words)

    def blocks(self, size: int = 0) -> Iterator[str]:
        """Whole lines, each ending in a line feed if it has an end."""
        allowed, rest = limits.GZIP_RATIO * self.path.stat().st_size + 100_000_000, ""
        with self.open(self.encoding) as file:
            while text := file.read(size or BLOCK_CHARACTERS) + file.readline(limits.LINE_BYTES):
                if (allowed := allowed - len(text)) < 0:
                    raise Unreadable("limit", f"It unpacks to over the limit of {limits.GZIP_RATIO} times its size.")
                if "\r" in text:
                    text = io.IncrementalNewlineDecoder(None, True).decode(text.replace("\r\r\n", "\n"), True)
                text = (rest + text).lstrip("\ufeff")
                end = text.rfind("\n") + 1
                text, rest = text[:end], text[end:]
                if len(rest) > limits.LINE_BYTES:
                    raise Unreadable("limit", _TOO_LONG)
                yield text
        yield rest.rstrip("\x1a\0")


def split_rows(blocks: Iterable[str], separator: str, first_line: int = 1) -> Iterator[SplitRow]:
    lines = chain.from_iterable(map(io.StringIO, chain(blocks, [_END])))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if cells == [_END] and first_line + reader.line_num == line + 1:
                return
            if cells and cells[-1].endswith(_END):
                raise Unreadable("unclosed_quote", _UNCLOSED, line)
            yield line, first_line + reader.line_num - 1, cells or [""]
            line = first_line + reader.line_num
    except csv.Error:
        if first_line + reader.line_num > line + 1:
            raise Unreadable("unclosed_quote", _UNCLOSED, line) from None
        raise Unreadable("limit", _TOO_LONG, line) from None
