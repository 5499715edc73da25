from hashlib import sha256

import pytest

from reserveflow.book.head_start import hash_meanwhile
from reserveflow.book.load import load_book
from support.books import write_book

BOOK = '[inputs]\nclaims = "{}.csv"\n'


def hashes(sources):
    return {table: [(each.name, each.sha256) for each in files] for table, files in sources.items()}


@pytest.mark.parametrize("at_first", [BOOK.format("new"), BOOK.format("old"), "[inputs", "inputs = 3"])
def test_the_hashes_are_those_of_the_book_as_it_was_loaded(tmp_path, at_first):
    write_book(tmp_path, at_first, old="one", new="two")
    sources = hash_meanwhile(tmp_path)
    write_book(tmp_path, BOOK.format("new"))
    expected = sha256((tmp_path / "new.csv").read_bytes()).hexdigest()
    assert hashes(sources(load_book(tmp_path))) == {"claims": [("new.csv", expected)]}
