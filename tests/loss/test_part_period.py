"""A line that began in the middle of a year owes what its claims owe."""

from datetime import date

import pandas as pd
import pytest

from reserveflow.periods import Calendar, month_end, month_of
from reserveflow.triangles.part_period import part_periods
from support.books import run_book, write_book

PAYMENTS = {1: 2_000, 4: 2_500, 8: 2_000, 14: 1_500, 22: 1_200, 32: 800}  # by months from the accident
OWED = sum(months * amount for months, amount in PAYMENTS.items())
LADDER = 'loss.estimates.paid = { method = "chain_ladder", tail = 1 }\n'


def reserves(folder, toml, starts, as_of=date(2024, 12, 31)):
    """Each segment has one claim of 10,000 a month, from its month of 2021."""
    claims, payments = ["claim_id,segment,accident_date,report_date"], ["claim_id,date,paid"]
    for start in starts:
        for month in range(month_of(date(2021, start, 1)), month_of(as_of) + 1):
            claims.append(f"{start}-{month},from {start},{month_end(month)},{month_end(month)}")
            payments += [f"{start}-{month},{month_end(month + lag)},{paid}" for lag, paid in PAYMENTS.items()]
    toml = f'as_of = {as_of}\n{toml}[inputs]\nclaims = "claims.csv"\ntransactions = "payments.csv"\n'
    run = run_book(write_book(folder, toml, claims="\n".join(claims), payments="\n".join(payments)), folder / "runs")
    assert run.manifest.status == "ok"
    return [run.tables.one("totals", f"from {start}", kind="loss", estimate="selected")["reserve"] for start in starts]


def test_the_chain_ladder_is_right_for_a_line_that_began_in_july(tmp_path):
    assert reserves(tmp_path, LADDER, [1, 7]) == pytest.approx([OWED, OWED])


@pytest.mark.slow
@pytest.mark.long
def test_the_default_is_that_of_a_line_that_began_in_january(tmp_path):
    from_january, from_july = reserves(tmp_path, "", [1, 7])
    assert from_july == pytest.approx(from_january, rel=0.02)


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("as_of", [date(2025, 3, 31), date(2025, 9, 30)])
def test_any_month_and_any_quarter(tmp_path, as_of):
    assert reserves(tmp_path, LADDER, [5, 6, 7, 8], as_of) == pytest.approx([OWED] * 4, rel=0.03)


@pytest.mark.slow
@pytest.mark.long
def test_with_a_cap_that_cuts_the_last_payment(tmp_path):
    assert reserves(tmp_path, LADDER + "loss.large_claims.cap = 9_500\n", [7]) == pytest.approx([OWED], rel=0.03)


@pytest.mark.parametrize(("first", "season", "late"), [(7, range(12), [6]), (1, range(12), []), (7, range(6, 12), [])])
def test_a_season_is_not_a_late_start(first, season, late):
    months = [month for month in range(2021 * 12 + first - 1, 2025 * 12) if month % 12 in season]
    claims = pd.DataFrame({"segment": "a", "month": months, "claims": 10})
    assert part_periods(claims, Calendar(date(2024, 12, 31)))["late"].tolist() == late
