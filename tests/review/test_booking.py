"""The Booking screen. By the chain ladder, the reserve is 926,349.21."""

import tomllib
from datetime import date

import pytest
from pytest import approx

from support.books import run_book
from support.net import ladder, triangle_book
from support.review import Refused, reviewing

PAID, SELECTED = [[1e6, 1.5e6, 1.6e6], [1.1e6, 1.7e6], [1.3e6]], 926_349.21


@pytest.mark.slow
def test_a_margin_is_typed_seen_in_the_journal_and_saved_with_its_reason(tmp_path):
    triangle_book(tmp_path, ladder() + "tail = 1\n[booking]\nmargin_amount = 10_000\n", 2022, paid=PAID)
    run_book(tmp_path, tmp_path / "runs", date(2023, 12, 31))
    with reviewing(tmp_path) as review:
        review.go("booking")
        with pytest.raises(Refused, match="share of the reserve"):
            review.type("margins", "Company", "Share", "80%")
        review.type("margins", "Company", "Share", "5%")
        review.settle()
        assert review.cards["booked"] == approx(1.05 * SELECTED, abs=0.01)
        assert review.value("journal", "loss_margin", "Credit") == approx(0.05 * SELECTED - 10_000, abs=0.01)
        review.type("margins", "a", "Amount", "20,000")
        review.save("Prudence.")
        booked = review.cards["booked"]
    keys = tomllib.loads((tmp_path / "book.toml").read_text(encoding="utf-8"))
    assert keys["booking"] == {"margin": 0.05, "reason": "Prudence.", "set_at": date(2024, 12, 31)}
    assert run_book(tmp_path, tmp_path / "runs").manifest.totals["booked"] == booked == approx(SELECTED + 20_000)
