"""What an action did to a book, as edits of single choices."""

import json
from collections.abc import Iterator
from datetime import date

from pydantic import BaseModel

from reserveflow.loss.selection.choices import long_form
from reserveflow.review.editing.choices import Choice, choices_of
from reserveflow.review.editing.keys import BookKeys, Keys

Subject = tuple[str | None, str]  # a segment, or None for the whole book, and one of its choices


class Edit(BaseModel, frozen=True):
    """One that only `spells_out` what held anyway is there for the sake of others, and gives way to anyone's."""

    segment: str | None
    subject: str
    was: Choice | None
    now: Choice | None
    spells_out: bool = False

    @property
    def of(self) -> Subject:
        return self.segment, self.subject

    @property
    def choice(self) -> Choice:
        return next(each for each in (self.now, self.was) if each)

    @property
    def key(self) -> str:
        """A reason that was typed for one value is not offered for another."""
        return json.dumps([*self.of, self.now and self.now.text])

    @property
    def needs_reason(self) -> bool:
        return bool(self.now and self.now.takes_reason and not self.spells_out)


def is_same(one: Choice | None, other: Choice | None) -> bool:
    """In what is chosen, whatever the reason and the date."""
    if one and other:
        return one.keys == other.keys or one.form == "item"
    return one is other


def edits_between(before: BookKeys, after: BookKeys) -> Iterator[Edit]:
    old, new = before.get("segments", {}), after.get("segments", {})
    for segment in (None, *sorted(name for name in {*old, *new} if old.get(name) != new.get(name))):
        was, now = choices_of(before, segment), choices_of(after, segment)
        for subject in now | was:
            if was.get(subject) != now.get(subject):
                written = is_same(was.get(subject), now.get(subject)) and was[subject].form == "implied"
                spells_out = written and now[subject].form != "implied" and now[subject].set_at == was[subject].set_at
                yield Edit(
                    segment=segment, subject=subject, was=was.get(subject), now=now.get(subject), spells_out=spells_out
                )


def made_today(edit: Edit, before: BookKeys, as_of: date) -> Choice | None:
    """A new value does not inherit the reason or the date of the old. It keeps any that the action gave it."""
    was, now = edit.was, edit.now
    if not now or edit.spells_out or not now.takes_reason:
        return now
    if was and is_same(was, now):  # to make a choice again changes nothing, unless it is kept for today
        return was.model_copy(update={"set_at": as_of}) if now.set_at == as_of else was
    table = Keys(before, edit.segment, inherits=now.form != "inflation")[now.path]
    old = now.about_in({} if now.form == "item" else long_form(table or {}))
    reason, day = now.reason * (now.reason != old["reason"]), now.set_at if now.set_at != old["set_at"] else None
    return now.model_copy(update={"reason": reason, "set_at": day or as_of})
