"""From the segments' reserves to the company's."""

from collections.abc import Mapping

from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.runs.folder import Folder
from reserveflow.tasks.company import add_up_company


def total_company(run: Runner, book: Book, losses: Mapping[str, Folder], ulae: Mapping[str, Folder]) -> Folder:
    return run(add_up_company, dict(losses), dict(ulae), book.settings.company, book.as_of)
