"""A segment's events on its loss sheet. A change to one's IBNR reaches every estimate that has a formula."""

from datetime import date

from reserveflow.report.results import Results, grouped, values
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.formulas import Formula, total
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.tables.events import EVENT_RESERVES


def write_events(sheet: Sheet, results: Results, segment: str, width: int) -> list[dict[date, Formula]]:
    """Gives the events' ultimates by origin: those of loss, and those of DCC."""
    if not (rows := results.rows(EVENT_RESERVES, segment)):
        return [{}, {}]
    sheet.section("Events, which are added to every estimate", width)
    labels = [f"{row['event']}, origin {sheet.book.style.origin(row['origin'])}" for row in rows]
    columns = Columns(sheet, "Event", labels, "text")
    paid, case = (columns.add(name.capitalize(), values(rows, name)) for name in ("paid", "case"))
    ibnr = columns.add("IBNR", values(rows, "ibnr"), role="choice")
    ultimates = [columns.add("Ultimate", [a + b + c for a, b, c in zip(paid, case, ibnr, strict=True)])]
    if any(row["dcc_paid"] or row["dcc_reserve"] for row in rows):
        dcc_paid = columns.add("DCC paid", values(rows, "dcc_paid"))
        dcc_reserve = columns.add("DCC reserve", values(rows, "dcc_reserve"), role="choice")
        ultimates.append(columns.add("DCC ultimate", [a + b for a, b in zip(dcc_paid, dcc_reserve, strict=True)]))
    columns.finish(paid, case, ibnr, *ultimates)
    places = grouped([{**row, "at": at} for at, row in enumerate(rows)], "origin")
    sums = [{origin: total([each[row["at"]] for row in own]) for origin, own in places.items()} for each in ultimates]
    return [*sums, {}][:2]
