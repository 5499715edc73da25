"""Every page and sheet says whether its amounts are gross or net, and where DCC is."""

import pytest

from reserveflow.report import basis
from reserveflow.report.position import ReserveParts
from support.basis import pages_without_basis, sheets_without_basis


@pytest.mark.parametrize("book", ["spalla", pytest.param("claim_book", marks=pytest.mark.slow)])
def test_no_page_or_sheet_lacks_its_basis(book, request):
    written = request.getfixturevalue(book)
    assert pages_without_basis(written.report) == []
    assert sheets_without_basis(written.workbook) == []


def test_it_says_which_segments_have_dcc_apart():
    auto, homes = ReserveParts("auto", 90, None, 10, 5), ReserveParts("homes", 50, None, None, 2)
    assert basis.parts([auto]) == "Losses are without DCC. A total reserve holds loss, DCC and ULAE."
    assert basis.parts([homes]).startswith("DCC has no reserve of its own")
    assert basis.parts([homes]).endswith("holds loss and ULAE.")
    assert "Losses are without DCC. In homes, DCC has no reserve of its own" in basis.parts([auto, homes])
