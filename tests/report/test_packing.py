"""The workbook that compresses while it writes, against XlsxWriter's own."""

import io
from datetime import datetime

import xlsxwriter

from reserveflow.report.workbook.packing import QuickWorkbook


def saved(kind):
    file = io.BytesIO()
    with kind(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2025, 9, 30)})
        for number in range(6):  # each long enough to be met half written
            sheet = book.add_worksheet(f"S{number}")
            for row in range(1500):
                sheet.write_row(row, 0, [f"claim {number}-{row}", *range(row, row + 9)])
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=S0!$B$1:$B$9"})
        sheet.insert_chart(0, 12, chart)
    return file.getvalue()


def test_it_writes_the_bytes_that_the_library_writes():
    assert saved(QuickWorkbook) == saved(xlsxwriter.Workbook)
