"""work study --> standards, and once the reserve is set, standards --> allocation, prices and budget."""

from collections.abc import Mapping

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


def measure_standards(run: Runner, book: Book, ingested: Folder, history: Folder) -> Folder:
    study = book.study
    _require_one_study(study)
    splits = tuple(sorted({split for each in (study.book, *study.segments.values()) for split in each.split_by}))
    bands = study.only(lambda each: each.bands)
    work = run(study_work, ingested, history, book.calendar, StudyDesign.of(study.book), bands, splits)
    return run(cost_standards, work, history, book.calendar, study, book.ulae.only(lambda each: each.inflation))


def apply_standards(
    run: Runner, book: Book, ingested: Folder, history: Folder, study: Folder, ulae: Mapping[str, Folder]
) -> Folder:
    paid = run(allocate_paid, ingested, history, study, book.calendar)
    prices, budgets = book.study.only(lambda each: each.price), book.study.only(lambda each: each.budget)
    return run(use_standards, history, study, paid, dict(ulae), book.calendar, prices, budgets)


def _require_one_study(study: BySegment[StudySettings]) -> None:
    for segment, own in study.segments.items():
        for key in StudySettings.model_fields:
            if key not in SEGMENT_KEYS and getattr(own, key) != getattr(study.book, key):
                raise BookError(
                    f"book.toml: segments.{segment}.study.{key} applies to all segments at once; move it to [study]."
                )
