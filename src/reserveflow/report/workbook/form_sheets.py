"""Pages of forms as sheets, in the forms' own order of rows and columns, with their totals as formulas."""

from collections.abc import Sequence

from reserveflow.report.exhibits import Page
from reserveflow.report.filings.form import Form, FormTable, Live
from reserveflow.report.formats import NUMERIC, is_missing
from reserveflow.report.workbook.exhibit_sheets import write_exhibit
from reserveflow.report.workbook.formulas import Cell, Formula, agrees
from reserveflow.report.workbook.sheet import FIRST_WIDTH, Sheet


def write_forms(pages: Sequence[tuple[Page, Sheet]], subtitle: str, chart_data: Sheet) -> None:
    """Figures first and formulas after, since a formula may refer to any form of any sheet."""
    tops: dict[Form, tuple[Sheet, int]] = {}
    tables = []
    for page, sheet in pages:
        in_thousands = "Schedule P" in page.title
        sheet.start(page.title, subtitle.partition(". Amounts")[0] + "." if in_thousands else subtitle, page.basis)
        for section in page.sections:
            if section.title:
                widest = max((len(e.columns) for e in section.exhibits if isinstance(e, FormTable)), default=0)
                sheet.section(section.title, max(9, widest))
            for exhibit in section.exhibits:
                if isinstance(exhibit, FormTable):
                    tops[exhibit.form] = sheet, _lay_out(sheet, exhibit)
                    tables.append(exhibit)
                else:
                    write_exhibit(sheet, exhibit, chart_data)

    def at(form: Form, row: int, column: int) -> Formula:
        sheet, top = tops[form]
        return Cell.at(sheet.name, top + row, column, form.number(row, column))

    for table in tables:
        form, (sheet, top) = table.form, tops[table.form]
        for row, cells in enumerate(form.rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, Live) and not is_missing(value := form.value(row, column)):
                    formula = cell.work(at)
                    if agrees(
                        formula.value, value, 1.0
                    ):  # not so where a term is blank, or an edge case has its own rule
                        kind = table.columns[column].kind
                        sheet.put(top + row, column, formula, kind, "total" * (row in form.strong))


def _lay_out(sheet: Sheet, table: FormTable) -> int:
    """Gives the row of its first line."""
    form = table.form
    sheet.line(table.title, "strong")
    sheet.heads(
        [each.title for each in table.columns], [at for at, c in enumerate(table.columns) if c.kind not in NUMERIC]
    )
    top = sheet.row
    for row in range(form.next):
        role = "total" * (row in form.strong)
        for column, heading in enumerate(table.columns):
            value = form.value(row, column)
            side = (
                "" if not isinstance(value, str) or not column else " right" if heading.kind in NUMERIC else " indent"
            )
            if not column and len(value) > FIRST_WIDTH:
                sheet.heighten(sheet.wrapped(0, 1, value, role))
            else:
                sheet.show(sheet.row, column, value, heading.kind, (role + side).strip())
        sheet.row += 1
    if table.note:
        sheet.paragraph(table.note, "note")
    sheet.row += 1
    return top
