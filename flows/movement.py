"""What changed since the prior run."""

from reserveflow.book.book import Book
from reserveflow.flows.prior import Prior
from reserveflow.flows.runner import Runner
from reserveflow.flows.valuation import Valuation
from reserveflow.runs.folder import Folder


def explain_movement(run: Runner, book: Book, ingested: Folder, valuation: Valuation, prior: Prior | None) -> None:
    return
