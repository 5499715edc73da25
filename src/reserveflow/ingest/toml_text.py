"""Values as `book.toml` writes them, for the lines that a message offers and the book that `init` writes."""

from collections.abc import Mapping
from typing import Any

import tomlkit

GAP = "FILL IN"  # what `init` writes where it cannot decide


def toml_key(key: str) -> str:
    return tomlkit.key(key).as_string()


def toml_value(value: Any) -> str:
    """On one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return tomlkit.item(value).as_string()
