"""The general checks, on a steady book whose every figure can be worked out by hand."""

from datetime import date

import pandas as pd
import pytest

from reserveflow.judge.amounts import unreserved_amounts
from reserveflow.judge.diagonal import odd_diagonal
from reserveflow.judge.segment import SegmentResult
from reserveflow.judge.ultimates import ulae_out_of_line
from reserveflow.periods import Calendar
from reserveflow.triangles.triangle import Triangle
from support.books import run_book, write_book

pytestmark = pytest.mark.usefixtures("shared_cache")

YEARS = range(2018, 2026)
PAID = [0.3, 0.6, 0.8, 0.9, 0.96, 1, 1, 1]
INCURRED = [0.7, 0.9, 0.97, 1, 1, 1, 1, 1]
ULTIMATE = 600_000
RESERVE = ULTIMATE * sum(1 - share for share in PAID)
INPUTS = """
as_of = 2025-12-31
[inputs]
exposure = "premium.csv"
triangles = { path = "triangles.csv", cumulative = true }
"""
LADDER = '[loss.estimates]\npaid = { method = "chain_ladder", tail = 1 }\n'
TYPED = LADDER + "[loss.origins.2025]\nultimate = 3_000_000\n"
WAIVER = '[quality.rules.reserves.ultimate_out_of_line]\nwaiver = "A storm."\n'


def close(folder, toml=LADDER):
    cells = [
        f"auto,{measure},{year},{12 * (age + 1)},{ULTIMATE * share:.0f}\n"
        for measure, shares in (("paid", PAID), ("incurred", INCURRED))
        for year in YEARS
        for age, share in enumerate(shares[: 2026 - year])
    ]
    triangles = "segment,measure,origin,age_months,value\n" + "".join(cells)
    premium = "segment,origin,earned_premium\n" + "".join(f"auto,{year},1000000\n" for year in YEARS)
    return run_book(write_book(folder, INPUTS + toml, triangles=triangles, premium=premium), folder / "runs")


def finding(run, rule):
    (row,) = (row for row in run.tables.table("findings").itertuples() if row.rule == rule)
    return row


def test_the_steady_book_passes(tmp_path):
    run = close(tmp_path)
    assert run.manifest.totals["loss"] == pytest.approx(RESERVE)
    assert run.manifest.findings == {"error": 0, "warning": 0}


def test_an_ultimate_far_from_its_neighbours_stops_and_gives_no_total(tmp_path):
    run = close(tmp_path, TYPED)
    found = finding(run, "ultimate_out_of_line")
    assert (run.manifest.status, run.manifest.totals["loss"]) == ("blocked", None)
    assert (found.severity, found.segment, found.at_stake) == ("error", "auto", pytest.approx(3_000_000 - ULTIMATE))
    assert "[quality.rules.reserves.ultimate_out_of_line]" in found.message


@pytest.mark.parametrize(
    ("limits", "status"),
    [
        ('segments = ["auto"]\nuntil = 2025-12-31', "ok"),
        ('segments = ["home"]', "blocked"),
        ("until = 2025-09-30", "blocked"),
    ],
)
def test_a_waiver_holds_for_its_segments_and_until_its_date(tmp_path, limits, status):
    run = close(tmp_path, TYPED + WAIVER + limits)
    assert run.manifest.status == status
    assert finding(run, "ultimate_out_of_line").waiver == "A storm." * (status == "ok")


def test_what_is_immaterial_is_a_warning(tmp_path):
    share = (3_000_000 - ULTIMATE) / (RESERVE + 3_000_000 - ULTIMATE)
    for name, materiality, severity in ("above", share + 0.01, "warning"), ("below", share - 0.01, "error"):
        run = close(tmp_path / name, f"{TYPED}[quality]\nmateriality = {materiality}")
        assert finding(run, "ultimate_out_of_line").severity == severity


def test_a_misspelt_segment_stops(tmp_path):
    run = close(tmp_path, LADDER.replace("[loss.", "[segments.atuo.loss."))
    assert run.manifest.status == "blocked"
    assert "did you mean 'auto'" in finding(run, "unknown_segment").message


def test_a_reserve_that_is_far_below_case_reserves_stops(tmp_path):
    typed = "".join(f"[loss.origins.{2025 - age}]\nultimate = {ULTIMATE * PAID[age] + 1000}\n" for age in range(5))
    case = ULTIMATE * (sum(INCURRED) - sum(PAID))
    assert finding(close(tmp_path, LADDER + typed), "reserve_below_case").at_stake == pytest.approx(case - 5000)


def test_factors_that_take_ultimates_far_below_paid_stop(tmp_path):
    run = close(tmp_path, LADDER.replace("tail = 1", "tail = 0.7"))
    assert finding(run, "reserve_below_paid").severity == "error"


@pytest.mark.parametrize(("ulae", "found"), [(60, 1), (60_000, 0), (60e6, 1)])
def test_a_ratio_of_ulae_that_no_insurer_has_is_found(ulae, found):
    rows = pd.DataFrame({"segment": "auto", "kind": ["loss", "ulae"], "reserve": [1e6, ulae]})
    assert [each.rule for each in ulae_out_of_line(rows)] == ["ulae_out_of_line"] * found


def steady_segment(reserved=YEARS, **changes):
    """`changes` give, by measure, the last cell of each earlier origin from its row."""
    triangles = {}
    for measure, shares in ("paid", PAID), ("incurred", INCURRED):
        rows = [[ULTIMATE * share for share in shares[: 2026 - year]] for year in YEARS]
        for row in rows[:-1] if measure in changes else ():
            row[-1] = changes[measure](row)
        triangles[measure] = Triangle.from_rows(rows, YEARS[0])
    reserves = [ULTIMATE * (1 - PAID[2025 - year]) for year in reserved]
    selected = pd.DataFrame({"reserve": reserves}, [date(year, 1, 1) for year in reserved])
    return SegmentResult("auto", Calendar(date(2025, 12, 31)), triangles, {"loss": selected}, {})


def test_a_latest_diagonal_with_no_payments_or_no_case_reserves_is_found():
    assert list(odd_diagonal(steady_segment())) == []
    (unpaid,) = odd_diagonal(steady_segment(paid=lambda row: row[-2]))
    assert unpaid.at_stake == pytest.approx(ULTIMATE * (1 - PAID[0]))
    (released,) = odd_diagonal(steady_segment(incurred=lambda row: ULTIMATE * PAID[len(row) - 1]))
    assert released.at_stake == pytest.approx(ULTIMATE * (sum(INCURRED[1:]) - sum(PAID[1:])))


def test_an_origin_with_losses_and_no_reserve_is_found():
    assert list(unreserved_amounts(steady_segment(), None)) == []
    (young,) = unreserved_amounts(steady_segment(reserved=YEARS[:-1]), None)
    assert "420,000 of loss in 2025" in young.message
    assert young.at_stake == 0  # it cannot be sized, so it stops
    assert list(unreserved_amounts(steady_segment(reserved=YEARS[1:]), None)) == []  # that origin is settled
