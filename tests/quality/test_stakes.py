"""No warning puts more than the whole reserve at stake, and that changes nothing about what stops a run."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from reserveflow.findings import Finding, misstatement
from reserveflow.quality.materiality import weighed
from reserveflow.quality.settings import QualitySettings
from reserveflow.stakes import could_move, part_of
from support.books import run_book, write_book

AS_OF = date(2024, 12, 31)
BOOK = 'as_of = 2024-12-31\n[inputs.triangles]\npath = "cells.csv"\ncumulative = true\n'


@pytest.mark.parametrize(
    ("stake", "reserve", "words"),
    [
        (4_327, 102_115, "could move by about 4,300"),
        (3_960, 3_998, "could move by nearly its whole amount"),
        (7_200_000, 690_553, "could move by its whole amount or more"),
        (0.5, 5, "could move by about 0.5"),
        (0.5, 5_000, "would hardly move"),
        (4_327, None, "could move by about 4,300"),
    ],
)
def test_a_stake_in_words(stake, reserve, words):
    assert could_move(stake, reserve) == f"the reserve {words}"


@pytest.mark.parametrize(("part", "words"), [(40, "about 40%"), (250, "all"), (0.1, "under 1%"), (0, "none")])
def test_a_part_is_never_more_than_the_whole(part, words):
    assert part_of(part, 100) == f"{words} of the reserve"


def checked(folder, slip, measures):
    """Identical origins that pay 1,000 in all, with the first origin's last cell changed by `slip`."""
    pattern = np.array([200, 500, 700, 850, 950, 980, 995, 1000.0])
    rows = [
        f"s,{measure},{2017 + origin},{12 * age + 12},{pattern[age] * (slip if (origin, age) == (0, 7) else 1)}"
        for measure in measures
        for origin in range(8)
        for age in range(8 - origin)
    ]
    write_book(folder, BOOK, cells="\n".join(["segment,measure,origin,age_months,value", *rows]))
    findings = run_book(folder, folder / "runs", check_only=True).tables.rows("findings")
    (finding,) = (row for row in findings if row["at_stake"])
    return finding, (1000 * slip - pattern[:-1]).sum()


def test_a_fault_in_both_paid_and_incurred_is_at_stake_once(tmp_path):
    finding, reserve = checked(tmp_path, 2, ["paid", "incurred"])
    # Up to 1,000 comes off each of seven later ultimates by paid, and off all eight by incurred.
    assert 7_000 < finding["at_stake"] <= 8_000 < reserve


def test_a_stake_beyond_the_chain_ladders_reserve_is_not_given(tmp_path):
    finding, reserve = checked(tmp_path, 0.5, ["paid"])
    assert finding["at_stake"] == pytest.approx(abs(reserve))
    assert "a chain ladder's reserve could move by its whole amount or more" in finding["message"]


def test_a_stake_is_bounded_again_by_the_selected_reserve():
    message = "A cell is odd (1 row); a chain ladder's reserve could move by about 5,300. Check it."
    rough = Finding("warning", "triangles", "outlying_cell", message, segment="a", at_stake=5_344)
    (small,), (large,) = (weighed([rough], {"a": each, "b": 1e9}, QualitySettings(), AS_OF) for each in (4_640, 9_000))
    assert small.message == "A cell is odd (1 row); the reserve could move by its whole amount or more. Check it."
    assert small.at_stake == 4_640 and large == rough


def test_a_misstatement_keeps_its_size_and_stops_the_run():
    (found,) = weighed([misstatement("missing_tail", "No tail.", at_stake=300)], {"a": 100}, QualitySettings(), AS_OF)
    assert (found.severity, found.at_stake) == ("error", 300)


def test_a_warning_that_a_later_stage_sizes_is_given_once():
    early = Finding("warning", "activity", "hours_above_paid", "Too many hours. Check them.")
    late = misstatement(early.rule, "Too many hours; the ULAE reserve could move by about 50. Check them.", at_stake=50)
    other = replace(early, message="Too many staff. Check them.")
    found = weighed([early, other, late], {"a": 100}, QualitySettings(), AS_OF)
    assert [(each.table, each.severity) for each in found] == [("activity", "warning"), ("reserves", "error")]
    assert found[0] == other


def test_nothing_is_at_stake_in_millionths_written_for_zeros(tmp_path):
    toml = """
        as_of = 2024-12-31
        origin_grain = "quarter"
        [inputs.triangles]
        path = "paid.csv"
        layout = "wide"
        cumulative = false
        constants = { segment = "all", measure = "paid" }
    """
    write_book(tmp_path, toml, paid=(Path(__file__).parent / "seasonal_paid.csv").read_text(encoding="utf-8"))
    assert run_book(tmp_path, tmp_path / "runs", check_only=True).tables.rows("findings") == []
