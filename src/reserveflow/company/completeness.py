"""The one decision on whether the company has a total of each kind.

A total that lacks a segment looks like any other, so it is never made: not gross, net or combined, and with no range.
The close is then blocked, and so books nothing. A segment that merely has no data for a kind is another matter, which
`gaps.left_out` reports.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

KINDS = ("loss", "dcc", "ulae")
Lacking = Mapping[str, list[str]]  # segments by kind, for only those kinds that have no total


@dataclass(frozen=True)
class Attempt:
    """A segment's kinds of reserve: those that were `selected`, and those whose estimates met an error."""

    selected: Collection[str]
    failed: Collection[str]


def lacking_reserves(segments: Mapping[str, Attempt]) -> Lacking:
    """The segments that should have a reserve of each kind, and have none."""
    has_ulae = any("ulae" in each.selected for each in segments.values())

    def lacks(each: Attempt, kind: str) -> bool:
        # Most ULAE methods rest on the loss reserve, and are skipped without an error of their own when it has failed.
        for_want_of_loss = kind == "ulae" and has_ulae and lacks(each, "loss")
        return kind not in each.selected and (kind in each.failed or for_want_of_loss)

    found = {kind: sorted(name for name, each in segments.items() if lacks(each, kind)) for kind in KINDS}
    return {kind: names for kind, names in found.items() if names}
