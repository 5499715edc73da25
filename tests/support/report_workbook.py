"""Finding things in `reserves.xlsx` as a reader would: by their labels."""


def cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def labelled(sheet, label, after=0):
    """The first cell below row `after` that holds this text."""
    return next(cell for cell in cells(sheet) if cell.value == label and cell.row > after)


def summary(book, column):
    """A column of the summary, by segment, with "Total"."""
    sheet = book["Summary"]
    head, last = labelled(sheet, column), labelled(sheet, "Total", after=labelled(sheet, "Segment").row)
    return {sheet.cell(row, 1).value: sheet.cell(row, head.column).value for row in range(head.row + 1, last.row + 1)}


def sheet_of(book, segment, part):
    title = {"loss": f"{segment}: losses", "ulae": f"{segment}: standards and ULAE"}[part]
    return next(sheet for sheet in book if sheet["A1"].value == title)


def with_total(amounts):
    return {**amounts, "Total": sum(amounts.values())}
