"""Faults hide between features, so every pair of input tables and features is closed in some book.

To save time a book has many parts. Those that cannot close together each have a book to themselves, which must be
refused or blocked with a cause. Any other exception is what a user sees as "This was not foreseen".
"""

import random
import shutil
from datetime import date
from itertools import combinations

import pytest

from reserveflow.errors import ReserveflowError
from reserveflow.ingest.tables import TABLES
from support.books import run_book
from support.parts import Parts

pytestmark = [pytest.mark.slow, pytest.mark.long]
SEED, MOST_PARTS = 1, 16
ALTERNATIVES = [{"policy years", "report years"}, {"activity", "study_hours"}]
YEARLY = ("loss runs", "triangles", "triangles alone")
# With no losses a book seldom closes. The others are at odds over dates, grain or data.
APART = [
    {"claims alone"},
    {"no claims"},
    *({"mid-year", part} for part in (*YEARLY, "control_totals")),
    *({"quarters", part} for part in (*YEARLY, "ibnr_counts")),
    *({"early close", part} for part in ("control_totals", "Schedule P")),
    *({"policy years", part} for part in ("IFRS 17", "Schedule P", "stop loss")),
    {"report years", "Schedule P"},
    *({"triangles alone", part} for part in ("excess", "units")),
]


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    return Parts(tmp_path_factory.mktemp("simulated"), SEED)


def why_it_stops(parts, names, folder):
    book, out = parts.write(sorted(names), folder / "book"), folder / "out"
    try:
        if "prior run" in names:
            run_book(book, out, date(2024, 12, 31))
        return [row["message"] for row in run_book(book, out).tables.rows("findings", severity="error")]
    except ReserveflowError as error:
        return [str(error)]
    finally:
        for used in book, *out.glob("20*"):  # the cache stays, and serves the later books
            shutil.rmtree(used)


def pairs_of(parts):
    never = [*ALTERNATIVES, *map(set, combinations(parts.sources, 2))]
    return [pair for pair in map(set, combinations([*parts.sources, *parts.others], 2)) if pair not in never], never


def test_every_input_table_is_a_part(parts):
    assert {table for tables, *_ in (parts.sources | parts.others).values() for table in tables} == set(TABLES)


def test_every_pair_that_can_close_does(parts, tmp_path):
    pairs, never = pairs_of(parts)
    untried, stopped = [pair for pair in pairs if not any(apart <= pair for apart in APART)], {}
    random.Random(SEED).shuffle(untried)
    while untried:
        book = _filled(untried, [*parts.sources, *parts.others], never + APART)
        if causes := why_it_stops(parts, book, tmp_path):
            stopped[", ".join(sorted(book))] = causes
        untried = [pair for pair in untried if not pair <= book]
    assert not stopped, "\n".join(f"{names}: {causes}" for names, causes in stopped.items())


def test_the_other_pairs_close_or_stop_with_a_cause(parts, tmp_path):
    pairs = [pair for pair in pairs_of(parts)[0] if any(apart <= pair for apart in APART)]
    causes = [cause for pair in pairs for cause in why_it_stops(parts, pair, tmp_path)]
    assert causes and all(cause.strip() for cause in causes)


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
