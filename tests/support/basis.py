"""Which pages and sheets fail to say what their amounts are."""

import re
from html import unescape

import openpyxl

SAYS = re.compile(r"(?=.*(gross|reinsurance)).*DCC|on the basis of")


def pages_without_basis(report):
    """Every page has amounts, so every page must open by saying whether they are gross and where DCC is."""
    pages = re.findall(r'<article id="([^"]+)">(.*?)<section', report.read_text(encoding="utf-8"), re.DOTALL)
    assert pages
    return [key for key, top in pages if not SAYS.search(" ".join(unescape(top).split()))]


def sheets_without_basis(workbook):
    sheets = openpyxl.load_workbook(workbook, read_only=True)
    return [sheet.title for sheet in sheets if not SAYS.search(sheet["A3"].value or "")]
