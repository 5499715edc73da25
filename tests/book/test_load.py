from datetime import date

import pytest

from reserveflow.book.load import load_book, parse_as_of
from reserveflow.errors import BookError
from support.books import write_book

INPUTS = '\n[inputs]\nclaims = "claims.csv"\n'


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("asof = 2024-12-31", "unknown key 'asof'; did you mean 'as_of'"),
        ("[ulae]\ninflaton = 0.03", "ulae: unknown key 'inflaton'; did you mean 'inflation'"),
        ('[loss.estimates.a]\nmethod = "mak"', "loss.estimates.a: unknown method 'mak'; did you mean 'mack'"),
        ("[segments.a.los]\nx = 1", "segments.a: unknown key 'los'; did you mean 'loss'"),
        ("as_of = 2024-12-30", "not the last day of a month"),
        ("as_of = 20241231", "is not a date"),
        ("first_origin = 2020-07-01", "year_end_month = 12"),
        ("as_of = 2019-12-31\nfirst_origin = 2020-01-01", "after the valuation date"),
        ("segments = 3", "segments"),
    ],
)
def test_a_fault_is_named_with_its_remedy(tmp_path, toml, message):
    with pytest.raises(BookError, match=r"book\.toml") as error:
        load_book(write_book(tmp_path, toml + INPUTS))
    assert message in str(error.value)


def test_a_fault_in_the_book_is_not_repeated_for_each_segment(tmp_path):
    with pytest.raises(BookError) as error:
        load_book(write_book(tmp_path, "[ulae]\ninflaton = 0.03\n[segments.a]\n[segments.b]" + INPUTS))
    assert str(error.value).count("inflaton") == 1


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "book.toml").write_text("format = 2\nnovelty = true")
    with pytest.raises(BookError, match="Upgrade reserveflow"):
        load_book(tmp_path)


def test_a_segment_is_merged_over_the_book_but_its_weights_replace(tmp_path):
    toml = """
        [loss]
        selected = { a = 1 }
        estimates.a = { method = "chain_ladder", measure = "paid", latest = 3 }
        estimates.b = { method = "cape_cod", measure = "paid", decay = 0.8 }
        [segments.x.loss]
        selected = { b = 1 }
        estimates.a = { average = "simple" }
        estimates.b = { method = "mack" }
        [segments.y.ulae]
        inflation = 0.05
    """
    book = load_book(write_book(tmp_path, toml + INPUTS.replace("\n", "\n        ")))
    own = book.loss["x"]
    assert own.selected == {"b": 1} and own.estimates["b"].method == "mack"
    assert (own.estimates["a"].latest, own.estimates["a"].average) == (3, "simple")
    assert list(book.loss.segments) == ["x"] and book.ulae["y"].inflation == 0.05


def test_valuation_dates():
    assert [parse_as_of(text) for text in ("2026Q3", "2024q1", "2024-02-29")] == [
        date(2026, 9, 30),
        date(2024, 3, 31),
        date(2024, 2, 29),
    ]
    with pytest.raises(BookError, match="2026Q3"):
        parse_as_of("31/12/2024")
