"""What a stage has to say besides its numbers."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Literal

import pandas as pd

from reserveflow.tables.data import FINDINGS, NOTES

Tables = dict[str, pd.DataFrame]
RESERVES = "reserves"  # the table under which findings on results are waived


@dataclass(frozen=True)
class Finding:
    """Something that needs attention. An error blocks the run.

    `message` gives the cause and the remedy. Rows of an extract go only in `example_rows`, one a line.
    """

    severity: Literal["error", "warning"]
    table: str
    rule: str
    message: str
    file: str = ""
    count: int = 1
    example_rows: str = ""
    segment: str = ""
    waiver: str = ""
    at_stake: float = 0.0


@dataclass(frozen=True)
class Note:
    """Something that a run skipped or assumed, and why."""

    kind: Literal["skipped", "assumed"]
    topic: str
    message: str
    segment: str = ""


def misstatement(rule: str, message: str, *, segment: str = "", at_stake: float = 0.0, count: int = 1) -> Finding:
    """A total omits something, counts it twice, or rests on a setting that cannot be meant.

    `at_stake` is how far the reserve would move, or 0 if that cannot be said. The close turns the finding into an
    error unless it is waived or immaterial. `rule` is declared in `expectations/reserves/`.
    """
    return Finding("warning", RESERVES, rule, message, count=count, segment=segment, at_stake=abs(float(at_stake)))


def remarks(stated: Iterable[Finding | Note]) -> Tables:
    """The `findings` and `notes` tables."""
    items = list(stated)
    return {
        name: pd.DataFrame(
            [asdict(item) for item in items if isinstance(item, kind)], columns=[f.name for f in fields(kind)]
        )
        for name, kind in ((FINDINGS, Finding), (NOTES, Note))
    }
