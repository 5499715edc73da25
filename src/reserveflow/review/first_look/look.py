"""The user's files as `init` reads them, with the answers and corrections so far."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import tomlkit

from reserveflow.book.load import book_from, gaps_in
from reserveflow.discovery.book_text import book_text
from reserveflow.discovery.drafts import Question
from reserveflow.discovery.plan import BookPlan, plan_book
from reserveflow.errors import ReserveflowError
from reserveflow.ingest.sources import matches
from reserveflow.ingest.toml_text import GAP
from reserveflow.review.editing.book_file import BookFile

_PLANNED = ("inputs", "as_of", "year_end_month", "origin_grain", "origin_basis")


@dataclass
class FirstLook:
    """`answers` are by question, and `roles` by sheet and header. `is_edited` says that the book is not as `init`
    would write it. `sheet`, `block` and `column` are what the user has clicked on."""

    file: BookFile
    extracts: list[Path]
    answers: dict[str, str] = field(default_factory=dict)
    roles: dict[str, dict[str, str]] = field(default_factory=dict)
    questions: dict[str, Question] = field(default_factory=dict)
    plan: BookPlan = field(default_factory=lambda: BookPlan({}, []))
    is_edited: bool = False
    is_accepted: bool = False
    sheet: str = ""
    block: str = ""
    column: str = ""

    @classmethod
    def of(cls, path: Path) -> Self | None:
        """None unless the book has a gap, or assumptions that nobody has touched."""
        file = BookFile.read(path)
        has_gaps = bool(gaps_in(file.given))
        if not (has_gaps or "# ASSUMED" in file.text) or not (extracts := _extracts(file)):
            return None
        look = cls(file, extracts)
        try:
            look.read_again()
        except ReserveflowError:
            return None  # opening the book will say what is wrong with it
        look.is_edited = set(book_text(look.plan).splitlines()) != set(file.text.splitlines())
        look.sheet = next((each.place for each in look.doubts if each.place in look.plan.sheets), "")
        look.sheet = look.sheet or next(iter(look.plan.sheets), "")
        return look if has_gaps or not look.is_edited else None

    @property
    def doubts(self) -> list[Question]:
        return [each for key, each in self.questions.items() if not each.settled and key not in self.answers]

    @property
    def assumed(self) -> list[Question]:
        """What accepting the book would confirm, on any sheet."""
        return [each for each in self.doubts if each.default and not each.weighty]

    @property
    def proposed(self) -> BookFile:
        return BookFile.of(self.file.path, self._text().encode())

    @property
    def given(self) -> dict[str, Any]:
        return dict(self.proposed.given)

    @property
    def backup(self) -> Path:
        names = (self.file.path.with_suffix(f".old{number or ''}.toml") for number in range(1_000))
        return next(name for name in names if not name.exists())

    def read_again(self) -> None:
        self.questions = {}
        self.plan = plan_book(self.file.path.parent, self.extracts, self._ask, self.roles)

    def accept(self, seen: str) -> None:
        """Writes the book, with its assumptions confirmed. `seen` is the hash of the proposal that was on the page."""
        book_from(self.given, self.file.path.parent)
        if seen != self.proposed.sha256:
            raise ReserveflowError(
                "An answer has changed since the page showed it, so nothing was written. Reload it, and check again."
            )
        if self.file.path.read_bytes() != self.file.data:
            raise ReserveflowError(
                f"{self.file.path} has been edited since this page read it, so nothing was written. "
                "To go on from that edit, stop the review and start it again."
            )
        confirmed = replace(self, answers=self.answers | {str(each): each.default or "" for each in self.assumed})
        confirmed.read_again()
        if self.is_edited:
            self.backup.write_bytes(self.file.data)
        self.file.replace_with(confirmed.proposed)
        self.is_accepted = True

    def _ask(self, question: Question) -> str | None:
        if (key := str(question)) in self.questions and not question.choices:  # its answer was not understood
            self.answers.pop(key, None)
        self.questions[key] = question
        if question.choices and self.answers.get(key) not in question.choices:
            self.answers.pop(key, None)
        return self.answers.get(key)

    def _text(self) -> str:
        """The plan, with all else that the book has."""
        planned = tomlkit.parse(book_text(self.plan))
        for key, value in tomlkit.parse(self.file.text).items() if self.is_edited else ():
            if key not in _PLANNED and (value or key not in planned):
                planned[key] = value
        return tomlkit.dumps(planned)


def _extracts(file: BookFile) -> list[Path]:
    """The files that the book names; none if it also reads a database, which `init` would not write back."""
    inputs, patterns = file.given.get("inputs"), []
    for table, given in inputs.items() if isinstance(inputs, dict) else ():
        for each in given if isinstance(given, list) else [given]:
            pattern = each.get("path") if isinstance(each, dict) else each
            if not isinstance(pattern, str) or not (found := matches(file.path.parent, pattern)):
                return []
            patterns += [(table == GAP, path) for path in found.values()]
    return [path for _, path in sorted(patterns)]
