"""A close on extracts that end before the valuation date, against the truth or the full close."""

from datetime import date

import pandas as pd
import pytest

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.simulate import Simulation
from support.books import run_book, write_book
from support.command import call, call_json
from support.steady_book import ESTIMATES, PAID, errors, selected, steady_book, to_date, ultimate

FEBRUARY, MARCH, JUNE = date(2025, 2, 28), date(2025, 3, 31), date(2025, 6, 30)
SHARE = '[[reinsurance.treaties]]\nname = "Quota"\nkind = "quota_share"\nstart = 2019-01-01\nceded = 0.25\n'


def true_reserve(as_of):
    return sum(ultimate(date(year, 1, 1), as_of) for year in range(2019, 2026)) - to_date(PAID, as_of)


def cut(book, day, **columns):
    for name, column in columns.items():
        rows = pd.read_csv(book / f"{name}.csv", dtype=str)
        rows = rows[rows[column] <= str(day)]
        if "close_date" in rows:
            rows["close_date"] = rows["close_date"].where(rows["close_date"] <= str(day))
        rows.to_csv(book / f"{name}.csv", index=False)


@pytest.mark.parametrize(
    ("grain", "day"),
    [
        ("year", FEBRUARY),
        pytest.param("quarter", FEBRUARY, marks=pytest.mark.slow),
        pytest.param("year", date(2025, 3, 15), marks=pytest.mark.slow),
    ],
)
def test_with_no_noise_it_is_the_full_close(tmp_path, grain, day):
    book = steady_book(tmp_path, MARCH, ESTIMATES + SHARE, f'origin_grain = "{grain}"\ndata_through = {day}')
    cut(book, day, claims="report_date", transactions="date", premium="origin")
    run = run_book(book, book / "runs")
    assert run.manifest.totals["loss"] == pytest.approx(true_reserve(MARCH), rel=0.002), errors(run)
    assert run.manifest.totals["net_loss"] == pytest.approx(0.75 * run.manifest.totals["loss"])
    gap = sum(row["expected"] for row in run.tables.rows("early_close", measure="paid"))
    assert gap == pytest.approx(to_date(PAID, MARCH) - to_date(PAID, FEBRUARY), rel=0.002)
    assert "This is an early close." in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_next_close_shows_the_gaps_surprise_as_restated_and_pays_what_the_ledger_did(tmp_path):
    book = steady_book(tmp_path, JUNE, extra=(date(2022, 6, 1), date(2025, 3, 20), 50_000))
    done = call("run", book, "--as-of", MARCH, "--data-through", FEBRUARY, "--direct")
    assert done.exit_code == 0 and "An early close: loss payments of" in done.stderr
    (early,) = call_json("runs", book)
    assert call_json("verify", early["run_dir"])["differences"] == []
    run = run_book(book, book / "runs")
    steps = {row["step"]: row["amount"] for row in run.tables.rows("roll_forward")}
    assert steps["payments"] == pytest.approx(to_date(PAID, MARCH) - to_date(PAID, JUNE), abs=0.5)
    assert steps["restated_data"] > 10_000 > 10 * abs(steps["actual_vs_expected"])
    assert not run.tables.rows("findings", rule="restated_history") + run.tables.rows("setting_changes")


@pytest.mark.parametrize("day", [date(2024, 12, 20), date(2025, 2, 28)])
def test_a_date_left_from_the_last_close_is_refused(tmp_path, day):
    with pytest.raises(BookError, match="If it is left from the last close"):
        load_book(steady_book(tmp_path, JUNE, keys=f"data_through = {day}"))


@pytest.mark.slow
@pytest.mark.long
def test_a_cut_extract_stops_and_with_its_date_comes_near_the_full_close(tmp_path):
    book, day = Simulation(claims=8_000, seed=2, segments=1, reinsured=True).write_book(tmp_path), date(2025, 9, 22)
    full = run_book(book, book / "full").manifest.totals
    uncut = run_book(book, book / "uncut", data_through=day).manifest.totals
    cut(book, day, claims="report_date", transactions="date")
    assert "give its last day as data_through" in errors(run_book(book, book / "runs"))["ends_early"]
    early = run_book(book, book / "runs", data_through=day)
    assert early.manifest.totals == pytest.approx(full, rel=0.04), errors(early)
    assert early.manifest.totals == uncut  # what is dated later has no say


CELLS = """
[inputs.triangles]
path = "paid.csv"
cumulative = true
constants = { segment = "a", measure = "paid" }
[loss.estimates]
ladder = { method = "chain_ladder", tail = 1 }
"""
RUNS = '[inputs]\nloss_runs = "paid.csv"\n[loss.estimates]\nladder = { method = "chain_ladder", tail = 1 }\n'


@pytest.mark.slow
@pytest.mark.parametrize("day", ["09-16", "08-31"])
@pytest.mark.parametrize("toml", [CELLS, RUNS], ids=["triangles", "loss runs"])
def test_valuations_short_of_the_quarter_end_give_the_chain_ladders_ultimates(tmp_path, toml, day):
    """Each year pays 100, 250, 300 and 300 by its valuations, so a whole year costs 300 and nine months 225."""
    cells = [
        (y, y + n, paid) for y in range(2020, 2025) for n, paid in enumerate([100, 250, 300, 300, 300]) if y + n < 2025
    ]
    text = "origin,valuation,value\n" + "".join(f"{y},{at}-{day},{paid}\n" for y, at, paid in cells)
    if toml == RUNS:
        rows = (f"C{y},a,{y}-03-01,{y}-03-05,{at}-{day},{paid},{300 - paid}\n" for y, at, paid in cells)
        text = "claim_id,segment,accident_date,report_date,valuation_date,paid,case_reserve\n" + "".join(rows)
    book = write_book(tmp_path, f"as_of = 2024-09-30\n{toml}", paid=text)
    assert run_book(book, book / "runs").status == "blocked"
    run = run_book(book, book / "runs", data_through=date.fromisoformat(f"2024-{day}"))
    assert selected(run) == pytest.approx(dict.fromkeys(range(2020, 2024), 300) | {2024: 225}), errors(run)
    gap = sum(row["expected"] for row in run.tables.rows("early_close", measure="paid"))
    assert 5 < gap < 40 and run.manifest.totals["loss"] == pytest.approx(50 + 125 - gap)
