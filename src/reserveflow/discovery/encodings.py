"""The `encoding` of files that are not Unicode, which is always a doubt that the user sees."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from reserveflow.discovery.drafts import Ask, Draft
from reserveflow.discovery.samples import Place
from reserveflow.ingest.formats.archives import file_kind
from reserveflow.ingest.formats.code_pages import is_utf8, likely_code_pages, readings
from reserveflow.ingest.formats.text_files import TextFile


@dataclass
class Encodings:
    """Files whose names differ only in their numbers are one export, so they share one answer."""

    ask: Ask
    answers: dict[str, Draft] = field(default_factory=dict)
    not_unicode: set[str] = field(default_factory=set)  # or plain ASCII, which any code page reads

    def of(self, path: Path, name: str) -> str | None:
        if file_kind(path) != "text" or (text := TextFile(path, None)).encoding != "utf-8":
            return None
        words = text.foreign_words()
        if not words or not is_utf8(words):
            self.not_unicode.add(name)
        if is_utf8(words):
            return None
        if _series(name) not in self.answers:
            answer = self.answers[_series(name)] = Draft("", Place(path, name), self.ask)
            pages = likely_code_pages(words)
            question = f"It is not Unicode. Its special letters read {readings(words, pages)}. Which is right?"
            answer.keys["encoding"] = answer.choose(question, pages, pages[0], "a detector finds it the likeliest")
        return self.answers[_series(name)].keys["encoding"]

    def write_into(self, draft: Draft) -> None:
        if draft.place.name in self.not_unicode and (answer := self.answers.get(_series(draft.place.name))):
            draft.keys |= answer.keys
            draft.comments += answer.comments


def _series(name: str) -> str:
    return re.sub(r"\d+", "", name)
