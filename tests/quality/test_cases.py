"""Books with one ordinary slip each. It is named, and the message's own remedy leads to the right reserve.

The right reserves are plain chain ladders of the books without the slip.
"""

import shutil
from pathlib import Path

import openpyxl
import pytest

from support.books import write_book
from support.slips import outcome, replace_in, waive

pytestmark = pytest.mark.usefixtures("shared_cache")

CASES = Path(__file__).parent / "cases"
LEDGER, TRIANGLE, SMALL = 225_776, 2_237_581, 1_030.57
slow = pytest.mark.slow


def case(name, tmp_path):
    """The sound claims and transactions, with the case's own files over them."""
    for file in CASES.glob("*.csv"):
        shutil.copy(file, tmp_path)
    return shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)


def edit(file, old, new):
    return lambda folder, _: replace_in(folder / file, old, new)


def advised(keys, old, new):
    """Put keys into the book just as the message gives them."""

    def mend(folder, message):
        assert keys in message
        replace_in(folder / "book.toml", old, new.replace("KEYS", keys))

    return mend


def on_transactions(keys, path="transactions.csv"):
    return advised(keys, f'transactions = "{path}"', f'transactions = {{ path = "{path}", KEYS }}')


def export_again(folder, _):
    shutil.copy(CASES / "transactions.csv", folder)
    (folder / "book.toml").write_text((folder / "book.toml").read_text().replace(".xlsx", ".csv"))


def head_the_last_age(folder, _):
    book = openpyxl.load_workbook(folder / "paid.xlsx")
    book.active["F1"] = 60
    book.save(folder / "paid.xlsx")


def mend_the_year(folder, _):
    shutil.copy(CASES / "claims.csv", folder)
    replace_in(folder / "book.toml", "[inputs]", '[loss.estimates.paid]\nmethod = "chain_ladder"\ntail = 1\n[inputs]')


# case: the rule that stops it, words of the finding, the remedy, and the right reserve.
# A slip that is waived can still leave a material fault of another kind.
CONSEQUENCES = {
    "overlapping-files": ("negative_case_reserve", "case_reserve_on_closed_claim"),
    "half-swapped-dates": ("negative_case_reserve", "case_reserve_on_closed_claim", "claim_reported_later"),
}
STOPPED = {
    "paid-to-date": ("looks_cumulative", "117 of 117", on_transactions('columns = { paid_to_date = "paid" }'), LEDGER),
    "dash-for-unknown": (
        "zero_for_unknown",
        "2021 at 24 months is 0",
        advised('blanks = ["-"]', "cumulative", "KEYS\ncumulative"),
        2_221_786,
    ),
    "ledger-starts-late": ("starts_late", "start in 2023-01", export_again, LEDGER),
    "overlapping-files": (
        "overlapping_files",
        "19 rows from 2025-07-11 to 2025-09-26",
        on_transactions('combine = "same"', "ledger/*.csv"),
        LEDGER,
    ),
    "cut-last-row": ("cut_short", "line 6", edit("paid.csv", "2025,561", "2025,561700,,,,\n"), TRIANGLE),
    "stray-accident-year": ("stray_accident", "line 36: claim_id = '000135'", mend_the_year, LEDGER),
    "half-swapped-dates": ("half_swapped_dates", "96 true dates", export_again, 153_976),
    "age-header-dropped": ("unread_age", "'60+'", head_the_last_age, TRIANGLE),
    "old-origin-crash": ("stray_origin", "line 2: auto, paid: origin 1921", edit("paid.csv", "1921", "2021"), TRIANGLE),
    "header-not-found": ("missing_column", "out of order: 12, 24, 63", edit("paid.csv", ",63,", ",36,"), TRIANGLE),
    "slipped-cell": ("slipped_cell", "2024 at 24 months", edit("paid.csv", "11758000", "1175800"), TRIANGLE),
    "zero-padded": ("zero_diagonal", "at 2024-12-31", edit("book.toml", "2025-12-31", "2024-12-31"), SMALL),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * (at > 1)) for at, name in enumerate(STOPPED)])
def test_a_slip_stops_the_run_and_its_remedy_gives_the_right_reserve(tmp_path, name):
    rule, words, mend, right = STOPPED[name]
    folder = case(name, tmp_path)
    stopped = outcome(folder)
    assert rule in stopped.errors and words in stopped.said(rule)
    mend(folder, stopped.said(rule))
    assert outcome(folder).total == pytest.approx(right, abs=0.5 if right > 10_000 else 0.005)


@slow
@pytest.mark.parametrize(
    ("name", "table", "as_it_stands"),
    [
        ("ledger-starts-late", "transactions", 483_937),
        ("overlapping-files", "transactions", 317_734),
        ("paid-to-date", "transactions", 464_402),
        ("half-swapped-dates", "transactions", 213_637),
        ("dash-for-unknown", "triangles", 5_105_702),
        ("age-header-dropped", "triangles", 2_036_585),
    ],
)
def test_a_waiver_takes_the_data_as_it_stands(tmp_path, name, table, as_it_stands):
    folder, rule = case(name, tmp_path), STOPPED[name][0]
    waive(folder, table, rule)
    for consequence in CONSEQUENCES.get(name, ()):
        waive(folder, table, consequence)
    waived = outcome(folder)
    assert waived.total == pytest.approx(as_it_stands, abs=0.5)
    assert "waive" in waived.said(rule)


@slow
@pytest.mark.parametrize(
    ("name", "right"), [("open-claim-1900", LEDGER), ("credit-suffix", LEDGER), ("sparse-increments", 845.49)]
)
def test_a_book_that_is_only_written_oddly_is_read_rightly(tmp_path, name, right):
    assert outcome(case(name, tmp_path)).total == pytest.approx(right, abs=0.5 if right > 10_000 else 0.005)


@slow
def test_a_slipped_cell_is_named_with_what_rests_on_it(tmp_path):
    folder = case("slipped-cell", tmp_path)
    (finding,) = (each for each in outcome(folder, value=False).findings if each.rule == "slipped_cell")
    assert "paid.csv line 5: auto, paid: 2024 at 24 months is 11,758,000" in finding.example_rows
    assert finding.at_stake == pytest.approx(12_832_545 - TRIANGLE, rel=0.01)
    replace_in(folder / "paid.csv", "11758000", "8758000")  # as a large claim could make it
    large_claim = outcome(folder, value=False)
    assert "8,758,000" in large_claim.said("outlying_cell") and not large_claim.errors


@slow
def test_triangles_in_different_units_are_put_right_by_scale(tmp_path):
    folder = case("mixed-units", tmp_path)
    said = outcome(folder).said("units_differ")
    assert "incurred_x1000" in said and "paid_x1000" in said and "same_units" not in said and "scale = 1000" in said
    extract = '[[inputs.triangles]]\npath = "triangle.csv"\ncumulative = true\nscale = {}\n'
    extract += 'where = {{ segment = ["incurred_x1000"], measure = ["{}"] }}\n'
    keys = (
        extract.format(1000, "paid")
        + extract.format(1, "incurred")
        + '[loss.estimates.paid]\nmethod = "chain_ladder"\ntail = 1'
    )
    replace_in(folder / "book.toml", '[inputs.triangles]\npath = "triangle.csv"\ncumulative = true', keys)
    assert outcome(folder).total == pytest.approx(1000 * SMALL, abs=5)


@slow
def test_a_line_that_began_in_july_is_right_by_quarter(tmp_path):
    folder = case("first-part-year", tmp_path)
    assert not outcome(folder, value=False).said("part_first_origin")
    keys = 'origin_grain = "quarter"\n[loss.estimates.paid]\nmethod = "chain_ladder"\ntail = 1\n[inputs]'
    replace_in(folder / "book.toml", "[inputs]", keys)
    assert outcome(folder).reserves["from_july", "selected"] == pytest.approx(101_000)


@slow
def test_the_blend_and_the_chain_ladder_mirror_a_negative_triangle(tmp_path):
    folder = case("recoveries", tmp_path)
    blended = outcome(folder)
    assert not blended.errors and blended.total < 0
    replace_in(folder / "book.toml", "{ default = 1 }", "{ cl = 1 }")
    mended = outcome(folder)
    assert mended.total == pytest.approx(-SMALL, abs=0.005) and not mended.said("nothing_to_develop")


@slow
def test_a_stray_origin_that_is_waived_does_not_break_the_run(tmp_path):
    folder = case("old-origin-crash", tmp_path)
    waive(folder, "triangles", "stray_origin")
    waived = outcome(folder)
    assert waived.said("missing_origin") and waived.total == pytest.approx(TRIANGLE, abs=0.5)


@pytest.mark.parametrize(
    ("header", "basis", "stopped"),
    [("UW Year", "accident", True), ("UW Year", "policy", False), ("AY", "accident", False)],
)
def test_policy_years_are_not_silently_taken_for_accident_years(tmp_path, header, basis, stopped):
    book = f"""
    as_of = 2024-12-31
    origin_basis = "{basis}"
    [inputs.triangles]
    path = "paid.csv"
    layout = "wide"
    cumulative = true
    constants = {{ segment = "auto", measure = "paid" }}
    """
    folder = write_book(tmp_path, book, paid=f"{header},12,24,36\n2022,100,250,300\n2023,110,270,\n2024,120,,\n")
    found = outcome(folder, value=False)
    assert bool(found.errors) == (f"headed '{header}'" in found.said("policy_heading")) == stopped


ROWS = {2020: [400, 700, 850, 900, 910], 2021: [420, 760, 900, 960], 2022: [460, 800, 980], 2023: [500, 900]}
ROWS[2024] = [520]
WIDE = """as_of = 2024-12-31
loss.estimates.paid = { method = "chain_ladder", tail = 1 }
[inputs.triangles]
path = "paid.csv"
layout = "wide"
cumulative = true
constants = { segment = "auto", measure = "paid" }
"""


@slow
@pytest.mark.parametrize(
    ("first", "rule", "keys"),
    [
        (1, "ends_early", ['across = "lag"']),
        (0, "impossible_age", ['across = "lag"', "first_lag = 0"]),
        (2020, "missing_column", ['across = "valuation"']),
    ],
)
def test_lags_and_valuations_that_were_read_as_ages_are_offered_their_keys(tmp_path, first, rule, keys):
    rows = [["year", *range(first, first + 5)]]
    rows += [[year, *[""] * (year - first) * (first > 1), *row] for year, row in ROWS.items()]
    folder = write_book(tmp_path, WIDE, paid="\n".join(",".join(map(str, row)) for row in rows))
    said = outcome(folder, value=False).said(rule)
    assert all(key in said for key in keys)
    replace_in(folder / "book.toml", "cumulative", "\n".join([*keys, "cumulative"]))
    assert outcome(folder).total == pytest.approx(SMALL, abs=0.005)


@slow
def test_premium_that_is_repeated_at_every_age_is_advised_to_count_once(tmp_path):
    book = """as_of = 2024-12-31
    loss.estimates.plan = { method = "expected_loss_ratio", loss_ratio = 0.7 }
    inputs.triangles = { path = "data.csv", cumulative = true, constants = { measure = "paid" } }
    inputs.exposure = { path = "data.csv" }
    """
    cells = [f"a,{year},{12 * lag},{paid},1500" for year, row in ROWS.items() for lag, paid in enumerate(row, 1)]
    folder = write_book(tmp_path, book, data="\n".join(["segment,origin,age_months,value,earned_premium", *cells]))
    mend = advised('combine = "same"', '"data.csv" }', '"data.csv", KEYS }')
    mend(folder, outcome(folder, value=False).said("duplicate_row"))
    assert outcome(folder).total == pytest.approx(5 * 1500 * 0.7 - (910 + 960 + 980 + 900 + 520))
