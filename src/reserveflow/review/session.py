"""One review of one book: the file, the unsaved changes over it, and their figures."""

import difflib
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
from reserveflow.review.actions.apply import apply_entries, require_no_harm
from reserveflow.review.actions.work import Refusal
from reserveflow.review.editing.book_file import KEPT, BookFile
from reserveflow.review.editing.choices import Difference, differences, with_reasons
from reserveflow.review.editing.draft import Change, Edit, UnsavedWork
from reserveflow.review.editing.keys import BookKeys, value_at
from reserveflow.review.figures import Figures, Summary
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
        self.file_fault = self.draft_fault = self.revision = ""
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

    @property
    def given(self) -> BookKeys:
        return self.draft.over(self.file.given)

    @property
    def clashes(self) -> list[str]:
        return list(dict.fromkeys(".".join(edit.path) for edit in self.draft.clashes(self.file.given)))

    def reload(self) -> None:
        self.extracts_changed = False
        self.valuer.load(self.saved, self._drafted() or self.saved)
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

    def change(self, entries: Sequence[Mapping[str, Any]], place: Place) -> str:
        """Makes them all as one step, or refuses them all. Gives whatever else it had to do, in words."""
        before = self._figures(place)
        segment = place["segment"] or next(
            (str(entry.get("segment")) for entry in entries), ""
        )  # the overview has none
        work, label = apply_entries(before, segment, entries)
        if work.keys.written:
            try:
                after = self.valuer.quick(self._book(work.keys.given, "That"), _ulae_of(place))
            except ReserveflowError as error:
                raise Refusal.of_book(error) from None
            require_no_harm(before, after, segment)
            edits = [Edit(path=at, value=new, was=value_at(self.file.given, at)) for at, new in work.keys.written]
            self._keep(done=[*self.draft.done, Change(label=label, place=dict(place), edits=edits)], undone=[])
            self.valuer.adopt(after)
        return " ".join(dict.fromkeys(work.notices))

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

    def resolve(self, *, mine: bool) -> None:
        """Settles the clashes with the file, one way or the other."""
        clashing, given = list(self.draft.clashes(self.file.given)), self.file.given
        done = []
        for change in self.draft.done:
            kept = (edit for edit in change.edits if mine or edit not in clashing)
            if edits := [edit.model_copy(update={"was": value_at(given, edit.path)}) for edit in kept]:
                done.append(change.model_copy(update={"edits": edits}))
        self._move(done, [])

    def reviewed(self, segment: str) -> bool | None:
        """False if its loss or DCC reserve has changed since it was marked, and None if it never was."""
        mark = self.draft.reviewed.get(str(self.saved.as_of), {}).get(segment)
        return None if mark is None else mark == self._mark(segment)

    def mark_reviewed(self, segment: str, reviewed: bool) -> None:
        day = str(self.saved.as_of)
        marks = {name: mark for name, mark in self.draft.reviewed.get(day, {}).items() if name != segment}
        self._keep(reviewed=self.draft.reviewed | {day: marks | ({segment: self._mark(segment)} if reviewed else {})})

    def differences(self) -> list[Difference]:
        return [] if self.draft_fault else differences(self.file.given, self.given)

    def reasons(self) -> dict[str, str]:
        return {each.key: self.draft.reasons.get(each.key, each.suggested) for each in self.differences()}

    def keep_reasons(self, reasons: Mapping[str, str]) -> None:
        self._keep(reasons=self.draft.reasons | dict(reasons))

    def to_save(self) -> BookFile:
        return self.file.holding(with_reasons(self.given, self.differences(), self.reasons(), self.saved.as_of))

    def text_difference(self) -> list[str]:
        old, new = self.file.text.splitlines(), self.to_save().text.splitlines()
        return list(difflib.unified_diff(old, new, lineterm="", n=2))[2:]

    def save(self, seen: str) -> None:
        """`seen` is the hash of the file with which the user was shown the difference."""
        self.follow_files()
        if self.file_fault or seen != self.file.sha256:
            raise Refusal(f"{self.file.path} has changed meanwhile. {KEPT} Look at the difference, and save again.")
        if self.clashes:
            raise Refusal(f"{self.file.path} has other changes to the same keys. {KEPT} First choose whose to keep.")
        self._figures({})
        reasons = self.reasons()
        if bare := [each.subject for each in self.differences() if each.needs_reason and not reasons[each.key].strip()]:
            raise Refusal(f"Give a reason for each choice. There is none for: {'; '.join(bare)}.")
        new = self.to_save()
        figures = self.valuer.quick(self._book(new.given))
        self._keep(saved_as=new.sha256)
        self.file.replace_with(new)
        self.file, self.saved, self.draft = new, figures.book, self.draft.emptied()
        self.valuer.adopt(figures, saved=True)
        self._keep()

    def run(self) -> None:
        if self.running and not self.running.outcome:
            raise Refusal("A run is under way already.")
        if self.given != self.file.given:
            raise Refusal("A run reads book.toml, so save or undo your changes first.")
        self.ran = self.valuer.saved
        self.running = Running(self.file.path, self.out, self.saved.as_of, self._changed)
        self._changed()

    def figures(self, place: Place) -> Figures | None:
        """All that the screen at `place` shows of them is up to date, but for the company's."""
        return self.valuer.draft and self.valuer.quick(self.valuer.draft.book, _ulae_of(place))

    def _figures(self, place: Place) -> Figures:
        if self.draft_fault or not (figures := self.figures(place)):
            raise Refusal(self.draft_fault or self.valuer.fault or "The book is being read. Try again in a moment.")
        return figures

    def _book(self, given: BookKeys, name: str = "") -> Book:
        return book_from(given, self.file.path.parent.resolve(), self._as_of, name or str(self.file.path))

    def _drafted(self) -> Book | None:
        self.draft_fault = ""
        try:
            return self._book(self.given, "With your changes, book.toml")
        except BookError as error:
            self.draft_fault = str(error)
            return None

    def _move(self, done: list[Change], undone: list[Change]) -> None:
        self._keep(done=done, undone=undone)
        if self.valuer.draft:
            self.valuer.adopt(self.valuer.quick(self._drafted() or self.saved))
        else:
            self.reload()

    def _mark(self, segment: str) -> str:
        brief = self.valuer.draft.loss_summary(segment) if self.valuer.draft else Summary.of(None)
        return f"{brief.reserve or 0:.2f} {brief.dcc.amount or 0:.2f}"

    def _keep(self, **changed: Any) -> None:
        draft = self.draft.model_copy(update={"saved_as": ""} | changed)
        draft.write(self._draft_file)
        self.draft = draft
        self._changed()

    def _changed(self) -> None:
        self.revision = uuid.uuid4().hex


def _ulae_of(place: Place) -> str | None:
    return place.get("segment") if place.get("screen") == "department" else None
