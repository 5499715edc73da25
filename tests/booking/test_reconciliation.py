"""Dated balances, movements and reconciling items. The expected totals are counted from the steady claims."""

from datetime import date

import pandas as pd
import pytest

from support.books import run_book
from support.storms import rules, steady_book, steady_claims

CLAIMS = pd.DataFrame(steady_claims())
JUNE, SEPTEMBER, DECEMBER = date(2025, 6, 30), date(2025, 9, 30), date(2025, 12, 31)
INPUTS = 'exposure = "premium.csv"\ncontrol_totals = "controls.csv"\n'


def paid(day):
    return 1000 * (CLAIMS["close_date"] <= day).sum()


def still_open(day):
    return ((CLAIMS["report_date"] <= day) & (CLAIMS["close_date"] > day)).sum()


def check(folder, controls, items=()):
    steady_book(folder, steady_claims(), INPUTS + 'reconciling_items = "items.csv"\n' * bool(items))
    premium = [(f"{year}Q{quarter}", 40_000 + quarter) for year in range(2021, 2026) for quarter in range(1, 5)]
    tables = {
        "premium": (premium, ["origin", "earned_premium"]),
        "controls": (controls, ["measure", "period_start", "date", "value"]),
        "items": (items, ["measure", "date", "amount", "reason"]),
    }
    for name, (rows, columns) in tables.items():
        pd.DataFrame(rows, columns=columns).assign(segment="home").to_csv(folder / f"{name}.csv", index=False)
    return run_book(folder, folder / "runs", check_only=True)


def test_balances_and_movements_at_their_own_dates(tmp_path):
    controls = [
        ("paid", None, None, paid(DECEMBER)),
        ("paid", None, JUNE, paid(JUNE)),
        ("paid", date(2025, 7, 1), SEPTEMBER, paid(SEPTEMBER) - paid(JUNE) + 250),
        ("case_reserve", None, SEPTEMBER, 800 * still_open(SEPTEMBER)),
        ("case_reserve", date(2025, 10, 1), DECEMBER, 800 * (still_open(DECEMBER) - still_open(SEPTEMBER))),
        ("open_count", None, JUNE, still_open(JUNE)),
        ("earned_premium", date(2025, 7, 1), DECEMBER, 80_007),
        ("earned_premium", date(2025, 8, 1), DECEMBER, 1),  # it cuts a quarter in two
        ("paid", None, date(2026, 3, 31), 1),
    ]
    run = check(tmp_path, controls, [("paid", date(2025, 9, 29), 250, "A cheque keyed by hand.")])
    assert not rules(run) and "control_total_unchecked" in rules(run, "warning")
    rows = run.tables.table("reconciliation")
    assert len(rows) == 7 and not rows["unexplained"].any() and rows["difference"].sum() == -250
    assert "A cheque keyed by hand." in (run.path / "report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("item", "words"),
    [
        (("paid", DECEMBER, 200), "-50.00 is left"),
        (("paid", DECEMBER, -250), "sign is turned"),
        (("paid", SEPTEMBER, 250), "a difference of -250.00"),
        (("incurred", DECEMBER, 250), "a difference of -250.00"),
    ],
)
def test_what_is_left_unexplained_stops(tmp_path, item, words):
    run = check(tmp_path, [("paid", None, DECEMBER, paid(DECEMBER) + 250)], [(*item, "Why.")])
    assert words in run.tables.one("findings", rule="control_total_mismatch", severity="error")["example_rows"]
    assert ("item_not_used" in rules(run, "warning")) == (item[0] == "incurred")
