"""What an early close has estimated for the days between the end of its extracts and the valuation date."""

from reserveflow.report.exhibits import Heading, Message, Table, sum_of, table_of
from reserveflow.report.formats import Style
from reserveflow.report.results import Results, grouped, summed
from reserveflow.tables.data import EARLY_CLOSE

COLUMNS: dict[str, Heading] = {
    "segment": "Segment",
    "paid": ("Losses paid", "amount"),
    "incurred": ("Losses incurred", "amount"),
    "dcc_paid": ("DCC paid", "amount"),
    "reported_count": ("Claims reported", "count"),
    "closed_count": ("Claims closed", "count"),
}


def early_close(results: Results, style: Style) -> Message | None:
    if not (cut := results.about.data_through):
        return None
    body = f"Its data ends on {style.day(cut)}, and its reserves cover the accidents up to the valuation date."
    if (paid := sum_of(results.rows(EARLY_CLOSE, measure="paid"), "expected")) is not None:
        body += f" Gross loss payments of {style.money(paid)} are expected in between, and are not in the reserve."
    return Message("note", "This is an early close.", body)


def expected_in_gap(results: Results) -> Table:
    by_segment = grouped(results.rows(EARLY_CLOSE), "segment")
    rows = [{"segment": segment, **summed(own, "measure", "expected")} for segment, own in by_segment.items()]
    note = "These gross estimates are counted as if they had happened, in the triangles and in the amounts to date."
    return table_of("Expected up to the valuation date", rows, COLUMNS, total=list(COLUMNS)[1:], note=note)
