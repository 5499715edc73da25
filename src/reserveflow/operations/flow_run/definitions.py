"""The two Prefect flows. The UI builds its run form from their docstrings."""

from datetime import date

from prefect import State, flow

from reserveflow.operations.flow_run.body import alert_on_crash, carry_out
from reserveflow.operations.serving.deployments import CHECK_FLOW, RUN_FLOW


@flow(name=RUN_FLOW, on_crashed=[alert_on_crash], persist_result=False)
def quarterly_run(
    book: str,
    as_of: date | None = None,
    out: str | None = None,
    data_through: date | None = None,
    prior: str | None = None,
) -> State:
    """Turns a book's extracts into cost standards, loss and ULAE reserves, a report and a workbook.

    Args:
        book: The folder that holds book.toml.
        as_of: The valuation date, a month end. If blank: the book's own date, or else the last quarter end.
        out: The folder for runs and the cache. If blank: runs, in the book's folder.
        data_through: For an early close, the day on which the extracts end. If blank: the book's own, if any.
        prior: The folder of the run to compare with. If blank: the last quarter's signed run.
    """
    return carry_out(book, as_of, out, data_through, prior, check_only=False)


@flow(name=CHECK_FLOW, on_crashed=[alert_on_crash], persist_result=False)
def data_check(
    book: str,
    as_of: date | None = None,
    out: str | None = None,
    data_through: date | None = None,
    prior: str | None = None,
) -> State:
    """Reads and validates a book's extracts, and sets no reserve.

    Args:
        book: The folder that holds book.toml.
        as_of: The valuation date, a month end. If blank: the book's own date, or else the last quarter end.
        out: The folder for runs and the cache. If blank: runs, in the book's folder.
        data_through: For an early close, the day on which the extracts end. If blank: the book's own, if any.
        prior: The folder of the run to compare with. If blank: the last quarter's signed run.
    """
    return carry_out(book, as_of, out, data_through, prior, check_only=True)
