"""A Prior row, and the origins before `first_origin`, are reserved."""

from datetime import date

import numpy as np
import openpyxl
import pytest

from support.books import run_book, write_book
from support.net import treaty
from support.report_workbook import cells, summary

slow = pytest.mark.slow
WIDE = '[[inputs.triangles]]\npath = "{0}.csv"\nlayout = "wide"\ncumulative = true\n{1}'
WIDE += 'constants = {{ segment = "auto", measure = "{0}" }}\n'
LADDER = '[loss.estimates.paid]\nmethod = "chain_ladder"\ntail = {}\n'
PRIOR = date(2020, 1, 1)


def paid(origin, year):
    """Each year from 1990 costs 10,000, and pays 40% of what is left each year."""
    return 10_000 * (1 - 0.6 ** (year - origin + 1))


def incurred(origin, year):
    """Case reserves are four fifths of what is left."""
    return paid(origin, year) + 0.8 * (10_000 - paid(origin, year))


# What the years up to 2020 have still to pay at the end of 2024.
OWED = sum(10_000 - paid(origin, 2024) for origin in range(1990, 2021))


def by_year(amount, first=2021):
    years = range(2021, 2025)
    rows = [["AY", *years], ["Prior", *(sum(amount(o, year) for o in range(1990, first)) for year in years)]]
    rows += [[o, *(amount(o, year) if year >= o else "" for year in years)] for o in range(first, 2025)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def by_age(prior, amount=paid):
    rows = [["AY", 12, 24, 36, 48], ["Prior", *prior]]
    rows += [[o, *(amount(o, y) if y < 2025 else "" for y in range(o, o + 4))] for o in range(2021, 2025)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def close(folder, toml, across="", **tables):
    inputs = "".join(WIDE.format(name, across) for name in tables)
    return run_book(write_book(folder, f"as_of = 2024-12-31\n{inputs}{toml}", **tables), folder / "runs")


def prior_of(run):
    return run.tables.one("loss_reserves", estimate="selected", origin=PRIOR)


def errors(run):
    return {row["rule"]: row["message"] for row in run.tables.rows("findings", severity="error")}


TRUE_TAIL = LADDER.format(1 / (1 - 0.6**4))
BY_YEAR = 'across = "valuation"\n'


def test_case_reserves_and_their_development_reach_every_table(tmp_path):
    run = close(tmp_path, TRUE_TAIL, BY_YEAR, paid=by_year(paid), incurred=by_year(incurred))
    assert run.manifest.status == "ok"
    assert (prior_of(run)["case_reserve"], prior_of(run)["reserve"]) == pytest.approx((0.8 * OWED, OWED))
    whole = sum(10_000 - paid(origin, 2024) for origin in range(1990, 2025))
    assert run.tables.one("totals", "auto", estimate="selected")["reserve"] == pytest.approx(whole)
    for table in "cash_flows", "loss_cash_flows":
        assert sum(row["payment"] for row in run.tables.rows(table, "auto", estimate="selected")) == pytest.approx(
            whole
        )
    first_year = run.tables.one("loss_cash_flows", estimate="selected", origin=PRIOR, period_end=date(2025, 12, 31))
    assert first_year["payment"] == pytest.approx(0.4 * OWED, rel=0.15)
    workbook = openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True)
    assert summary(workbook, "Loss reserve")["Total"] == pytest.approx(whole)
    assert not any("misses the run" in str(cell.value) for cell in cells(workbook["Summary"]))
    assert "Prior years" in (run.path / "report.html").read_text(encoding="utf-8")
    assert any(f"holds {OWED:,.0f} for the prior years" in row["message"] for row in run.tables.rows("notes"))


@slow
def test_without_case_reserves_the_payments_go_on_falling(tmp_path):
    run = close(tmp_path, TRUE_TAIL, BY_YEAR, paid=by_year(paid))
    assert prior_of(run)["reserve"] == pytest.approx(OWED)


@slow
def test_calendar_years_under_the_heads_of_ages(tmp_path):
    """Schedule P's row starts at zero, and counts only what was paid since."""
    row = [sum(paid(o, year) - paid(o, 2021) for o in range(1990, 2021)) for year in range(2021, 2025)]
    assert prior_of(close(tmp_path, TRUE_TAIL, paid=by_age(row)))["reserve"] == pytest.approx(OWED)


@slow
def test_a_sum_of_origins_age_by_age_is_so_many_older_origins(tmp_path):
    run = close(tmp_path, TRUE_TAIL, paid=by_age([2 * paid(0, year) for year in range(4)]))
    assert prior_of(run)["reserve"] == pytest.approx(10_000 * (0.6**5 + 0.6**6), rel=0.1)


@slow
@pytest.mark.parametrize(
    ("row", "cause"), [(["", "", "", 9000], "one amount does not show"), ([8000, 8500, "", ""], "no paid amount at")]
)
def test_a_row_that_supports_no_figure_stops_until_an_ultimate_is_picked(tmp_path, row, cause):
    message = errors(close(tmp_path / "bare", TRUE_TAIL, paid=by_age(row)))["prior_years"]
    assert cause in message and "paid.csv line 2" in message and "[loss.origins.2020]" in message
    run = close(tmp_path / "picked", TRUE_TAIL + "[loss.origins.2020]\nultimate = 9_700\n", paid=by_age(row))
    assert not errors(run) and prior_of(run)["ultimate"] == pytest.approx(9_700)


@slow
def test_origins_before_first_origin_are_reserved_with_the_prior_row(tmp_path):
    tables = {"paid": by_year(paid, first=2019), "incurred": by_year(incurred, first=2019)}
    inputs = "".join(WIDE.format(name, BY_YEAR) for name in tables)
    book = write_book(tmp_path, f"as_of = 2024-12-31\nfirst_origin = 2021-01-01\n{inputs}{TRUE_TAIL}", **tables)
    assert prior_of(run_book(book, tmp_path / "runs"))["reserve"] == pytest.approx(OWED)


@slow
def test_next_year_rolls_forward_with_the_prior_years_payments(tmp_path):
    tables = {"paid": by_year(paid), "incurred": by_year(incurred)}
    book = write_book(tmp_path, "".join(WIDE.format(name, BY_YEAR) for name in tables), **tables)
    run_book(book, tmp_path / "runs", date(2023, 12, 31))
    tables = run_book(book, tmp_path / "runs", date(2024, 12, 31)).tables
    steps = tables.rows("roll_forward", "auto", kind="loss")
    payments = np.sum([paid(origin, 2024) - paid(origin, 2023) for origin in range(1990, 2025)])
    assert {row["step"]: row["amount"] for row in steps}["payments"] == pytest.approx(-payments)
    assert tables.one("reserve_runoff")["paid_since"] == pytest.approx(payments - paid(2024, 2024))


@slow
def test_a_quota_share_takes_its_part_of_the_prior_years(tmp_path):
    toml = TRUE_TAIL + treaty("qs", "quota_share", start="1990-01-01", ceded=0.25)
    run = close(tmp_path, toml, BY_YEAR, paid=by_year(paid), incurred=by_year(incurred))
    assert not errors(run)
    assert run.tables.one("net_reserves", kind="loss", origin=PRIOR)["ceded"] == pytest.approx(OWED / 4)


@slow
def test_the_count_of_open_claims_says_what_is_left_where_payments_hold_level(tmp_path):
    """Twelve claims of 2020 settle each year for 1,000 apiece, and six are left."""
    settled = [(2020, year) for year in range(2021, 2026) for _ in range(12 if year < 2025 else 6)]
    settled += [(origin, origin + lag) for origin in range(2021, 2025) for lag in (0, 0, 1, 2)]
    claims = "".join(
        f"C{n},auto,{o}-03-01,{o}-03-09,{year}-11-{n % 28 + 1:02}\n" for n, (o, year) in enumerate(settled)
    )
    entries = "".join(f"C{n},{year}-11-{n % 28 + 1:02},1000\n" for n, (_, year) in enumerate(settled))
    book = write_book(
        tmp_path,
        'as_of = 2024-12-31\nfirst_origin = 2021-01-01\n[inputs]\nclaims = "c.csv"\ntransactions = "t.csv"\n'
        + LADDER.format(1),
        c="claim_id,segment,accident_date,report_date,close_date\n" + claims,
        t="claim_id,date,paid\n" + entries,
    )
    run = run_book(book, tmp_path / "runs")
    assert prior_of(run).get("reserve") == pytest.approx(6_000), errors(run)
