"""One review of one book: the file, the unsaved changes over it, and their figures."""

import difflib
import hashlib
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from reserveflow.book.book import Book
from reserveflow.book.load import book_from
from reserveflow.book.toml_file import toml_bytes
from reserveflow.errors import BookError, ReserveflowError
from reserveflow.review.actions.apply import Entry, apply_entries, require_no_harm
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.editing.book_file import KEPT, BookFile
from reserveflow.review.editing.draft import Change, UnsavedWork
from reserveflow.review.editing.keys import BookKeys
from reserveflow.review.editing.merging import faults_of, merged
from reserveflow.review.figures import Figures
from reserveflow.review.marks import mark_of
from reserveflow.review.running import Running
from reserveflow.review.valuer import Valuer

Place = Mapping[str, str]


class Session:
    """Callers hold `lock`. `revision` changes whenever a screen might."""

    def __init__(self, path: Path, out: Path, as_of: date | None = None) -> None:
        self.lock = threading.RLock()
        self.out, self._as_of = out, as_of
        self._draft_file = out / "review" / "draft.json"
        self.file = BookFile.read(path)
        self.saved = self._book(self.file.given)
        if self.saved.settings.analyses_alone:
            raise BookError(f"{path} has analyses only, and so no reserves to review. Use `reserveflow run`.")
        self.draft = UnsavedWork.read(self._draft_file)
        self.valuer = Valuer(out, self.lock, self._changed)
        self.running: Running | None = None
        self.ran: Figures | None = None  # the saved figures when that run began
        self.merged = merged(self.file.given, (), {})
        self.file_fault = self.revision = ""
        self.extracts_changed = False

    @classmethod
    @contextmanager
    def opened(cls, path: Path, out: Path, as_of: date | None = None) -> Iterator[Self]:
        (out / "review").mkdir(parents=True, exist_ok=True)
        try:
            only_one = FileLock(out / "review" / "lock", timeout=0).acquire()
        except Timeout:
            raise ReserveflowError(f"Another review is using {out}. Use its page, or stop it first.") from None
        with only_one:
            session = cls(path, out, as_of)
            with session.valuer.store.in_use():
                if session.draft.saved_as == session.file.sha256:  # it was stopped just after a save
                    session.draft = session.draft.emptied()
                session.reload()
                try:
                    yield session
                finally:
                    session.valuer.stop()
                    if session.running:
                        session.running.stop()

    def reload(self) -> None:
        self.extracts_changed = False
        self.valuer.load(self.saved, self._merge())
        self._changed()

    def follow_files(self) -> None:
        """Takes in a change that was made to `book.toml` elsewhere, and notices one to the extracts."""
        fault, stale = "", self.valuer.extracts_changed()
        try:
            if (data := toml_bytes(self.file.path)) != self.file.data:
                file = BookFile.of(self.file.path, data)
                self.saved, self.file, stale = self._book(file.given), file, False
                self.reload()
        except BookError as error:
            fault = str(error)
        if (fault, stale) != (self.file_fault, self.extracts_changed):
            self.file_fault, self.extracts_changed = fault, stale
            self._changed()

    def change(self, entries: Sequence[Entry], place: Place) -> str:
        """Makes them all as one step, or refuses them all. Gives whatever else it had to do, in words."""
        before = self._figures(place)
        work, label = apply_entries(before, self.merged.given, place["segment"], entries)
        if work.keys.given == self.merged.given:
            return work.left_alone
        try:
            self._book(work.keys.given, "That")  # only a sound book can be read as choices
            edits = work.edits(self.merged, self.draft)
            draft = self.draft.after(Change(label=label, place=dict(place), edits=edits))
            faults = {of: fault for of, fault in self.merged.faults.items() if all(each.of != of for each in edits)}
            if (trial := merged(self.file.given, draft.edits.values(), faults)).given == self.merged.given:
                return work.left_alone
            after = self.valuer.quick(self._book(trial.given, "That"), _ulae_of(place))
        except ReserveflowError as error:
            raise Refusal.of_book(error) from None
        require_no_harm(before, after, work.segments)
        self._keep(done=draft.done, undone=[])
        self.merged = trial
        self.valuer.adopt(after)
        return " ".join(dict.fromkeys([*work.notices, work.left_alone])).strip()

    def undo(self) -> Change | None:
        last = self.draft.done[-1:]
        self._move(self.draft.done[:-1], self.draft.undone + last)
        return last[0] if last else None

    def redo(self) -> Change | None:
        last = self.draft.undone[-1:]
        self._move(self.draft.done + last, self.draft.undone[:-1])
        return last[0] if last else None

    def discard(self) -> None:
        """Undoes everything, so that redo can still bring it back."""
        self._move([], self.draft.undone + self.draft.done[::-1])

    def resolve(self, key: str, place: Place, *, mine: bool) -> None:
        """Settles one clash with the file, as a step that can be undone."""
        for clash in (each for each in self.merged.clashes if each.key == key):
            label = f"keep {'your' if mine else 'the file’s'} choice of {clash.edit.subject}"
            self._move([*self.draft.done, Change(label=label, place=dict(place), edits=[clash.settled(mine=mine)])], [])

    def reviewed(self, segment: str) -> bool | None:
        """False if any of its figures has changed since it was marked, and None if it never was."""
        mark = self.draft.reviewed.get(str(self.saved.as_of), {}).get(segment)
        return None if mark is None or not self.valuer.draft else mark == mark_of(self.valuer.draft, segment)

    def mark_reviewed(self, segment: str, reviewed: bool) -> None:
        day = str(self.saved.as_of)
        marks = {name: mark for name, mark in self.draft.reviewed.get(day, {}).items() if name != segment}
        marks |= {segment: mark_of(self._figures({}), segment)} if reviewed else {}
        self._keep(reviewed=self.draft.reviewed | {day: marks})

    def reasons(self) -> dict[str, str]:
        """For each choice that needs one: what was typed, or else what the screen itself said of it."""
        return {
            each.key: self.draft.reasons.get(each.key, each.now.reason)
            for each in self.merged.differences
            if each.now and each.needs_reason
        }

    def keep_reasons(self, reasons: Mapping[str, str]) -> None:
        self._keep(reasons=self.draft.reasons | dict(reasons))

    def to_save(self) -> BookFile:
        return self.file.holding(self.merged.with_reasons(self.reasons()))

    @property
    def listing(self) -> str:
        """Stands for the file and the list of choices that Save shows."""
        listed = [self.file.sha256, *(each.model_dump_json() for each in self.merged.differences)]
        return hashlib.sha256("".join(listed).encode()).hexdigest()

    def text_difference(self) -> list[str]:
        old, new = self.file.text.splitlines(), self.to_save().text.splitlines()
        return list(difflib.unified_diff(old, new, lineterm="", n=2))[2:]

    def save(self, seen: str) -> None:
        """`seen` is the `listing` that the user was shown."""
        self.follow_files()
        if self.file_fault or seen != self.listing:
            raise Refusal(f"What would be saved has changed meanwhile. {KEPT} Look at the new list, and save again.")
        if self.merged.clashes:
            raise Refusal(f"Someone else has changed some of these choices. {KEPT} First choose whose to keep.")
        self._figures({})
        reasons = self.reasons()
        if bare := [each.subject for each in self.merged.differences if not reasons.get(each.key, "-").strip()]:
            raise Refusal(f"Give a reason for each choice. There is none for: {'; '.join(bare)}.")
        new = self.to_save()
        figures = self.valuer.quick(self._book(new.given))
        self._keep(saved_as=new.sha256)
        self.file.replace_with(new)
        self.file, self.saved, self.draft = new, figures.book, self.draft.emptied()
        self.merged = merged(new.given, (), {})
        self.valuer.adopt(figures, saved=True)
        self._keep()

    def run(self) -> None:
        if self.running and not self.running.outcome:
            raise Refusal("A run is under way already.")
        if self.merged.differences or self.merged.clashes:
            raise Refusal("A run reads book.toml, so save or undo your changes first.")
        self.ran = self.valuer.saved
        self.running = Running(self.file.path, self.out, self.saved.as_of, self._changed)
        self._changed()

    def figures(self, place: Place) -> Figures | None:
        """All that the screen at `place` shows of them is up to date, but for the company's."""
        return self.valuer.draft and self.valuer.quick(self.valuer.draft.book, _ulae_of(place))

    def _figures(self, place: Place) -> Figures:
        if not (figures := self.figures(place)):
            raise Refusal(self.valuer.fault or "The book is being read. Try again in a moment.")
        return figures

    def _book(self, given: BookKeys, name: str = "") -> Book:
        return book_from(given, self.file.path.parent.resolve(), self._as_of, name or str(self.file.path))

    def _merge(self) -> Book:
        """The book with the unsaved edits that it can take."""
        edits = list(self.draft.edits.values())
        self.merged = merged(self.file.given, edits, {})
        try:
            return self._book(self.merged.given)
        except BookError:
            self.merged = merged(self.file.given, edits, faults_of(self.file.given, self.merged.edits, self._book))
            return self._book(self.merged.given)

    def _move(self, done: list[Change], undone: list[Change]) -> None:
        self._keep(done=done, undone=undone)
        if self.valuer.draft:
            self.valuer.adopt(self.valuer.quick(self._merge()))
        else:
            self.reload()

    def _keep(self, **changed: Any) -> None:
        draft = self.draft.model_copy(update={"saved_as": ""} | changed)
        draft.write(self._draft_file)
        self.draft = draft
        self._changed()

    def _changed(self) -> None:
        self.revision = uuid.uuid4().hex


def _ulae_of(place: Place) -> str | None:
    return place.get("segment") if place.get("screen") == "department" else None
