"""Carries out the entries of one click or one paste, and refuses those that would break what worked."""

from collections.abc import Iterable, Sequence

from pydantic import BaseModel, ValidationError

from reserveflow.review.actions import booking, department, development, estimates, events, judgments, selection  # noqa: F401 (they register)
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.typed import Shown
from reserveflow.review.actions.work import ACTIONS, PendingChange
from reserveflow.review.editing.keys import BookKeys
from reserveflow.review.figures import Figures
from reserveflow.review.segment import Segment
from reserveflow.wording import counted


class Entry(BaseModel, extra="allow"):
    """An action, beside its arguments. It is for the screen's segment, unless it names another."""

    do: str
    segment: str = ""
    shown: Shown | None = None


def apply_entries(
    figures: Figures, given: BookKeys, segment: str, entries: Sequence[Entry]
) -> tuple[PendingChange, str]:
    """Gives the work, and a label for it. An entry that leaves its cell as it is reaches no action."""
    work, labels, same = PendingChange(figures, given), [], 0
    for index, entry in enumerate(entries):
        arguments = entry.model_extra or {}
        if entry.shown and entry.shown.is_left_by(text := str(arguments.get("text", ""))):
            same += bool(text.strip())
            continue
        try:
            try:
                work.turn_to(entry.segment or segment, entry.shown)
                labels.append(ACTIONS[entry.do](work, **arguments))
            except (ValidationError, LookupError) as error:
                raise Refusal("That no longer fits the book. Reload the page, and try again.") from error
        except Refusal as refusal:
            refusal.entry = index
            raise
    work.left_alone = f"The paste left {counted(same, 'figure')} as shown." if same else ""
    return work, "".join(labels[:1]) + (f" and {len(labels) - 1} more" if len(labels) > 1 else "")


def require_no_harm(before: Figures, after: Figures, segments: Iterable[str]) -> None:
    for segment in segments:
        was, now = Segment(before, segment), Segment(after, segment)
        for name, cause in now.failures.items():
            if name in was.estimates and name not in was.failures:
                raise Refusal(f"{name} could not be fitted that way: {cause}")
        for old, new in ((before.loss_summary, after.loss_summary), (before.ulae_summary, after.ulae_summary)):
            if new(segment).errors and not old(segment).errors:
                raise Refusal(new(segment).errors[0])
