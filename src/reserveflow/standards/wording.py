"""Small pieces of the study's messages."""

from collections.abc import Iterable

from reserveflow.findings import Finding, Note

Said = list[Finding | Note]


def listed(names: Iterable[object], most: int = 6) -> str:
    ordered = sorted({str(name) or "(blank)" for name in names})
    more = f" and {len(ordered) - most} more" if len(ordered) > most else ""
    return ", ".join(ordered[:most]) + more
