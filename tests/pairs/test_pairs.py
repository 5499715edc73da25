"""Faults hide between features, so every pair of input tables and features is closed in some book.

A book may be refused or blocked with a cause. Any other exception is what a user sees as "This was not foreseen".
To save time a book has many parts. One that does not close is cut down to the parts that stop it, and the
other pairs are tried again apart from those, so that no stop hides a pair.
"""

import random
import shutil
import traceback
from datetime import date
from itertools import combinations

import pytest

from reserveflow.errors import ReserveflowError
from reserveflow.ingest.tables import TABLES
from support.books import run_book
from support.parts import Parts

pytestmark = pytest.mark.slow
SEED, MOST_PARTS = 1, 12
ALTERNATIVES = [{"policy years", "report years"}, {"activity", "study_hours"}]


class Closes:
    def __init__(self, folder):
        self.folder, self.parts = folder, Parts(folder / "simulated", SEED)
        self.outcomes, self.crashes = {}, {}

    def __call__(self, names):
        if (key := frozenset(names)) not in self.outcomes:
            book, out = self.parts.write(sorted(names), self.folder / "book"), self.folder / "out"
            try:
                if "prior run" in names:
                    run_book(book, out, date(2024, 12, 31))
                self.outcomes[key] = run_book(book, out).manifest.status == "ok"
            except ReserveflowError:
                self.outcomes[key] = False
            except Exception:
                self.outcomes[key], self.crashes[", ".join(sorted(names))] = False, traceback.format_exc(limit=-3)
            for used in book, *out.glob("20*"):  # the cache stays, and serves the later books
                shutil.rmtree(used)
        return self.outcomes[key]


@pytest.fixture(scope="module")
def closes(tmp_path_factory):
    return Closes(tmp_path_factory.mktemp("pairs"))


def test_every_input_table_is_a_part(closes):
    parts = closes.parts.sources | closes.parts.others
    assert {table for tables, *_ in parts.values() for table in tables} == set(TABLES)


def test_no_pair_of_parts_ends_in_what_was_not_foreseen(closes):
    sources, chance = list(closes.parts.sources), random.Random(SEED)
    names = [*sources, *closes.parts.others]
    untried = [set(pair) for pair in combinations(names, 2) if not set(pair) <= set(sources)]
    # A book with no losses seldom closes, so each of its pairs has a book to itself.
    stops = [*ALTERNATIVES, *map(set, combinations(sources, 2)), {"claims alone"}, {"no claims"}]
    known = len(stops)
    chance.shuffle(untried)
    while untried:
        book = _filled(untried, names, stops)
        if not closes(book) and not any(stop <= book for stop in stops):
            for name in sorted(book):
                if len(book) > 2 and not closes(book - {name}):
                    book -= {name}
            stops.append(book)
        tried = [parts for parts, closed in closes.outcomes.items() if closed or len(parts) == 2]
        untried = [pair for pair in untried if not any(pair <= parts for parts in tried)]
    assert not closes.crashes, "\n".join(f"{parts}:\n{trace}" for parts, trace in closes.crashes.items())
    assert len(stops) - known < len(names), stops[known:]  # so most pairs really closed


def _filled(untried, names, stops):
    """The first untried pair, with the parts that bring the most others and complete no known stop."""
    book = set(untried[0])
    while len(book) < MOST_PARTS:
        allowed = [name for name in names if name not in book and not any(stop <= book | {name} for stop in stops)]
        gains = {name: sum(name in pair and pair <= book | {name} for pair in untried) for name in allowed}
        if not any(gains.values()):
            break
        book.add(max(gains, key=gains.get))
    return book
