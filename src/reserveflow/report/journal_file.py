"""The journal entry as a file to upload."""

import csv
from collections.abc import Sequence
from pathlib import Path

from reserveflow.report.exhibits import Row
from reserveflow.tables.booking import JOURNAL


def write_journal(path: Path, lines: Sequence[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(JOURNAL.columns)
        for line in lines:
            writer.writerow(
                [*(_as_text(line[name]) for name in JOURNAL.key), *(f"{line[n]:.2f}" for n in ("debit", "credit"))]
            )


def _as_text(label: str) -> str:
    """Excel would take these for the start of a formula."""
    return f"'{label}" if label.startswith(("=", "+", "-", "@")) else label
