"""Books with catastrophes: two invented ones that are kept as files, and a steady one that is written by hand."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from support.books import write_book

CASES = Path(__file__).parents[1] / "events" / "case"
INPUTS = """
[inputs]
claims = "claims.csv{0}"
transactions = "transactions.csv{0}"
"""
CASE_KEYS = """exposure = "premium.csv.gz"

[quality.rules.transactions.looks_cumulative]
waiver = "Advance, then a larger final payment."
"""


def treaty(retention=2_000_000, limit=10_000_000, more=""):
    terms = f"start = 2021-01-01\nretention = {retention}\nlimit = {limit}\n{more}\n"
    return f'[[reinsurance.treaties]]\nname = "Cat {retention}"\nkind = "excess"\n{terms}'


def case(name, folder, keys=""):
    as_of = {"past-storm": "2026-06-30", "fresh-storm": "2026-03-31"}[name]
    shutil.copytree(CASES / name, folder, dirs_exist_ok=True)
    return write_book(folder, f"as_of = {as_of}\n{INPUTS.format('.gz')}{CASE_KEYS}{keys}")


def steady_claims(first=date(2021, 1, 1), last=date(2025, 12, 31), every=3):
    """A claim every few days, of 1,000. One in four is reported after 40 days, and the others on the day.

    Each is reserved at 800, and is paid and closed 100 days after its report.
    """
    days = pd.date_range(first, last, freq=f"{every}D").date
    return [claim(f"C{n}", day, 40 * (n % 4 == 0)) for n, day in enumerate(days)]


def storm_claims(day, count=40, occurrence="STORM", size=5, segment="home", late=4):
    """Like the steady claims, but `size` times as large. One in `late` is reported after 40 days."""
    return [
        claim(f"{occurrence}{segment}{day}-{n}", day, 40 * (n % late == 0), size, occurrence, segment)
        for n in range(count)
    ]


def claim(number, day, lag, size=1, occurrence="", segment="home"):
    reported = day + timedelta(lag)
    about = {"claim_id": number, "segment": segment, "accident_date": day, "report_date": reported}
    return about | {"close_date": reported + timedelta(100), "occurrence_id": occurrence, "size": size}


def steady_book(folder, claims, keys="", as_of=date(2025, 12, 31), top=""):
    """Its amounts are so regular that the rules against made-up data are waived."""
    rows = pd.DataFrame(claims)
    opened = rows.assign(date=rows["report_date"], paid=0, case_change=800 * rows["size"])
    closed = rows.assign(date=rows["close_date"], paid=1000 * rows["size"], case_change=-800 * rows["size"])
    entries = pd.concat([opened, closed]).sort_values("date", kind="stable")[
        ["claim_id", "date", "paid", "case_change"]
    ]
    tables = {"claims": rows.drop(columns="size").to_csv(index=False), "transactions": entries.to_csv(index=False)}
    return write_book(folder, f"as_of = {as_of}\n{top}\n{INPUTS.format('')}\n{keys}", **tables)


def rules(run, severity="error"):
    return {row["rule"]: row["message"] for row in run.tables.rows("findings", severity=severity) if not row["waiver"]}
