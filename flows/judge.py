"""The general checks on the results, whatever produced them."""

from collections.abc import Sequence

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.runs.folder import Folder
from reserveflow.tasks.judge import judge_results


def judge(run: Runner, book: Book, ingested: Folder, results: Sequence[Folder]) -> Folder:
    """`results` are the folders of every stage from validation to net."""
    return run(judge_results, tuple(results), book.calendar, list(book.settings.segments))
