"""Carries out the entries of one click or one paste, and refuses those that would break what worked."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from reserveflow.review.actions import booking, department, development, estimates, events, judgments, selection  # noqa: F401 (they register)
from reserveflow.review.actions.work import ACTIONS, PendingChange, Refusal
from reserveflow.review.figures import Figures
from reserveflow.review.segment import Segment


def apply_entries(figures: Figures, segment: str, entries: Sequence[Mapping[str, Any]]) -> tuple[PendingChange, str]:
    """Each entry names an action under `do`, beside its arguments. Gives the work, and a label for it."""
    if segment not in figures.segments:
        raise Refusal(f"The book has no segment {segment!r}. Reload the page.")
    work, labels = PendingChange(Segment(figures, segment)), []
    for index, entry in enumerate(entries):
        try:
            try:
                arguments = {key: value for key, value in entry.items() if key not in ("do", "segment")}
                labels.append(ACTIONS[entry.get("do", "")](work, **arguments))
            except (ValidationError, LookupError) as error:
                raise Refusal("That no longer fits the book. Reload the page, and try again.") from error
        except Refusal as refusal:
            refusal.entry = index
            raise
    return work, "".join(labels[:1]) + (f" and {len(labels) - 1} more" if len(labels) > 1 else "")


def require_no_harm(before: Figures, after: Figures, segment: str) -> None:
    was, now = Segment(before, segment), Segment(after, segment)
    for name, cause in now.failures.items():
        if name in was.estimates and name not in was.failures:
            raise Refusal(f"{name} could not be fitted that way: {cause}")
    for old, new in ((before.loss_summary, after.loss_summary), (before.ulae_summary, after.ulae_summary)):
        if new(segment).errors and not old(segment).errors:
            raise Refusal(new(segment).errors[0])
