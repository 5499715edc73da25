"""The findings of real runs are short, name nothing internal, say each thing once, and overstate nothing."""

import numpy as np
import pytest

from reserveflow.ingest.tables import TABLES
from reserveflow.quality.rules import all_rules
from support.books import example, run_book, write_book
from support.messages import faults_of, faults_of_text

ROUGH = """
as_of = 2024-12-31
[inputs.triangles]
path = "cells.csv"
cumulative = true
[segments.named.loss.estimates]
by_volume = { method = "chain_ladder" }
by_mean = { method = "chain_ladder", average = "simple", latest = 3 }
on_incurred = { method = "chain_ladder", measure = "incurred" }
"""


def rough_cells():
    """Lines with a calendar effect in both measures, with origins of no losses, and with a wrong cell."""
    random, rows = np.random.default_rng(1), ["segment,measure,origin,age_months,value"]
    origin, age = np.indices((10, 10))
    steps = 1000 * 0.7**age * random.uniform(0.95, 1.05, (10, 10))
    waves = (steps * np.where((origin + age) % 2, 1.5, 0.6)).cumsum(axis=1)
    wrong = steps.cumsum(axis=1)
    wrong[3, 3] *= 2
    for segment, paid in {"waves": waves, "named": waves, "new": waves * (origin > 3), "wrong": wrong}.items():
        for measure, values in {"paid": paid, "incurred": paid * (1 + 0.2 * 0.5**age)}.items():
            cells = np.argwhere(origin + age < 10)
            rows += [f"{segment},{measure},{2015 + o},{12 * a + 12},{values[o, a]:.2f}" for o, a in cells]
    return "\n".join(rows)


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rough")
    return run_book(write_book(folder, ROUGH, cells=rough_cells()), folder / "runs").tables


def said(tables, segment, rule):
    return [row["message"] for row in tables.rows("findings") if (row["segment"], row["rule"]) == (segment, rule)]


def test_the_findings_on_rough_triangles_are_plain(rough):
    assert {row["rule"] for row in rough.rows("findings")} >= {"calendar_year", "no_development_seen", "outlying_cell"}
    assert faults_of(rough) == []


def test_a_test_that_paid_and_incurred_both_fail_is_one_warning(rough):
    (message,) = said(rough, "waves", "calendar_year")
    assert "paid and incurred link ratios" in message and "all of the loss reserve" in message
    assert "estimate" not in message


def test_estimates_that_see_the_same_thing_share_a_warning_under_the_books_names(rough):
    (message,) = said(rough, "named", "no_tail")
    assert message.startswith("Estimates 'by_volume', 'by_mean' and 'on_incurred': ")
    assert "paid and incurred losses" in message


@pytest.mark.parametrize("book", ["claim_book", "spalla", "taylor_ashe"])
def test_the_findings_of_whole_books_are_plain(book, request):
    assert faults_of(request.getfixturevalue(book).tables) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["annual-statement", "stergiou", "arata", "carlson"])
def test_the_findings_of_the_examples_are_plain(name, tmp_path):
    assert faults_of(run_book(example(name), tmp_path).tables) == []


def test_every_rule_on_the_extracts_is_worded_plainly():
    faults = {
        (rule.name, fault)
        for table in TABLES
        for rule in all_rules(table).values()
        for remedy in filter(None, (rule.remedy, rule.loss_run_remedy))
        for fault in faults_of_text(f"{rule.problem} {remedy}")
    }
    assert faults == set()
