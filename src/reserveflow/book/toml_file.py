"""Reads TOML as editors save it, and explains the slips that people make in it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from reserveflow.errors import BookError
from reserveflow.ingest.databases.passwords import masked

MAX_BYTES = 5_000_000

_CURLY = "\u201c\u201d\u201e\u2018\u2019"
_STRINGS = re.compile(r"""'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|#.*""")


def book_file(path: Path) -> Path:
    """`path` is a book's folder, or the file itself."""
    file = path if path.suffix == ".toml" and not path.is_dir() else path / "book.toml"
    if not file.is_file():
        raise BookError(f"{file} does not exist. Name a folder with a book.toml, or make one with `reserveflow init`.")
    return file


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content. Any fault is a `BookError` with the line and the remedy."""
    return parse_toml(path, toml_text(path, toml_bytes(path)))


def toml_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        notepad = path.with_name(f"{path.name}.txt")
        hint = f" There is a {notepad.name}: rename it." if notepad.exists() else ""
        raise BookError(f"{path} does not exist.{hint}") from None
    except OSError as error:
        raise BookError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise BookError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes. Put data in an input table.")
    return data


def toml_text(path: Path, data: bytes) -> str:
    if data.startswith((b"{\\rtf", b"PK\x03\x04")):
        raise BookError(f"{path} was saved by a word processor. Save it as plain text.")
    try:
        text = re.sub(r"\r+\n|\r", "\n", data.decode("utf-8-sig")).rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BookError(f"{path}, line {line}: it is not UTF-8 text. In your editor's Save As, choose UTF-8.") from None

    # Text pasted from a web page or an email is spaced with no-break spaces.
    return re.sub(f"({_STRINGS.pattern})|[\u00a0\u202f\u200b]", lambda found: found[1] or " ", text)


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    lines = text.split("\n")
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise BookError(_explained(path, lines, str(error))) from None
    except (RecursionError, ValueError):
        raise BookError(f"{path} has a value that is nested too deeply or is too long to read.") from None
    _refuse_mangled_paths(path, lines, content.get("inputs"))
    return content


def _explained(path: Path, lines: list[str], complaint: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", complaint)
    number = int(place[1]) if place and place[1] else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1].strip()
    cause = complaint[: place.start()] if place else complaint
    # A line cut short can hide where a password ends, so one that may hold a password is not quoted at all.
    shown = "" if "://" in line or masked(line) != line else f"\n  {line[:200]}"
    cause = masked(cause)
    return f"{path}, line {number}: {cause[:1].lower()}{cause[1:]}. {_remedy(line, cause)}".rstrip() + shown


def _remedy(line: str, cause: str) -> str:
    bare = _STRINGS.sub("", line)
    if any(quote in bare for quote in _CURLY):
        return 'It has curly quotes, as a word processor makes them: retype them as straight ones (").'
    if "\\" in line:
        return "Write a Windows path with forward slashes (\"C:/data/claims.csv\") or in single quotes ('C:\\data')."
    if "overwrite" in cause or "twice" in cause:
        return "This key or table is already set further up: keep one."
    if re.search(r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", bare):
        return "Write true or false, in lower case."
    if re.search(r"=\s*\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}", bare):
        return "Write a real date as year-month-day, like 2024-12-31."
    if re.search(r"=\s*-?[\d.,]+\s*%", bare):
        return "Write a percentage as a fraction: 0.03 for 3%."
    if re.search(r"=\s*(-?\d+,\d|-?\.\d|[$€£])", bare):
        return "Write a number with digits and a decimal point only, like 0.5 or 1250000."
    if re.search(r"=\s*(?!true|false)(\d*[^\W\d]|[*./])", bare):
        return 'Put text in quotes, like "claims.csv".'
    if "=" not in bare and not bare.startswith("["):
        return "A line is key = value, a [table] or a # comment."
    return ""


def _refuse_mangled_paths(path: Path, lines: list[str], value: Any) -> None:
    """In double quotes, "data\\transactions.csv" is valid TOML with a tab in it."""
    if isinstance(value, dict | list):
        for item in [v for k, v in value.items() if k != "columns"] if isinstance(value, dict) else value:
            _refuse_mangled_paths(path, lines, item)
    elif isinstance(value, str) and (control := re.search(r"[\b\t\n\f\r]", value)):
        start = value[: control.start()].replace("\\", "\\\\")
        number = next((number for number, line in enumerate(lines, 1) if f'"{start}\\' in line), None)
        if number:
            cause = f"in double quotes a backslash starts an escape (at line {number}, column 1)"
            raise BookError(_explained(path, lines, cause))
