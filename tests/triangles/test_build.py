"""Triangles from claims, against a claim-by-claim count in plain Python."""

import random
from collections import defaultdict
from datetime import date, timedelta
from itertools import product

import pytest

from reserveflow.book.load import load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.tasks.history import claim_history
from support.books import runner, write_book

INPUTS = '[inputs]\nclaims = "claims.csv"\ntransactions = "transactions.csv"\n'


def history(folder, settings, **tables):
    book = load_book(write_book(folder, settings + "\n" + INPUTS, **tables))
    run = runner(folder / "runs")
    return run(claim_history, read_extracts(run, book), book.calendar, None)


def random_claims():
    rng = random.Random(7)
    for number in range(120):
        accident = date(2021, 1, 1) + timedelta(rng.randrange(1400))
        day = report = accident + timedelta(rng.randrange(300))
        entries, is_open = [], True
        for _ in range(rng.randrange(7)):
            day += timedelta(rng.choice([1, 9, 40, 200]))
            event = rng.choice(["", "close"]) if is_open else "reopen"
            is_open = event != "close"
            entries.append((day, rng.randrange(-500, 9000) / 100, rng.randrange(9000) / 100 * is_open, event))
        yield f"{number:04}", rng.choice("ab"), accident, report, "" if is_open else day, entries


def months(day):
    return day.year * 12 + day.month


@pytest.mark.parametrize(
    ("as_of", "year_end", "step", "case"),
    [
        (date(2024, 12, 31), 12, 12, "case_change"),
        (date(2024, 9, 30), 12, 12, "case_reserve"),
        (date(2024, 2, 29), 6, 12, "case_change"),
        (date(2023, 11, 30), 1, 3, "case_reserve"),
    ],
)
def test_every_cell_equals_a_direct_count(tmp_path, as_of, year_end, step, case):
    claims = list(random_claims())
    lines = []
    for claim, *_, entries in claims:
        balances = [0, *(entry[2] for entry in entries)]
        for (day, paid, balance, event), before in zip(entries, balances, strict=False):
            lines.append(f"{claim},{day},{paid},{balance if case == 'case_reserve' else balance - before:.2f},{event}")
    random.Random(1).shuffle(lines)
    built = history(
        tmp_path,
        f'as_of = {as_of}\nyear_end_month = {year_end}\norigin_grain = "{"year" if step == 12 else "quarter"}"',
        claims="claim_id,segment,accident_date,report_date,close_date\n"
        + "\n".join(",".join(map(str, claim[:5])) for claim in claims),
        transactions=f"claim_id,date,paid,{case},event\n" + "\n".join(lines),
    ).table("triangles")

    expected = defaultdict(float)
    for (_, segment, accident, report, _, entries), back in product(claims, range(0, 60, step)):
        then = months(as_of) - back
        if months(report) > then:
            continue
        known = [entry for entry in entries if months(entry[0]) <= then]
        paid, closed = sum(entry[1] for entry in known), bool(known) and known[-1][3] == "close"
        values = {"paid": paid, "incurred": paid + (known[-1][2] if known else 0)}
        values |= {"reported_count": 1, "closed_count": closed, "open_count": not closed}
        for (basis, day), (measure, value) in product((("accident", accident), ("report", report)), values.items()):
            start = months(day) - (day.month - year_end - 1) % step
            expected[segment, basis, measure, start, then - start + 1] += value
    got = {(s, b, m, months(origin), age): value for s, b, m, origin, age, value in built.itertuples(index=False)}
    assert expected.keys() <= got.keys()
    assert got == pytest.approx({key: expected[key] for key in got}, abs=1e-6)


def test_spells_follow_reopenings_in_any_row_order(tmp_path):
    folder = history(
        tmp_path,
        "as_of = 2024-12-31",
        claims="""
            claim_id,segment,accident_date,report_date,close_date
            1,same_month,2024-01-05,2024-01-06,
            2,same_day,2024-01-05,2024-01-06,2024-06-10
            3,twice,2024-01-05,2024-01-06,2025-02-01
            4,no_event,2024-01-05,2024-01-06,2024-01-20
        """,
        transactions="""
            claim_id,date,paid,event
            1,2024-03-20,0,reopen
            1,2024-03-02,0,close
            2,2024-06-10,0,close
            2,2024-06-10,0,reopen
            2,2024-02-10,0,close
            3,2024-02-10,0,close
            3,2024-03-10,0,reopen
            3,2024-04-10,0,close
            3,2024-09-10,0,reopen
        """,
    )
    spells = folder.table("_spells").sort_values(["segment", "spell"])
    month = (spells[["opened_month", "closed_month", "next_opened_month"]] - 2024 * 12 + 1).fillna(0)
    assert list(zip(spells["segment"], map(tuple, month.to_numpy()), strict=True)) == [
        ("no_event", (1, 1, 0)),
        ("same_day", (1, 2, 6)),
        ("same_day", (6, 6, 0)),
        ("same_month", (1, 0, 0)),
        ("twice", (1, 2, 3)),
        ("twice", (3, 4, 9)),
        ("twice", (9, 0, 0)),
    ]


def test_claims_before_first_origin_are_kept_apart_and_a_year_without_claims_is_zero(tmp_path):
    folder = history(
        tmp_path,
        "as_of = 2024-12-31\nfirst_origin = 2022-01-01",
        claims="claim_id,segment,accident_date,report_date,close_date\n"
        "1,a,2021-05-05,2022-01-06,\n2,a,2022-05-05,2022-06-06,\n3,a,2024-05-05,2024-06-06,2024-07-07\n",
        transactions="claim_id,date,paid,case_change\n1,2022-02-02,10,500\n2,2023-02-02,7,0\n3,2024-07-07,3,0\n",
    )
    paid = folder.table("triangles").query("basis == 'accident' and measure == 'paid'")
    assert paid["value"].tolist() == [0, 7, 7, 0, 0, 3]
    latest = folder.table("_prior_years").groupby("measure")["value"].last()
    assert latest.to_dict() == {"paid": 10, "incurred": 510, "open_count": 1, "closed_count": 0}


def test_without_close_dates_no_claim_is_called_open(tmp_path):
    folder = history(
        tmp_path,
        "as_of = 2024-12-31",
        claims="claim_id,segment,accident_date,report_date\n1,a,2024-05-05,2024-06-06\n",
        transactions="claim_id,date,paid\n1,2024-07-07,3\n",
    )
    assert set(folder.table("triangles")["measure"]) == {"paid", "reported_count"}
    assert not folder.has("_spells") and "close_date" in folder.table("notes")["message"][0]


def test_a_transaction_too_large_for_the_quick_sum_is_counted(tmp_path):
    claims = "claim_id,segment,accident_date,report_date\n1,a,2024-01-05,2024-01-09\n"
    transactions = "claim_id,date,paid\n1,2024-02-01,20000000000000\n1,2024-02-02,0.25\n"
    cells = history(tmp_path, "as_of = 2024-12-31", claims=claims, transactions=transactions).table("triangles")
    assert set(cells.query("measure == 'paid'")["value"]) == {20_000_000_000_000.25}
