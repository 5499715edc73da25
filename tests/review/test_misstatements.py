"""The review weighs a misstatement as the close would, and still shows its figures."""

import pytest

from support.review import reviewing

WAIVER = '[quality.rules.reserves.unknown_segment]\nwaiver = "Next year\'s line."\n'


@pytest.mark.parametrize("waiver", ["", WAIVER])
def test_a_misstatement_is_an_error_unless_waived_and_the_figures_stand(book, out, waiver):
    text = (book / "book.toml").read_text().partition("# Our usual two.")[0]
    ladder = '[loss.estimates]\nladder = { method = "chain_ladder", tail = 1 }\n'
    (book / "book.toml").write_text(f"{text}{ladder}[segments.motr.ulae]\ninflation = 0.03\n{waiver}")
    with reviewing(book, out) as review:
        assert review.cards["loss"] == pytest.approx(18_680_856, abs=1)  # R's ChainLadder manual
        assert "motr" in review.said
        assert ("would be blocked" in review.said) == (not waiver)
