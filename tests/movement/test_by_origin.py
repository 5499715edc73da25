"""Movement by origin, on a ledger in which only what a test plants is a surprise."""

from datetime import date

import numpy as np
import pytest

from reserveflow.periods import month_of
from support.books import run_book, write_book
from support.steady_book import ESTIMATES, FIRST, INCURRED, ON_PAID, PAID, cost, steady_book, to_date, ultimate

QUARTERS = [date(2024, 12, 31), date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30), date(2025, 12, 31)]
DECEMBER, MARCH, JUNE = QUARTERS[:3]
SHARE = '[[reinsurance.treaties]]\nname = "Quota"\nkind = "quota_share"\nstart = 2019-01-01\nceded = 0.25\n'
ON_INCURRED = f"{ESTIMATES}[loss.selected]\nincurred = 1\n"
ON_BF = '[loss.estimates.bf]\nmethod = "bornhuetter_ferguson"\nmeasure = "incurred"\ntail = 1\n'


def steps_of(run):
    return {row["step"]: row["amount"] for row in run.tables.rows("roll_forward")}


def by_year(run, table, column, **wanted):
    return {row["origin"].year: row[column] for row in run.tables.rows(table, **wanted)}


@pytest.fixture(scope="module")
def after_a_storm(tmp_path_factory):
    """March's accidents cost eight times the usual, and nothing else is out of line."""
    book = steady_book(tmp_path_factory.mktemp("storm"), JUNE, ON_INCURRED + SHARE, storm=(MARCH, 8))
    return [run_book(book, book / "runs", day) for day in QUARTERS[:3]]


def test_new_exposure_comes_from_accident_dates(after_a_storm):
    march, june = after_a_storm[1:]
    # Benktander's method by hand, on the pattern that made the book. It gives 25%: truly 23%, and by the months a half.
    developed = INCURRED[:24]
    known = developed * [cost(month_of(JUNE) - lag) * (8 if lag == 3 else 1) for lag in range(24)]
    months = known + (1 - developed) * known.sum() / developed.sum()
    usual = np.minimum(months, 3 * np.median(months)).mean()
    new, old = (
        known[lags].sum() + (to_come := 1 - developed[lags].mean()) * (known[lags].sum() + to_come * 3 * usual)
        for lags in (slice(0, 3), slice(3, 6))
    )
    row = june.tables.one("ultimate_changes", origin=date(2025, 1, 1))
    assert row["new_exposure"] / row["ultimate"] == pytest.approx(new / (new + old), rel=1e-4)
    assert row["prior_ultimate"] == by_year(march, "loss_reserves", "ultimate", estimate="selected")[2025]
    assert row["prior_ultimate"] + row["new_exposure"] + row["change"] == pytest.approx(row["ultimate"])
    changes = june.tables.table("ultimate_changes")
    assert changes[["new_exposure", "change"]].sum().tolist() == pytest.approx(
        [steps_of(june)["new_exposure"], steps_of(june)["actual_vs_expected"]]
    )
    assert changes["change"].iloc[:-1].abs().max() < 1


def test_net_is_what_the_quota_share_leaves(after_a_storm):
    june, amounts = after_a_storm[-1], ["prior_ultimate", "new_exposure", "change", "ultimate"]
    gross, net = (june.tables.table(name)[amounts].to_numpy() for name in ("ultimate_changes", "net_ultimate_changes"))
    assert net == pytest.approx(0.75 * gross, abs=0.5)
    assert june.tables.one("net_roll_forward", step="new_exposure")["net"] == pytest.approx(net[:, 1].sum())


def test_the_quarters_add_up_to_the_year_to_date(after_a_storm):
    december, *quarters = after_a_storm
    for basis, table in ("gross", "ultimate_changes"), ("net", "net_ultimate_changes"):
        for column in "new_exposure", "change":
            total = sum(run.tables.table(table)[column].sum() for run in quarters)
            assert sum(by_year(quarters[-1], "year_to_date_changes", column, basis=basis).values()) == pytest.approx(
                total
            )
    opening = by_year(quarters[-1], "year_to_date_changes", "prior_ultimate", basis="gross", since=DECEMBER)
    then = by_year(december, "loss_reserves", "ultimate", estimate="selected")
    assert opening == pytest.approx(then | {2025: 0}, abs=0.01)


def test_actual_is_on_the_earlier_accidents_and_expected_is_near_it_where_nothing_surprises(after_a_storm):
    march = after_a_storm[1]
    for measure, shares in ("paid", PAID), ("incurred", INCURRED):
        months = {year: range(12 * year, 12 * year + 12) for year in range(FIRST // 12, 2025)}
        true = {year: to_date(shares, MARCH, own) - to_date(shares, DECEMBER, own) for year, own in months.items()}
        assert by_year(march, "emergence", "actual", measure=measure) == pytest.approx(true, abs=0.5)
        assert by_year(march, "emergence", "expected", measure=measure) == pytest.approx(true, abs=0.1 * true[2024])
    paid = sum(by_year(march, "emergence", "expected", measure="paid").values())
    assert paid == pytest.approx(march.tables.one("actual_vs_expected", measure="loss_paid")["expected"])


def test_the_report_opens_the_movement_with_the_ultimates(after_a_storm):
    text = (after_a_storm[-1].path / "report.html").read_text(encoding="utf-8")
    assert text.index("Loss ultimates, gross") < text.index("Loss ultimates, net") < text.index("Roll-forward of the")
    assert "Prior years" in text and "Change since 31 December 2024" in text


@pytest.mark.parametrize("where", ["book", "exposure"])
@pytest.mark.slow
def test_a_changed_expected_loss_ratio_is_no_experience(tmp_path, where):
    def close(as_of, ratios):
        typed = ", ".join(f'"{year}" = {ratios.get(year, 0.65)}' for year in range(2019, as_of.year + 1))
        book = steady_book(tmp_path, as_of, ON_BF + f"loss_ratio = {{ {typed} }}\n" * (where == "book"))
        head, *rows = (book / "premium.csv").read_text().splitlines()
        rows = [f"{row},{ratios.get(int(row[6:10]), 0.65) if where == 'exposure' else 0.65}" for row in rows]
        (book / "premium.csv").write_text("\n".join([f"{head},expected_loss_ratio", *rows]))
        return run_book(book, book / "runs")

    close(DECEMBER, {})
    steps = steps_of(close(MARCH, {2024: 0.85}))
    unreported = ultimate(date(2024, 1, 1), MARCH) - to_date(INCURRED, MARCH, range(12 * 2024, 12 * 2025))
    assert steps["changed_assumptions"] == pytest.approx(0.2 / 0.65 * unreported, rel=1e-3)
    assert abs(steps["actual_vs_expected"]) < 1 and steps["restated_data"] == 0


@pytest.mark.slow
def test_settings_that_cannot_be_valued_today_are_not_called_experience(tmp_path):
    book = steady_book(tmp_path, DECEMBER, ON_BF + "loss_ratio = 0.65\n")
    run_book(book, book / "runs")
    steady_book(tmp_path, MARCH, ON_PAID)
    premium = (book / "premium.csv").read_text()
    (book / "premium.csv").write_text(premium[: premium.index("motor,2025-01")])
    steps = steps_of(run_book(book, book / "runs"))
    assert steps["actual_vs_expected"] == 0 and "not_separated" in steps


def test_triangles_by_hand(tmp_path):
    toml = """
    [inputs.triangles]
    path = "cells.csv"
    cumulative = true
    constants = { segment = "a" }
    measures = { paid = "paid", incurred = "incurred" }
    [loss.estimates]
    ladder = { method = "chain_ladder", measure = "incurred", tail = 1 }
    """
    cells = {2020: [(50, 100), (120, 150), (165, 165), (165, 165)], 2021: [(50, 100), (120, 150), (160, 170)]}
    cells |= {2022: [(50, 100), (130, 160)], 2023: [(60, 120)]}
    rows = "".join(f"{y},{12 * n + 12},{p},{i}\n" for y, own in cells.items() for n, (p, i) in enumerate(own))
    book = write_book(tmp_path, toml, cells="origin,age_months,paid,incurred\n" + rows)
    run_book(book, book / "runs", date(2022, 12, 31))
    run = run_book(book, book / "runs", date(2023, 12, 31))
    # The factors were 1.5 and 1.1. They are now 460 / 300 and 335 / 300.
    assert by_year(run, "emergence", "expected", measure="incurred") == pytest.approx({2020: 0, 2021: 15, 2022: 50})
    assert by_year(run, "emergence", "actual", measure="incurred") == {2020: 0, 2021: 20, 2022: 60}
    assert by_year(run, "ultimate_changes", "change") == pytest.approx(
        {2020: 0, 2021: 5, 2022: 160 * 335 / 300 - 165, 2023: 0}
    )
    assert by_year(run, "ultimate_changes", "new_exposure")[2023] == pytest.approx(120 * 460 * 335 / 300**2)
