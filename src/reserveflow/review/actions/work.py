"""What every action is given, and the edits that come of what it does."""

from collections.abc import Callable, Iterator

from pydantic import ConfigDict, validate_call

from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.typed import Kind, Shown, typed_number
from reserveflow.review.editing.choices import choices_of, dcc_of
from reserveflow.review.editing.draft import UnsavedWork
from reserveflow.review.editing.edits import Edit, edits_between, is_same, made_today
from reserveflow.review.editing.keys import BookKeys, KeyPath, Keys
from reserveflow.review.editing.merging import Merged
from reserveflow.review.figures import Figures
from reserveflow.review.segment import Segment


class PendingChange:
    """Each `segment` has the figures before the change. `notices` tell the user of whatever else had to be done."""

    def __init__(self, figures: Figures, given: BookKeys) -> None:
        self.figures, self.keys, self.as_of = figures, Keys(given), figures.book.as_of
        self.segments: dict[str, Segment] = {}
        self.shown: Shown | None = None
        self.notices: list[str] = []
        self.left_alone = ""
        self.spelled_out: list[Edit] = []
        # The sets that a paste is part way through.
        self.weights: dict[tuple[str, KeyPath], dict[str, float]] = {}

    def turn_to(self, segment: str, shown: Shown | None) -> None:
        if segment not in self.figures.segments:
            raise Refusal(f"The book has no segment {segment!r}. Reload the page.")
        self.segment = self.segments.setdefault(segment, Segment(self.figures, segment))
        self.keys.segment, self.shown = segment, shown

    def number(self, text: str, kind: Kind = "ratio") -> float | None:
        return typed_number(text, kind, self.shown)

    def edits(self, before: Merged, draft: UnsavedWork) -> list[Edit]:
        """Each against the file, so that a choice which is changed back has its own reason and date again."""
        spelled = [*self.spelled_out, *(each for step in draft.done for each in step.edits if each.spells_out)]
        clashing, made = {each.edit.of: each.edit.was for each in before.clashes}, []
        for edit in edits_between(before.given, self.keys.given):
            was = clashing.get(edit.of, choices_of(before.file, edit.segment).get(edit.subject))
            is_new = not is_same(edit.was, edit.now)
            if is_new and any(
                each.of == edit.of and each.was == was and is_same(each.now, edit.now) for each in spelled
            ):
                edit = edit.model_copy(update={"spells_out": True})
            now = was if is_new and is_same(was, edit.now) else made_today(edit, before.given, self.as_of)
            made += [edit.model_copy(update={"was": was, "now": now})] * (now != edit.was)
        return [*self._dates_kept(before, made), *made]

    def _dates_kept(self, before: Merged, made: list[Edit]) -> Iterator[Edit]:
        """A DCC ultimate that only an earlier run dates would take the date that its table is now given."""
        for segment, choice in ((each.segment, each.now) for each in made):
            if not (segment and choice and choice.path[1:2] == ("origins",)) or choice.name:
                continue
            held = choices_of(before.given, segment).get(dcc_of(label := str(choice.path[-1])))
            if held and not held.set_at:
                day = self.segments[segment].settings.origins[label].dated_for(held.name).set_at
                now = held.model_copy(update={"set_at": day or self.as_of})
                yield Edit(segment=segment, subject=held.subject, was=held, now=now, spells_out=True)


# An action sets keys, and says in a few words what it did.
ACTIONS: dict[str, Callable[..., str]] = {}


def action(function: Callable[..., str]) -> Callable[..., str]:
    ACTIONS[function.__name__] = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function)
    return function
