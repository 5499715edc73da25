"""work study --> standards, and once the reserve is set, standards --> allocation, prices and budget."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.options import BySegment
from reserveflow.runs.folder import Folder
from reserveflow.standards.settings import SEGMENT_KEYS, StudySettings
from reserveflow.standards.study.scope import StudyDesign
from reserveflow.tasks.standard_uses import allocate_paid, use_standards
from reserveflow.tasks.standards import cost_standards
from reserveflow.tasks.work_study import study_work

S = TypeVar("S")
T = TypeVar("T")


def measure_standards(run: Runner, book: Book, ingested: Folder, history: Folder) -> Folder:
    study = book.study
    _require_one_study(study)
    splits = tuple(sorted({split for each in (study.book, *study.segments.values()) for split in each.split_by}))
    bands = _only(study, lambda each: each.bands)
    work = run(study_work, ingested, history, book.calendar, StudyDesign.of(study.book), bands, splits)
    return run(cost_standards, work, history, book.calendar, study, _only(book.ulae, lambda each: each.inflation))


def apply_standards(
    run: Runner, book: Book, ingested: Folder, history: Folder, study: Folder, ulae: Mapping[str, Folder]
) -> Folder:
    paid = run(allocate_paid, ingested, history, study, book.calendar)
    prices, budgets = _only(book.study, lambda each: each.price), _only(book.study, lambda each: each.budget)
    return run(use_standards, history, study, paid, dict(ulae), book.calendar, prices, budgets)


def _only(settings: BySegment[S], part: Callable[[S], T]) -> BySegment[T]:
    """A part of the settings, so that a change to the rest leaves a stage's cache key alone."""
    book = part(settings.book)
    return BySegment(book, {name: own for name, each in settings.segments.items() if (own := part(each)) != book})


def _require_one_study(study: BySegment[StudySettings]) -> None:
    for segment, own in study.segments.items():
        for key in StudySettings.model_fields:
            if key not in SEGMENT_KEYS and getattr(own, key) != getattr(study.book, key):
                raise BookError(
                    f"book.toml: segments.{segment}.study.{key} applies to all segments at once; move it to [study]."
                )
