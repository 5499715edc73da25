"""One slip at a time in sound triangles of paid and incurred, of a line that grows fast and develops roughly."""

import numpy as np
import pandas as pd
import pytest

from support.books import run_book, write_book
from support.slips import outcome

BOOK = """as_of = 2024-12-31
inputs.triangles = { path = "cells.csv", cumulative = true }
inputs.exposure = "premium.csv"
"""
PAID = np.array([0.2, 0.45, 0.65, 0.8, 0.9, 0.96, 0.99, 1])
ORIGINS = range(2017, 2025)
PREMIUM = pd.DataFrame({"segment": "auto", "origin": ORIGINS, "earned_premium": 1e6 * 1.4 ** np.arange(8)})


def sound():
    random, cells = np.random.default_rng(3), []
    for origin, premium in zip(ORIGINS, PREMIUM["earned_premium"], strict=True):
        paid = 0.7 * premium * (np.diff(PAID, prepend=0) * random.lognormal(0, 0.35, 8)).cumsum()
        for age in range(2025 - origin):
            incurred = paid[age] * (1 + 0.5 * (1 / PAID[age] - 1) * random.lognormal(0, 0.1))
            cells += [("paid", origin, 12 * age + 12, paid[age]), ("incurred", origin, 12 * age + 12, incurred)]
    return pd.DataFrame(cells, columns=["measure", "origin", "age_months", "value"]).assign(segment="auto").round(2)


CELLS = sound()


def checked(folder, cells=CELLS, premium=PREMIUM):
    tables = {"cells": cells.to_csv(index=False), "premium": premium.to_csv(index=False)}
    return outcome(write_book(folder, BOOK, **tables), value=False)


def scaled(rows, factor):
    return CELLS.assign(value=CELLS["value"].where(~CELLS.eval(rows), CELLS["value"] * factor))


def test_the_sound_triangles_have_no_finding(tmp_path):
    assert not checked(tmp_path).findings


@pytest.mark.parametrize(
    ("rows", "factor", "words"),
    [
        ("measure == 'paid' and origin == 2024", 0.3, "2024 at 12 months"),
        ("measure == 'incurred' and origin == 2021 and age_months == 48", 0.7, "2021 at 48 months"),
    ],
)
def test_a_latest_cell_is_judged_by_the_other_measure(tmp_path, rows, factor, words):
    assert words in checked(tmp_path, scaled(rows, factor)).said("outlying_cell")


@pytest.mark.parametrize("factor", [10, 0.1])
def test_premium_of_a_growing_line_is_judged_by_its_losses(tmp_path, factor):
    premium = PREMIUM.assign(earned_premium=PREMIUM["earned_premium"] * np.where(PREMIUM["origin"] == 2024, factor, 1))
    assert "earned_premium of 2024" in checked(tmp_path, premium=premium).said("odd_loss_ratio")


# Origins of very different sizes, each with a large claim that comes and goes, excuse much.
ROUGH = CELLS.assign(
    value=CELLS["value"]
    * np.where(CELLS["origin"] % 2, 1, 6)
    * np.where((CELLS["origin"] + CELLS["age_months"] // 12) % 3, 1, 2)
    / 20_000
).round()
PAID_ROWS = ROUGH["measure"] == "paid"


@pytest.mark.parametrize(
    ("rows", "factor", "rule", "words"),
    [
        (PAID_ROWS & (ROUGH["origin"] > 2021), -1, "odd_period", "paid: 2022 at 12 months is -"),
        (~PAID_ROWS & (ROUGH["origin"] == 2022), 1000, "odd_period", "2022"),
        (ROUGH["origin"] + ROUGH["age_months"] // 12 < 2022, 0, "outlying_cell", "before 2021-12-31 are zero"),
    ],
)
def test_a_gross_slip_shows_in_a_small_rough_line(tmp_path, rows, factor, rule, words):
    cells = ROUGH.assign(value=ROUGH["value"].where(~rows, ROUGH["value"] * factor))
    assert words in checked(tmp_path, cells, PREMIUM.assign(earned_premium=1_000)).said(rule)


def test_premium_is_judged_by_losses_though_another_segment_s_is_doubted(tmp_path):
    rough = np.array([1, 4, 1, 4, 1, 4, 1, 4]) * np.where(PREMIUM["origin"] > 2021, 1000, 1)
    auto = PREMIUM.assign(earned_premium=PREMIUM["earned_premium"] * rough)
    home = PREMIUM.assign(segment="home", earned_premium=np.where(PREMIUM["origin"] == 2020, 2e7, 2e6))
    found = checked(tmp_path, pd.concat([CELLS, HOME]), pd.concat([auto, home]))
    assert "home" in found.said("odd_period")
    assert "auto, earned_premium of 2022 is" in found.said("odd_loss_ratio")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "rows", "factor"),
    [
        ("units_differ", "measure == 'incurred'", 1000),
        ("signs_differ", "measure == 'incurred'", -1),
        ("period_out_of_scale", "measure == 'paid' and origin + age_months / 12 == 2025", 1000),
        ("period_out_of_scale", "measure == 'paid' and age_months == 24", -1),
        ("incurred_below_paid", "measure == 'incurred'", 0.2),
    ],
)
def test_a_slip_of_a_whole_part_blocks(tmp_path, rule, rows, factor):
    assert rule in checked(tmp_path, scaled(rows, factor)).errors


LATE = CELLS.assign(age_months=CELLS["age_months"] + 12 * (CELLS["origin"] == 2021))
BEFORE = CELLS.groupby(["measure", "age_months"])["value"].shift()
HOME = CELLS.assign(segment="home", value=(CELLS["value"] / CELLS["age_months"] ** 0.1).round(2))
MISPLACED = {
    "shifted_row": LATE,
    "copied_origin": CELLS.assign(value=CELLS["value"].where(CELLS["origin"] != 2021, BEFORE)),
    "stray_origin": CELLS.replace({"origin": {2017: 1917}}),
    "total_as_segment": pd.concat([CELLS, HOME, CELLS.assign(segment="both", value=CELLS["value"] + HOME["value"])]),
}


@pytest.mark.slow
@pytest.mark.parametrize("rule", MISPLACED)
def test_a_misplaced_row_is_named(tmp_path, rule):
    assert checked(tmp_path, MISPLACED[rule]).said(rule)


@pytest.mark.parametrize(("measures", "doubted"), [(["paid"], True), (["paid", "incurred"], False)])
def test_a_large_increment_in_both_measures_is_a_large_claim(tmp_path, measures, doubted):
    increments = CELLS.groupby(["measure", "origin"])["value"].diff().fillna(CELLS["value"])
    large = CELLS.eval("origin == 2020 and age_months == 48") & CELLS["measure"].isin(measures)
    tables = {"cells": CELLS.assign(value=increments + 5e6 * large), "premium": PREMIUM}
    files = {name: rows.to_csv(index=False) for name, rows in tables.items()}
    found = outcome(write_book(tmp_path, BOOK.replace("true", "false"), **files), value=False)
    assert any("2020" in str(each) for each in found.findings) == doubted


@pytest.mark.parametrize(("first_origin", "blocked"), [([-40, -10, 0, 0, 0], False), ([40, 10, 0, 0, 0], True)])
def test_a_few_payments_and_recoveries_are_not_taken_for_increments(tmp_path, first_origin, blocked):
    rows = [first_origin, [90, 30, 5, 0], [0, 60, 8], [70, 20], [0]]
    cells = [
        ("auto", "paid", 2020 + origin, 12 * age + 12, value)
        for origin, row in enumerate(rows)
        for age, value in enumerate(row)
    ]
    cells = pd.DataFrame(cells, columns=["segment", "measure", "origin", "age_months", "value"])
    assert bool(checked(tmp_path, cells).said("looks_incremental")) == blocked


@pytest.mark.parametrize(
    ("incurred", "blocked"),
    [([[9000, 6000, 3400], [9500, 6600], [9900]], False), ([[2600, 600, 200], [2900, 700], [3000]], True)],
    ids=["released", "increments"],
)
def test_a_young_book_may_release_its_case_reserves_down_to_paid(tmp_path, incurred, blocked):
    cells = [
        ("auto", measure, 2022 + origin, 12 * age + 12, value)
        for measure, rows in (("paid", [[1000, 2000, 3000], [1100, 2300], [1200]]), ("incurred", incurred))
        for origin, row in enumerate(rows)
        for age, value in enumerate(row)
    ]
    cells = pd.DataFrame(cells, columns=["segment", "measure", "origin", "age_months", "value"])
    assert bool(checked(tmp_path, cells).said("looks_incremental")) == blocked


def supplied(folder, as_of, text, keys='layout = "wide"\ncumulative = true'):
    toml = f"""as_of = {as_of}\nloss.estimates.paid = {{ method = "chain_ladder", tail = 1 }}
[inputs.triangles]\npath = "paid.csv"\n{keys}\nconstants = {{ segment = "auto", measure = "paid" }}\n"""
    return write_book(folder, toml, paid=text)


def errors(folder):
    return {row["rule"]: row for row in run_book(folder, folder / "runs").tables.rows("findings", severity="error")}


TYPO = """AY,12,24,36,48,60
2021,410200,902400,1210300,1350800,1391500
2022,455100,1010700,1332900,1498200,
2023,480900,1040300,1398600,,
2024,530400,1175800,,,
2025,561700,,,,
"""


@pytest.mark.parametrize(("year", "typed", "line"), [(2021, 2102, 2), (2021, 2026, 2), (2025, 2052, 6)])
def test_an_origin_in_the_future_stops_and_names_its_line(tmp_path, year, typed, line):
    found = errors(supplied(tmp_path, "2025-12-31", TYPO.replace(f"{year},", f"{typed},")))
    assert f"paid.csv line {line}" in found["future_origin"]["example_rows"]


def test_a_cell_past_the_last_diagonal_stops(tmp_path):
    assert "stray_future_cell" in errors(supplied(tmp_path, "2025-12-31", TYPO.replace("1175800,", "1175,800")))


def test_increments_with_no_row_in_a_quiet_latest_year(tmp_path):
    rows = {2020: [400, 300, 150, 60, 40], 2021: [420, 340, 140], 2022: [460, 340], 2023: [500, 400], 2024: [520]}
    cells = [f"{year},{12 * lag},{paid}" for year, row in rows.items() for lag, paid in enumerate(row, 1)]
    text = "\n".join(["origin,age_months,value", *cells])
    stop = errors(supplied(tmp_path / "bare", "2024-12-31", text, "cumulative = false"))["origin_behind"]
    assert 'absent = "zero"' in stop["message"] and stop["at_stake"] == pytest.approx(1399.97 - 904.50, abs=0.01)
    mended = supplied(tmp_path / "mended", "2024-12-31", text, 'cumulative = false\nabsent = "zero"')
    assert outcome(mended).total == pytest.approx(904.50, abs=0.01)


CLOSED = """AY,12,24,36,48,60
2016,400,900,1200,1300,1300
2017,450,950,1250,1380,1380
2018,0,300,500,560,580
2019,0,0,0,0,0
2020,0,0,0,0,0
"""


@pytest.mark.parametrize("as_of", ["2018-12-31", "2020-12-31", "2024-12-31"])
def test_a_complete_square_of_a_line_that_has_closed_is_no_slip(tmp_path, as_of):
    assert set(errors(supplied(tmp_path, as_of, CLOSED))) <= ({"nothing_reserved"} if as_of < "2020" else set())


def test_millionths_written_for_zeros_are_judged_as_zeros(tmp_path):
    steps = np.array([5_000, 20_000, 9_000, 3_000, 1_000, 500, 200, 100.0])
    rows = [np.where(row % 3 == 1, 1e-6, steps * (1 + row / 10))[: 8 - row] for row in range(8)]
    lines = [",".join(map(str, [2017 + at, *row, *[""] * at])) for at, row in enumerate(rows)]
    text = "\n".join(["AY,12,24,36,48,60,72,84,96", *lines])

    def stakes(name, cells):
        folder = supplied(tmp_path / name, "2024-12-31", cells, 'layout = "wide"\ncumulative = false')
        rows = run_book(folder, folder / "runs", check_only=True).tables.rows("findings")
        return {row["rule"]: row["at_stake"] for row in rows}

    assert stakes("millionths", text) == stakes("zeros", text.replace("1e-06", "0"))


@pytest.mark.parametrize("age", [12, 48])
def test_a_row_that_was_deleted_is_named(tmp_path, age):
    found = checked(tmp_path, CELLS[~CELLS.eval(f"origin == 2019 and age_months == {age}")])
    assert f"2019 at {age} months is missing" in found.said("missing_cell")


def test_a_mistyped_age_stops_the_run(tmp_path):
    slipped = CELLS.assign(age_months=CELLS["age_months"].mask(CELLS.eval("origin == 2017 and age_months == 72"), 63))
    found = checked(tmp_path, slipped)
    assert "2017 at 63 months falls on 2022-03-31" in found.said("stray_age")
    assert [(each.rule, each.severity) for each in found.findings] == [("stray_age", "error")]


@pytest.mark.parametrize("kept", ["origin + age_months / 12 > 2020", "origin + age_months / 12 != 2021"])
def test_whole_diagonals_may_be_absent(tmp_path, kept):
    assert not {each.rule for each in checked(tmp_path, CELLS.query(kept)).findings} & {"missing_cell", "stray_age"}
