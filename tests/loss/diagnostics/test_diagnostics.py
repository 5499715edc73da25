from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reserveflow import Experience
from reserveflow.loss.diagnostics import claim_tests, mack_tests
from reserveflow.loss.diagnostics.diagnosis import diagnose
from reserveflow.loss.reserving import reserve_segment
from reserveflow.loss.settings import LossSettings
from reserveflow.loss.tables import loss_tables
from reserveflow.triangles.triangle import Triangle
from support.tables import as_frames
from support.triangles import FASTER_SETTLEMENT, RAA, STRONGER_CASE, premiums

ROW, COLUMN = np.indices((10, 10))


@pytest.mark.parametrize(("size", "digits"), [(1_000, 0), (1e6, 2), (1e6, -3)])
def test_rounding_is_no_pattern(size, digits):
    exact = size * 1.07**ROW * (1 - 0.6 ** (COLUMN + 1))
    triangle = Triangle.from_rows([row[: 10 - at] for at, row in enumerate(exact.round(digits).tolist())], 2001)
    for test in mack_tests.calendar_year_test, mack_tests.correlation_test:
        assert test(triangle).result == "skipped" and "rounding" in test(triangle).message


def department(seed, case=1.0, severity=1.0, reports=1.0):
    """Counts and amounts from a steady process with 4% inflation, unless an argument disturbs it."""
    random = np.random.default_rng(seed)
    new = random.poisson(2000 * 0.3**COLUMN * reports)
    reported, closed = new.cumsum(axis=1), np.zeros((10, 11), dtype=int)
    for age in range(10):
        closed[:, age + 1] = closed[:, age] + random.binomial(reported[:, age] - closed[:, age], 0.45)
    closings, still_open, cost = np.diff(closed), reported - closed[:, 1:], 1.04 ** (ROW + COLUMN) * (1 + COLUMN)
    paid = (random.gamma(closings / 4, 4) * cost * severity).cumsum(axis=1)
    incurred = paid + random.gamma(still_open / 4, 4) * cost * case
    values = {"paid": paid, "incurred": incurred, "reported_count": reported, "closed_count": closed[:, 1:]}
    triangles = {m: Triangle.from_rows(np.where(ROW + COLUMN < 10, each, np.nan), 2016) for m, each in values.items()}
    return Experience(triangles, exposures=premiums(triangles["paid"], 100))


def first_column(verdict):
    cells = verdict.workings["loss_diagnostic_values"]
    return cells["value"][cells["age_months"] == 12]


def test_stergious_case_reserves():
    verdict = claim_tests.case_adequacy_test(STRONGER_CASE, severity_trend=0.10)
    assert verdict.result == "failed"
    assert first_column(verdict) == pytest.approx([1500, 1725, 2501, 3127, 4221])  # Exhibit IV, part C
    assert 0.25 < 1.10 * (1 + verdict.statistic) - 1 < 0.32  # part D: 25% to 30% a year, from simple averages
    assert claim_tests.case_adequacy_test(STRONGER_CASE).result == "failed"


def test_stergious_disposal_rates():
    verdict = claim_tests.disposal_rate_test(FASTER_SETTLEMENT)
    assert verdict.result == "failed"
    assert first_column(verdict) == pytest.approx([0.375, 0.438, 0.5, 0.563, 0.625], abs=6e-4)  # Exhibit VII-A, sheet 6


def test_stergious_trends_by_maturity():
    average = Triangle.from_rows([[100, 115, 160, 170], [110, 135, 210, 290], [121, 159, 280], [133, 188], [145]], 1974)
    paid, closed = (average.with_values(each.cumsum(axis=1)) for each in (average.values, average.values * 0 + 1))
    verdict = claim_tests.severity_trend_test(Experience({"paid": paid, "closed_count": closed}))
    assert verdict.result == "failed"
    assert verdict.workings["loss_diagnostic_trends"]["trend"][:3].round(1).tolist() == [0.1, 0.2, 0.3]  # Exhibit II-A


@pytest.mark.parametrize(
    ("test", "change"),
    [
        (claim_tests.case_adequacy_test, {"case": 1.1**ROW}),
        (claim_tests.case_adequacy_test, {"case": np.where(ROW + COLUMN == 9, 1.35, 1)}),
        (claim_tests.severity_trend_test, {"severity": 1.04 ** (ROW * COLUMN)}),
        (claim_tests.frequency_trend_test, {"reports": 1.04 ** (ROW * COLUMN)}),
    ],
)
def test_a_planted_change_is_found(test, change):
    assert test(department(1, **change)).result == "failed"


def test_a_steady_department_seldom_fails():
    tests = [
        getattr(claim_tests, f"{name}_test")
        for name in ("case_adequacy", "disposal_rate", "severity_trend", "frequency_trend")
    ]
    results = [test(department(seed)).result for seed in range(20) for test in tests]
    assert results.count("failed") <= 2


def test_macks_tests_on_raa():
    # The figures that chainladder-python gives for the triangle of Mack (1994).
    calendar, correlation = mack_tests.calendar_year_test(RAA), mack_tests.correlation_test(RAA)
    assert "Z is 14 against 12.88 expected, with a standard deviation of 1.99" in calendar.message
    assert correlation.statistic == pytest.approx(0.069558, abs=1e-6)
    assert (calendar.result, correlation.result) == ("passed", "passed")


def test_macks_tests_find_what_they_are_for():
    noise = np.random.default_rng(1).uniform(1, 1.01, (10, 10))

    def triangle(ratios):
        return Triangle.from_rows(np.where(ROW + COLUMN < 10, (ratios * noise).cumprod(axis=1), np.nan), 2016)

    assert mack_tests.calendar_year_test(triangle(1.1 + 0.1 * ((ROW + COLUMN) % 2))).result == "failed"
    assert mack_tests.correlation_test(triangle(1.1 + 0.05 * (ROW % 3))).result == "failed"


def test_a_shift_in_the_mix():
    def mix(latest):
        urban = {date(year, 1, 1): latest if year >= 2024 else 300 for year in range(2016, 2026)}
        return {(o, "urban"): n for o, n in urban.items()} | {(o, "rural"): 1000 - n for o, n in urban.items()}

    shifted = claim_tests.business_mix_test(department(1), "market", mix(550))
    assert (shifted.result, shifted.statistic) == ("failed", pytest.approx(0.25))
    assert claim_tests.business_mix_test(department(1), "market", mix(340)).result == "passed"


def diagnosed(experience, **settings):
    chosen = LossSettings(**settings)
    reserves = reserve_segment(experience, chosen)
    return as_frames(loss_tables(experience, reserves, chosen, *diagnose(reserves, chosen)))


ESTIMATES = {
    "paid": {"method": "chain_ladder"},
    "incurred": {"method": "chain_ladder", "measure": "incurred"},
    "adjusted": {"method": "case_adequacy", "severity_trend": 0.1},
}


@pytest.mark.parametrize(("selected", "undermined"), [(None, "incurred, selected"), ({"adjusted": 1}, "incurred")])
def test_a_failed_test_says_which_estimates_it_undermines(selected, undermined):
    tables = diagnosed(replace(STRONGER_CASE, segment="s"), estimates=ESTIMATES, selected=selected)
    tests = tables["loss_diagnostics"].set_index("test")
    assert tests.loc["case_adequacy", "undermines"] == undermined
    assert tests.loc["disposal_rate", "result"] == "skipped"
    (message,) = tables["findings"].query("rule == 'case_adequacy'")["message"]
    assert "estimate 'incurred'" in message and "[loss.answers]" in message
    reserves = tables["totals"].set_index("estimate")["reserve"]
    share = reserves["incurred"] / 3 / reserves["selected"]
    assert ("but not on the selected reserve" if selected else f"about {share:.0%} of the loss reserve") in message


def test_the_claim_departments_answers_are_kept():
    answers = {"case_reserving": "Files were reviewed in May.", "answered_on": date(1978, 12, 1)}
    table = diagnosed(STRONGER_CASE, estimates=ESTIMATES, answers=answers)["claim_department_answers"]
    assert table["answer"].tolist() == ["Files were reviewed in May.", *[""] * 5]
    assert set(table["answered_on"]) == {date(1978, 12, 1)}
