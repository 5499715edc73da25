"""Triangles by valuation or lag, with a column for each measure, case reserves, absent rows and a Prior row."""

import pytest

from support.extracts import read

PAID = {"constants": {"segment": "a", "measure": "paid"}, "cumulative": True}


def cells(got):
    return sorted((origin.year, age, value) for origin, age, value in got.rows("origin", "age_months", "value"))


@pytest.mark.parametrize(
    ("column", "first", "second", "keys", "ages"),
    [
        ("valuation", "2023", "2024", {}, (12, 24)),
        ("valuation", "12/31/2023", "3/31/2024", {}, (12, 15)),
        ("valuation", "2023Q4", "2024Q1", {}, (12, 15)),
        ("valuation", "2023-03", "2023-06", {}, (3, 6)),
        ("valuation", "2023-01", "2023-04", {}, (3, 6)),
        ("valuation", "2023-01", "2023-04", {"valuation_grain": "month"}, (1, 4)),
        ("valuation", "2023-01-01", "2024-01-01", {}, (12, 24)),
        ("valuation", "2024-01-01", "2025-01-01", {}, (12, 24)),
        ("lag", "1", "2", {}, (12, 24)),
        ("lag", "0", "1", {"first_lag": 0, "lag_grain": "quarter"}, (3, 6)),
    ],
)
@pytest.mark.parametrize("wide", [False, True])
def test_ages_follow_from_valuations_and_lags(tmp_path, wide, column, first, second, keys, ages):
    if wide:
        got = read(tmp_path, "triangles", f"AY,{first},{second}\n2023,5,8\n", across=column, **PAID, **keys)
    else:
        got = read(tmp_path, "triangles", f"origin,{column},value\n2023,{first},5\n2023,{second},8\n", **PAID, **keys)
    assert cells(got) == [(2023, ages[0], 5), (2023, ages[1], 8)] and not got.faults


def test_lags_from_zero_ask_for_first_lag(tmp_path):
    got = read(tmp_path, "triangles", "AY,0,1\n2023,5,8\n", across="lag", **PAID)
    assert "first_lag = 0" in got.faults["before_origin"]


def test_only_a_zero_may_stand_before_its_origin(tmp_path):
    text = "AY,2023,2024\n2023,5,8\n2024,0,6\n"
    assert len(read(tmp_path, "triangles", text, across="valuation", **PAID).records) == 3
    assert "before_origin" in read(tmp_path, "triangles", text.replace(",0,", ",1,"), across="valuation", **PAID).faults


def test_measures_with_a_sum_and_a_count_that_is_not_scaled(tmp_path):
    text = "origin,age_months,P,I,Bulk,N\n2023,12,1.1,9,4,7\n2023,24,2,8,,\n"
    measures = {"paid": "P", "incurred": {"plus": ["I"], "minus": ["Bulk"]}, "reported_count": "N"}
    got = read(tmp_path, "triangles", text, measures=measures, scale=1000, cumulative=True, constants={"segment": "a"})
    assert got.rows("measure", "value") == [("paid", 1100), ("paid", 2000), ("incurred", 5000), ("reported_count", 7)]


@pytest.mark.parametrize(
    ("measures", "made", "faults"),
    [
        ({"paid": "P"}, {"paid": [5, 8], "incurred": [25, 18]}, []),
        ({"incurred": "I"}, {"incurred": [25, 28], "paid": [5, 18]}, []),
        ({"paid": "P", "incurred": "I"}, {"paid": [5, 8], "incurred": [25, 28]}, ["case_differs"]),
        ({}, {}, ["case_without_paid"]),
    ],
)
def test_case_reserves_are_levels_that_complete_paid_or_incurred(tmp_path, measures, made, faults):
    text = "segment,origin,age_months,P,C,I\na,2023,12,5,20,25\na,2023,24,3,10,3\n"
    got = read(tmp_path, "triangles", text, measures=measures | {"case_reserve": "C"}, cumulative=False)
    assert got.rows("measure", "value") == [(name, value) for name, values in made.items() for value in values]
    assert list(got.faults) == faults


def test_absent_increments_and_origins_are_zero(tmp_path):
    text = "origin,age_months,value\n2021,12,5\n2021,36,1\n2022,24,4\n2024,12,2\n"
    got = read(tmp_path, "triangles", text, **PAID | {"cumulative": False, "absent": "zero"})
    assert [value for *_, value in cells(got)] == [5, 5, 6, 6, 0, 4, 4, 0, 0, 2] and not got.faults


def test_absent_first_months_of_the_first_origin_are_zero(tmp_path):
    text = "origin,age_months,value\n2023,9,5\n2023,12,1\n2023,24,1\n2024,3,2\n"
    got = read(tmp_path, "triangles", text, **PAID | {"cumulative": False, "absent": "zero"})
    assert [value for *_, value in cells(got)] == [0, 0, 5, 6, 6, 6, 6, 7, 2, 2, 2, 2]


def test_a_stale_extract_is_not_filled_silently(tmp_path):
    text = "origin,age_months,value\n2022,12,5\n2022,24,1\n2023,12,4\n"
    got = read(tmp_path, "triangles", text, **PAID | {"cumulative": False, "absent": "zero"})
    assert "no row at 2024-12-31" in got.faults["empty_diagonal"] and (2024, 12, 0) in cells(got)


@pytest.mark.parametrize("label", ["Prior", "2022 & prior", "Pre-2023", "<2023"])
def test_a_prior_row_is_kept_apart_and_counts_in_the_total(tmp_path, label):
    text = f"AY,12,24\n{label},900,950\n2023,5,8\n2024,6,\nTotal,911,958\n"
    got = read(tmp_path, "triangles", text, layout="wide", **PAID)
    assert cells(got) == [(2023, 12, 5), (2023, 24, 8), (2024, 12, 6)]
    assert set(got.faults) == {"total_row"}
    named = read(tmp_path, "triangles", text, layout="wide", values={"origin": {label: 2022}}, **PAID)
    assert cells(named)[0] == (2022, 12, 900)


def test_a_cumulative_sum_that_lacks_a_part(tmp_path):
    text = "origin,age_months,value\n2023,12,5\n2023,12,50\n2023,24,8\n"
    assert (
        "adds up 1 of the origin's 2 rows"
        in read(tmp_path, "triangles", text, combine="sum", **PAID).faults["uneven_sum"]
    )
