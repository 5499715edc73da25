"""Takes passwords out of a book as it is loaded, wherever they were typed, so that no message or file can get one."""

import re
from collections.abc import Mapping
from typing import Any

# By an input's table, its place in that table's list, and the key: `url` or `query`.
Secrets = Mapping[tuple[str, int, str], str]

HIDDEN = "***"
SECRET_NAME = "pass|pwd|token|secret|key|credential|sig"
_MASKS = (
    # scheme://user:password@, where the password may hold a space, an @ or a slash. A number after the colon is a port.
    r"(://[^\s/:@]*:)(?:(?!\d+[/\s])[^\n@]*@(?:\S*@)?|\S*@)",
    # The same with its scheme mistyped or left out.
    r"(?<![\w.-])(?!mailto:)([\w.-]{2,}:)(?!//|\\|\*\*\*@)\S+@(?=[\w\[])",
)
# Many services put a token in the host or the path, so only links and files are left whole.
_OTHER_URL = re.compile(r"(?<![\w+])((?!(?:https?|file|sqlite):)[\w+]+://)\S*[^\s'\")\],]", re.IGNORECASE)
_SETTING = re.compile(
    rf"([?&;][\w-]*(?:{SECRET_NAME})[\w-]*=|(?:password|passwd|pwd)=)(?:\{{[^}}]*\}}|'+[^']*'+|[^\s&;'\"]+)",
    re.IGNORECASE,
)
_PLAIN_URL = re.compile(r"env:\w+|sqlite://[^?@]*|[\w+]+://([\w.-]+@)?[\w.-]*(:\d{1,5})?(/[\w.-]*)?")


def masked(text: str) -> str:
    for pattern in _MASKS:
        text = re.sub(pattern, rf"\1{HIDDEN}@", text)
    return _SETTING.sub(rf"\1{HIDDEN}", _OTHER_URL.sub(rf"\1{HIDDEN}", text))


def without_secrets(given: Mapping[str, Any]) -> tuple[dict[str, Any], Secrets]:
    """`book.toml` with every password masked, and the URLs and queries as written that are needed to read the data.

    An alert's URL and a cluster's address stay: their settings never repeat them, and a run keeps neither.
    """
    safe = _masked_throughout(given)
    secrets: dict[tuple[str, int, str], str] = {}
    for table, key in (("alerts", "urls"), ("cluster", "address")):
        if isinstance(given.get(table), Mapping) and key in given[table]:
            safe[table][key] = given[table][key]
    for table, entries in given["inputs"].items() if isinstance(given.get("inputs"), Mapping) else ():
        pairs = zip(_tables(entries), _tables(safe["inputs"].get(table)), strict=False)
        for number, (written, shown) in enumerate(pairs):
            if isinstance(url := written.get("url"), str):
                scheme = re.match(r"([\w+]+://)?", url)
                shown["url"] = url if _PLAIN_URL.fullmatch(url) else f"{scheme and scheme[0]}{HIDDEN}"
            secrets |= {(table, number, k): written[k] for k in ("url", "query") if written.get(k) != shown.get(k)}
    return safe, secrets


def _masked_throughout(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {_masked_throughout(key): _masked_throughout(value) for key, value in given.items()}
    if isinstance(given, list):
        return [_masked_throughout(each) for each in given]
    return masked(given) if isinstance(given, str) else given


def _tables(entries: Any) -> list[dict[str, Any]]:
    return [each if isinstance(each, dict) else {} for each in (entries if isinstance(entries, list) else [entries])]
