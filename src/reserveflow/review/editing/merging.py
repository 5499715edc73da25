"""Unsaved edits laid over `book.toml` as it is now, which someone else may have changed since they were made."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

from reserveflow.errors import BookError
from reserveflow.review.editing.choices import WEIGHTS, Choice, choices_of
from reserveflow.review.editing.edits import Edit, Subject, edits_between, is_same
from reserveflow.review.editing.keys import BookKeys, Keys
from reserveflow.review.editing.putting import put


@dataclass(frozen=True)
class Clash:
    """The file has another choice than the one that was edited, or with the edit it would have a `fault`."""

    edit: Edit
    theirs: Choice | None
    fault: str = ""

    @property
    def key(self) -> str:
        """An answer is for the two values that were shown."""
        return json.dumps([*self.edit.of, *(each and each.text for each in (self.edit.now, self.theirs))])

    def settled(self, *, mine: bool) -> Edit:
        return self.edit.model_copy(update={"was": self.theirs, "now": self.edit.now if mine else self.theirs})


@dataclass(frozen=True)
class Merged:
    """Nothing but a listed choice can make `given` differ from the `file`. It has the user's side of each clash."""

    file: BookKeys
    given: BookKeys
    edits: Sequence[Edit]
    clashes: Sequence[Clash]

    @property
    def faults(self) -> dict[Subject, str]:
        return {each.edit.of: each.fault for each in self.clashes if each.fault}

    def with_reasons(self, reasons: Mapping[str, str]) -> BookKeys:
        """What Save writes: the file, with each of the listed `differences` and its reason."""

        def explained(edit: Edit) -> Edit:
            now = edit.now and edit.now.model_copy(update={"reason": reasons.get(edit.key, edit.now.reason).strip()})
            return edit.model_copy(update={"now": now})

        return _laid_over(self.file, [explained(each) for each in self.differences])

    @cached_property
    def differences(self) -> list[Edit]:
        spelled = {edit.of for edit in self.edits if edit.spells_out}
        found = edits_between(self.file, self.given)
        return [edit.model_copy(update={"spells_out": True}) if edit.of in spelled else edit for edit in found]


def merged(file: BookKeys, edits: Iterable[Edit], faults: Mapping[Subject, str]) -> Merged:
    """`edits` are the last of each choice. Those with `faults` are held back."""
    in_file, standing, clashes = cache(partial(choices_of, file)), list[Edit](), list[Clash]()
    for edit in (each for each in edits if each.now != each.was):
        theirs = in_file(edit.segment).get(edit.subject)
        if theirs != edit.was and (edit.spells_out or is_same(theirs, edit.now)):
            continue
        if theirs != edit.was or edit.of in faults:
            clashes.append(Clash(edit, theirs, faults.get(edit.of, "")))
        standing += [edit] * (edit.of not in faults)
    chosen_in = {(edit.segment, edit.choice.path[0]) for edit in standing if not edit.spells_out}
    standing = [edit for edit in standing if (edit.segment, edit.choice.path[0]) in chosen_in]
    return Merged(file, _laid_over(file, standing), standing, clashes)


def faults_of(file: BookKeys, edits: Sequence[Edit], check: Callable[[BookKeys], object]) -> dict[Subject, str]:
    """The edits that the book cannot take, such as a factor for an estimate that someone has dropped."""
    fitting, faults = list[Edit](), dict[Subject, str]()
    while True:  # an edit may fit only once another is made
        count, faults = len(fitting), {}
        for edit in [each for each in edits if each not in fitting]:
            try:
                check(_laid_over(file, [*fitting, edit]))
                fitting.append(edit)
            except BookError as error:
                faults[edit.of] = str(error)
        if len(fitting) == count:
            return faults


def _laid_over(file: BookKeys, edits: Sequence[Edit]) -> BookKeys:
    given = file
    for edit in sorted(edits, key=_turn):
        given = put(given, edit.segment, edit.subject, edit.now)
    for segment, key, weights in _meant_weights(file, edits):
        if choices_of(given, segment)[WEIGHTS[key]].keys.get(key) != weights:
            keys = Keys(given, segment)
            keys["loss", key] = weights
            given = keys.given
    return given


def _turn(edit: Edit) -> int:
    """An estimate comes before the choices within it, and goes after them."""
    is_estimate = edit.choice.path[1:-1] == ("estimates",) and not edit.choice.name
    return (-1 if edit.now else 1) if is_estimate else 0


def _meant_weights(file: BookKeys, edits: Sequence[Edit]) -> Iterator[tuple[str | None, str, BookKeys]]:
    """Weights that are only implied would change when an estimate is added, and must then be written out."""
    for segment in dict.fromkeys(edit.segment for edit in edits if edit.segment is not None):
        meant = choices_of(file, segment) | {each.subject: each.now for each in edits if each.segment == segment}
        for key, subject in WEIGHTS.items():
            if (choice := meant[subject]) and choice.keys:
                yield segment, key, choice.keys[key]
